"""One sound track of one file, decoded by FFmpeg and kept on the file's own clock."""

import io
import mmap
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer

from cribless.audio.endings import is_cut_off, lacks_ogg_end
from cribless.errors import InputError

Source = Path | bytes
_BLOCK = 1 << 15
_SCALES = {"flt": 1.0, "s16": 2.0**-15, "s32": 2.0**-31}  # The usual formats, which need no converter.
# Recorders write tags in any encoding. PyAV takes those by itself from version 19, which has no such option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_PLAYLISTS = {".m3u", ".m3u8", ".pls", ".mpd", ".ffconcat", ".sdp"}
# The formats that store their packets' times. For the others, FFmpeg makes times up.
_CLOCKED = {"asf", "flac", "flv", "matroska", "mov", "mpeg", "mpegts", "mxf", "nut", "ogg"}
_CONSTANT_RATE = {"ac3", "eac3"}
_FIRST_OGG_PAGE = b"OggS\0\2"  # RFC 3533.
_TAGS = (b"ID3", b"TAG")  # They lie between the frames of files that were joined end to end.
_PLACES_NAMED = 10
_RETRIES = 1000  # Errors in a row, after which the rest of a file is given up.
# The constants below are in seconds.
_SLACK = 0.04  # The sound may be so far from the clock.
_LASTING = 1.0  # Jitter and a stray timestamp come back to the clock within this time. A gap does not.
_SUDDEN = 0.015  # A smaller step is rounding, or the drift between two clocks, and is no damage.
_LONGEST_GAP = 3600.0


class UnreadableAudio(InputError):
    """A recording that cannot be decoded. `reason` is short, for the list of skipped files."""

    def __init__(self, source: Source, reason: str) -> None:
        name = source if isinstance(source, Path) else "The output of a command in wav.scp"
        super().__init__(f"{name}: {reason}. Convert it to WAV, or leave it out.")
        self.reason = reason


class _File(io.BufferedReader):
    """A bad header can send FFmpeg to any place. It copes with a refusal, but not with an exception."""

    def seek(self, offset: int, whence: int = 0, /) -> int:
        try:
            return super().seek(offset, whence)
        except OSError:
            return -1


@contextmanager
def opened(source: Source, first_byte: int = 0) -> Iterator[InputContainer]:
    """Open a recording that has sound. FFmpeg gets its bytes, and can open nothing that they name."""
    if isinstance(source, Path) and not (source.is_file() and source.stat().st_size):
        raise UnreadableAudio(source, "empty" if source.is_file() else "missing, or not a plain file")
    options = {"protocol_whitelist": "none", "skip_initial_bytes": str(first_byte)}
    try:
        with (
            _File(io.FileIO(source)) if isinstance(source, Path) else io.BytesIO(source) as file,
            av.open(file, "r", options=options, **_ANY_TAGS) as container,
        ):
            if not container.streams.audio:
                raise UnreadableAudio(source, "holds no sound")
            yield container
    except (av.FFmpegError, ValueError, OSError) as error:
        if isinstance(source, Path) and source.suffix.lower() in _PLAYLISTS:
            raise UnreadableAudio(source, "a playlist, which has no sound of its own") from None
        raise UnreadableAudio(
            source, f"not readable as audio ({getattr(error, 'strerror', error)})"
        ) from None


def stated_length(container: InputContainer) -> float:
    """The seconds that the header gives or that FFmpeg estimates, or 0."""
    return (container.duration or 0) / av.time_base


class _Piece(NamedTuple):
    """A decoded frame, or else silence. `time` is its start on the file's clock, if it has one."""

    time: float | None
    seconds: float
    frame: av.AudioFrame | None = None


