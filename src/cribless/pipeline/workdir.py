"""The main job's work directory: where each thing lies in it, and opening it for a run."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

from cribless.acoustic.model_folder import KALDI, KALDI_FILES, MODEL_FILES
from cribless.corrections.taught import LATE
from cribless.data.datadir import TABLES, read_data_dir
from cribless.environment import DEVICE, RECOGNISER, recipes
from cribless.errors import InputError
from cribless.features.device import device_name
from cribless.features.frontend import TUNED, FrontEnd
from cribless.files import read_json, write_json, write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.options import declared, values_of, words_of
from cribless.jobs.settings import read_settings, setting_line
from cribless.jobs.stamp import Once, locked
from cribless.kaldi import programs
from cribless.ownership import check_free
from cribless.parallel import beside
from cribless.pipeline.options import OF_ONE_CALL, Options
from cribless.pipeline.schedule import (
    WITH_OTHERS,
    Schedule,
    chosen_schedule,
    layers_to_tune,
    tuning_plan,
    usual_schedule,
)
from cribless.report.forecast import Tuning
from cribless.steps.options import Vocabulary

log = logging.getLogger(__name__)

_INPUTS, _VERSION = "data/inputs.conf", 2  # Version 1 has one `audio`, and `settings` for the other options.
_TUNING, _TUNING_VERSION = "tuning.json", 1  # In exp. It names the last round of tuning that was kept.
_SETTINGS = ("restarts", "rounds", "min_change", "epochs", "final_epochs", "min_steps", "bigraphemes", "seed")
# The phone recognisers that were once the default, by their encoders.
_EARLIER = {"openai/whisper-base": "models/multilingual", "facebook/wav2vec2-base-960h": "models/universal"}

_DATA = (*TABLES, "skipped", "damaged", "corrected")
_GRAPH = ("*.fst", "HCLG.packed", "words.txt", "phones.txt", "lexicon.txt", "orthography.json", "letters.npz")
_LABELS = ("text", "ctm", "ctm.[0-9]*", "alternatives.ctm*", "*.far", "phones.txt", "orthography.json")
_MODEL = (*MODEL_FILES, TUNED, *KALDI_FILES, *_GRAPH, "checksums.json", "training.json", "decode.conf")
_TEXT = ("text", "sentences", "word_counts", "pieces", "left_out.tsv", "summary.json", "sources.json")
_TAUGHT = (*_TEXT, "orthography.json", "corrections.json", "taught.json", LATE)
_FEATS = (*_DATA, "feats.scp", "feats.[0-9]*", "cmvn.npy", "frontend.json", TUNED)
_LM = (*_GRAPH, "lm.arpa.gz", "mixture.json", "left_out")
# The folders that the stages write in, and the files that they write there. `out` has a record of its own.
LAYOUT: dict[str, Sequence[str]] = {
    "data": ("inputs.conf", "check.txt"),
    "data/text/parts": ("*",),
    **dict.fromkeys(
        ("data/train", "data/merged", "data/merged_late", "data/listeners/clips"), _DATA + _LABELS
    ),
    **dict.fromkeys(("data/text", "data/corrections", "data/taught"), _TAUGHT),
    "data/listeners/merged": (*_TEXT, "networks", "listeners.tsv"),
    **dict.fromkeys(
        ("feats/train", "feats_chosen/train", "feats*_merged*/train", "lm_tuned/data", "lm_tuned/feats"),
        _FEATS,
    ),
    **dict.fromkeys(("feats_below/train", "feats_tune[0-9]*/train", "feats_late/train"), _FEATS),
    **dict.fromkeys(
        (
            "lm/char[2-5]",
            "lm/word",
            "lm/lang",
            "lm_late/word",
            "lm_late/lang",
            "lm_tuned/word",
            "lm_tuned/lang",
        ),
        _LM,
    ),
    **dict.fromkeys(("exp/graph", "exp/graph_late", "exp/graph_tuned"), _GRAPH),
    **dict.fromkeys(("exp/start", "exp/decipher", "exp/decipher/start"), ("channel.json", *_LABELS)),
    **dict.fromkeys(
        ("exp/seed", "exp/sst[0-9]*", "exp/final", "exp/final[0-9]*", "exp/late", "exp/universal_*"),
        _MODEL,
    ),
    **dict.fromkeys(("exp/universal/decode_train", "exp/seed/decode_train", "exp/aligned"), _LABELS),
    **dict.fromkeys(
        ("exp/sst[0-9]*/decode_train", "exp/final/decode_train", "exp/late/decode_train"), _LABELS
    ),
    **dict.fromkeys(("exp/tune[0-9]*", "exp/tuned"), _MODEL),
    **dict.fromkeys(("exp/final/decode_labels", "exp/tune*/decode_train"), _LABELS),
    "exp": (_TUNING,),
    "exp/training": ("training.json",),
    "exp/sounds": ("sounds.json",),
    "model": _MODEL,
}


@dataclass(frozen=True)
class Teaching:
    """What a model learns from once a person's corrections, if there are any, have joined the inputs.

    Their sentences join the text, and their utterances take the place of the speech under them.
    """

    corrections: Path | None
    merged: Path | None  # The data directory with both kinds of utterance.
    speech: Path  # Its features.
    sentences: Path
    lms: Path
    graph: Path
    model: Path

    @property
    def trusted(self) -> Path | None:
        """The labels of the corrected utterances, once they have been merged, if any can be trained on."""
        return self.merged if self.merged and (self.merged / "supervision.far").exists() else None


@dataclass(frozen=True)
class WorkDir:
    """A run's options, with the places and the runners that follow from them.

    `once` runs a step unless it is up to date.
    """

    root: Path
    options: Options
    universal: Path  # The phone recogniser.
    runners: Mapping[str, Jobs]  # By the kinds of work in cmd.sh: train, feature, decode and cuda.
    once: Once
    _early: list[ExitStack] = field(default_factory=list)

    def start_early(self, task: Callable[[], object], is_large: bool = False) -> None:
        """Start a later stage's task now, beside those before it, if there is more than one process."""
        if self.options.jobs.processes > 1:
            self._early.append(held := ExitStack())
            held.enter_context(beside(task, self.options.jobs.processes, is_large))

    def finish_early(self, *fault: Any) -> bool:
        """Wait for what was started early, and tell whether anything was. After a `fault`, end it."""
        was_started = bool(self._early)
        while self._early:
            self._early.pop().__exit__(*fault or (None, None, None))
        return was_started

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def exp(self) -> Path:
        return self.root / "exp"

    @property
    def corpus(self) -> Path:
        """The folder with the data directories: `train`, and the demo's `dev` and `test`."""
        return self.options.corpus or self.data

    @property
    def is_demo(self) -> bool:
        return self.corpus == self.data / "demo"

    @property
    def universal_feats(self) -> Path:
        """The features of each set, with the phone recogniser's front end."""
        return self.root / "feats"

    @property
    def feats(self) -> Path:
        """The features of each set, with the new models' front end."""
        return self.root / ("feats_chosen" if self.options.encoder else "feats")

    @property
    def corrections(self) -> Path | None:
        return self.data / "corrections" if self.options.transcripts else None

    @property
    def answers(self) -> Path | None:
        """What listeners heard."""
        return self.data / "listeners" if self.options.listeners else None

    def heard_by(self, model: Path) -> tuple[Path | None, Path | None]:
        """Any listeners' answers, and the folder that says how they write a model's units."""
        own = self.exp / "final" if model == self.exp / "late" else model  # Tuning leaves that as it was.
        return (self.answers, Path(f"{own}_listeners")) if self.answers else (None, None)

    @property
    def lower_layers(self) -> Path:
        """The model from which each new one starts: the phone recogniser, fitted to any other encoder."""
        return self.exp / "universal_chosen" if self.options.encoder else self.universal

    @property
    def start(self) -> Path | None:
        """Where a start for decipherment goes. The letters' usual sounds are not known for every script."""
        return self.exp / "start" if self.options.lexicon or self.options.init == "spelling" else None

    @property
    def has_start(self) -> bool:
        return bool(self.start and (self.start / "channel.json").exists())

    @property
    def vocabulary(self) -> Vocabulary:
        """The options of the word model, with the word counts as stage 1 has normalised them."""
        given = self.options.vocabulary
        return replace(given, word_counts=given.word_counts and self.data / "text/word_counts")

    @property
    def letter_order(self) -> int:
        """That of the model of letters beside the graph, or 0.

        By default there is none beside word pieces. Nor is there beside word counts or a user's own model,
        since it would count against the words that those have and the text lacks.
        """
        o, words = self.options, self.options.vocabulary
        if o.letter_order is not None:
            return o.letter_order
        has_other_words = (
            words.word_counts or words.lm or words.pieces or (self.data / "text/pieces").exists()
        )
        return 0 if has_other_words else usual_schedule(FrontEnd.load(self.universal)).letter_order

    @cached_property
    def schedule(self) -> Schedule:
        """How the frozen models are trained. Stage 1 must have measured the speech."""
        return chosen_schedule(self.options, usual_schedule(FrontEnd.load(self.universal), self._minutes))

    @cached_property
    def _minutes(self) -> float:
        return read_data_dir(self.corpus / "train").minutes

    @property
    def _has_gpu(self) -> bool:
        """Whether training will have one, here or from a cluster."""
        cuda = self.runners["cuda"]
        if cuda.is_local or os.environ.get(DEVICE):
            return device_name() != "cpu"
        return "--gpu" in cuda.cmd.split() or self.options.gpus > 1

    @cached_property
    def tune_layers(self) -> int:
        """See `layers_to_tune`."""
        had = 0
        with suppress(InputError):  # There is no model yet.
            had = FrontEnd.load(self.root / "model").tuned_layers
        return layers_to_tune(self.options, FrontEnd.load(self.universal), self._has_gpu, had)

    @property
    def tuning(self) -> Tuning:
        """See `tuning_plan`."""
        return tuning_plan(
            self.options, FrontEnd.load(self.universal), self.tune_layers, self._minutes, self._has_gpu
        )

    def tuned_feats(self, number: int) -> Path:
        """The features of the speech after so many rounds of tuning."""
        return self.root / f"feats_tune{number}/train"

    def note_tuning(self, kept: int) -> None:
        """Record the last round of tuning that was kept, or 0, for stage 7."""
        if kept or (self.exp / _TUNING).exists():
            write_json(self.exp / _TUNING, _TUNING_VERSION, {"kept": kept})

    @property
    def parts(self) -> Path | None:
        """Several texts are kept apart, so that each can have a weight in a model of whole words."""
        given, text = self.options.vocabulary, self.data / "text"
        is_mixed = (text / "parts").is_dir() and not (given.lm or given.pieces or (text / "pieces").exists())
        return text / "parts" if is_mixed else None

    def _teaching(self, corrections: Path | None, suffix: str, lms: str, graph: str, model: str) -> Teaching:
        places = self.root / lms, self.exp / graph, self.exp / model
        if not corrections or not (corrections / "text").exists():
            return Teaching(None, None, self.feats / "train", self.data / "text/text", *places)
        merged, speech = self.data / f"merged{suffix}", Path(f"{self.feats}_merged{suffix}/train")
        return Teaching(corrections, merged, speech, corrections / "text", *places)

    @property
    def taught(self) -> Teaching:
        """What decipherment and the rounds learn from. They may keep to the corrections of an earlier run."""
        kept = (
            self.data / "taught" if self.corrections and (self.data / "taught").is_dir() else self.corrections
        )
        return self._teaching(kept, "", "lm", "graph", "final")

    @property
    def late(self) -> Teaching | None:
        """All the corrections, if some came after the rounds and only tune their model."""
        if not self.corrections or not (self.data / "taught" / LATE).exists():
            return None
        lms, graph = ("lm", "graph") if self.parts else ("lm_late", "graph_late")  # Stage 7 mixes parts anew.
        return self._teaching(self.corrections, "_late", lms, graph, "late")

    @property
    def tuned(self) -> Teaching | None:
        """What `taught` is with the tuned encoder, if stage 6 kept one."""
        path = self.exp / _TUNING
        if self.options.tune_layers == 0 or not path.exists():
            return None
        kept = read_json(path, _TUNING_VERSION)["kept"]
        return replace(self.taught, speech=self.tuned_feats(kept), model=self.exp / "tuned") if kept else None

    @property
    def last(self) -> Teaching:
        """The run's last model, with all that it learned from."""
        late, tuned = self.late, self.tuned
        if late and tuned:
            return replace(late, speech=self.root / "feats_late/train")
        return late or tuned or self.taught


