"""Decoding sound files, which are told apart by content and never by name."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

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
# libsndfile loads faster than FFmpeg, so it goes first for these. MP3 is not among them, since
# it writes warnings about damaged ones straight to the terminal.
_PLAIN_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"FORM")
# Only containers that hold their own sound. A playlist would make FFmpeg open what it names.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
)
_BLOCK_FRAMES = 2**16
_FULL_LENGTH_CHANNELS = 6  # with more, the limit of length shrinks, which bounds the memory
_UNKNOWN_LENGTH = 2**36  # frames: libsndfile reports more for a stream that was never closed

Blocks = Iterator[tuple[NDArray[np.float32], int]]  # (frames, channels), and the sample rate


def read_audio(source: Source) -> Recording:
    """The sound in a file, as mono at 22,050 Hz. A file that is cut short gives what it has."""
    with opened(source, AudioError) as file:
        return decode(file, source_name(source))


def decode(file: IO[bytes], name: str, longest: float = LONGEST_SECONDS) -> Recording:
    """As `read_audio`, for a seekable file that messages call `name`."""
    if file.read(4) in _PLAIN_SIGNATURES:
        try:
            if (
                recording := _gather(_libsndfile_blocks(file, name, longest), name, longest)
            ).seconds:
                return recording
        except soundfile.SoundFileError:
            pass  # FFmpeg knows more codecs, and forgives more
    recording = _gather(_ffmpeg_blocks(file, name, longest), name, longest)
    if not recording.seconds:
        raise AudioError(f"{name} has a sound file's header but no sound. Record or copy it again.")
    return recording


def _gather(blocks: Blocks, name: str, longest: float) -> Recording:
    """Resample while decoding, so that memory does not depend on the file's rate."""
    kept, seconds, resampler = [], 0.0, None
    for block, rate in blocks:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE or block.shape[1] > MOST_CHANNELS:
            raise AudioError(
                f"{name} claims {block.shape[1]} channels at {rate:,} Hz, which qbp cannot use."
            )
        seconds += len(block) / rate
        check_length(seconds, name, longest * min(_FULL_LENGTH_CHANNELS / block.shape[1], 1))
        if not np.isfinite(block).all():
            block = np.nan_to_num(block, posinf=0, neginf=0)
        if rate != SAMPLE_RATE:
            resampler = resampler or soxr.ResampleStream(rate, SAMPLE_RATE, block.shape[1])
        kept.append(resampler.resample_chunk(block) if resampler else block)
    if resampler:
        kept.append(resampler.resample_chunk(kept[0][:0], last=True))
    return Recording.from_array(np.concatenate(kept) if kept else [], SAMPLE_RATE)


def _libsndfile_blocks(file: IO[bytes], name: str, longest: float) -> Blocks:
    file.seek(0)
    with soundfile.SoundFile(_Nameless(file), "r") as sound:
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
def _packets(file: IO[bytes], name: str) -> Iterator[Iterator[Any]]:
    """Those of the first sound track, for as far as the file goes."""
    import av

    file.seek(0)
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    try:
        container = av.open(_Nameless(file), "r", options=options, metadata_errors="ignore")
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
            yield container.demux(streams[0])


def _ffmpeg_blocks(file: IO[bytes], name: str, longest: float) -> Blocks:
    import av

    # Headers lie about length, or omit it. Counting packets is quick, and needs no memory.
    with _packets(file, name) as packets:
        seconds = 0.0
        for packet in packets:
            if packet.duration and packet.time_base:
                seconds += min(packet.duration * float(packet.time_base), 1)
                check_length(seconds, name, longest)
    rate, layout, form = 0, None, None
    converter: Any = None
    with _packets(file, name) as packets:
        for packet in packets:
            try:
                frames = packet.decode()
            except av.FFmpegError:
                continue  # a player skips a damaged packet too
            for frame in frames:
                rate, layout = rate or frame.sample_rate, layout or frame.layout
                if form != (form := (frame.format.name, frame.layout.name, frame.sample_rate)):
                    converter = av.AudioResampler("flt", layout, rate)
                for piece in converter.resample(frame):
                    yield piece.to_ndarray().reshape(piece.samples, -1), rate
