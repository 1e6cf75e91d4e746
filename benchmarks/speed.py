#!/usr/bin/env python3
"""Times today's code beside a release from git's history, and prints the table. Run nothing else meanwhile.

<language> is a folder of egs/field, with audio, audio.tsv and a text. Each part's rows are kept in <dir>, and
a part that has them is not run again. benchmarks/speed.sh installs what this needs, and then runs it.
"""

import re
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from operator import attrgetter
from pathlib import Path
from statistics import median

import numpy as np
from opengrm import opengrm_pass
from scale_up import copied
from timing import ROOT, Timing, Version, busy_process, timed

from cribless.audio.reading import SAMPLE_RATE, read_spans, stream, write_wav
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.decipher.baum_welch import expect_bigram
from cribless.decipher.channel import Channel
from cribless.decipher.key import encode, phone_table, read_phones
from cribless.decipher.letter_model import read_bigram
from cribless.decoding.lang import read_symbols
from cribless.environment import cores
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.files import visible_files, write_lines
from cribless.jobs import tool
from cribless.text.textfile import read_lines

# The encoder comes last: it makes this process large, and Linux counts that size in each child's peak memory.
PARTS = (
    *(
        "by_default",
        "long_recording",
        "first_run",
        "short_file",
        "demos",
        "main_job",
        "ten_times",
        "transcribing",
    ),
    *("baum_welch", "model_folder", "clips", "encoder"),
)
HEADER = ("Work", "Baseline", "Its cost", "Our cost", "Ratio")
Row = tuple[str, str, str, str, str]
_CLIPS = 12_000
# Stage 4 runs beside stages 2 and 3, so it has no time of its own.
_STAGES = {"Stage 1": (1,), "Stages 2 to 4": (2, 3, 4), "Stage 5": (5,), "Stage 6": (6,), "Stage 7": (7,)}
_LOAD = "import sys, cribless; cribless.load_model(sys.argv[1])"


def _seconds(value: float) -> str:
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s"


def faster(work: str, baseline: str, theirs: float, ours: float) -> Row:
    return work, baseline, _seconds(theirs), _seconds(ours), f"{theirs / ours:.1f} times as fast"


def longer(work: str, baseline: str, theirs: float, ours: float) -> Row:
    return work, baseline, _seconds(theirs), _seconds(ours), f"{ours / theirs:.2f} times as long"


def forecast(work: str, run: Timing) -> Row:
    (minutes,) = re.findall(r"Time: +expect about (\d+)", run.output)
    return longer(work, "Stage 1's forecast", 60 * int(minutes), run.seconds)


