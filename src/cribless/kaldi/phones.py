"""What a Kaldi phone recogniser heard, as the phones and pauses that decipherment reads."""

import logging
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cribless.decipher.channel import PAUSE
from cribless.decoding.ctm import Token, read_ctm, with_pauses
from cribless.errors import InputError
from cribless.kaldi import programs
from cribless.text.textfile import read_lines, read_table

log = logging.getLogger(__name__)

Heard = dict[str, list[Token]]

_POSITION = re.compile(r"(?<=.)_[BIES]$")
_NOT_SPEECH = re.compile(r"(?i)sil|spn|nsn|<.+>|\[.+\]")
_USUAL_SHIFT = 0.01  # Seconds between the frames of Kaldi's features.


@dataclass(frozen=True)
class Recogniser:
    """How to read a recogniser's output. A file that is None is sought beside the output, and above it."""

    model: Path | None = None
    phones: Path | None = None
    acoustic_scale: float = 0.1
    frame_shift: float | None = None  # By default 10 ms, times any frame_subsampling_factor beside the model.
    silence: Collection[str] = ()  # More phones that are not speech.


def _nearby(source: Path, name: str) -> Path | None:
    folder = source.absolute() if source.is_dir() else source.absolute().parent
    return next((path for path in (folder / name, folder.parent / name) if path.is_file()), None)


def _archives(source: Path) -> list[Path]:
    """The lattices in a folder, or else its alignments; or the one file that is named."""
    found = (
        [source] if source.is_file() else sorted(source.glob("lat.*.gz")) or sorted(source.glob("ali.*.gz"))
    )
    if not found or not re.match("lat|ali", found[0].name):
        raise InputError(
            f"{source} is not a recogniser's output. Give a folder of lat.*.gz or ali.*.gz, one archive "
            "whose name begins with lat or ali, or a file whose name ends in ctm."
        )
    return found


def _frame_shift(model: Path) -> float:
    path = model.with_name("frame_subsampling_factor")
    try:
        return _USUAL_SHIFT * (int(path.read_text()) if path.exists() else 1)
    except ValueError:
        raise InputError(f"{path} must hold a whole number. Correct it, or pass --frame-shift.") from None


def _aligned(archive: Path, model: Path, scale: float, shift: float) -> Iterator[tuple[str, list[Token]]]:
    """Each utterance's phones, by number, along its alignment or its lattice's best path."""
    table = f"ark:{programs.reading(archive)}"
    to_phones = ["ali-to-phones", "--write-lengths=true", programs.reading(model)]
    if archive.name.startswith("lat"):
        best = ["lattice-best-path", f"--acoustic-scale={scale}", table, "ark:/dev/null", "ark:-"]
        printed = programs.run(best, [*to_phones, "ark:-", "ark,t:-"])
    else:
        printed = programs.run([*to_phones, table, "ark,t:-"])
    for line in printed.splitlines():
        name, *fields = (field.decode(errors="replace") for field in line.split() if field != b";")
        tokens, frame = [], 0
        for phone, length in zip(fields[::2], map(int, fields[1::2]), strict=True):
            tokens.append(Token(phone, frame * shift, (frame + length) * shift))
            frame += length
        yield name, tokens


def _from_archives(source: Path, recogniser: Recogniser) -> Heard:
    archives = _archives(source)
    if not (model := recogniser.model or _nearby(source, "final.mdl")) or not model.is_file():
        raise InputError(f"The model that made {source} was not found. Pass its final.mdl as --model.")
    shift, heard = recogniser.frame_shift or _frame_shift(model), Heard()
    for archive in archives:
        try:
            found = list(_aligned(archive, model, recogniser.acoustic_scale, shift))
        except InputError as error:
            programs.require()
            raise InputError(f"{archive} is damaged, or was not made with {model}. {error}") from None
        for name, tokens in found:
            if heard.setdefault(name, tokens) is not tokens:
                raise InputError(f"{archive} repeats the utterance {name}. Remove an earlier run's archives.")
    return heard


def _named(heard: Heard, table: Path) -> Heard:
    names = {number: phone for phone, number in read_table(table).items()}
    if odd := {token.text for tokens in heard.values() for token in tokens} - names.keys():
        raise InputError(f"{table} has no phone number {min(odd)}. Pass the recogniser's own as --phones.")
    return {
        name: [replace(token, text=names[token.text]) for token in tokens] for name, tokens in heard.items()
    }


def read_phones(source: Path, recogniser: Recogniser, min_pause: float) -> dict[str, list[str]]:
    """Each utterance's phones, without word positions, and with `sil` in gaps of `min_pause` seconds.

    `source` is a folder of lattices or alignments, one such archive, or a CTM of phones' names or numbers.
    """
    if not source.exists():
        raise InputError(f"There is no {source}. Check the path.")
    is_ctm = source.is_file() and source.name.removesuffix(".gz").endswith("ctm")
    heard = read_ctm(source) if is_ctm else _from_archives(source, recogniser)
    table, silence = recogniser.phones or _nearby(source, "phones.txt"), set(recogniser.silence)
    if not any(heard.values()):
        raise InputError(f"{source} holds no phones. Decode again, and keep the lattices' alignments.")
    if all(token.text.isdecimal() for tokens in heard.values() for token in tokens):
        if not table:
            raise InputError(
                f"{source} gives phones by number. Pass the recogniser's phones.txt as --phones."
            )
        heard = _named(heard, table)
    if table and (listed := table.parent / "phones/silence.txt").is_file():
        silence |= {line.strip() for line in read_lines(listed)}
    phones = {token.text for tokens in heard.values() for token in tokens}
    bare = {phone: _POSITION.sub("", phone) for phone in phones}
    quiet = {p for p in phones if {p, bare[p]} & silence or _NOT_SPEECH.fullmatch(bare[p])}
    if any(bare[phone] == phone for phone in phones - quiet):  # Then _B is a tone, as in X-SAMPA.
        bare = {phone: phone for phone in phones}
    log.info("Taken for silence or noise: %s", " ".join(sorted(quiet)) or "nothing")
    return {
        name: with_pauses(
            [replace(t, text=bare[t.text]) for t in tokens if t.text not in quiet], PAUSE, min_pause
        )
        for name, tokens in heard.items()
    }
