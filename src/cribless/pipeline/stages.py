"""The main job's seven stages, from a user's recordings and text to a model and its transcripts.

`work.once(step, ...)` runs a step unless it is up to date. The step's folder is its last positional argument,
and `workdir` says where each thing lies. The rounds of stage 6 are in `self_train`.
"""

import logging
import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from cribless import progress
from cribless.corrections.taught import choose_taught
from cribless.data.datadir import validate
from cribless.environment import recipes
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.jobs.options import configured
from cribless.jobs.stamp import digest_of
from cribless.jobs.tool import PLAIN
from cribless.lexicon import phonetisaurus
from cribless.parallel import beside
from cribless.pipeline import demo, publishing
from cribless.pipeline.options import LAST_STAGE, Options
from cribless.pipeline.rounds import Teacher, decode_speech, learn_listeners
from cribless.pipeline.self_train import graph_task, search_task, self_train
from cribless.pipeline.workdir import Teaching, WorkDir, opened
from cribless.report.inputs import check_inputs
from cribless.report.training import Training, verdict_digest
from cribless.steps import decipherment, decoding, features, inputs, labels, language_models, training

log = logging.getLogger(__name__)

_LEAST_WORDS, _LEAST_MINUTES = 1000, 2.0
_WEIGHING_MINUTES = 20.0  # Of the speech, by which the weights of several texts are found.


def prepare_inputs(work: WorkDir) -> None:
    """Stage 1 of the main job. Reads the inputs, and reports on them in data/check.txt.

    It writes the data directory data/train, the normalised text data/text, and any labels.
    """
    o, train, text = work.options, work.corpus / "train", work.data / "text"
    is_tuned = work.tune_layers > 0  # A wrong number is refused before the recordings are read.
    if o.lexicon:
        phonetisaurus.require()  # It is an extra, so a user hears of it before the recordings are read.
    if work.is_demo:
        work.once(demo.prepare_demo, work.corpus, deb_dir=o.deb_dir)
    read_text = work.once.task(
        inputs.prepare_text,
        o.text,
        text,
        word_counts=o.vocabulary.word_counts,
        encoding=o.encoding,
        min_words=_LEAST_WORDS,
        max_words=o.max_words,
        pieces=o.vocabulary.pieces,
        restore_marks=o.restore_marks,
        show_decisions=False,
        reading=o.reading,
    )
    with beside(read_text, o.jobs.processes):
        if o.stop_stage >= 6:  # The text takes one core, and the other loads what training will wait for.
            training.load_optimisers()
    with beside(_start_task(work), o.jobs.processes, is_large=True) if work.start else nullcontext():
        if o.audio:
            work.once(
                inputs.prepare_audio,
                o.audio,
                train,
                min_minutes=_LEAST_MINUTES,
                max_hours=o.max_hours,
                vad=o.vad,
                jobs=o.jobs,
            )
        elif math.isinf(validate(train).minutes):
            raise InputError(f"{train} does not say how long its utterances are. Give it to --audio instead.")
    _read_labels(work)
    cores, check, heard = o.jobs.processes, work.data / "check.txt", FrontEnd.load(work.universal)
    encoders = [(heard.encoder, heard.layer)] + [(o.encoder, o.encoder_layer)] * bool(o.encoder)
    check_inputs(
        train,
        text,
        work.corrections,
        check,
        cores,
        work.has_start,
        encoders,
        work.tuning if is_tuned else None,
    )


def _start_task(work: WorkDir) -> Callable[[], None]:
    o = work.options
    spelling = recipes() / "models/spelling" if o.init == "spelling" else None
    places = work.universal, work.data / "text", work.exp / "start"
    return work.once.task(
        decipherment.make_start, *places, lexicon=o.lexicon, spelling=spelling, encoding=o.encoding
    )


def _read_labels(work: WorkDir) -> None:
    """Read listeners' answers and a person's transcripts, and choose which of those the rounds learn from."""
    o, train, text = work.options, work.corpus / "train", work.data / "text"
    if o.listeners and work.answers:
        from cribless.steps.listeners import prepare_listeners

        places = o.listeners, train, work.answers
        work.once(prepare_listeners, *places, seconds=o.clip_seconds, encoding=o.encoding, jobs=o.jobs)
    if work.corrections:
        inputs.prepare_corrections(
            o.transcripts, train, text, work.corrections, work.root / "out", o.tier, o.encoding
        )
    # If no training follows, the model keeps the corrections that it had.
    if o.stage < LAST_STAGE:
        basis = digest_of(train, text, work.start, work.answers, work.universal, o.of_rounds())
        verdict, is_inherited = verdict_digest(work.exp / "training"), work.once.options_from is not None
        choose_taught(
            work.corrections, train, work.data / "taught", basis, o.tune_share, verdict, is_inherited
        )