@dataclass
class _Damage:
    """Where sound is lost, as [start, seconds], and where the clock is not believed."""

    holes: list[list[float]] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)

    def add_hole(self, start: float, seconds: float) -> None:
        if self.holes and start - sum(self.holes[-1]) < _LASTING:
            self.holes[-1][1] += seconds
        else:
            self.holes.append([start, seconds])

    def described(self, has_clock: bool) -> Iterator[str]:
        def places(times: list[float]) -> str:
            more = f" and {len(times) - _PLACES_NAMED} more places" * (len(times) > _PLACES_NAMED)
            return ", ".join(f"{time:.1f}" for time in times[:_PLACES_NAMED]) + f" seconds{more}"

        if self.holes:
            starts, lengths = zip(*self.holes, strict=True)
            after = (
                f"{sum(lengths):.2f} seconds of silence stand for it"
                if has_clock
                else "later times may be early"
            )
            yield f"sound is lost at {places(list(starts))}; {after}"
        if self.jumps:
            yield f"its clock jumps too far to be believed at {places(self.jumps)}; later times ignore that"


def _with_following(pieces: Iterable[_Piece]) -> Iterator[deque[_Piece]]:
    """For each piece, a queue of it and those in the next `_LASTING` seconds."""
    queue, seconds = deque[_Piece](), 0.0
    for piece in pieces:
        queue.append(piece)
        seconds += piece.seconds
        while queue and seconds - queue[0].seconds >= _LASTING:
            yield queue
            seconds -= queue.popleft().seconds
    while queue:
        yield queue
        queue.popleft()


def _lasting_lag(pieces: Iterable[_Piece], due: float) -> float:
    """How much later than `due` the first piece starts, as far as all agree. It is negative if earlier."""
    lags = []
    for piece in pieces:
        if piece.time is not None:
            lags.append(piece.time - due)
        due += piece.seconds
    return max(min(lags), 0.0) + min(max(lags), 0.0)


def _on_clock(pieces: Iterable[_Piece], lead: float, zero: float | None, damage: _Damage) -> Iterator[_Piece]:
    """The pieces after `lead` seconds of silence, and with silence wherever their times leave a gap.

    `zero` is the clock's time at the recording's start. By default, the first piece tells it.
    No sound is dropped. Where the clock goes back, as in files joined end to end, the count goes on.
    """
    yield _Piece(None, lead)
    place, silence, last_lag = lead, 0.0, 0.0
    for queue in _with_following(pieces):
        piece = queue[0]
        if piece.time is not None:
            zero = piece.time - place if zero is None else zero
            lag = piece.time - zero - place
            if abs(lag) > _SLACK and abs(gap := _lasting_lag(queue, zero + place)) > _SLACK:
                # Many gaps must not make a small file last for days either.
                if 0 < gap <= min(_LONGEST_GAP, _LONGEST_GAP + 10 * (place - silence) - silence):
                    if gap - last_lag > _SUDDEN:
                        damage.add_hole(place, gap)
                    yield _Piece(None, gap)
                    place, silence = place + gap, silence + gap
                else:
                    damage.jumps += [place] * (gap > 0)
                    zero += gap
                lag -= gap
            last_lag = lag
        if not piece.frame:
            damage.add_hole(place, piece.seconds)
        yield piece
        place += piece.seconds


def _as_floats(block: av.AudioFrame, first: av.AudioFrame) -> Iterator[np.ndarray]:
    """A block as (channels, samples) floats, with the channels and the sample rate of `first`."""
    is_alike = (block.layout.name, block.sample_rate) == (first.layout.name, first.sample_rate)
    if is_alike and (scale := _SCALES.get(block.format.packed.name)):
        samples = block.to_ndarray()
        samples = samples if block.format.is_planar else samples.reshape(block.samples, -1).T
        yield np.multiply(samples, scale, dtype=np.float32, order="C")
    else:
        converter = av.AudioResampler("fltp", first.layout, first.sample_rate)
        yield from (part.to_ndarray() for part in (*converter.resample(block), *converter.resample(None)))


