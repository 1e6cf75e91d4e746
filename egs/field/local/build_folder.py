#!/usr/bin/env python3
"""Builds a folder of one language's speech and text from public repositories, each at a pinned commit.

<dir>/audio and <dir>/test hold a folder for each speaker, with transcripts in audio.tsv and test.tsv.
<dir>/text.txt.gz is text that has nothing to do with the clips.
"""

from cribless.corpora.field.folder import build, enlarge
from cribless.corpora.field.languages import LANGUAGES, find_language
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--corpus-root",
        type=tool.optional_path,
        metavar="DIR",
        help="a folder with clones of the repositories; by default they are fetched from GitHub",
    )
    parser.add_argument("--language", required=True, metavar="CODE", help=", ".join(LANGUAGES))
    parser.add_argument(
        "--enlarge", type=tool.optional_path, metavar="DIR", help="a built folder, to add speech to"
    )
    parser.add_argument(
        "--hours", type=tool.positive, default=3.0, help="of speech, at most, in an enlarged folder"
    )
    parser.add_paths("dir")
    args = parser.parse_args()
    language = find_language(args.language)
    if args.enlarge:
        enlarge(language, args.corpus_root, args.enlarge, 60 * args.hours, args.dir)
    else:
        build(language, args.corpus_root, args.dir)


if __name__ == "__main__":
    tool.run(main)
