#!/usr/bin/env python3
"""Scores each language's seed, final model and topline into <work>/results.tsv and <work>/RESULTS.md."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from transformers.models.whisper.tokenization_whisper import LANGUAGES as WHISPER_LANGUAGES

from cribless.corpora.layout import language_of
from cribless.data.datadir import read_data_dir
from cribless.data.scoring import Transcripts, bootstrap_interval, error_kinds, score, unmarked
from cribless.features.frontend import SPECTRAL, W2V_BERT, FrontEnd
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.results import Key, markdown_lines, write_results
from cribless.report.training import Training, estimate_cell
from cribless.text.textfile import read_lines, read_table, read_transcripts

SYSTEMS, METRICS = ("seed", "final", "topline"), ("WER", "CER")
COLUMNS = (
    "Language", "Heard", "Seed CER", "Final CER", "Its 95% interval", "Without marks", "Topline CER",
    "Seed WER", "Final WER", "Topline WER", "Estimated WER", "Verdict", "Minutes",
)  # fmt: skip
# The languages on w2v-BERT 2.0's model card. It has heard over 143, so the list is partial.
W2V_BERT_LANGUAGES = """
    af am ar as az be bn bs bg ca cs zh cy da de el en et fi fr or om ga gl gu ha he hi hr hu hy ig id is it
    jv ja kn ka kk mn km ky ko lo ln lt lb lg lv ml mr mk mt mi my nl nb ne ny oc pa ps fa pl pt ro ru sk sl
    sn sd so es sr sv sw ta te tg tl th tr uk ur uz vi wo xh yo ms zu ary arz yue kea
"""


def has_heard(encoder: str, code: str) -> str:
    """Whether the language is among those that the encoder's makers list."""
    if encoder == W2V_BERT and language_of(code):
        is_listed = language_of(code) in set(map(language_of, W2V_BERT_LANGUAGES.split()))
        return "listed" if is_listed else "not listed"
    if encoder.startswith("openai/whisper") and language_of(code):
        return "yes" if language_of(code) in set(map(language_of, WHISPER_LANGUAGES)) else "no"
    if encoder == "facebook/wav2vec2-base-960h" and language_of(code):
        return "yes" if language_of(code) == "en" else "no"
    return "no" if encoder in SPECTRAL else "unknown"


def transcripts(folder: Path, is_tuned: bool) -> Iterator[tuple[str, Transcripts]]:
    """Each system's words, by recording. A run that tuned its encoder has the model before that too."""
    recordings = read_data_dir(folder / "out/.work/data").by_recording()
    for system in [*SYSTEMS, *["frozen"] * is_tuned]:
        said = read_transcripts(folder / ("out/.work/decode" if system == "final" else system) / "text")
        yield system, {name: [w for u in own for w in said[u.name]] for name, own in recordings.items()}


def kinds_table(kinds: Mapping[str, Mapping[str, float]]) -> list[str]:
    """Each language's final CER by the kind of error, and the mean."""
    names = list(next(iter(kinds.values())))
    means = {name: fmean(own[name] for own in kinds.values()) for name in names}
    rows = [[code, *(f"{own[name]:.1f}" for name in names)] for code, own in {**kinds, "Mean": means}.items()]
    return [*markdown_lines(["Final CER", *map(str.capitalize, names)], rows)]


def tuning_table(results: Mapping[Key, float], codes: Sequence[str]) -> list[str]:
    """The errors before and after the encoder was tuned."""
    columns = [(system, metric) for metric in ("CER", "WER") for system in ("frozen", "final")]
    rows = [[code, *(f"{results[system, code, metric]:.1f}" for system, metric in columns)] for code in codes]
    return [*markdown_lines(["Language", "Frozen CER", "Tuned CER", "Frozen WER", "Tuned WER"], rows)]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--set", choices=["test", "audio"], default="test")
    parser.add_paths("notes", "work")
    parser.add_argument("languages", nargs="+")
    args = parser.parse_args()
    results: dict[Key, float] = {}
    rows, kinds = [], {}
    for code in args.languages:
        own, truth = args.work / code, read_transcripts(args.work / code / "truth" / args.set)
        found = dict(transcripts(own / args.set, bool(FrontEnd.load(own / "main/model").tuning)))
        results |= {(s, code, m): score(truth, found[s], m).rate for s in found for m in METRICS}
        words, letters = ([f"{results[s, code, m]:.1f}" for s in SYSTEMS] for m in METRICS)
        letters.insert(2, "{:.1f} to {:.1f}".format(*bootstrap_interval(truth, found["final"], "CER")))
        letters.insert(3, f"{score(unmarked(truth), unmarked(found['final']), 'CER').rate:.1f}")
        kinds[code] = error_kinds(truth, found["final"], read_table(own / "main/model/lexicon.txt"))
        rows.append(
            [
                code,
                has_heard(FrontEnd.load(own / "main/model").encoder, code),
                *letters,
                *words,
                estimate_cell(
                    own / "main/model", own / args.set / "out/.work/decode/ctm", args.set == "audio"
                ),
                "Yes" if Training.load(own / "main/model").took else "No",
                f"{sum(map(int, read_lines(own / 'seconds')[0].split())) / 60:.1f}",
            ]
        )
    rows.sort(key=lambda row: row[1] not in ("no", "not listed"))
    means = {
        (s, m): f"{fmean(results[s, c, m] for c in args.languages):.1f}" for s in SYSTEMS for m in METRICS
    }
    letters, words = ([means[s, m] for s in SYSTEMS] for m in ("CER", "WER"))
    last = ["Mean", "", *letters[:2], "", "", letters[2], *words, "", "", ""]
    table = [
        *markdown_lines(COLUMNS, [*rows, last]),
        "",
        *kinds_table({row[0]: kinds[row[0]] for row in rows}),
    ]
    if tuned := [code for code in args.languages if ("frozen", code, "CER") in results]:
        table += ["", *tuning_table(results, tuned)]
    write_results(args.work / "results.tsv", results)
    write_lines(
        args.work / "RESULTS.md", [*read_lines(args.notes), "", f"The set is `{args.set}`.", "", *table]
    )
    print(*table, sep="\n")


if __name__ == "__main__":
    tool.run(main)