def prepare_features(work: WorkDir) -> None:
    """Stage 2 of the main job. Computes the phone recogniser's features into feats/train.

    With --encoder, its features go into feats_chosen/train as well.
    """
    o = work.options
    if o.stop_stage >= 4:  # That stage needs only the text, and mostly uses one core.
        work.start_early(graph_task(work, work.taught), is_large=True)
    make, jobs = features.make_features, work.runners["feature"]
    for name in ["train", o.score_set] if work.is_demo else ["train"]:
        data = work.corpus / name
        if o.encoder:
            work.once(
                make, data, work.feats / name, encoder=o.encoder, encoder_layer=o.encoder_layer, jobs=jobs
            )
        work.once(make, data, work.universal_feats / name, like=work.universal, jobs=jobs)


def recognise_phones(work: WorkDir) -> None:
    """Stage 3 of the main job. Recognises the speech's phones, into exp/universal/decode_train."""
    feats, own = work.universal_feats / "train", work.exp / "universal"
    model, jobs = work.universal, work.runners["decode"]
    if work.answers:  # A first pass without the answers shows how the listeners write each phone.
        work.once(decoding.decode_phones, model, feats, own / "decode_alone", jobs=jobs)
        learn_listeners(work, model, feats, own / "decode_alone", own)
    listeners = decoding.Listeners(*work.heard_by(own))
    work.once(decoding.decode_phones, model, feats, own / "decode_train", listeners=listeners, jobs=jobs)


def prepare_graph(work: WorkDir) -> None:
    """Stage 4 of the main job. Trains the letter and word models into lm, and builds the graph exp/graph.

    Several texts have equal weights here, and stage 7 tunes them.
    """
    if not work.finish_early():
        graph_task(work, work.taught)()


def make_seed(work: WorkDir) -> None:
    """Stage 5 of the main job. Deciphers the phones into exp/decipher, and makes the seed model, exp/seed.

    That is the phone recogniser joined to the channel. Its lattices, in decode_train, are the first labels.
    """
    o, taught, seed = work.options, work.taught, work.exp / "seed"
    if o.stop_stage >= LAST_STAGE:  # Decipherment leaves a core partly idle.
        work.start_early(_sounds_task(work, nj=1))
    # The seed's lattices must offer what the sample never showed, so its channel keeps the full smoothing.
    settings = {
        "lm_dir": taught.lms,
        "seed": o.seed,
        "last_smoothing": 0.0,
        "channel_scale": 1.0,
        "restarts": 64,
    }
    if work.has_start:  # Then half the usual sample of phones is enough.
        settings |= {"start": work.start, "max_phones": 10_000, "quick": True, "restarts": 16}
    settings |= {"restarts": o.restarts} if o.restarts else {}
    phones, channel = work.exp / "universal/decode_train/text", work.exp / "decipher"
    keywords = configured(decipherment.decipher, o.decipher_config, settings)
    keywords["jobs"] = work.runners["train"]
    work.once(decipherment.decipher, phones, taught.sentences, channel, **keywords)

    # The seed decodes the recogniser's frame scores, which hold more than the best phone string does.
    work.once(training.make_seed_model, work.universal, channel, phones, seed)
    feats, config = work.universal_feats / "train", recipes() / "conf/decode_seed.conf"
    if work.answers:  # A first pass without the answers shows how the listeners write each letter.
        alone, jobs = seed / "decode_alone", work.runners["decode"]
        work.once(decoding.decode, taught.graph, seed, feats, alone, decode_config=config, jobs=jobs)
        learn_listeners(work, taught.graph, feats, alone, seed)
    decode_speech(work, taught.graph, Teacher(seed, feats), config)


def _sounds_task(work: WorkDir, nj: int) -> Callable[[], None]:
    jobs = replace(work.options.jobs, nj=nj)
    return work.once.task(publishing.make_sounds, work.corpus / "train", work.exp / "sounds", jobs=jobs)


def make_sounds(work: WorkDir) -> None:
    """Encodes the main job's utterances for its report, into exp/sounds.

    It needs only stage 1, so it may run beside the later stages. Otherwise stage 7 does it.
    """
    _sounds_task(work, work.options.jobs.nj)()