def _runners(jobs: Jobs) -> dict[str, Jobs]:
    """`--cmd`, or else those of cmd.sh. A shell that has sourced that file passes them on."""
    named = {
        name: os.environ.get(f"CRIBLESS_{name.upper()}_CMD")
        for name in ("train", "feature", "decode", "cuda")
    }
    if not jobs.cmd and named["train"] is None:
        settings = read_settings(recipes() / "cmd.sh")
        named = {name: "".join(settings.get(f"{name}_cmd", [])) for name in named}
    return {
        name: replace(jobs, cmd=jobs.cmd or cmd or named["train"] or "", folder=recipes())
        for name, cmd in named.items()
    }


def described(root: Path) -> dict[str, list[str]]:
    """The words that a work directory's `data/inputs.conf` gives to each option."""
    if not (root / _INPUTS).is_file():
        raise InputError(
            f"{root / _INPUTS} is missing. Give the work directory of a run.sh, or see docs/formats.md "
            "to write it."
        )
    given = read_settings(root / _INPUTS)
    if (version := "".join(given.get("format_version", ["1"]))) not in map(str, range(1, _VERSION + 1)):
        raise InputError(f"{root / _INPUTS} has the newer format {version}. Update cribless.")
    if "settings" in given:
        *values, rest = [*"".join(given.get("settings", [])).split(" ", len(_SETTINGS)), *[""] * 9][:9]
        given |= {name: [value] for name, value in zip(_SETTINGS, values, strict=True)}
        given["engine"] = [KALDI] * rest.endswith(KALDI)
        if "".join(given.get("universal", [])).endswith("/models/multilingual"):
            del given["universal"]  # The default, in whichever folder that release lay.
    kept = {name: words for name, words in given.items() if name not in OF_ONE_CALL}
    return {"init": ["none"], "tune_share": ["0"]} | kept | {"work_dir": [str(root)]}


