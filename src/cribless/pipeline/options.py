"""Every option of the main job, with its default and its help.

The flags, `--help`, the lines of `--config`, the keywords of `cribless.train`, `data/inputs.conf` and the
table in docs/commands.md all come from here. To add an option, add a field and use it; then run
utils/list_options.py.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from cribless.environment import RECOGNISER
from cribless.errors import InputError
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count, Positive, declared, keywords, values_of
from cribless.steps.options import (
    CLIP_SECONDS,
    ClipSeconds,
    Encoding,
    Engine,
    Gpus,
    TextOptions,
    Tier,
    Vad,
    Vocabulary,
)

LAST_STAGE = 7
_MOST_LETTERS = 16
# These say how one call runs. They are not stored, so no work directory can allow a command or name a runner.
OF_ONE_CALL = {"work_dir", "stage", "stop_stage", *(option.name for option in declared(Jobs))}
# These reach decipherment and the rounds only through what stage 1 makes of them, or not at all.
_READ_IN_STAGE_1 = {
    "audio",
    "text",
    "corpus",
    "transcripts",
    "tier",
    "tune_share",
    "max_hours",
    "max_words",
    "gpus",
}
_AFTER_THE_ROUNDS = {"tune_layers", "tune_rounds", "tune_epochs"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Builds a speech recogniser from recordings and unrelated text, with no transcripts.

      ./run.sh                                         the Czech demo
      ./run.sh --audio DIR --text FILE --work-dir W    your own language

    It leaves W/model, and in W/out the transcripts and report.html. The same command again goes on from where
    it stopped. With --stop-stage 1, it only checks the inputs.
    """

    audio: Annotated[
        Sequence[Path],
        "a folder of recordings, one file or a Kaldi data directory; repeatable: see docs/inputs.md",
    ] = ()
    text: Annotated[
        Sequence[Path], "a file or folder of text in the language; repeatable, and each gets a weight"
    ] = ()
    work_dir: Annotated[Path | None, "where everything is written; the demo's default is work/demo"] = None
    transcripts: Annotated[
        Sequence[Path],
        "what you have transcribed or corrected, such as W/out; repeatable: see docs/inputs.md",
    ] = ()
    tier: Tier = ""
    tune_share: Annotated[
        float, "new corrections under this share of the speech only tune the last model; 0 trains afresh"
    ] = 0.1
    listeners: Annotated[Path | None, "a table of what listeners heard: see docs/listeners.md"] = None
    clip_seconds: ClipSeconds = CLIP_SECONDS
    lexicon: Annotated[Path | None, "pronunciations, as a start for decipherment: see docs/lexicons.md"] = (
        None
    )
    init: Annotated[
        Literal["none", "spelling"],
        "decipherment also starts from the letters' usual sounds; the paper has none",
    ] = "spelling"
    corpus: Annotated[
        Path | None, "in place of --audio, a folder whose data directory train is used as it is"
    ] = None

    reading: TextOptions
    encoding: Encoding = None
    restore_marks: Annotated[bool, "if true, marks that a part of the text omits are put back"] = True
    vocabulary: Vocabulary
    letter_order: Annotated[
        int | None,
        "of the model of letters in the search, or 0 for none; by default 10, or 0 with another encoder",
    ] = None
    vad: Vad = True
    max_hours: Annotated[Positive, "more hours of audio than this are refused"] = 1000
    max_words: Annotated[Count, "more words of text than this are refused"] = 150_000_000

    stage: Annotated[int, "the first stage to run"] = 1
    stop_stage: Annotated[int, "the last stage to run"] = LAST_STAGE
    jobs: Jobs
    engine: Engine = "builtin"
    gpus: Gpus = 1
    deb_dir: Annotated[Path | None, "a folder with the demo's Debian packages: see docs/data.md"] = None
    score_set: Annotated[Literal["test", "dev"], "the set that the demo scores on; tune on dev"] = "test"

    universal: Annotated[Path | None, f"the phone recogniser; by default, {RECOGNISER}"] = None
    encoder: Annotated[
        str, "the new models' Hugging Face speech encoder, mfcc or fbank; by default, the phone recogniser's"
    ] = ""
    encoder_layer: Annotated[Count, "the layer after which that encoder is cut"] = 7
    restarts: Annotated[
        Count | None, "random starts of decipherment; by default 64, or 16 beside a start"
    ] = None
    decipher_config: Annotated[Path | None, "a file with more options of steps/decipher.sh"] = None
    rounds: Annotated[Count, "the most rounds of self-training, at least 2: see docs/method.md"] = 8
    min_change: Annotated[float, "the rounds stop when one changes under this percentage of the letters"] = (
        6.0
    )
    epochs: Annotated[Count | None, "the epochs in each round; by default 3, or fewer with much speech"] = (
        None
    )
    final_epochs: Annotated[
        Count | None,
        "the epochs of the final model; by default 10, fewer with much speech, or 6 with another encoder",
    ] = None
    final_models: Annotated[
        Count | None,
        "so many are trained and averaged; by default 2, or 1 with another encoder: see docs/method.md",
    ] = None
    more_layers: Annotated[
        int | None, "new layers in the final model; by default 0, or 3 or 6 with much speech"
    ] = None
    min_steps: Annotated[int, "with little speech, epochs are added until a model has had so many steps"] = (
        150
    )
    bigraphemes: Annotated[bool, "if true, letters get their left context from round 2 on, by a tree"] = False
    tune_layers: Annotated[
        int | None, "the encoder's top so many layers then train too; by default all with a GPU, or else 0"
    ] = None
    tune_rounds: Annotated[
        Count | None, "the most rounds of that tuning; by default 2, or 1 for much speech"
    ] = None
    tune_epochs: Annotated[
        Count | None, "the epochs in each; by default they follow the amount of speech"
    ] = None
    seed: Annotated[int, "the seed of the random numbers"] = 0

    @classmethod
    def parsed(cls, given: Mapping[str, Sequence[str]]) -> "Options":
        """Read the words given to each option, and check them. Paths are made absolute."""
        paths = {option.name for option in declared(cls) if option.parse is Path}
        paths |= {"encoder"} if os.path.isdir("".join(given.get("encoder", ())[-1:])) else set()  # noqa: PTH112
        absolute = {
            name: [w and str(Path(w).absolute()) for w in given[name]] for name in paths & given.keys()
        }
        options = cls(**keywords(cls, {**given, **absolute}))
        options._check()
        return options

    def of_rounds(self) -> dict[str, object]:
        """The options on which decipherment and the rounds of self-training may depend."""
        return {
            name: value
            for name, value in values_of(self).items()
            if name not in OF_ONE_CALL | _READ_IN_STAGE_1 | _AFTER_THE_ROUNDS
        }

    def _check(self) -> None:
        if self.rounds < 2:
            raise InputError("--rounds must be at least 2.")
        if not 0 <= (self.letter_order or 0) <= _MOST_LETTERS:
            raise InputError(f"--letter-order must be from 0 to {_MOST_LETTERS}.")
        if min(self.tune_layers or 0, self.more_layers or 0) < 0:
            raise InputError("--tune-layers and --more-layers must be 0 or more.")
        if self.tune_layers and self.engine == "kaldi":
            raise InputError("Kaldi cannot train the encoder. Drop --tune-layers, or --engine kaldi.")
        if self.stage > self.stop_stage:
            raise InputError(
                f"--stage {self.stage} comes after --stop-stage {self.stop_stage}. Lower the first."
            )
        speech = self.audio or self.corpus
        if (speech or self.text) and not (speech and self.text and self.work_dir):
            raise InputError("give --audio, --text and --work-dir together.")
        if self.audio and self.corpus:
            raise InputError("--audio and --corpus each give the speech. Give only one of them.")

    def check_files(self) -> None:
        """Raise InputError if an input is missing, or the work directory lies in one."""
        for paths, message in (
            (self.audio, "there is no folder {}. Give --audio the folder that holds the recordings."),
            (self.text, "there is no file {}. Check the path after --text."),
            (self.transcripts, "there is no file {}. Check the path after --transcripts."),
        ):
            if missing := next((path for path in paths if not path.exists()), None):
                raise InputError(message.format(missing))
        for path, cure in (
            (self.vocabulary.lm, "Give --lm a language model in ARPA form."),
            (self.listeners, "Give --listeners a table of answers."),
            (self.lexicon, "Give --lexicon a list of words and their phones."),
            (self.decipher_config, "Check --decipher-config."),
        ):
            if path and not path.is_file():
                raise InputError(f"there is no file {path}. {cure}")
        if self.universal and not (self.universal / "model.json").is_file():
            raise InputError(f"{self.universal} is not a model. Give --universal one from egs/universal.")
        if not (work := self.work_dir and self.work_dir.resolve()):
            return
        if any(work.is_relative_to(path.resolve()) for path in (*self.audio, *self.text)):
            raise InputError(f"{work} is inside the audio or text folder. Choose a --work-dir outside them.")
        for path in map(Path.resolve, self.transcripts):
            if work.is_relative_to(path) or path.is_relative_to(work / "exp"):
                raise InputError(
                    f"--transcripts {path} takes in the run's own labels. Give {work / 'out'}, or a folder "
                    "of your own."
                )
