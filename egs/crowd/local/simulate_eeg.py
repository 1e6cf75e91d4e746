#!/usr/bin/env python3
"""Writes <dir>/simulated-epo.fif: made-up EEG responses to English, Dutch and Hindi syllables."""

from cribless.jobs import tool

STRENGTHS = (2.5, 3.0, 2.0, 2.5, 2.0, 1.5, 1.5, 1.5)  # Manner shows better than place.


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--repeats", type=tool.count, default=100, help="of each consonant")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_paths("dir")
    args = parser.parse_args()
    from cribless.crowd.eeg import simulate_epochs  # It needs an extra.

    args.dir.mkdir(parents=True, exist_ok=True)
    epochs = simulate_epochs(STRENGTHS, args.repeats, args.seed)
    epochs.save(args.dir / "simulated-epo.fif", overwrite=True, verbose="error")


if __name__ == "__main__":
    tool.run(main)
