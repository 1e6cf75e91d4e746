#!/usr/bin/env python3
"""Writes a corpus's transcripts as Kaldi text files, for scoring and for the systems that are told the truth.

For each set, <dir>/<set>/words has the words, and the others espeak-ng's pronunciations: `phones` plain,
`paused` with a pause after each word, `units` with a word boundary there; `pooled` and `pooled_units` are
the first and the last in the universal phones. BABEL's pronunciations are those of its lexicon.
"""

from cribless.corpora import published_sets
from cribless.corpora.debian import Packages
from cribless.corpora.published import FORM, parse_corpus
from cribless.corpora.sets import references, target_language
from cribless.data.datadir import read_data_dir
from cribless.decipher.channel import PAUSE
from cribless.jobs import tool
from cribless.text.textfile import write_transcripts
from cribless.text.words import BOUNDARY


def joined(words: list[list[str]], *between: str) -> list[str]:
    return [phone for word in words if word for phone in (*word, *between)]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument("--language", type=target_language, default="cs", help="czech, dutch or russian")
    parser.add_argument("--target-corpus", type=parse_corpus, help=FORM)
    parser.add_argument("--phones", type=tool.boolean, default=True, help="if false, a corpus needs no rules")
    parser.add_paths("corpus", "dir")
    args = parser.parse_args()
    for subset in ("train", "dev", "test"):
        if args.target_corpus:
            known = published_sets.references(args.target_corpus, subset, args.phones)
        else:
            known = references(Packages(args.deb_dir), args.language, subset)
        folder = args.dir / subset
        said = {
            u.name: known[u.name] for u in read_data_dir(args.corpus / subset).utterances if u.name in known
        }
        write_transcripts(folder / "words", {name: r.words for name, r in said.items()})
        said = {name: r for name, r in said.items() if r.phones}
        for form, between in {"pooled": [], "pooled_units": [BOUNDARY]}.items():
            write_transcripts(folder / form, {name: joined(r.pooled, *between) for name, r in said.items()})
        for form, between in {"phones": [], "paused": [PAUSE], "units": [BOUNDARY]}.items():
            write_transcripts(folder / form, {name: joined(r.phones, *between) for name, r in said.items()})


if __name__ == "__main__":
    tool.run(main)
