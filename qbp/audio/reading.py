"""Decoding sound files, which are told apart by content and never by name."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from qbp.audio.mixing import mono, summed
from qbp.audio.recording import (
    HIGHEST_RATE,
    LONGEST_SECONDS,
    LOWEST_RATE,
    MOST_CHANNELS,
    Recording,
    check_length,
)
from qbp.errors import AudioError
from qbp.sources import Source, opened, source_name

SAMPLE_RATE = 22_050
# What is looked for in a folder or a zip.
SOUND_SUFFIXES = (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".aif", ".aiff",
                  ".caf", ".wma", ".ape", ".wv", ".amr", ".mka", ".webm")  # fmt: skip
# libsndfile loads faster than FFmpeg, so it goes first for these. MP3 is not among them, since
# it writes warnings about damaged ones straight to the terminal. For a whole track in Ogg,
# FFmpeg is worth loading: it decodes three times as fast.
_PLAIN_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"FORM")
# Only containers that hold their own sound. A playlist would make FFmpeg open what it names.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
)
_BLOCK_FRAMES = 2**16
_FULL_LENGTH_CHANNELS = 6  # with more, the limit of length shrinks, which bounds the memory
_UNKNOWN_LENGTH = 2**36  # frames: libsndfile reports more for a stream that was never closed

Blocks = Iterator[tuple[NDArray[np.float32], int]]  # (frames, channels), and the sample rate


@dataclass(frozen=True)
class Wanted:
    """How to decode. A whole `track` is read for speed, its channels added as a speaker would."""

    longest: float = LONGEST_SECONDS
    sample_rate: int = SAMPLE_RATE
    track: bool = False


def read_audio(source: Source) -> Recording:
    """The sound in a file, as mono at 22,050 Hz. A file that is cut short gives what it has."""
    with opened(source, AudioError) as file:
        return decode(file, source_name(source), Wanted())


def decode(file: IO[bytes], name: str, wanted: Wanted) -> Recording:
    """As `read_audio`, for a seekable file that messages call `name`."""
    signature = file.read(4)
    if wanted.track and signature == b"OggS":
        with suppress(AudioError):  # it refuses a few that libsndfile reads
            if (recording := _gather(_ffmpeg_blocks(file, name), name, wanted)).seconds:
                return recording
    if signature in _PLAIN_SIGNATURES:
        try:
            recording = _gather(_libsndfile_blocks(file, name, wanted.longest), name, wanted)
            if recording.seconds:
                return recording
        except soundfile.SoundFileError:
            pass  # FFmpeg knows more codecs, and forgives more
    if not wanted.track:
        _check_packets(file, name, wanted.longest)
    recording = _gather(_ffmpeg_blocks(file, name), name, wanted)
    if not recording.seconds:
        raise AudioError(f"{name} has a sound file's header but no sound. Record or copy it again.")
    return recording


def _gather(blocks: Blocks, name: str, wanted: Wanted) -> Recording:
    """Resample while decoding, so that memory does not depend on the file's rate."""
    kept, seconds, resampler = [], 0.0, None
    for block, rate in blocks:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE or block.shape[1] > MOST_CHANNELS:
            raise AudioError(
                f"{name} claims {block.shape[1]} channels at {rate:,} Hz, which qbp cannot use."
            )
        if not np.isfinite(block).all():
            block = np.nan_to_num(block, posinf=0, neginf=0)
        if wanted.track:
            block = summed(block)[:, None]
        seconds += len(block) / rate
        check_length(seconds, name, wanted.longest * min(_FULL_LENGTH_CHANNELS / block.shape[1], 1))
        if rate != wanted.sample_rate:
            resampler = resampler or soxr.ResampleStream(rate, wanted.sample_rate, block.shape[1])
        kept.append(resampler.resample_chunk(block) if resampler else block)
    if resampler:
        kept.append(resampler.resample_chunk(kept[0][:0], last=True))
    return Recording(mono(np.concatenate(kept or [np.zeros((0, 1))])), wanted.sample_rate)