def _blocks(pieces: Iterable[_Piece]) -> Iterator[tuple[np.ndarray, int]]:
    """Gather the pieces, which are short, into blocks of the first frame's channels and sample rate."""
    held, setup, silence = av.AudioFifo(), None, 0.0
    first: av.AudioFrame | None = None

    def taken(samples: int) -> Iterator[tuple[np.ndarray, int]]:
        while first and held.samples and (block := held.read(samples)):
            yield from ((floats, first.sample_rate) for floats in _as_floats(block, first))

    for _, seconds, frame in pieces:
        if not frame:
            silence += seconds
            continue
        first = first or frame
        # Files that were joined end to end may change their form on the way.
        form = (frame.format.name, frame.layout.name, frame.sample_rate)
        if silence or form != setup:
            yield from taken(0)
            for left in range(round(silence * first.sample_rate), 0, -_BLOCK):
                yield np.zeros((first.layout.nb_channels, min(left, _BLOCK)), np.float32), first.sample_rate
            held, setup, silence = av.AudioFifo(), form, 0.0
        frame.pts = None  # Else the queue refuses a gap between frames.
        held.write(frame)
        if held.samples >= _BLOCK:
            yield from taken(_BLOCK)
    yield from taken(0)


@contextmanager
def _content(source: Source) -> Iterator[bytes | mmap.mmap]:
    if isinstance(source, bytes):
        yield source
    else:
        with source.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            yield content


def _adts_frames(source: Source, packets: Iterable[av.Packet | float]) -> Iterator[av.Packet | float]:
    """The packets of a bare AAC file, and seconds of silence for a frame whose header is bad.

    FFmpeg passes over such a frame without a word or, if its length is wrong, joins the next ones to it.
    """
    end, header = 0, b""
    with _content(source) as content:
        for packet in packets:
            if isinstance(packet, float) or not packet.size:
                yield packet
                continue
            own, seconds = bytes(packet), float((packet.duration or 0) * (packet.time_base or 0))
            start = max(
                content.find(own, end), end
            )  # The packet's own position ignores what was passed over.
            if header and start > end and content[end : end + 3] not in _TAGS:
                yield seconds
            end, header = start + len(own), header or own[:3]
            if own.count(header, 1) < 3:  # The three bytes may be there by chance.
                yield packet
            else:
                yield seconds
                yield from (av.Packet(header + frame) for frame in own[1:].split(header)[1:])


