"""A lead and its backing, for the network that follows a tune through a band.

The notes come from arrangements whose sung part is known. The lead is a synthetic singer, a real
hum or an instrument. The backing is the rest of the arrangement with drums, or real game music.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.data import (
    PartLocation,
    arrangement_was_fitted_on,
    sung_parts,
    trials,
    was_fitted_on,
)
from benchmarks.music import tuning_tracks
from qbp.audio import read_audio
from qbp.pitch.spectrum import SAMPLE_RATE
from qbp.scores import Part, read_scores, top_line
from training import chord_phrases, lyrics, sounds, surroundings
from training.make_clips import STRUCK, SUNG, SUSTAINED
from training.phrases import END, PITCH, START, Phrase, chance, log_uniform, sometimes
from training.sounds import LENGTH, TIMES, Curve, Sound, unit
from training.strings import strings

_STRUCK_LEADS = [0, 0, 4, 11, 24, 25, 26, 27, 29, 30, 105]  # General MIDI programs
_SUSTAINED_LEADS = [21, 22, 40, 40, 56, 57, 65, 66, 68, 71, 73, 74, 80, 81, 110]
_KICK, _SNARE, _CLOSED_HAT, _OPEN_HAT, _CRASH, _RIDE = 36, 38, 42, 46, 49, 51
_MOST_BACKING_PARTS = 4
_POP_SONGS = 120


@dataclass(frozen=True)
class Arrangement:
    """A song's sung line, and its other parts."""

    line: Phrase
    others: list[Part]


@dataclass(frozen=True, eq=False)
class Lead:
    """A lead's sound, with its notes, their bend, and its family of instrument."""

    sound: Sound
    melody: Phrase
    bend: Curve
    family: int


def arrangement_of(path: Path, sung: PartLocation | None = None) -> Arrangement:
    """Without `sung`, the first part has the tune, as in `pop-rest`."""
    parts = read_scores(path)[0].parts
    lead = next(part for part in parts if sung in (None, PartLocation.of(part)))
    line = top_line(lead.notes)
    others = [part for part in parts if part is not lead and len(part.notes) > 30]
    return Arrangement(np.c_[line.onsets, line.ends, line.pitches], others)


@cache
def arrangements(data: Path) -> list[Arrangement]:
    """The odd-numbered `arrangements`, twice, and some songs of `pop-rest` with their piano."""
    labelled = sung_parts(data).items()
    bands = [arrangement_of(*each) for each in labelled if arrangement_was_fitted_on(each[0].stem)]
    pop = sorted((data / "melodies/pop-rest").glob("*.mid"))[:_POP_SONGS:2]
    return 2 * bands + [arrangement_of(path) for path in pop]


def lead_of(rng: Generator, font: Path, written: Phrase, tuning: float) -> Lead:
    """The written line in some octave, a little out of time, sung or played."""
    family = int(rng.choice([STRUCK, SUSTAINED, SUNG], p=[0.08, 0.14, 0.78]))
    centre = rng.uniform(52, 70) if family == SUNG else rng.uniform(62, 78)
    melody = written.copy()
    melody[:, PITCH] += 12 * np.rint((centre - np.median(written[:, PITCH])) / 12)
    melody[:, START] = np.sort(melody[:, START] + rng.normal(0, 0.02, len(melody)))
    next_starts = np.append(melody[1:, START], np.inf)
    is_joined = next_starts - melody[:, END] < rng.uniform(0, 0.25)
    melody[:, END] = np.where(is_joined, next_starts, np.minimum(melody[:, END], next_starts))
    melody[:, END] = np.maximum(melody[:, END], melody[:, START] + 0.05)

    bend = np.full(len(TIMES), tuning)
    if family != STRUCK:
        spread = rng.uniform(0.05, 0.25) if family == SUNG else 0.05
        bend += rng.normal(0, spread, len(melody))[sounds.note_at(melody)]
    if family == SUNG:
        return Lead(_voices(rng, melody, bend), melody, bend, family)
    program = rng.choice(_STRUCK_LEADS if family == STRUCK else _SUSTAINED_LEADS)
    shaken = bend + sounds.vibrato(rng, melody, sometimes(rng, 0.3 * (family == SUSTAINED), 0.5))
    sound = sounds.sampled(font, program, melody, rng.normal(100, 8, len(melody)), shaken)
    return Lead(sound, melody, bend, family)