@dataclass(frozen=True)
class Benchmark:
    """Each of `PARTS` is a method that gives its rows."""

    release: Version
    today: Version
    language: Path
    baumwelchtrain: str

    @property
    def _both(self) -> tuple[Version, Version]:
        return self.release, self.today

    def _inputs(self, audio: Path | None = None) -> list[object]:
        return ["--audio", audio or self.language / "audio", "--text", min(self.language.glob("text.*"))]

    def _fast(self, version: Version | None = None) -> list[object]:
        """The options that give the release's encoder, Whisper's."""
        return [] if version is self.release else ["--config", ROOT / "conf/fast.conf"]

    def _in_turns(self, work: str, turns: int, run: Callable[[Version], Timing]) -> Iterator[Row]:
        """Compare the versions' medians. One more turn comes first, which downloads and compiles."""
        _, *timed_turns = ([run(version) for version in self._both] for _ in range(1 + turns))
        theirs, ours = zip(*timed_turns, strict=True)
        for name, cost in ((work, "seconds"), (f"{work}, in processor time", "processor")):
            yield faster(name, "The release", *(median(map(attrgetter(cost), own)) for own in (theirs, ours)))

    def by_default(self) -> Iterator[Row]:
        """The main job with each version's own default encoder, and no features cached.

        Runs on a few minutes come first, which download and compile.
        """
        few = self.today.fresh("few")
        few.mkdir()
        for number, clip in enumerate(visible_files(self.language / "audio")[::8]):
            (few / f"{number}{clip.suffix}").symlink_to(clip)
        for version in self._both:
            version.run("run.sh", *self._inputs(few), "--rounds", 2, "--work-dir", version.fresh("warm"))
        theirs, ours = (
            version.run_cold("run.sh", *self._inputs(), "--work-dir", version.fresh("default"))
            for version in self._both
        )
        work = "The default main job"
        yield longer(work, "The release", theirs.seconds, ours.seconds)
        yield longer(f"{work}, in processor time", "The release", theirs.processor, ours.processor)
        yield "Its largest process", "The release", f"{theirs.peak:.1f} GB", f"{ours.peak:.1f} GB", ""
        yield forecast(work, ours)

    def long_recording(self) -> Iterator[Row]:
        """The model of `by_default` on all the language's clips, joined into one recording."""
        speech = np.concatenate([b for file in visible_files(self.language / "audio") for b in stream(file)])
        write_wav(file := self.today.folder / "long.wav", speech)
        model, minutes = self.today.folder / "default/model", len(speech) / SAMPLE_RATE / 60
        run = self.today.run_cold("steps/transcribe.sh", model, file, self.today.fresh("out"))
        yield f"Transcribing {minutes:.0f} minutes in one file by default", "", "", _seconds(run.seconds), ""
        yield "Its largest process", "", "", f"{run.peak:.1f} GB", ""

    def first_run(self) -> Iterator[Row]:
        """The main job, with no features cached. From here on, both versions have Whisper's encoder."""

        def run(version: Version) -> Timing:
            return version.run_cold(
                "run.sh", *self._fast(version), *self._inputs(), "--work-dir", version.fresh("first")
            )

        return self._in_turns("The main job", 3, run)

    def short_file(self) -> Iterator[Row]:
        """Three seconds of the language, from the command's start, with the models of `first_run`."""
        speech = np.concatenate(list(stream(visible_files(self.language / "audio")[0])))
        write_wav(file := self.today.folder / "short.wav", speech[: 3 * SAMPLE_RATE])

        def run(version: Version) -> Timing:
            model = version.folder / "first/model"
            return version.run_cold("steps/transcribe.sh", model, file, version.fresh("out"))

        return self._in_turns("Transcribing one file of 3 seconds", 5, run)

    def demos(self) -> Iterator[Row]:
        """Train the demo's models, which later parts use. That also downloads and compiles all they need."""
        for version in self._both:
            version.run("run.sh", *self._fast(version), "--work-dir", version.folder / "demo")
        return iter(())

    def main_job(self) -> Iterator[Row]:
        """The main job: from nothing, again after ten corrections, and beside a busy process."""
        corrections = self.today.folder / "corrections.txt"
        write_lines(
            corrections, (row.replace("\t", " ") for row in read_lines(self.language / "audio.tsv")[:10])
        )
        options, cache = (
            [*self._fast(), *self._inputs(), "--work-dir", self.today.fresh("main")],
            self.today.fresh("cache"),
        )
        first = self.today.run("run.sh", *options, cache=cache)
        again = self.today.run("run.sh", *options, "--transcripts", corrections, cache=cache)
        yield forecast("The main job", first)
        yield longer("Training again after ten corrections", "The first run", first.seconds, again.seconds)
        with busy_process():
            beside = self.today.run_cold(
                "run.sh", *self._fast(), *self._inputs(), "--work-dir", self.today.fresh("busy")
            )
        yield longer("The main job beside a busy process", "An idle machine", first.seconds, beside.seconds)
        for name, stages in _STAGES.items():
            idle, slowed = (sum(run.stages[stage] for stage in stages) for run in (first, beside))
            yield longer(f"{name} beside a busy process", "An idle machine", idle, slowed)

    def _half_an_hour(self) -> tuple[Path, Path]:
        """Data directories of half an hour of the demo's speech: in clips, and as one recording."""
        clips, joined = self.today.fresh("clips30"), self.today.fresh("joined30")
        self.today.run(
            "local/subset_data_dir.py", "--minutes", 30, self.today.folder / "demo/data/demo/train", clips
        )
        data = read_data_dir(clips)
        pieces = (read_spans(Path(data.recordings[u.recording]), [(u.start, u.end)]) for u in data.utterances)
        write_wav(joined / "speech.wav", np.concatenate([next(piece) for piece in pieces]))
        write_lines(joined / "wav.scp", [f"speech {joined / 'speech.wav'}"])
        write_lines(joined / "utt2spk", ["speech speech"])
        return clips, joined

    def transcribing(self) -> Iterator[Row]:
        """steps/transcribe.sh on Czech, which Whisper knows. In one file, it need not pad each clip."""
        converted = self.today.folder / "faster_whisper"
        timed(["ct2-transformers-converter", "--model", "openai/whisper-base", "--quantization", "int8",
               "--copy_files", "tokenizer.json", "--force", "--output_dir", converted])  # fmt: skip
        clips, joined = self._half_an_hour()
        for data, form in ((clips, "in clips"), (joined, "in one file")):
            theirs, ours = (
                version.run_cold(
                    "steps/transcribe.sh", version.folder / "demo/model", data, version.fresh("out")
                )
                for version in self._both
            )
            yield faster(f"Transcribing 30 minutes {form}", "The release", theirs.seconds, ours.seconds)
        text = self.today.folder / "faster_whisper.txt"
        theirs = self.today.run(
            "benchmarks/run_faster_whisper.py", "--language", "cs", converted, joined, text
        )
        yield faster("Transcribing 30 minutes in one file", "`faster-whisper`", theirs.seconds, ours.seconds)

    def encoder(self) -> Iterator[Row]:
        """Whisper's encoder on a quarter of the language's clips, on one core."""
        from encoder_speed import compare_encoders  # It is slow to load.

        clips = [np.concatenate(list(stream(file))) for file in visible_files(self.language / "audio")[::4]]
        front_end = FrontEnd.load(ROOT / "models/multilingual")
        ours, theirs, products = compare_encoders(front_end, clips, self.today.fresh("encoder"))
        work = f"The encoder on {sum(map(len, clips)) / SAMPLE_RATE / 60:.0f} minutes, on one core"
        share = f"{products / ours.seconds:.0%} of the best rate"
        yield work, "Its matrix products alone", _seconds(products), _seconds(ours.seconds), share
        yield faster(work, "CTranslate2 in 8 bits", theirs.seconds, ours.seconds)
        errors = f"{theirs.error:.3f}", f"{ours.error:.3f}", f"{ours.error / theirs.error:.2f} of the error"
        yield "Its features' error, against full precision", "CTranslate2 in 8 bits", *errors

    def baum_welch(self) -> Iterator[Row]:
        """One pass with the letter bigram over about 5,000 of the demo's phones, on one core."""
        demo = self.today.folder / "demo"
        heard, units = (
            read_phones(demo / "exp/universal/decode_train/text"),
            read_symbols(demo / "lm/lang/phones.txt"),
        )
        table, bigram = phone_table(heard), read_bigram(demo / "lm", units)
        pieces = [labels for _, labels in encode(heard, table)]
        pieces = pieces[: np.searchsorted(np.cumsum(list(map(len, pieces))), 5000) + 1]
        channel = Channel.random(len(units), len(table), np.random.default_rng(0))

        def ours() -> float:
            began = time.process_time()
            Channel.from_counts(expect_bigram(bigram, [channel], pieces)[0].counts)
            return time.process_time() - began

        theirs = opengrm_pass(self.baumwelchtrain, bigram, channel.weights(), pieces)
        yield faster(
            "A Baum-Welch pass on 5,000 phones", "`baumwelchtrain`", theirs, median(ours() for _ in range(5))
        )

    def model_folder(self) -> Iterator[Row]:
        """The size of the demo's model, and the time that a new Python takes to load it."""
        models = [version.folder / "demo/model" for version in self._both]
        theirs, ours = (sum(file.stat().st_size for file in visible_files(model)) / 1e6 for model in models)
        yield (
            "The demo's model folder",
            "The release",
            f"{theirs:.0f} MB",
            f"{ours:.0f} MB",
            f"{ours / theirs:.2f} of the size",
        )
        theirs, ours = (
            median(version.python(_LOAD, model).seconds for _ in range(3))
            for version, model in zip(self._both, models, strict=True)
        )
        yield faster("Loading it", "The release", theirs, ours)

    def clips(self) -> Iterator[Row]:
        """Stage 1's reading of many clips, which are links to those of the language."""
        folder = self.today.fresh("many_clips")
        folder.mkdir()
        for number, clip in zip(range(_CLIPS), cycle(visible_files(self.language / "audio"))):
            (folder / f"{number}{clip.suffix}").symlink_to(clip)
        theirs, ours = (
            version.run(
                "local/prepare_audio.py", "--max-hours", 1000, folder, version.fresh("many_clips_data")
            )
            for version in self._both
        )
        yield faster(f"Reading {_CLIPS:,} clips", "The release", theirs.seconds, ours.seconds)
        yield faster(
            f"Reading {_CLIPS:,} clips, in processor time", "The release", theirs.processor, ours.processor
        )

    def ten_times(self) -> Iterator[Row]:
        """The main job on ten copies of the audio. Each starts a little later, so none is cached."""
        once = self.today.run_cold(
            "run.sh", *self._fast(), *self._inputs(), "--work-dir", self.today.fresh("once")
        )
        copies = self.today.fresh("copies")
        write_data_dir(copies, copied(read_data_dir(self.today.folder / "once/data/train"), 10, 0.001))
        ten = self.today.run_cold(
            "run.sh", *self._fast(), *self._inputs(copies), "--work-dir", self.today.fresh("ten")
        )
        work = "The main job on ten times the audio"
        yield longer(work, "The audio once", once.seconds, ten.seconds)
        yield "Its largest process", "", "", f"{ten.peak:.1f} GB", ""
        yield forecast(work, ten)


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--release", default="c60a6b5", help="the commit to compare with")
    parser.add_argument(
        "--baumwelchtrain", default="baumwelchtrain", help="the program, if it is not on PATH"
    )
    parser.add_argument("--part", action="append", choices=PARTS, help="run only this one; repeatable")
    parser.add_paths("language", "dir")
    args = parser.parse_args()
    folder, parts = args.dir.absolute(), args.part or PARTS
    if not (args.language / "audio.tsv").is_file():
        raise InputError(f"{args.language} has no audio.tsv. Give a language's folder from egs/field.")
    if "baum_welch" in parts and not shutil.which(args.baumwelchtrain):
        raise InputError(
            "baumwelchtrain is missing. Install conda-forge's baumwelch, or pass --baumwelchtrain."
        )
    (folder / "today").mkdir(parents=True, exist_ok=True)
    versions = Version.of_commit(args.release, folder / "release"), Version(ROOT, folder / "today")
    for version in versions:
        version.compile()
    benchmark = Benchmark(*versions, args.language.absolute(), args.baumwelchtrain)
    lines = [f"| {' | '.join(HEADER)} |", "|---" * len(HEADER) + "|"]
    for part in parts:
        if not (rows := folder / f"{part}.md").exists():
            write_lines(rows, [f"| {' | '.join(row)} |" for row in getattr(benchmark, part)()])
        lines += read_lines(rows)
    print(f"On {cores()} cores:", "", *lines, sep="\n")


if __name__ == "__main__":
    tool.run(main)