def _weigh_texts(work: WorkDir, parts: Path, last: Teaching) -> Teaching:
    """Find several texts' weights by the model's confidence in some of the speech, and build their graph."""
    own, graph = work.root / "lm_tuned", work.exp / "graph_tuned"
    jobs, words = work.runners["decode"], work.vocabulary
    work.once(inputs.subset_data_dir, last.speech, own / "data", minutes=_WEIGHING_MINUTES)
    work.once(features.make_features, own / "data", own / "feats", like=last.model, jobs=jobs)
    work.once(
        decoding.decode, last.graph, last.model, own / "feats", own / "decode", word_lattices=True, jobs=jobs
    )
    work.once(
        language_models.mix_lms,
        sorted(parts.glob("[!.]*")),
        own / "word",
        lattices=own / "decode",
        model=last.model,
        word_counts=words.word_counts,
        more=last.corrections and last.corrections / "sentences",
        max_vocabulary=words.max_vocabulary,
        max_ngrams=words.max_ngrams,
    )
    arpa = own / "word" / language_models.ARPA
    work.once(language_models.make_lang, arpa, own / "lang", open_vocabulary=True, units=last.graph)
    search_task(work, tuned := replace(last, lms=own, graph=graph))()
    return tuned


def finish(work: WorkDir) -> None:
    """Stage 7 of the main job. Gathers the final model and its graph into the folder `model`.

    It writes the training speech's transcripts and the report to `out`.
    """
    last, model, config = work.last, work.root / "model", recipes() / "conf/decode.conf"
    if work.parts:  # Only now is there a model whose confidence can judge the texts.
        last = _weigh_texts(work, work.parts, last)
    work.once(decoding.export_model, config, last.graph, last.model, model, training=work.exp / "training")
    timed = decoded = decode_speech(
        work, last.graph, Teacher(last.model, last.speech), config, alternatives=True
    )
    if last.merged:  # A corrected utterance keeps the person's words, which get their times by alignment.
        timed = work.exp / "aligned"
        work.once(
            labels.align_corrections, last.merged / "corrected", last.model, last.speech, decoded, timed
        )
    if not work.finish_early():
        make_sounds(work)
    work.once(
        publishing.write_transcripts,
        work.corpus / "train",
        timed,
        work.root / "out",
        model=model,
        text=work.data / "text",
        corrections=work.corrections,
        merged=last.merged,
        trained_on=True,
        lm=last.lms / "word",
        alternatives=decoded,
        sounds=work.exp / "sounds",
    )
    if work.is_demo:
        demo.score_systems(work)
    judged = Training.load(model)
    level, heading = (logging.INFO, "Verdict:") if judged.took else (logging.WARNING, "Warning:")
    log.log(level, "%s %s", heading, "\n  ".join(judged.verdict()), extra=PLAIN)
    log.info(
        "The model is %s, and the transcripts are in %s. Open report.html there.", model, work.root / "out"
    )


STAGES: dict[int, tuple[str, Callable[[WorkDir], None]]] = {
    1: ("data", prepare_inputs),
    2: ("features", prepare_features),
    3: ("universal phones", recognise_phones),
    4: ("language models, and the decoding graph", prepare_graph),
    5: ("decipherment", make_seed),
    6: ("self-training", self_train),
    7: ("transcripts", finish),
}


@dataclass(frozen=True)
class Event:
    """How far the main job has come: its stage, from 1 to 7, and the step within that.

    `done` is the share of the step, from 0 to 1. A stage itself starts and ends with the step "".
    """

    stage: int
    title: str
    step: str
    done: float


def run_stage(
    work: WorkDir, number: int, title: str, report: Callable[[Event], object] | None = None
) -> None:
    """Run a stage, if it is among those that were asked for. `report` hears of its progress."""
    o, began = work.options, time.monotonic()
    if number == 1 < o.stage:  # A person may have corrected more since the stage ran.
        if work.start:
            _start_task(work)()
        _read_labels(work)
    if not o.stage <= number <= o.stop_stage:
        return

    def tell(step: str, done: float) -> None:
        if report:
            report(Event(number, title, step, done))

    log.info("Stage %d: %s", number, title)
    tell("", 0.0)
    with progress.shown_by(tell if report else progress.Display()):
        STAGES[number][1](work)
    log.info("Stage %d took %d s", number, round(time.monotonic() - began))
    tell("", 1.0)


def run(options: Options, report: Callable[[Event], object] | None = None) -> Path:
    """Run the main job, and return its work directory."""
    with opened(options) as work:
        for number, (title, _) in STAGES.items():
            run_stage(work, number, title, report)
    return work.root
