"""What the name of a tier or a column says about its content."""

import re
from collections import Counter
from collections.abc import Sequence

from cribless.text.formats.tiers import Role

_SURE = r"transcript(ion)?s?|tx|trs|orth(o|ography|ographic)?|spch|vernacular|baseline"
_SPEECH = re.compile(rf"{_SURE}|utt(erances?)?|speech")
_TEXT = re.compile(r"te?xt?|sentences?|phrases?")
_WORDS = re.compile(r"words?|ort")
_MEANING = r"\w*translat\w*|transl|free|lit|literal|meaning|gloss\w*|gls?|g[enr]|ft\w?|f[enr]|pos|ps|msa"
_OTHER = re.compile(
    rf"{_MEANING}|morph\w*|mb|lemmas?|cf|hn|punct|phones|syllables?|gestures?|notes?|nt|comments?"
    r"|refs?|reference|segnum|id|key|index|title|status"
)
# These name a whole column or tier of labels, but "speaker 1" is a tier of speech.
_LABELS = re.compile(
    r"speaker|participant|gender|sex|age|accents?|locale|lang(uage)?|date|url|duration|author|label|domain"
    r"|path|file( ?name| path)?|audio( ?(file)?path)?|sentence domain|phone|mau|kan( mau)?"
)
_FLEX = re.compile(r"(?:.*[_-])?(phrase|transcription|word|morph|paragraph)-([a-z]+)-[a-z].*", re.I)
_COPY = re.compile(r"-cp\b")  # ELAN adds this to the name of a tier that it copies.
_SPEAKER = re.compile(r"(@.*| \d+)$")
_PHONETIC = re.compile(r"ipa|phonetic", re.I)
_NAME = 200  # Characters of a name that are looked at.


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def is_plain(name: str) -> bool:
    """Whether a name is one word, apart from a speaker's mark or a number."""
    return len(_words(_COPY.sub("", name[:_NAME].partition("@")[0]))) == 1


def is_phonetic(name: str) -> bool:
    """Whether a name or a language tag says that the text is in phonetic script, and not in spelling."""
    return bool(_PHONETIC.search(re.sub("(?i)participa", "", name)))


def speaker_of(name: str) -> str:
    """The speaker's mark at the end of a tier's name, as in `tx@Anna` or `utterances 2`."""
    return found[0] if (found := _SPEAKER.search(name[:_NAME])) else ""


def role_of(name: str, type_name: str = "") -> Role:
    """The role that a name tells, or else the one that the name of the tier's type tells."""
    name = name[:_NAME].partition("@")[0]
    if flex := _FLEX.fullmatch(name):
        levels = {"phrase": Role.SPEECH, "transcription": Role.SPEECH, "word": Role.WORDS}
        return levels.get(flex[1].lower(), Role.OTHER) if flex[2] == "txt" else Role.OTHER
    words, typed = _words(_COPY.sub("", name)), _words(type_name[:_NAME])
    if any(map(_OTHER.fullmatch, words)) or _LABELS.fullmatch(" ".join(re.findall(r"[^\W_]+", name.lower()))):
        return Role.OTHER
    if words[-1:] in (["utterance"], ["utterances"]):  # As in "Anna (Utterance)", but not "utterance type".
        return Role.SPEECH
    if _SPEECH.fullmatch(" ".join(words)) or any(re.fullmatch(_SURE, word) for word in words):
        return Role.SPEECH
    if any(re.fullmatch(_MEANING, word) for word in typed):
        return Role.OTHER
    if _TEXT.fullmatch(" ".join(words)):
        return Role.TEXT
    return Role.WORDS if any(map(_WORDS.fullmatch, words)) else Role.UNKNOWN


def are_labels(texts: Sequence[str]) -> bool:
    """Whether most texts are numbers, times, file names or numbered references, and so not language."""
    sample = [text[:_NAME] for text in texts[:: 1 + len(texts) // 500]]
    stems = Counter(re.sub(r"\d+", "0", text) for text in set(sample))

    def is_label(text: str) -> bool:
        if not any(map(str.isalpha, text)) or re.fullmatch(r"\S+(://\S+|[._-]\d+\w?|\.\w\w[\w]\w?)", text):
            return True
        is_hash = bool(re.fullmatch(r"[\da-f-]{12,}", text))
        return is_hash or (len(text.split()) <= 3 and stems[re.sub(r"\d+", "0", text)] > 1)

    return sum(map(is_label, sample)) > 0.8 * len(sample)