def _description(options: Options) -> list[str]:
    values, lines = values_of(options), [f"format_version={_VERSION}"]
    for option in declared(Options):
        if option.name not in OF_ONE_CALL:
            value = values[option.name]
            words = words_of(float(value) if option.parse.__name__ in ("positive", "weight") else value)
            lines.append(setting_line(option.name, words, option.is_repeated))
    return lines


def _default_recogniser(root: Path) -> Path:
    """The earlier default for which a work directory's features were made, or else the present one."""
    with suppress(InputError):  # There are no features yet.
        return recipes() / _EARLIER.get(FrontEnd.load(root / "feats/train").encoder, RECOGNISER)
    return recipes() / RECOGNISER


def _adds_transcripts(root: Path, options: Options) -> bool:
    """Whether the options have transcripts, and the work directory's description has none."""
    return bool(options.transcripts) and not any(described(root).get("transcripts", []))


def _old_description_time(root: Path, options: Options, default: Path) -> float | None:
    """When a release described these same options in format 1; or None if none did.

    To name the `default` phone recogniser is the same as to name none. First transcripts change nothing
    either, since each step that they reach reads files that are newer than its stamp.
    """
    path = root / _INPUTS
    if not path.is_file() or not path.read_bytes().startswith(b"format_version=1\n"):
        return None
    given = described(root)
    if re.search(r"(true|false) \d+ \d", "".join(given.get("settings", []))):  # It had a --decipher-config.
        return None
    earlier = replace(Options.parsed(given), gpus=options.gpus, score_set=options.score_set)
    if _adds_transcripts(root, options):
        earlier = replace(
            earlier, transcripts=options.transcripts, tier=options.tier, tune_share=options.tune_share
        )

    def in_full(o: Options) -> list[str]:
        epochs, final_epochs = o.epochs or WITH_OTHERS.epochs, o.final_epochs or WITH_OTHERS.final_epochs
        return _description(
            replace(o, universal=o.universal or default, epochs=epochs, final_epochs=final_epochs)
        )

    return path.stat().st_mtime if in_full(earlier) == in_full(options) else None


