#!/usr/bin/env python3
"""Writes <dir>/text: the transcripts in <truth>, which are by recording, for the utterances of <data>.

A long recording that was cut into several utterances has no transcript for any one of them, and is left out.
"""

import logging

from cribless.data.datadir import read_data_dir
from cribless.jobs import tool
from cribless.text.textfile import read_transcripts, write_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("truth", "data", "dir")
    args = parser.parse_args()
    truth, recordings = read_transcripts(args.truth), read_data_dir(args.data).by_recording()
    text = {own[0].name: truth[name] for name, own in recordings.items() if len(own) == 1 and name in truth}
    logging.getLogger("cribless").info(
        "%d of %d recordings are one utterance, and have a transcript", len(text), len(recordings)
    )
    write_transcripts(args.dir / "text", text)


if __name__ == "__main__":
    tool.run(main)
