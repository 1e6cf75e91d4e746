"""Which answers are merged, and the reason for each that is not."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from cribless.crowd.answers import Answer
from cribless.crowd.networks import locate
from cribless.text.words import split_words

REASONS = {
    "rejected": "were rejected by the reviewer",
    "unknown clip": "are of clips that are not in the list",
    "empty": "have no words",
    "duplicate": "have a later one by the same listener",
    "spam": "are one text, given for most of a listener's clips",
    "too long": "are far longer than a clip's speech could be",
}
MAX_LETTERS = 3000  # Aligning takes time with the square of the length.
_SPAM_CLIPS = 5


@dataclass
class Screened:
    clips: dict[str, dict[str, list[str]]] = field(default_factory=dict)  # Words by clip and listener.
    left_out: list[tuple[Answer, str]] = field(default_factory=list)


def screen(answers: Sequence[Answer], known: Collection[str] | None = None) -> Screened:
    """Every known clip that has a row gets an entry, even if none of its answers is kept."""
    result, latest = Screened(), dict[tuple[str, str], tuple[Answer, list[str]]]()
    first_names: dict[str, str] = {}  # Joined tables may name one clip by its address, and by its name.
    for answer in answers:
        words = split_words(answer.text)
        if not (name := answer.clip if known is None else locate(answer.clip, known)):
            result.left_out.append((answer, "unknown clip"))
            continue
        answer = replace(answer, clip=first_names.setdefault(name, answer.clip))
        result.clips.setdefault(answer.clip, {})
        if answer.is_rejected or not 0 < len("".join(words)) <= MAX_LETTERS:
            result.left_out.append(
                (answer, "rejected" if answer.is_rejected else "too long" if words else "empty")
            )
            continue
        if earlier := latest.get((answer.clip, answer.listener)):
            result.left_out.append((earlier[0], "duplicate"))
        latest[answer.clip, answer.listener] = answer, words
    habits: dict[str, Counter[str]] = defaultdict(Counter)
    for answer, words in latest.values():
        habits[answer.listener][" ".join(words)] += 1
    pasted = {
        key
        for key, (answer, words) in latest.items()
        if habits[answer.listener][" ".join(words)] >= max(_SPAM_CLIPS, habits[answer.listener].total() / 2)
    }
    # Where every listener of a clip repeats themselves, the clips may truly be alike.
    has_others = {clip for clip, _ in latest.keys() - pasted}
    for key, (answer, words) in latest.items():
        if key in pasted and answer.clip in has_others:
            result.left_out.append((answer, "spam"))
        else:
            result.clips[answer.clip][answer.listener] = words
    result.left_out.sort(key=lambda pair: pair[0].line)
    return result