def _check_nothing_is_in_the_way(root: Path, options: Options) -> None:
    places = {place for name in (*LAYOUT, "out") for place in (Path(name), *Path(name).parents)}
    check_free(root / place for place in sorted(places) if not (root / place).is_dir())
    for pattern, names in LAYOUT.items():
        files = sorted(root.glob(f"{pattern}/[!.]*"))
        check_free(file for file in files if any(fnmatchcase(file.name, name) for name in names))
    own = [
        root.resolve() / name
        for name in ("data/train", "data/text", "feats", "lm", "exp/graph", "model", "out")
    ]
    for given in (*options.audio, *options.text):
        if inner := next((place for place in own if place.is_relative_to(given.resolve())), None):
            raise InputError(
                f"{inner} would be written among your inputs in {given}. Choose another --work-dir."
            )


def _with_defaults(options: Options) -> Options:
    """Fill in the demo's work directory and inputs."""
    is_own = (recipes() / "pyproject.toml").exists() or (recipes() / ".python").exists()
    root = options.work_dir or (recipes() if is_own else Path.cwd()) / "work/demo"
    options = replace(options, work_dir=root)
    if not options.text:
        corpus, words = root / "data/demo", options.vocabulary
        if not (words.word_counts or words.lm or words.pieces):
            words = replace(words, word_counts=corpus / "word_counts")
        options = replace(options, corpus=corpus, text=(corpus / "raw_text",), vocabulary=words)
    return options


