"""Turning notes into sound, with a SoundFont or with qbp's own small synthesiser.

A *SoundFont* is a file of recorded instruments, which FluidSynth plays. The synthesiser needs
nothing installed: it adds up *partials*, the sine waves at or near whole multiples of a note's
frequency. Sound is mono at 22,050 Hz, times are in seconds, and pitches are MIDI numbers.
"""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.extras import import_extra
from qbp.notes import Notes
from qbp.sources import FilePath

SAMPLE_RATE = 22_050
TAIL = 0.5  # s of sound after the last note
_PEAK = 0.8  # which leaves room, so that resampling or encoding does not clip
_SHORTEST_NOTE = 0.03  # s
_SOFTEST_FORCE = 0.8  # each note is played with a random force, from this to 1

# The synthesiser.
_A4_PITCH = 69
_A4_HERTZ = 440
_MIDDLE_C_HERTZ = 262
_RELEASE_SECONDS = 0.015  # the time constant with which a note dies once it is released
_RING_SECONDS = 0.15  # after its release, by when a note can no longer be heard

# FluidSynth.
_FONT_FOLDERS = ("/usr/share/sounds/sf2", "/usr/share/soundfonts", "/opt/homebrew/share/soundfonts")
_FONT_NAMES = ("FluidR3_GM.sf2", "default-GM.sf2", "default.sf2", "TimGM6mb.sf2")  # the best first
_CHANNELS = 8  # notes take these in turn, since a pitch bend moves every note on its channel
_FULL_VELOCITY = 105  # of a note with a force of 1
_BEND_PER_SEMITONE = 4096
_SETTLING_SAMPLES = 4096  # these are thrown away, so that nothing of an earlier query is heard
_BLOCK_SAMPLES = 64  # FluidSynth makes sound in blocks of this size


@dataclass(frozen=True)
class Timbre:
    """The sound of one instrument.

    Attributes:
        program: Its General MIDI program, from 0, for a SoundFont.
        centre: A comfortable pitch for the middle of a tune.
        partials: The amplitude of each partial, from the fundamental up.
        attack: The time constant with which a note swells, in seconds.
        decay: The time constant with which a partial at middle C dies, in seconds. Higher partials
            die sooner.
        stiffness: How far the partials are stretched beyond whole multiples, as on a stiff string.
        breath: The amplitude of the noise in a note, against that of the fundamental.
        tonguing: The seconds of silence before the next note, or 0 if notes may overlap.
    """

    program: int
    centre: int
    partials: tuple[float, ...]
    attack: float
    decay: float
    stiffness: float = 0
    breath: float = 0
    tonguing: float = 0


TIMBRES = {
    "piano": Timbre(
        program=0,
        centre=67,
        partials=(1, 0.6, 0.3, 0.22, 0.13, 0.09, 0.05, 0.03),
        attack=0.002,
        decay=0.7,
        stiffness=3e-4,
    ),
    "guitar": Timbre(
        program=24,
        centre=59,
        partials=(1, 0.8, 0.5, 0.2, 0.04, 0.1, 0.09, 0.05),
        attack=0.003,
        decay=0.5,
        stiffness=3e-5,
    ),
    "ocarina": Timbre(
        program=79,
        centre=76,
        partials=(1, 0.04, 0.05, 0.01),
        attack=0.012,
        decay=np.inf,
        breath=0.004,
        tonguing=0.04,
    ),
}


class _KeyEvent(NamedTuple):
    """A key going down or up. These sort by time, and then with releases first."""

    time: float
    velocity: int  # 0 releases the key
    channel: int
    pitch: float


def timbre_of(instrument: str) -> Timbre:
    """The timbre with this name. An `OptionError` lists the names if there is none."""
    if instrument not in TIMBRES:
        raise OptionError(f"qbp can play {', '.join(TIMBRES)}, but not {instrument!r}.")
    return TIMBRES[instrument]


def find_soundfont() -> Path | None:
    """Look for a General MIDI SoundFont in the usual places.

    The result is `None` if there is none, or if FluidSynth is not installed to play it.
    """
    try:
        import fluidsynth  # noqa: F401
    except ImportError:
        return None
    paths = (Path(folder, name) for name in _FONT_NAMES for folder in _FONT_FOLDERS)
    return next((path for path in paths if path.is_file()), None)


def synthesise(
    notes: Notes, instrument: str = "piano", *, soundfont: FilePath | None = None, seed: int = 0
) -> NDArray[np.float32]:
    """Play notes as sound.

    Args:
        notes: The notes to play. A pitch that is not whole is played out of tune by that much.
        instrument: "piano", "guitar" or "ocarina".
        soundfont: A General MIDI SoundFont to play them with, which needs FluidSynth and the `eval`
            extra. By default, qbp's own synthesiser plays them.
        seed: The seed for the small random differences between notes, such as their loudness.

    Returns:
        Mono sound at 22,050 Hz, shaped (samples,), with a peak of 0.8. It runs from 0 s until half
        a second after the last note ends.

    Raises:
        OptionError: If the instrument is unknown, a note begins before 0 s, or the SoundFont
            cannot be read.

    Examples:
        >>> synthesise(Notes([0, 0.5], [0.5, 1], [60, 67]), "guitar").shape
        (44100,)
    """
    timbre = timbre_of(instrument)
    rng = np.random.default_rng(seed)
    if notes.onsets.min(initial=0) < 0:
        raise OptionError("Notes cannot begin before 0 s.")
    played = _articulated(notes, timbre)
    forces = rng.uniform(_SOFTEST_FORCE, 1, len(notes))
    length = round((notes.ends.max(initial=0) + TAIL) * SAMPLE_RATE)
    if soundfont is None:
        sound = _play_synthesiser(played, forces, timbre, length, rng)
    else:
        sound = _play_soundfont(played, forces, timbre, length, os.fspath(soundfont))
    return with_headroom(sound)


