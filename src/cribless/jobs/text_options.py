"""The options that say how a text's files are read, for every step and tool that takes a text."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cribless.jobs.options import option
from cribless.jobs.tool import boolean

if TYPE_CHECKING:
    from cribless.text.collection import Collection
    from cribless.text.learning import Overrules


@dataclass(frozen=True)
class TextOptions:
    """Which part of an annotated file or a table is the language's own text, and how that is spelt."""

    text_tier: str = option(
        "", str, "the text's tiers or Toolbox markers, as in 'tx@*', if names do not tell"
    )
    text_column: str = option("", str, "the text's column in a table or JSON Lines, by name or number")
    plain_text: bool = option(False, boolean, "if true, text that looks like markup or a table is prose")
    letters: str = option("", str, "signs and digits that are letters: see docs/writing-systems.md")
    punctuation: str = option("", str, "characters that never are")
    keep_case: bool = option(False, boolean, "capitals and small letters are different letters")

    def overrules(self) -> "Overrules":
        """What the options say of the spelling, over what is learned from the text."""
        from cribless.text.learning import Overrules

        return Overrules(self.letters, self.punctuation, self.keep_case)

    def collection(self) -> "Collection":
        """A reader of files and folders that follows these options."""
        from cribless.text.collection import Collection
        from cribless.text.documents import Choices
        from cribless.text.formats.picker import Picker

        tiers, columns = Picker("--text-tier", self.text_tier), Picker("--text-column", self.text_column)
        return Collection(Choices(tiers, columns, self.plain_text))