def opened_by_libsndfile(file: IO[bytes]) -> soundfile.SoundFile:
    """Raises `soundfile.SoundFileError` if it cannot."""
    file.seek(0)
    return soundfile.SoundFile(_Nameless(file), "r")


def _libsndfile_blocks(file: IO[bytes], name: str, longest: float) -> Blocks:
    with opened_by_libsndfile(file) as sound:
        if sound.frames < _UNKNOWN_LENGTH:
            check_length(sound.frames / sound.samplerate, name, longest)
        while len(block := sound.read(_BLOCK_FRAMES, "float32", always_2d=True)):
            yield block, sound.samplerate


class _Nameless:
    """A file without its name, from which the decoders would guess the format."""

    def __init__(self, file: IO[bytes]) -> None:
        self.read, self.tell, self._file = file.read, file.tell, file

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1


@contextmanager
def opened_by_ffmpeg(file: IO[bytes], name: str) -> Iterator[tuple[Any, Any]]:
    """Its container, and its first sound track. Damage further on just ends the reading."""
    import av

    file.seek(0)
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    # A tag that is not UTF-8 must keep its bytes. From version 19, PyAV always keeps them.
    asks_about_tags = int(av.__version__.partition(".")[0]) < 19
    keep_bytes: dict[str, Any] = {"metadata_errors": "surrogateescape"} if asks_about_tags else {}
    try:
        container = av.open(_Nameless(file), "r", options=options, **keep_bytes)
    except av.FFmpegError:
        raise AudioError(
            f"{name} is not a sound file, or is damaged. qbp reads WAV, FLAC, Ogg, MP3, m4a, "
            "WebM and most others."
        ) from None
    with container:
        streams = [stream for stream in container.streams.audio if stream.codec_context]
        if not streams:
            raise AudioError(f"{name} has no sound track that qbp can decode.")
        with suppress(av.FFmpegError):
            yield container, streams[0]


def _check_packets(file: IO[bytes], name: str, longest: float) -> None:
    """Headers lie about length, or omit it. Counting packets is quick, and needs no memory."""
    with opened_by_ffmpeg(file, name) as (container, stream):
        seconds, tick = 0.0, float(stream.time_base or 0)
        for packet in container.demux(stream):
            seconds += min((packet.duration or 0) * tick, 1)
            check_length(seconds, name, longest)


def _ffmpeg_blocks(file: IO[bytes], name: str) -> Blocks:
    """In the layout and at the rate that it begins with, even if those change."""
    import av

    rate, layout, form = 0, None, None
    converter: Any = None
    for frame in _long_frames(file, name):
        rate, layout = rate or frame.rate, layout or frame.layout
        if form != (form := (frame.format.name, frame.layout.name, frame.rate)):
            # Lossy codecs give a plane for each channel, and a pair is quickest left that way.
            # More are interleaved, since PyAV 14 crashes on eight planes.
            arrangement = "fltp" if layout.nb_channels <= 2 else "flt"
            converter = av.AudioResampler(arrangement, layout, rate)
        with suppress(av.FFmpegError):  # a form that it cannot convert
            for piece in converter.resample(frame):
                yield piece.to_ndarray().T.reshape(piece.samples, -1), rate


def _long_frames(file: IO[bytes], name: str) -> Iterator[Any]:
    """Joined up, since handling each of a codec's short frames costs more than decoding it."""
    import av

    waiting = av.AudioFifo()
    with opened_by_ffmpeg(file, name) as (container, stream):
        for packet in container.demux(stream):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                continue  # a player skips a damaged packet too
            for frame in frames:
                frame.pts = None
                try:
                    waiting.write(frame)
                except ValueError:  # the form has changed
                    yield from filter(None, [waiting.read()])
                    (waiting := av.AudioFifo()).write(frame)
            if waiting.samples >= _BLOCK_FRAMES:
                yield waiting.read()
    yield from filter(None, [waiting.read()])
