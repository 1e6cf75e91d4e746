"""The account that the check gives of the formats, tiers and columns that were read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cribless.text.formats.document import Taken, listed

_NAMED = 40  # Of a format's tiers or columns. The rest are counted.


def account(taken: Iterable[Taken]) -> Iterator[str]:
    """A line for each format: what was taken from its files, with a sample, and what was passed over."""
    by_format = defaultdict(list)
    for one in taken:
        by_format[one.format, one.unit].append(one)
    for (name, unit), files in by_format.items():
        names = list(dict.fromkeys(name for file in files for name in file.names))
        passed = [name for file in files for name in file.passed]
        sample = next((file.sample for file in files if file.sample), "")
        what = f"the {unit}{'s' * (len(names) > 1)} {listed(names, _NAMED)}" if names else "the running text"
        yield (
            name
            + (f", {len(files):,} files" if len(files) > 1 else "")
            + (f": took {what}, as in '{sample}'" if sample else ": took nothing")
            + (f"; passed over {listed(passed, _NAMED)}" if passed else "")
        )
