"""Pronunciations from espeak-ng's library, which comes in a wheel and so needs no root."""

import ctypes
import re
from functools import cache

import espeakng_loader

from cribless.errors import InputError

# From espeak-ng's speak_lib.h.
_OUTPUT_SYNCHRONOUS = 2
_CHARS_UTF8 = 1
_IPA_WITH_UNDERSCORES = 0x02 | ord("_") << 8


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    library.espeak_Initialize(_OUTPUT_SYNCHRONOUS, 0, espeakng_loader.get_data_path().encode(), 0)
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library


def has_voice(voice: str) -> bool:
    return not _library().espeak_SetVoiceByName(voice.encode())


def pronounce(texts: list[str], voice: str, strict: bool = False) -> list[list[list[str]]]:
    """For each text, its words, each as a list of IPA phones.

    espeak-ng turns to English for a foreign word, and to name a letter that it cannot read. If `strict`, such
    a text gets no words. Japanese is always strict, since every kanji is read as "Chinese letter".
    """
    library = _library()
    if not has_voice(voice):
        raise InputError(f"espeak-ng has no voice '{voice}'. Use one of its language codes, such as 'de'.")
    pronunciations = []
    for text in texts:
        encoded = text.encode()
        position, clauses = ctypes.c_char_p(encoded), []
        while position.value:  # Each call reads one clause, and moves the pointer on.
            ipa = library.espeak_TextToPhonemes(ctypes.byref(position), _CHARS_UTF8, _IPA_WITH_UNDERSCORES)
            clauses.append(ipa.decode())
        spoken, changes = re.subn(r"\(.*?\)", "", " ".join(clauses))  # "(en)" marks a change of language.
        words = [] if changes and (strict or voice == "ja") else spoken.split()
        pronunciations.append([[phone for phone in word.split("_") if phone] for word in words])
    return pronunciations