def backing_of(rng: Generator, font: Path, parts: list[tuple[int, Phrase]], tuning: float) -> Sound:
    """Some of the parts, each with its program, and usually drums."""
    bend = np.full(len(TIMES), tuning)
    sound = np.zeros(LENGTH)
    playing = [parts[n] for n in rng.permutation(len(parts)) if len(parts[n][1])]
    for program, written in playing[: rng.integers(1, _MOST_BACKING_PARTS + 1) + chance(rng, 0.5)]:
        played = chord_phrases.performed(rng, written, rng.uniform(0, 0.01), pedal=False)
        velocities = rng.normal(85, 10, len(played))
        if program < 32 and chance(rng, 0.35):
            voice = strings(rng, played, velocities, tuning, piano=program < 24)
        else:
            voice = sounds.sampled(font, program % 112, played, velocities, bend)
        if 24 <= program < 32 and chance(rng, 0.25):  # through an overdriven amplifier
            voice = np.tanh(unit(voice) * rng.uniform(1, 8))
        sound += unit(voice) * log_uniform(rng, 0.4, 1)
    if playing and chance(rng, 0.7):
        sound = unit(sound) + unit(_drums(rng, font, playing)) * log_uniform(rng, 0.3, 1.1)
    return sound


def game_music(rng: Generator) -> Sound:
    """Some seconds of a real recording."""
    paths = tuning_tracks()
    samples = _opening(paths[rng.integers(len(paths))])
    return samples.take(rng.integers(len(samples)) + np.arange(LENGTH), mode="wrap").astype(float)


def real_performers(data: Path) -> list[Path]:
    """The recordings of one real singer or player that constants may be fitted on."""
    sets = "hummed", "players-15s"
    return [each.query for name in sets for each in trials(data, name) if was_fitted_on(name, each)]


def _voices(rng: Generator, melody: Phrase, bend: Curve) -> Sound:
    """A singer, who is sometimes doubled, or joined by a quieter one in harmony."""

    def one_voice(semitones: Curve | float) -> Sound:
        depth = sometimes(rng, rng.uniform(0, 0.8), 0.4)
        shaken = bend + semitones + sounds.vibrato(rng, melody, depth)
        sing = lyrics.with_words if chance(rng, 0.85) else sounds.sung
        return unit(sing(rng, melody, shaken))

    sound = one_voice(0.0)
    if chance(rng, 0.25):
        intervals = rng.choice([[0, 0], [3, 4], [-3, -4], [-5, -8], [12, 12]])
        second = one_voice(rng.choice(intervals, len(melody))[sounds.note_at(melody)])
        sound += np.roll(second, rng.integers(500)) * rng.uniform(0.2, 0.65)
    if chance(rng, 0.5):
        sound = unit(sound) + surroundings.in_room(rng, sound) * rng.uniform(0.1, 0.6)
    return sound


def _drums(rng: Generator, font: Path, parts: list[tuple[int, Phrase]]) -> Sound:
    """Hits on some of the band's own onsets, so that they are in time with it."""
    onsets = np.unique(np.concatenate([phrase[:, START] for _, phrase in parts]).round(1))
    kit = [_KICK, _SNARE, _CLOSED_HAT, _OPEN_HAT, _CRASH, _RIDE]
    odds = np.array([0.35, 0.25, 0.7, 0.08, 0.04, 0.1]) * rng.uniform(0.3, 1.3, len(kit))
    hits = [
        (time, time + 0.3, drum)
        for time in onsets
        for drum in np.extract(rng.random(len(kit)) < odds, kit)
    ]
    phrase = np.array(hits, float).reshape(-1, 3)
    return sounds.sampled(font, sounds.DRUMS, phrase, rng.normal(95, 12, len(phrase)), 0 * TIMES)


@cache
def _opening(path: Path) -> np.ndarray:
    """The first two minutes of a track."""
    return read_audio(path).at_rate(SAMPLE_RATE)[: 120 * SAMPLE_RATE].copy()
