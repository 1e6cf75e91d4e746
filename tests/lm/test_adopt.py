import pytest
from helpers import refusal, run, write

from cribless.decoding.lang import Lang
from cribless.lm.arpa import read_arpa

# As SRILM writes one: mixed case, tokens that are no words, and no back-off weight where nothing follows.
ARPA = """
\\data\\
ngram 1=8
ngram 2=4

\\1-grams:
-99\t<s>\t-0.3
-0.7\t</s>
-1.5\t<unk>\t-0.1
-1.2\tThe\t-0.4
-0.6\tthe\t-0.2
-0.9\tcat
-inf\that
-1.1\t1984

\\2-grams:
-0.2\t<s> The
-0.1\tthe cat
-0.5\tThe cat
-0.8\tthe 1984

\\end\\
"""


def test_an_outside_model_takes_the_trigrams_place(tmp_path):
    arpa, text = write(tmp_path / "my.arpa", ARPA), write(tmp_path / "text", "the cat ate a hat\n")
    said = run("steps/prepare_lms.sh", "--lm", arpa, text, tmp_path / "lm").stderr
    model = read_arpa(tmp_path / "lm/word/lm.arpa.gz")
    assert model.log_probs[1] == {("<s>", "the"): -0.2, ("the", "cat"): -0.1}
    assert model.backoffs == {("<s>",): -0.3, ("the",): -0.2}
    assert list(Lang.load(tmp_path / "lm/lang").lexicon) == ["cat", "hat", "the"]
    assert "left out 1 " in said and (tmp_path / "lm/word/left_out").read_text() == "1984\n"


@pytest.mark.parametrize(
    ("arpa", "text", "options", "message"),
    [
        (ARPA, "кот", [], "no word in the text's alphabet"),
        (ARPA[:-20], "the cat", [], "my.arpa"),
        (ARPA.replace("</s>", "tea"), "the cat", [], "no sentence could end"),
        (ARPA, "the cat", ["--pieces", 50], "only one of them"),
    ],
)
def test_a_model_that_cannot_serve_is_refused(tmp_path, arpa, text, options, message):
    files = write(tmp_path / "my.arpa", arpa), write(tmp_path / "text", text), tmp_path / "lm"
    assert message in refusal("steps/prepare_lms.sh", *options, "--lm", *files)
