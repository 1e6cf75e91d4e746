"""FLEx's interlinear texts, as `.flextext`."""

from collections import Counter

from cribless.text.formats.roles import is_phonetic
from cribless.text.formats.tiers import Role, TierSet, annotation, seconds
from cribless.text.xmlfile import Element, text_of


def _form(word: Element, language: str) -> str:
    """A word or a punctuation mark in one writing system. A word that has only another is kept in that."""
    forms = {item.get("lang", ""): text_of(item) for item in word.iterfind("item[@type='txt']")}
    if forms:
        return forms.get(language) or next(iter(forms.values()))
    return text_of(word.find("item[@type='punct']"))


def _sentence(phrase: Element, language: str) -> str:
    whole = (item for item in phrase.iterfind("item[@type='txt']") if item.get("lang", "") == language)
    if text := text_of(next(whole, None)):
        return text
    return " ".join(_form(word, language) for word in phrase.iterfind("words/word"))


def _languages(phrase: Element) -> list[str]:
    items = [*phrase.iterfind("item[@type='txt']"), *phrase.iterfind("words/word/item[@type='txt']")]
    return list(dict.fromkeys(item.get("lang", "") for item in items))


def flextext_tiers(root: Element) -> TierSet:
    """A tier of sentences for each writing system. The commonest that is not phonetic is the speech."""
    phrases = root.findall(".//phrases/*")  # Some versions of FLEx call a phrase "word".
    counts = Counter(language for phrase in phrases for language in _languages(phrase))
    main = max(counts, key=lambda language: (not is_phonetic(language), counts[language]), default="")
    tiers = TierSet("FLEx")
    for place, phrase in enumerate(phrases):
        times = [seconds(phrase.get(f"{edge}-time-offset")) for edge in ("begin", "end")]
        start, end = (None if time is None else time / 1000 for time in times)
        for language in _languages(phrase):
            said = annotation(start, end, _sentence(phrase, language), place)
            tiers.add(f"phrase-txt-{language}", said, Role.SPEECH if language == main else Role.OTHER)
        for item in phrase.iterfind("item"):
            if item.get("type") != "txt":
                name = f"phrase-{item.get('type', '')}-{item.get('lang', '')}"
                tiers.add(name, annotation(start, end, text_of(item), place), Role.OTHER)
    return tiers
