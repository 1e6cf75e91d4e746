#!/usr/bin/env python3
"""The two parts of steps/simulate_listeners.sh: one job, and join."""

from cribless.crowd.answers import read_answers
from cribless.crowd.networks import clips_within
from cribless.data.datadir import read_data_dir
from cribless.features.extract import utterance_samples
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.progress import Progress
from cribless.text.table import write_rows

HEADER = ("clip", "listener", "text")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("part", choices=["job", "join"])
    parser.add_argument("--recogniser", default="facebook/wav2vec2-base-960h")
    parser.add_argument("--listeners", type=tool.count, default=3)
    parser.add_job()
    parser.add_paths("data", "clips", "dir")
    args = parser.parse_args()
    rows = []
    if args.part == "job":
        from cribless.crowd.model_listener import ModelListeners  # It takes seconds to load.

        data, listeners = read_data_dir(args.data), ModelListeners(args.recogniser)
        within, mine = (
            clips_within(data, read_data_dir(args.clips)),
            tool.share(data.utterances, args.job, args.nj),
        )
        progress, starts = Progress(len(mine), 1 / args.nj), {u.name: u.start for u in mine}
        for name, samples in utterance_samples(data, mine):
            spans = [(max(0.0, clip.start - starts[name]), clip.end - starts[name]) for clip in within[name]]
            for number in range(args.listeners):
                texts = zip(within[name], listeners.answers(samples, number, spans), strict=True)
                rows += [(clip.name, f"model-{number + 1}", text) for clip, text in texts]
            progress.advance()
        write_rows(args.dir / f"answers.{args.job}.tsv", HEADER, rows)
        return
    parts = [args.dir / f"answers.{job}.tsv" for job in range(1, args.nj + 1)]
    rows = sorted((a.clip, a.listener, a.text) for part in parts for a in read_answers(part))
    write_rows(args.dir / "model-labelled.tsv", HEADER, rows)
    for part in parts:
        remove(part)


if __name__ == "__main__":
    tool.run(main)
