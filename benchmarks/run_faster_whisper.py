#!/usr/bin/env python3
"""Transcribes a data directory's recordings with faster-whisper, in 8 bits and greedily, on every core.

<model> is from ct2-transformers-converter. Each recording's words go to <text>.
"""

from faster_whisper import WhisperModel

from cribless.environment import cores
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.textfile import read_table


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--language", required=True, help="so that it need not detect one")
    parser.add_paths("model", "data", "text")
    args = parser.parse_args()
    model = WhisperModel(str(args.model), device="cpu", compute_type="int8", cpu_threads=cores())

    def words(path: str) -> str:
        segments, _ = model.transcribe(path, args.language, beam_size=1, temperature=0.0)
        return "".join(segment.text for segment in segments)

    write_lines(
        args.text, (f"{name} {words(path)}" for name, path in read_table(args.data / "wav.scp").items())
    )


if __name__ == "__main__":
    tool.run(main)
