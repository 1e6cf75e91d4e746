"""The Czech demo: fetching its corpus, and scoring the main job's systems on a held-out set."""

from pathlib import Path
from typing import Annotated

from cribless.environment import recipes
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.stamp import once
from cribless.pipeline.workdir import WorkDir
from cribless.steps.decipherment import apply_channel
from cribless.steps.decoding import decode, decode_phones
from cribless.steps.features import make_features

_STUDENTS = ("sst1", "sst2", "final")
_COUNTED_WORDS = 100_000


def prepare_demo(
    folder: Path,
    *,
    deb_dir: Annotated[Path | None, "a folder with the Debian packages, in place of downloading them"] = None,
    language: Annotated[str, "czech, dutch or russian"] = "cs",
    target_corpus: Annotated[str, "a published corpus to take the speech from: see docs/corpora.md"] = "",
    fetch_text: Annotated[bool, "if false, only the speech is fetched"] = True,
) -> None:
    """Fetches a corpus: the data directories train, dev and test, unrelated text, and word counts.

    The set train has no transcripts.
    """
    from cribless.corpora import published_sets, texts  # Only the demo and the recipes need these.
    from cribless.corpora.debian import Packages
    from cribless.corpora.layout import SUBSETS, language_of
    from cribless.corpora.published import parse_corpus
    from cribless.corpora.sets import target_clips, target_language
    from cribless.data.clips import make_data_dir

    packages, corpus = Packages(deb_dir), parse_corpus(target_corpus) if target_corpus else None
    code = language_of(corpus.language) if corpus else target_language(language)
    if fetch_text:
        if code not in texts.SOURCES:
            raise InputError(f"there is no text in '{code}' to fetch. Give the recipe some with --text.")
        for source in texts.SOURCES[code]:
            paragraphs = (" ".join(paragraph.split()) + "\n" for paragraph in source(packages, code))
            write_lines(folder / "raw_text" / f"{source.__name__}.txt", paragraphs)
        write_lines(
            folder / "word_counts", (f"{w} {count}" for w, count in texts.word_counts(code, _COUNTED_WORDS))
        )
    for subset in SUBSETS:
        if corpus:
            clips = published_sets.word_clips(corpus, subset, with_text=subset != "train")
            published_sets.save(clips, folder / subset, corpus.folder)
        else:
            make_data_dir(target_clips(packages, code, subset), folder / subset)


def decode_systems(
    universal: Path,
    work_dir: Path,
    subset: Path,
    *,
    feats: Annotated[
        Path | None, "the set's features for the trained models, if not the phone recogniser's"
    ] = None,
    jobs: Jobs,
) -> None:
    """Transcribes a held-out set with the systems of a finished run.sh: decipher, sst1, sst2 and final.

    The set's features are <work-dir>/feats/<subset>. Each system writes exp/<system>/decode_<subset>/text
    there.
    """
    exp, own, name = work_dir / "exp", work_dir / "feats" / subset, f"decode_{subset}"
    once(decode_phones, universal, own, exp / "universal" / name, jobs=jobs)
    phones = exp / "universal" / name / "text"
    once(apply_channel, exp / "decipher", work_dir / "lm/lang", phones, exp / "decipher" / name, jobs=jobs)
    for model in (exp / system for system in _STUDENTS):
        config = recipes() / "conf/decode.conf"
        once(decode, exp / "graph", model, feats or own, model / name, decode_config=config, jobs=jobs)


def score_systems(work: WorkDir) -> None:
    """Decode the demo's held-out set with each system, and write their error rates to `results.tsv`."""
    from cribless.report import measures

    subset, jobs, systems = work.options.score_set, work.runners["decode"], ["decipher", *_STUDENTS]
    decode_systems(work.universal, work.root, Path(subset), feats=work.feats / subset, jobs=jobs)
    for later in filter(None, (work.tuned, work.late)):
        feats, config = work.feats / subset, recipes() / "conf/decode.conf"
        if work.tuned:
            feats = work.root / f"feats_{later.model.name}" / subset
            once(make_features, work.corpus / subset, feats, like=later.model, jobs=work.runners["feature"])
        once(
            decode,
            later.graph,
            later.model,
            feats,
            later.model / f"decode_{subset}",
            decode_config=config,
            jobs=jobs,
        )
        systems.append(later.model.name)
    truth = work.corpus / subset / "text"
    rows = [(system, subset, truth, work.exp / system / f"decode_{subset}/text") for system in systems]
    measures.score_systems(rows, ["WER", "CER"], work.root / "results.tsv")
