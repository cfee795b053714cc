"""Sounding notes: with a SoundFont's samples, or with qbp's own small synthesiser."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.extras import import_extra
from qbp.notes import Notes
from qbp.sources import FilePath

SAMPLE_RATE = 22_050
TAIL = 0.5  # s of sound after the last note
_FONT_FOLDERS = "/usr/share/sounds/sf2", "/usr/share/soundfonts", "/opt/homebrew/share/soundfonts"
_FONT_NAMES = "FluidR3_GM.sf2", "default-GM.sf2", "default.sf2", "TimGM6mb.sf2"


@dataclass(frozen=True)
class Timbre:
    """One instrument. `centre` is a comfortable pitch for the middle of a tune."""

    program: int  # General MIDI, from 0
    centre: int
    partials: tuple[float, ...]
    attack: float  # s
    decay: float  # s, of the fundamental at middle C; higher partials die sooner
    stiffness: float  # how far the partials are stretched
    breath: float  # noise, against the fundamental
    tonguing: float  # s of silence before the next note


TIMBRES = {
    "piano": Timbre(0, 67, (1, 0.6, 0.3, 0.22, 0.13, 0.09, 0.05, 0.03), 0.002, 0.7, 3e-4, 0, 0),
    "guitar": Timbre(24, 59, (1, 0.8, 0.5, 0.2, 0.04, 0.1, 0.09, 0.05), 0.003, 0.5, 3e-5, 0, 0),
    "ocarina": Timbre(79, 76, (1, 0.04, 0.05, 0.01), 0.012, np.inf, 0, 0.004, 0.04),
}


def timbre_of(instrument: str) -> Timbre:
    """The timbre with this name."""
    if instrument not in TIMBRES:
        raise OptionError(f"qbp can play {', '.join(TIMBRES)}, but not {instrument!r}.")
    return TIMBRES[instrument]


def find_soundfont() -> Path | None:
    """A General MIDI SoundFont in one of the usual places, if FluidSynth is there to play it."""
    try:
        import fluidsynth  # noqa: F401
    except ImportError:
        return None
    paths = (Path(folder, name) for name in _FONT_NAMES for folder in _FONT_FOLDERS)
    return next((path for path in paths if path.is_file()), None)


def synthesise(
    notes: Notes, instrument: str = "piano", *, soundfont: FilePath | None = None, seed: int = 0
) -> NDArray[np.float32]:
    """Mono sound at 22,050 Hz with a peak of 0.8, of a piano, a guitar or an ocarina.

    >>> synthesise(Notes([0, 0.5], [0.5, 1], [60, 67]), "guitar").shape
    (44100,)
    """
    timbre, rng = timbre_of(instrument), np.random.default_rng(seed)
    if notes.onsets.min(initial=0) < 0:
        raise OptionError("Notes cannot begin before 0 s.")
    room = np.diff(notes.onsets, append=np.inf) - timbre.tonguing
    held = np.minimum(notes.durations, room) if timbre.tonguing else notes.durations
    played = Notes(notes.onsets, np.maximum(held, 0.03), notes.pitches)
    forces = rng.uniform(0.8, 1, len(notes))
    sound = np.zeros(round((notes.ends.max(initial=0) + TAIL) * SAMPLE_RATE))
    if soundfont is None:
        for (onset, duration, pitch), force in zip(played, forces, strict=True):
            place = sound[round(onset * SAMPLE_RATE) :]
            tone = _tone(pitch, duration, timbre, rng)[: len(place)]
            place[: len(tone)] += force * tone
    else:
        _sample(played, forces, timbre, os.fspath(soundfont), sound)
    return (0.8 * sound / (np.abs(sound).max() or 1)).astype(np.float32)


def _tone(pitch: float, duration: float, timbre: Timbre, rng: np.random.Generator) -> Any:
    time = np.arange(round((duration + 0.15) * SAMPLE_RATE)) / SAMPLE_RATE
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    tone = timbre.breath * rng.normal(size=len(time))
    for number, level in enumerate(timbre.partials, 1):
        partial = number * hertz * np.sqrt(1 + timbre.stiffness * number**2)
        if partial < SAMPLE_RATE / 2:
            fading = np.exp(-time * np.sqrt(partial / 262) / timbre.decay)
            tone += level * fading * np.sin(2 * np.pi * (partial * time + rng.random()))
    release = np.exp(-np.maximum(time - duration, 0) / 0.015)
    return tone * (1 - np.exp(-time / timbre.attack)) * release


@cache
def _player(soundfont: str) -> tuple[Any, int]:
    fluidsynth = import_extra("fluidsynth", "eval", "A SoundFont, with FluidSynth installed,")
    try:
        with open(soundfont, "rb") as file:
            signature = file.read(12)[8:]
    except OSError as cause:
        raise OptionError(f"{soundfont} cannot be read: {cause.strerror}.") from cause
    dry = {"synth.reverb.active": 0, "synth.chorus.active": 0}
    player = fluidsynth.Synth(gain=0.8, samplerate=SAMPLE_RATE, **dry)
    if signature != b"sfbk" or (font := player.sfload(soundfont)) < 0:
        raise OptionError(f"{soundfont} is not a SoundFont.")
    return player, font


def _sample(notes: Notes, forces: Any, timbre: Timbre, soundfont: str, sound: Any) -> None:
    player, font = _player(soundfont)
    events = []
    for number, ((onset, duration, pitch), force) in enumerate(zip(notes, forces, strict=True)):
        channel = number % 8  # each note is bent on its own
        events += [
            (onset, round(105 * force), channel, pitch),
            (onset + duration, 0, channel, pitch),
        ]
    for channel in range(8):
        player.all_sounds_off(channel)
        player.program_select(channel, font, 0, timbre.program)
    player.get_samples(4096)
    at = 0
    for time, velocity, channel, pitch in [*sorted(events), (len(sound) / SAMPLE_RATE, 0, 0, 0)]:
        if (until := min(round(time * SAMPLE_RATE), len(sound))) > at:
            sound[at:until] = player.get_samples(until - at).reshape(-1, 2).mean(axis=1)
            at = until
        if velocity:
            player.pitch_bend(channel, round((pitch - round(pitch)) * 4096))
        player.noteon(channel, round(pitch), velocity)
    player.get_samples(-len(sound) % 64)  # whole blocks, so that the next call starts alike
