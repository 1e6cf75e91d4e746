"""The options that several steps have, and the main job too. It imports nothing slow, for `--help`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cribless.errors import InputError
from cribless.jobs.options import Count, Positive

if TYPE_CHECKING:
    from cribless.text.collection import Collection
    from cribless.text.learning import Overrules

Encoding = Annotated[str | None, "the encoding of any file that is not Unicode; by default it is guessed"]
Vad = Annotated[bool, "if false, recordings keep all their sound, and not only their speech"]
Tier = Annotated[
    str, "the transcripts' tiers or column with the speech, as in 'tx@*,other', if names do not tell"
]
WordCounts = Annotated[Path | None, "a file with lines of 'word count', which widen the vocabulary"]
Engine = Annotated[
    Literal["builtin", "kaldi"], "builtin, or kaldi for Kaldi's own programs: see docs/kaldi.md"
]
Gpus = Annotated[Count, "the GPUs on each machine that train together: see docs/cluster.md"]
ClipSeconds = Annotated[Positive, "the usual length of the listeners' clips, as for steps/collect_answers.sh"]
CLIP_SECONDS = 1.25
LETTER_ORDER = 10


@dataclass(frozen=True)
class TextOptions:
    """Which part of an annotated file or a table is the language's own text, and how that is spelt."""

    text_tier: Annotated[str, "the text's tiers or Toolbox markers, as in 'tx@*', if names do not tell"] = ""
    text_column: Annotated[str, "the text's column in a table or JSON Lines, by name or number"] = ""
    plain_text: Annotated[bool, "if true, a text that looks like markup or a table is taken as prose"] = False
    letters: Annotated[str, "signs and digits to treat as letters: see docs/writing-systems.md"] = ""
    punctuation: Annotated[str, "characters to treat as punctuation, even where they look like letters"] = ""
    keep_case: Annotated[bool, "if true, capitals and small letters are different letters"] = False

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


@dataclass(frozen=True)
class Vocabulary:
    """Where the model of words gets its words, and how large it may grow."""

    word_counts: WordCounts = None
    lm: Annotated[Path | None, "an ARPA model of words, as from SRILM or KenLM, in place of the trigram"] = (
        None
    )
    pieces: Annotated[int, "if not 0, a model of at most so many word pieces, such as 4000, in its place"] = 0
    max_vocabulary: Annotated[Count, "the most words of the text to model; rarer ones are spelt out"] = (
        300_000
    )
    max_ngrams: Annotated[Count, "a larger model of words is pruned; each million takes over 2 GB"] = (
        1_500_000
    )

    def __post_init__(self) -> None:
        if sum(map(bool, (self.word_counts, self.lm, self.pieces))) > 1:
            raise InputError(
                "--word-counts, --lm and --pieces each set the vocabulary. Give only one of them."
            )
