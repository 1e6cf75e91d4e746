import unicodedata

import pytest
from helpers import Language, run, write

from cribless.text.marks import restore_marks
from cribless.text.normalise import TextSummary

TONED = str.maketrans({"a": "à", "e": "ẹ́", "i": "í", "ů": "u", "ř": "r"})


def toned(seed, count):
    return [[word.translate(TONED) for word in words] for words in Language(seed).sentences(count)]


def without_tones(sentences):
    """The dot below stays, as it does in Yoruba that is written without tones."""
    tones = dict.fromkeys([0x300, 0x301])
    return [
        [unicodedata.normalize("NFC", unicodedata.normalize("NFD", word).translate(tones)) for word in words]
        for words in sentences
    ]


@pytest.mark.parametrize("plain", [250, 500, 750])
def test_the_part_without_tones_gets_them_back(plain):
    whole = toned(1, 1000)
    given = without_tones(whole[:plain]) + whole[plain:]
    found = restore_marks(given)
    pairs = [p for s in zip(found.sentences, whole, strict=True) for p in zip(*s, strict=True)]
    assert sum(a == b for a, b in pairs) > 0.99 * len(pairs) and found.sentences[plain:] == whole[plain:]
    assert without_tones(found.sentences) == without_tones(whole)
    assert restore_marks(found.sentences).words == 0 < found.words


def test_the_word_before_tells_two_spellings_apart():
    marked = [["bàbá", "wá", "sílé"]] * 60 + [["ìyá", "wà", "nílé"]] * 40
    assert restore_marks(marked + without_tones(marked)).sentences == marked * 2


@pytest.mark.parametrize("seed", range(5))
def test_an_even_text_and_one_of_two_languages_stay_as_they_are(seed):
    own, other = toned(seed, 600), [[f"{w}x" for w in words] for words in without_tones(toned(9, 400))]
    other[0] = without_tones(own[:1])[0]
    for text in (own, Language(seed).sentences(600), without_tones(own), own + other, [], own[:1]):
        assert restore_marks(text).sentences == text


def test_marks_are_restored_across_texts_and_only_if_asked(tmp_path):
    whole = toned(1, 1000)
    texts = [
        write(tmp_path / name, "\n".join(map(" ".join, part)))
        for name, part in (("news", without_tones(whole[:500])), ("bible", whole[500:]))
    ]
    for asked in (True, False):
        run("local/prepare_text.py", "--restore-marks", str(asked).lower(), *texts, tmp_path / "out")
        news = (tmp_path / "out/parts/1-news").read_text()
        assert ("à" in news) == bool(TextSummary.load(tmp_path / "out").marks_restored) == asked
