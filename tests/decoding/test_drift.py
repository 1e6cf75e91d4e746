from cribless.decoding.length import change_between, is_drifting
from cribless.text.orthography import Orthography


def said(text):
    return {"u": text.split()}


def test_labels_drift_if_they_change_as_much_as_before_and_their_words_shorten():
    earlier, before = said("kamala misatu"), said("kamala misetu")
    assert is_drifting(earlier, before, said("kamala mi setu"))
    assert not is_drifting(earlier, before, said("kamala misitu"))
    assert not is_drifting(said("tomulo nisatu"), before, said("kamala mi setu"))


def test_a_changed_vowel_is_half_of_a_syllables_sign():
    syllables = Orthography(splits_signs=True, inventory=["⟨a⟩"])
    assert change_between(said("ሰላሙ"), said("ሰላሚ")).length == 3
    change = change_between(said("ሰላሙ"), said("ሰላሚ"), syllables)
    assert (change.total, change.length) == (1, 7)
