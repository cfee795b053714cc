"""Real music from Debian's packages, and clips of it as a microphone would hear them."""

import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

from qbp.audio import Recording
from qbp.audio.reading import SAMPLE_RATE
from qbp.evaluation.acoustics import in_room, with_noise

MAIN = {
    "wesnoth-1.16-music": "games/wesnoth/1.16/data/core/music",
    "warzone2100-music": "games/warzone2100/music",
}
UNSEEN = {
    "singularity-music": "games/singularity/music",
    "drascula-music": "scummvm/drascula/audio",
    "hyperrogue-music": "hyperrogue/music",
}
_REMAKES = (
    {"menu.opus", "menu_enhanced.opus"},
    {"track3.opus", "track3_enhanced.opus"},
    {"track1.ogg", "track30.ogg"},  # Drascula's: their waveforms correlate by 0.6 to 0.9
)
LENGTHS = 2, 5, 10  # s
_LEAD = 2  # s before a clip, whose echoes are heard in it
_SILENT = 1e-4  # of full scale


@dataclass(frozen=True)
class Clip:
    """Ten seconds from `start` in `track`, as they are and as they sound in a room."""

    track: Path
    start: float
    clean: np.ndarray
    echoing: np.ndarray
    noise: Path
    snr_db: float

    def cut(self, seconds: int) -> Recording:
        return Recording.from_array(self.clean[: seconds * SAMPLE_RATE], SAMPLE_RATE)

    def heard(self, seconds: int, *, small_speaker: bool = False) -> Recording:
        """A small loudspeaker has nothing under 400 Hz, and is driven till it distorts."""
        sound = self.echoing[: seconds * SAMPLE_RATE]
        if small_speaker:
            hertz = np.fft.rfftfreq(len(sound), 1 / SAMPLE_RATE)
            sound = np.fft.irfft(np.fft.rfft(sound) * np.minimum(hertz / 400, 1) ** 4, len(sound))
            sound = np.tanh(sound / (2 * sound.std() or 1))
        rng = np.random.default_rng(round(self.start * 1000))
        return Recording(with_noise(sound, self.snr_db, self.noise, rng), SAMPLE_RATE)

    def encoded(self, seconds: int, container: str, codec: str, rate: int) -> bytes:
        """At 32 kbit/s."""
        file, samples = io.BytesIO(), self.clean[None, : seconds * SAMPLE_RATE]
        with av.open(file, "w", format=container) as output:
            stream = output.add_stream(codec, rate=rate, layout="mono", bit_rate=32_000)
            frame = av.AudioFrame.from_ndarray(samples, format="flt", layout="mono")
            frame.sample_rate = SAMPLE_RATE
            output.mux([*stream.encode(frame), *stream.encode(None)])
        return file.getvalue()


def tracks(packages: dict[str, str]) -> list[Path]:
    """All of their music."""
    found = []
    for package, folder in packages.items():
        if not (home := Path("/usr/share", folder)).is_dir():
            raise SystemExit(f"This needs Debian's package {package}.")
        found += sorted(path for path in home.rglob("*") if path.suffix in (".ogg", ".opus"))
    return found


def tuning_tracks() -> list[Path]:
    """Those whose clips the constants and the confidence were fitted on."""
    return tracks(MAIN)[::2]


def is_remake(track: Path, other: Path) -> bool:
    """Whether they are two mixes of one piece, which share some of their very sound."""
    return {track.name, other.name} in _REMAKES


def clips(track: Path, data: Path, every: float, seed: int) -> Iterator[Clip]:
    """One for `every` so many seconds, from random places. Those that begin silent are dropped."""
    rng = np.random.default_rng([seed, zlib.crc32(track.name.encode())])
    rooms, noises = (sorted((data / name).iterdir()) for name in ("rooms", "noise"))
    with soundfile.SoundFile(track) as file:
        rate, length = file.samplerate, _LEAD + max(LENGTHS)
        spare = file.frames - length * rate
        for first in rng.integers(max(spare, 1), size=round(max(spare, 0) / rate / every)):
            file.seek(first)
            sound = file.read(length * rate, "float32", always_2d=True).mean(axis=1)
            sound, lead = soxr.resample(sound, rate, SAMPLE_RATE), _LEAD * SAMPLE_RATE
            if sound[lead : 2 * lead].std() > _SILENT:
                echoing = in_room(sound, rooms[rng.integers(len(rooms))], rng)[lead:]
                background = noises[rng.integers(len(noises))], rng.uniform(0, 10)
                yield Clip(track, first / rate + _LEAD, sound[lead:], echoing, *background)
