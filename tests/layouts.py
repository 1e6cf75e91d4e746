"""Small corpora in the published layouts. A `said` is a list of (text, 16 kHz samples)."""

import hashlib
import shutil
import tarfile

import numpy as np
from helpers import RATE, write, write_audio


def pcm(samples):
    return (samples * 32767).astype("<i2")


def shorten(numbers, kind=5):
    """Version 2 of the format, with first differences and no header, as `shorten` packs a raw file."""

    def rice(value, width):
        return "0" * (value >> width) + "1" + (f"{value:0{width}b}"[-width:] if width else "")

    def long(value):
        return rice(value.bit_length(), 2) + rice(value, value.bit_length())

    bits = [long(field) for field in (kind, 1, 256, 0, 4, 0)]
    steps = np.diff(numbers.astype(int), prepend=0)
    for first in range(0, len(steps), 256):
        block = steps[first : first + 256].tolist()
        if len(block) < 256:
            bits += [rice(5, 2), long(len(block))]
        bits += [rice(1, 2), rice(12, 3), *(rice(2 * s if s >= 0 else -2 * s - 1, 13) for s in block)]
    joined = "".join([*bits, rice(4, 2)])
    joined += "0" * (-len(joined) % 32)
    return b"ajkg\x02" + int(joined, 2).to_bytes(len(joined) // 8)


def globalphone(folder, prefix, speakers, encoding="utf-8"):
    for number, said in speakers.items():
        speaker, lines = f"{prefix}{number:03d}", [f";SprecherID {number:03d}"]
        (sounds := folder / f"adc/{number:03d}").mkdir(parents=True)
        for place, (text, samples) in enumerate(said, 1):
            (sounds / f"{speaker}_{place}.adc.shn").write_bytes(shorten(pcm(samples)))
            lines += [f"; {place}:", text]
        (folder / "trl").mkdir(exist_ok=True)
        (folder / f"trl/{speaker}.trl").write_bytes("\r\n".join([*lines, ""]).encode(encoding))


def write_sphere(path, samples):
    """8 kHz A-law, under NIST's header of 1,024 bytes."""
    coded = write_audio(path, samples, "pcm_alaw", 8000, container="alaw").read_bytes()
    header = (
        f"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i {len(coded)}\nsample_rate -i 8000\n"
        "sample_n_bytes -i 1\nsample_byte_format -s1 1\nsample_coding -s4 alaw\nend_head\n"
    )
    path.write_bytes(header.encode().ljust(1024) + coded)


def babel(folder, pack, calls, lexicon):
    """`calls` maps (training or dev, a call's number) to what its first side said."""
    for (part, call), said in calls.items():
        name, here = f"BABEL_OP1_{pack}_{call}_20130101_120000_inLine", folder / "conversational" / part
        ends = np.cumsum([len(samples) for _, samples in said]) / RATE
        lines = [f"{text}\n[{end:.3f}]\n" for (text, _), end in zip(said, ends, strict=True)]
        write(here / "transcription" / f"{name}.txt", "".join(["[0.000]\n", *lines]))
        write_sphere(here / "audio" / f"{name}.sph", np.concatenate([samples for _, samples in said]))
    write(folder / "conversational/reference_materials/lexicon.txt", lexicon)


def librispeech(folder, part, speaker, said):
    chapter, lines = folder / part / str(speaker) / "7", []
    for place, (text, samples) in enumerate(said):
        write_audio(chapter / f"{speaker}-7-{place:04d}.flac", samples, "flac")
        lines.append(f"{speaker}-7-{place:04d} {text.upper()}\n")
    write(chapter / f"{speaker}-7.trans.txt", "".join(lines))


def pack(folder, archive):
    with tarfile.open(archive, "w:gz", compresslevel=1) as tar:
        tar.add(folder, folder.name)
    shutil.rmtree(folder)


def voxforge(folder, name, said, kind="wav", packed=False):
    for place, (_, samples) in enumerate(said):
        write_audio(
            folder / name / kind / f"a{place}.{kind}", samples, "pcm_s16le" if kind == "wav" else kind
        )
    lines = (f"{name}/mfc/a{place} {text.upper()}\n" for place, (text, _) in enumerate(said))
    write(folder / name / "etc/PROMPTS", "".join(lines))
    if packed:
        pack(folder / name, folder / f"{name}.tgz")


def commonvoice(folder, sets):
    for subset, said in sets.items():
        lines = ["client_id\tpath\tsentence_id\tsentence\tup_votes\tdown_votes\tage\tgender\n"]
        for place, (text, samples) in enumerate(said):
            file = f"common_voice_{folder.name}_{subset}{place}.mp3"
            write_audio(folder / "clips" / file, samples, "mp3", 48000)
            lines.append(f"{hashlib.sha512(subset.encode()).hexdigest()}\t{file}\tf00\t{text}\t2\t0\t\t\n")
        write(folder / f"{subset}.tsv", "".join(lines))


def fleurs(folder, sets, packed=()):
    for number, (subset, said) in enumerate(sets.items(), 1):
        lines = []
        for place, (text, samples) in enumerate(said):
            file, letters = f"{number}{place:019d}.wav", " ".join(text.lower().replace(" ", "|"))
            write_audio(folder / "audio" / subset / file, samples, "pcm_f32le")
            lines.append(f"{place // 2}\t{file}\t{text}\t{text.lower()}\t{letters} |\t{len(samples)}\tMALE\n")
        write(folder / f"{subset}.tsv", "".join(lines))
        if subset in packed:
            pack(folder / "audio" / subset, folder / "audio" / f"{subset}.tar.gz")
