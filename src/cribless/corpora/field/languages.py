"""Where each language's speech and text come from, and how much of them its folder holds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cribless.corpora.field import speech, texts
from cribless.corpora.repositories import Repository
from cribless.errors import InputError
from cribless.files import visible_files


@dataclass(frozen=True)
class Text:
    repository: Repository
    read: Callable[[Path], Iterable[str]]  # It is given each of the repository's wanted files.

    def lines(self, clones: Path | None) -> Iterator[str]:
        for path in visible_files(self.repository.files(clones)):
            yield from self.read(path)


@dataclass(frozen=True)
class Language:
    repository: Repository  # Of the speech.
    read: Callable[[Path], Iterable[speech.Recording]]
    texts: tuple[Text, ...]
    new_speakers: bool = False  # Whether the test set has speakers of its own.
    train_minutes: float = 30
    test_minutes: float = 8
    max_words: int = 200_000


_MAFAND = Repository("masakhane-io/lafand-mt", "d441f8b063d63e95eafb72e84317359e27abf95e")
_NER = Repository("masakhane-io/masakhane-ner", "ba5843cd08aa491d5f96a5e809e71eb9ec461391")
_NEWS = Repository("masakhane-io/masakhane-news", "819be052e79e0a600e0ed4a7356594681cb5c4f3")
_BIBLES = Repository("christos-c/bible-corpus", "44e5fca1bfb369a5da2ee23ebc6f421c88489c5c")
_BAIBOLY = Repository("mianala/baiboly-json", "90f10749590fbcd6017b4be53e303697d9978d66")
_SMC = Repository("smc/corpus", "560598906869c19a799960ec8963f15cfcf729c0")
_SERAJI = Repository("UniversalDependencies/UD_Persian-Seraji", "e53af38f4adc0edcdc056b8a2378cad791dc322a")
_PERSIAN = Repository("yasaman999/SR", "6960630ef4ec88e79fdaa5e512f0248988615799")
_COMMON_VOICE = ("clips", "validated.tsv", "other.tsv")


def _text(repository: Repository, read: Callable[[Path], Iterable[str]], *paths: str) -> Text:
    return Text(replace(repository, paths=paths), read)


def _mafand(pair: str, subsets: tuple[str, ...] = ("train", "dev", "test")) -> Text:
    return _text(_MAFAND, texts.plain, *(f"data/text_files/{pair}/{name}.{pair[-3:]}" for name in subsets))


LANGUAGES = {
    "wol": Language(
        Repository(
            "mohamedndiaye/kaldi_wolof_asr",
            "599f41aae219ee2d19fa3dccf9d7e132544fd621",
            ("data/train", "data/dev", "data/test"),
        ),
        speech.wolof,
        (
            _mafand("fr-wol"),
            _text(_NER, texts.tagged, "data/wol", "MasakhaNER2.0/data/wol"),
            _text(_BIBLES, texts.bible, "bibles/Wolof-NT.xml"),
        ),
        new_speakers=True,
    ),
    "kin": Language(
        Repository(
            "jp-ishimwe/Speech-Kinyarwanda-dataset",
            "a0df7a32ee443237b57a2cb9106799c223603c6d",
            ("train", "val", "test", "chars.txt", "charset.json", "raw_text_file.txt"),
        ),
        speech.kinyarwanda,
        (_mafand("en-kin", ("dev", "test")), _text(_NER, texts.tagged, "data/kin", "MasakhaNER2.0/data/kin")),
    ),
    "twi": Language(
        Repository("pryyyynz/audio-for-Twi-TTS", "e23b901cb6b91529134c2c3bfc9d6248855a1ff9", _COMMON_VOICE),
        speech.common_voice,
        (_mafand("en-twi"), _text(_NER, texts.tagged, "MasakhaNER2.0/data/twi")),
        train_minutes=13,
        test_minutes=4,
    ),
    "mlg": Language(
        Repository("dimbyr/Malagasy_Speech_Data", "908b2417738a68f62adbce8eb7f6a7a4e99f10fb", ("mlg_data",)),
        speech.malagasy,
        (_text(_BAIBOLY, texts.malagasy_bible, "boky"),),
    ),
    "yor": Language(
        Repository(
            "ogunlao/yoruba_speech_project",
            "7000026c1a603bc9765ea95f46d29abfcd6cd3d1",
            ("recordings", "split_text"),
        ),
        speech.yoruba,
        (
            _mafand("en-yor"),
            _text(_NER, texts.tagged, "data/yor", "MasakhaNER2.0/data/yor"),
            _text(_NEWS, texts.news, "data/yor/train.tsv", "data/yor/dev.tsv", "data/yor/test.tsv"),
        ),
    ),
    "amh": Language(
        Repository(
            "IsraelAbebe/Amharic-ASR-Dataset",
            "e909e41e4b05acef58d3469b733c0b9a09ebe68b",
            ("data/recordings",),
        ),
        speech.amharic,
        (
            _mafand("en-amh", ("dev", "test")),
            _text(_NER, texts.tagged, "data/amh"),
            _text(_NEWS, texts.news, "data/amh/dev.tsv", "data/amh/test.tsv"),
        ),
    ),
    "mal": Language(
        Repository(
            "smc/msc", "8fb543a5c794c2193cf1440c68ac3d3988c4b934", ("audio", "speech.tsv", "sentences.tsv")
        ),
        speech.malayalam,
        (_text(_SMC, texts.wikipedia, *(f"text/ml-wiki/AA/wiki_{tens}5" for tens in range(10))),),
        new_speakers=True,
    ),
    "fas": Language(
        replace(_PERSIAN, paths=_COMMON_VOICE),
        speech.common_voice,
        (
            _text(_SERAJI, texts.treebank, "fa_seraji-ud-dev.conllu", "fa_seraji-ud-test.conllu"),
            _text(_PERSIAN, texts.prompts, "reported.tsv"),
        ),
        new_speakers=True,
    ),
}


def find_language(code: str) -> Language:
    if code not in LANGUAGES:
        raise InputError(f"There is no corpus of '{code}'. Choose one of {', '.join(LANGUAGES)}.")
    return LANGUAGES[code]
