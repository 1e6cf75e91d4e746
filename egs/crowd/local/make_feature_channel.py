#!/usr/bin/env python3
"""Makes a misperception G2P for the phones in <units>/phones.txt from distinctive features, with no answers.

With --eeg, it is mixed with one whose weights come from a classifier for each feature, and <dir>/eeg.tsv has
their equal error rates.
"""

from cribless.corpora.ipa import uniform_confusions
from cribless.decoding.lang import BOUNDARY_LABEL, read_symbols
from cribless.jobs import tool
from cribless.text.table import write_rows


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--language", default="en", help="the listeners', by its two-letter code")
    parser.add_argument("--weight", type=tool.positive, default=1.5, help="of each feature that differs")
    parser.add_argument(
        "--eeg", type=tool.optional_path, help="MNE's epochs, with a language and a phone each"
    )
    parser.add_argument("--native", default="eng", help="the listener's language among those")
    parser.add_argument("--eeg-share", type=tool.fraction, default=0.3, help="1 - a in section 5.3")
    parser.add_paths("units", "dir")
    args = parser.parse_args()
    from cribless.crowd import distinctive, eeg  # They need an extra.

    rates = eeg.error_rates(eeg.read_responses(args.eeg), args.native) if args.eeg else {}
    units, spelling = read_symbols(args.units / "phones.txt"), distinctive.spelling_model(args.language)
    said, heard = units[BOUNDARY_LABEL + 1 :], spelling.phones[BOUNDARY_LABEL + 1 :]
    confusions = uniform_confusions(said, heard, args.weight)
    if rates:
        confusions += args.eeg_share * (
            distinctive.eeg_confusions(said, heard, rates[args.native]) - confusions
        )
        rows = [
            (language, f, f"{100 * rate:.1f}")
            for language, found in rates.items()
            for f, rate in found.items()
        ]
        write_rows(args.dir / "eeg.tsv", ("language", "feature", "equal error rate"), rows)
    distinctive.through_spelling(units, confusions, spelling).save(args.dir)


if __name__ == "__main__":
    tool.run(main)