def with_headroom(sound: NDArray[np.floating]) -> NDArray[np.float32]:
    """Scale sound to a peak of 0.8, unless it is silent."""
    peak = np.abs(sound).max() or 1
    return np.asarray(_PEAK * sound / peak, np.float32)


def _articulated(notes: Notes, timbre: Timbre) -> Notes:
    """The notes as they are held: long enough to sound, and tongued apart on a wind instrument."""
    durations = notes.durations
    if timbre.tonguing:
        gaps = np.diff(notes.onsets, append=np.inf)
        durations = np.minimum(durations, gaps - timbre.tonguing)
    return Notes(notes.onsets, np.maximum(durations, _SHORTEST_NOTE), notes.pitches)


def _play_synthesiser(
    notes: Notes, forces: NDArray[np.float64], timbre: Timbre, length: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Make `length` samples by adding up a tone for each note."""
    sound = np.zeros(length)
    for note, force in zip(notes, forces, strict=True):
        from_onset = sound[round(note.onset * SAMPLE_RATE) :]
        tone = _tone(note.pitch, note.duration, timbre, rng)[: len(from_onset)]
        from_onset[: len(tone)] += force * tone
    return sound


def _tone(
    pitch: float, duration: float, timbre: Timbre, rng: np.random.Generator
) -> NDArray[np.float64]:
    """The sound of one note, from its onset until it has died away."""
    time = np.arange(round((duration + _RING_SECONDS) * SAMPLE_RATE)) / SAMPLE_RATE
    fundamental = _A4_HERTZ * 2 ** ((pitch - _A4_PITCH) / 12)
    tone = timbre.breath * rng.normal(size=len(time))
    for number, amplitude in enumerate(timbre.partials, 1):
        hertz = number * fundamental * np.sqrt(1 + timbre.stiffness * number**2)
        if hertz < SAMPLE_RATE / 2:  # a higher one would alias
            fading = np.exp(-time * np.sqrt(hertz / _MIDDLE_C_HERTZ) / timbre.decay)
            cycles = hertz * time + rng.random()
            tone += amplitude * fading * np.sin(2 * np.pi * cycles)
    attack = 1 - np.exp(-time / timbre.attack)
    release = np.exp(-np.maximum(time - duration, 0) / _RELEASE_SECONDS)
    return tone * attack * release


def _play_soundfont(
    notes: Notes, forces: NDArray[np.float64], timbre: Timbre, length: int, soundfont: str
) -> NDArray[np.float64]:
    """Make `length` samples by running FluidSynth from each key event to the next."""
    player, font_id = _load_soundfont(soundfont)
    for channel in range(_CHANNELS):
        player.all_sounds_off(channel)
        player.program_select(channel, font_id, 0, timbre.program)
    player.get_samples(_SETTLING_SAMPLES)

    sound = np.zeros(length)
    filled = 0
    # The last event plays nothing. It only runs the player on to the end of the sound.
    closing = _KeyEvent(length / SAMPLE_RATE, velocity=0, channel=0, pitch=0)
    for event in [*_key_events(notes, forces), closing]:
        until = min(round(event.time * SAMPLE_RATE), length)
        if until > filled:
            stereo = player.get_samples(until - filled).reshape(-1, 2)
            sound[filled:until] = stereo.mean(axis=1)
            filled = until
        key = round(event.pitch)
        if event.velocity:
            player.pitch_bend(event.channel, round((event.pitch - key) * _BEND_PER_SEMITONE))
        player.noteon(event.channel, key, event.velocity)
    player.get_samples(-length % _BLOCK_SAMPLES)  # finish the block, so each call starts alike
    return sound


def _key_events(notes: Notes, forces: NDArray[np.float64]) -> list[_KeyEvent]:
    """The press and the release of each note, in order of time."""
    events = []
    for number, (note, force) in enumerate(zip(notes, forces, strict=True)):
        channel = number % _CHANNELS
        velocity = round(_FULL_VELOCITY * force)
        events.append(_KeyEvent(note.onset, velocity, channel, note.pitch))
        events.append(_KeyEvent(note.onset + note.duration, 0, channel, note.pitch))
    return sorted(events)


@cache
def _load_soundfont(soundfont: str) -> tuple[Any, int]:
    """A `fluidsynth.Synth` with the SoundFont loaded, and the id by which it knows the font."""
    fluidsynth = import_extra("fluidsynth", "eval", "A SoundFont, with FluidSynth installed,")
    try:
        with open(soundfont, "rb") as file:
            riff_type = file.read(12)[8:]  # it follows "RIFF" and the file's length
    except OSError as cause:
        raise OptionError(f"{soundfont} cannot be read: {cause.strerror}.") from cause
    no_effects = {"synth.reverb.active": 0, "synth.chorus.active": 0}
    player = fluidsynth.Synth(gain=0.8, samplerate=SAMPLE_RATE, **no_effects)
    if riff_type == b"sfbk":
        font_id = player.sfload(soundfont)
        if font_id >= 0:
            return player, font_id
    raise OptionError(f"{soundfont} is not a SoundFont.")