@contextmanager
def opened(options: Options, describes: bool = True) -> Iterator[WorkDir]:
    """Open the work directory for a run: check the inputs, take the lock and write the options there.

    A single stage's step has its options from there, so it `describes` nothing, and its recipe has the lock.
    """
    if describes:
        options.check_files()
        options = _with_defaults(options)
    root, runners = options.work_dir, _runners(options.jobs)
    assert root
    for runner in runners.values():
        runner.check(root)
    if options.engine == KALDI or (options.universal and (options.universal / "final.mdl").exists()):
        programs.require()
    if describes:
        _check_nothing_is_in_the_way(root, options)
    with locked(root) if describes else nullcontext(), options.jobs.session():
        default = _default_recogniser(root)
        if not options.universal and default != recipes() / RECOGNISER:
            log.info(
                "%s keeps the phone recogniser that its features were made for, %s. To train again with "
                "today's default, which makes fewer errors, run from stage 1 with --universal %s",
                root,
                default.relative_to(recipes()),
                recipes() / RECOGNISER,
            )
        described_at = _old_description_time(root, options, default)
        if describes and (described_at is None or _adds_transcripts(root, options)):
            write_lines(root / _INPUTS, _description(options))
        given = (*options.audio, *options.text, options.vocabulary.word_counts, options.listeners)
        work = WorkDir(root, options, options.universal or default, runners, Once(described_at, given))
        try:
            yield work
        finally:
            work.finish_early(*sys.exc_info())
