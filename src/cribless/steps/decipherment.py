"""Deciphering phones into words, and the start that it may be given."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from cribless.data.scoring import Transcripts
from cribless.decipher.channel import PAUSE, Channel
from cribless.decipher.control import reversed_sample, run_control
from cribless.decipher.groups import decipher_with_groups
from cribless.decipher.key import CHANNEL, Key, decipher_lattices, encode, phone_table, read_phones
from cribless.decipher.letter_model import LanguageModels, letter_graph, read_bigram
from cribless.decipher.options import Schedule
from cribless.decipher.schedule import Scored, choose_channel, start_restarts, training_sample
from cribless.decoding.arcs import to_arcs
from cribless.decoding.lang import BOUNDARY_LABEL, Lang, read_symbols, unit_table
from cribless.decoding.supervision import ARCHIVE
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.jobs.launch import Jobs
from cribless.jobs.stamp import once
from cribless.lm.arpa import read_arpa
from cribless.ownership import check_free, remove
from cribless.steps.inputs import prepare_text
from cribless.steps.language_models import ARPA, prepare_lms
from cribless.steps.options import Encoding, TextOptions, Vocabulary
from cribless.text.normalise import TextSummary
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts, write_transcripts

log = logging.getLogger(__name__)

_RESTARTS_VERSION = 1
_RESTARTS_IN_A_JOB = 16  # So many cost little more than one.


def make_start(
    universal: Path,
    text: Path,
    folder: Path,
    *,
    lexicon: Annotated[Path | None, "a whole one, or a few words"] = None,
    spelling: Annotated[Path | None, "letters' usual sounds, as in models/spelling"] = None,
    encoding: Encoding = None,
) -> None:
    """Writes <folder>/channel.json, a start for steps/decipher.sh: how <universal> might hear each letter.

    <text> is a folder from local/prepare_text.py. Where both options give a letter's sounds, the lexicon's
    win. If no letter has a known sound, nothing is written.
    """
    from cribless.lexicon.entries import folded, read_lexicon  # These are slow to load.
    from cribless.lexicon.letter_sounds import heard_table, load_sounds, sounds_in, with_ipa
    from cribless.lexicon.unit_sounds import with_units
    from cribless.lexicon.units import in_units

    phones, orthography = read_symbols(universal / "phones.txt")[BOUNDARY_LABEL + 1 :], Orthography.load(text)
    letters = unit_table(orthography.inventory or TextSummary.load(text).alphabet)
    alphabet, sounds = letters[BOUNDARY_LABEL + 1 :], {}
    if spelling:
        sounds = with_units(with_ipa(load_sounds(spelling), alphabet, phones), alphabet, phones)
    if lexicon:
        entries = in_units(folded(read_lexicon(lexicon, encoding), orthography), phones, lexicon)
        try:
            own = sounds_in(entries, orthography)
        except InputError as error:
            raise InputError(f"{lexicon}: {error}") from None
        if not own.keys() & set(alphabet):
            raise InputError(f"{lexicon} has none of the text's letters. Spell its words as the text does.")
        sounds |= own
    table, unknown = heard_table(sounds, alphabet, phones)
    if len(unknown) == len(alphabet):
        log.warning(
            "Warning: no sound is known for any of the text's letters, so decipherment has no start. "
            "To give it one, pass a few words with their phones as --lexicon."
        )
        remove(folder / CHANNEL)
        return
    Key(letters, ["", PAUSE, *phones], Channel.given(table)).save(folder)
    log.info(
        "%d of the text's %d letters start with sounds%s",
        *(len(alphabet) - len(unknown), len(alphabet), f"; not {' '.join(unknown)}" if unknown else ""),
    )


@dataclass(frozen=True)
class _Cipher:
    """What the jobs of one decipherment share. `decipher` describes the fields."""

    lms: Path
    schedule: Schedule
    shares: int
    control_for: Path | None
    start: Path | None
    quick: bool
    groups: bool
    lattice_beam: float

    def sample(self, phones: Path) -> tuple[list[str], list[str], list[np.ndarray]]:
        """The tables of letters and phones, and the utterances that the channel learns from."""
        utterances, letters = read_phones(phones), read_symbols(self.lms / "lang/phones.txt")
        table = phone_table(utterances)
        sample = [labels for _, labels in encode(utterances, table)]
        if self.control_for:
            learned = Key.load(self.control_for)
            if (learned.letters, learned.phones) != (letters, table):
                raise InputError(
                    f"{self.control_for} was learned from other phones or text. Give the same ones."
                )
            sample = reversed_sample(sample, self.schedule)
        return letters, table, training_sample(sample, self.schedule)


def _restart(phones: Path, folder: Path, cipher: _Cipher, job: int) -> None:
    """Train one share of the random starts."""
    letters, table, sample = cipher.sample(phones)
    bigram = read_bigram(cipher.lms, letters)
    found = start_restarts(bigram, len(table), sample, cipher.schedule, job, cipher.shares)
    stored = [(float(score), channel.lexical.tolist(), channel.insertion) for score, channel in found]
    write_json(folder / f"restarts.{job}", _RESTARTS_VERSION, {"heat": stored})


def _restarts(folder: Path, shares: int) -> list[Scored]:
    stored = (
        read_json(folder / f"restarts.{job}", _RESTARTS_VERSION)["heat"] for job in range(1, shares + 1)
    )
    return [(score, Channel(np.array(table), insertion)) for own in stored for score, table, insertion in own]


def _solve(phones: Path, folder: Path, cipher: _Cipher) -> None:
    """Learn the channel from the best start, and decipher the phones with it."""
    if cipher.shares == 1:
        _restart(phones, folder, cipher, 1)
    (letters, table, sample), schedule = cipher.sample(phones), cipher.schedule
    models, restarts = LanguageModels.load(cipher.lms, letters), _restarts(folder, cipher.shares)
    start = Key.load(cipher.start).start_for(letters, table) if cipher.start else None
    channel, is_kept = choose_channel(models, restarts, sample, schedule, start, cipher.quick)
    if cipher.control_for:
        run_control(models, Key.load(cipher.control_for).channel, channel, sample, schedule.threads).save(
            folder
        )
        return
    key, orthography = Key(letters, table, channel), Orthography.load(cipher.lms / "lang")
    remove(folder / "start" / CHANNEL, folder / ARCHIVE, folder / "groups")
    key.save(folder)
    orthography.save(folder)
    if start and is_kept:
        Key(letters, table, start).save(folder / "start")
    scaled, utterances = key.scaled(schedule.channel_scale), read_phones(phones)
    words: Transcripts = scaled.apply(
        models.words, utterances, schedule.threads, orthography, cipher.quick and is_kept
    )
    if cipher.lattice_beam:
        decipher_lattices(scaled, models.words, utterances, cipher.lattice_beam).save(folder)
    if cipher.groups:
        model = read_arpa(cipher.lms / "word" / ARPA)
        words = decipher_with_groups(key, words, utterances, model, orthography, schedule, folder / "groups")
    write_transcripts(folder / "text", words)


def decipher(
    phones: Path,
    text: Path,
    folder: Path,
    *,
    vocabulary: Vocabulary,
    encoding: Encoding = None,
    lm_dir: Annotated[Path | None, "what steps/prepare_lms.sh has already made of the text"] = None,
    control_for: Annotated[
        Path | None,
        "an earlier <folder>: write only control.json, which compares it with the phones backwards",
    ] = None,
    start: Annotated[
        Path | None, "a channel from local/make_start.py to begin from, which may be overruled"
    ] = None,
    quick: Annotated[bool, "if that start soon proves good, it trains briefly, with narrow beams"] = False,
    groups: Annotated[
        bool | None,
        "digraphs become units where the likelihood gains; by default true, but false with --lm-dir",
    ] = None,
    lattice_beam: Annotated[
        float, "if not 0, write lattices for steps/train.sh, with the arcs whose posterior exceeds exp(-beam)"
    ] = 0.0,
    reading: TextOptions,
    schedule: Schedule,
    jobs: Jobs,
) -> None:
    """Deciphers symbols into words, given unrelated text (Deciphering Speech, section 2.2).

    <phones> is a Kaldi text file of any symbols at all, in which "sil" marks a pause. The words go to
    <folder>/text, and what was learned to <folder>/channel.json.
    """
    if (folder / "text").resolve() in (text.resolve(), phones.resolve()):
        raise InputError(
            f"the result would overwrite {folder / 'text'}, which is an input. Choose another output folder."
        )
    check_free([folder / "text", folder / CHANNEL] * (not control_for))
    read_phones(phones)
    lms, words = lm_dir or folder / "lm", folder / "normalised"
    if not lm_dir:
        counts, pieces = vocabulary.word_counts, vocabulary.pieces
        once(
            prepare_text, [text], words, word_counts=counts, encoding=encoding, pieces=pieces, reading=reading
        )
        vocabulary = replace(vocabulary, word_counts=counts and words / "word_counts")
        once(prepare_lms, words / "text", lms, vocabulary=vocabulary, encoding=encoding, jobs=jobs)
    shares = jobs.shares_of(-(-schedule.restarts // _RESTARTS_IN_A_JOB))
    schedule, groups = replace(schedule, threads=jobs.nj), not lm_dir if groups is None else groups
    cipher = _Cipher(lms, schedule, shares, control_for, start, quick, groups, lattice_beam)
    if shares > 1:
        restart = partial(_restart, phones, folder, cipher)
        jobs.run_each(folder / "log/restart.JOB.log", restart, range(1, shares + 1))
    solve = partial(_solve, phones, folder, cipher)
    jobs.run(folder / "log/decipher.log", solve, resources=["--num-threads", str(jobs.nj)])
    remove(*folder.glob("restarts.[0-9]*"))


def apply_channel(decipherment: Path, lang: Path, phones: Path, folder: Path, *, jobs: Jobs) -> None:
    """Decipher more phones with a channel that is already learned, into the folder's `text`."""
    key, words = Key.load(decipherment), Lang.load(lang)
    if key.letters != words.units:
        raise InputError(f"{decipherment} was learned with other letters than {lang}. Decipher again.")
    if (decipherment / "groups" / CHANNEL).exists():  # It has digraphs, and a lang with them.
        key, words = Key.load(decipherment / "groups"), Lang.load(decipherment / "groups")
    words.orthography.save(folder)
    graph = letter_graph(to_arcs(words.graph))
    write_transcripts(
        folder / "text", key.apply(graph, read_transcripts(phones), jobs.processes, words.orthography)
    )
