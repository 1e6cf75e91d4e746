import pytest
from helpers import Language

from cribless.pipeline.verdicts import likeness


def test_only_the_texts_own_language_is_like_it():
    language = Language(1)
    text = language.sentences(1500)
    assert likeness(text, language.sentences(300)) == pytest.approx(1, abs=0.1)
    assert likeness(text, Language(2).sentences(300)) < 0.3
    assert likeness(text, [[], []]) == 0