class Track:
    """The sound track of this number, from 0, in an open recording. It can be read once."""

    def __init__(self, source: Source, container: InputContainer, number: int) -> None:
        self._source, self._container, self._stream = source, container, container.streams.audio[number]
        self._format = container.format.name.split(",")[0]
        codec = self._stream.codec_context
        self._bit_rate = (codec and codec.bit_rate) or 0  # Decoding changes it.
        self._first: av.Packet | None = None
        self._last_byte = -1  # Where the latest packet begins.
        self._is_stuck = False

    def blocks(self, faults: list[str]) -> Iterator[tuple[np.ndarray, int]]:
        """Yield (channels, samples) floats with their sample rate. At the end, add any damage to `faults`."""
        if not self._stream.codec_context:
            raise UnreadableAudio(self._source, "not readable as audio (its codec is unknown)")
        pieces, damage, seconds = self._pieces(), _Damage(), 0.0
        pieces = chain(list(islice(pieces, 1)), pieces)
        # FFmpeg gives the file's own start to a track that begins too late for its first look.
        start = self._stream.start_time or 0
        if self._first is not None and self._first.pts is not None:
            start = max(start, self._first.pts)
        lead = start * float(self._stream.time_base or 0) - (self._container.start_time or 0) / av.time_base
        if lead > _LONGEST_GAP:
            damage.jumps.append(lead := 0.0)
        # A FLAC file that states its length, unlike a piece of a broadcast, counts its frames from 0.
        zero = 0.0 if self._format == "flac" and stated_length(self._container) else None
        for block, rate in _blocks(_on_clock(pieces, max(lead, 0.0), zero, damage)):
            seconds += block.shape[1] / rate
            yield block, rate
        ending = self._ending(self._source, seconds) if isinstance(self._source, Path) else ""
        if ending := ending or "cannot be read to its end" * self._is_stuck:
            faults.append(f"{ending}; its first {seconds:.1f} seconds are used")
            damage.holes = [hole for hole in damage.holes if hole[0] < seconds - _SLACK]
        faults += damage.described(self._format in _CLOCKED | _CONSTANT_RATE)

    def _pieces(self) -> Iterator[_Piece]:
        yield from self._decoded(self._container, self._stream)
        # FFmpeg stops in a chain of Ogg files where their channels or codecs change.
        while self._is_stuck and self._format == "ogg":
            with _content(self._source) as content:
                if (start := content.find(_FIRST_OGG_PAGE, self._last_byte + 1)) < 0:
                    return
            self._last_byte = start
            with suppress(UnreadableAudio), opened(self._source, start) as link:
                yield from self._decoded(link, link.streams.audio[0])

    def _decoded(self, container: InputContainer, stream: av.AudioStream) -> Iterator[_Piece]:
        """The frames, and silence for each packet that cannot be decoded."""
        codec, unit = stream.codec_context, float(stream.time_base or 0)
        if codec.name in _CONSTANT_RATE:  # Else the decoder hides a bad frame.
            codec.options = {"err_detect": "crccheck+explode"}

        def time(timed: av.Packet | av.AudioFrame) -> float | None:
            return timed.pts * unit if self._format in _CLOCKED and timed.pts is not None else None

        packets = self._packets(container, stream)
        for packet in _adts_frames(self._source, packets) if self._format == "aac" else packets:
            if isinstance(packet, float):
                yield _Piece(None, packet)
                continue
            try:
                for frame in codec.decode(packet):
                    yield _Piece(time(frame), frame.samples / frame.sample_rate, frame)
            except av.FFmpegError:  # Each codec has errors of its own.
                if self._format in _CONSTANT_RATE and self._bit_rate:
                    # Frames whose headers are lost come as one packet.
                    yield _Piece(None, 8 * packet.size / self._bit_rate)
                elif not bytes(packet).startswith(_TAGS):
                    yield _Piece(time(packet), min((packet.duration or 0) * unit, _LASTING))

    def _packets(self, container: InputContainer, stream: av.AudioStream) -> Iterator[av.Packet | float]:
        """The stream's packets, and 0 seconds of silence where some bytes had to be passed over."""
        errors = 0
        while errors < (1 if self._format == "ogg" else _RETRIES):
            try:
                for packet in container.demux(stream):
                    if errors:
                        errors = 0
                        yield 0.0
                    self._first = packet if self._first is None else self._first
                    self._last_byte = packet.pos or self._last_byte
                    yield packet
            except av.FFmpegError:
                errors += 1
            else:
                self._is_stuck = False
                return
        self._is_stuck = True

    def _ending(self, path: Path, seconds: float) -> str:
        """What is wrong with the end of the file, of which `seconds` were decoded, if anything."""
        size, stated = path.stat().st_size, stated_length(self._container)
        first_byte = 0 if self._first is None else self._first.pos or 0
        # The length is no promise if it may be the picture's, or if FFmpeg took it from the last packets, or
        # from the file's size.
        is_promised = (
            all(s.disposition & av.stream.Disposition.attached_pic for s in self._container.streams.video)
            and len(self._container.streams.audio) == 1
            and self._format not in ("mpeg", "mpegts")
            and abs(size - first_byte - stated * self._bit_rate / 8) > 0.01 * size
        )
        if is_cut_off(path, stated * is_promised, seconds):
            return "cut off"
        return "has no mark at its end, so it may be cut off" * (
            self._format == "ogg" and lacks_ogg_end(path)
        )
