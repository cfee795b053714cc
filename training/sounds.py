"""Three ways to sound a phrase: SoundFont samples, a sum of harmonics, and a synthetic singer.

A `Sound` has `LENGTH` samples. A `Curve`, such as a pitch or a level, has a value at each of the
*control points* in `TIMES`. A `bend` is a curve of semitones that is added to the written pitch.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import fluidsynth
import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from qbp.pitch.spectrum import SAMPLE_RATE
from training.phrases import END, PITCH, START, Phrase, chance, log_uniform, sometimes

SECONDS = 6
LENGTH = SECONDS * SAMPLE_RATE
CONTROL_RATE = 200  # Hz: pitch and level curves have this many points a second
TIMES = np.arange(SECONDS * CONTROL_RATE) / CONTROL_RATE
DRUMS = 128  # in place of a General MIDI program

Curve = NDArray[np.float64]
Sound = NDArray[np.float64]

_FONT_RATE = 25_600  # Hz: a control point is then two of FluidSynth's blocks of 64 samples
_DRY = {"synth.reverb.active": 0, "synth.chorus.active": 0}
_CHANNEL = 0
_DRUM_BANK = 128
_BEND_STEPS = 4096  # of MIDI's pitch wheel, to a semitone
_HIGHEST_PARTIAL = 7700  # Hz, which is just below what the sample rate can hold
_BLOWN_HARMONICS = 24
_DRONE_HARMONICS = 30
_SUNG_HARMONICS = 40
# The first three formants, in Hz, of a, e, i, o and u. The fourth is the same for all of them.
_VOWEL_FORMANTS = np.array(
    [[750, 1250, 2600], [480, 1900, 2550], [300, 2250, 3000], [480, 850, 2550], [330, 800, 2400]]
)
_FOURTH_FORMANT = 3500
# How a sung note may begin: with l, m or n; with s or a breath; with d or t; or on its vowel.
_CONSONANTS = range(4)
_HUMMED, _HISSED, _STOPPED, _NO_CONSONANT = _CONSONANTS


class _Synthesiser(NamedTuple):
    synth: fluidsynth.Synth
    font_id: int


class _KeyEvent(NamedTuple):
    """A velocity of 0 releases the key, so releases sort before strikes."""

    velocity: int
    pitch: int


@dataclass
class _Voice:
    """The curves that control the singer. `closed` is how far the mouth is shut, from 0 to 1."""

    pitch: Curve
    level: Curve
    closed: Curve
    hiss: Curve


def wander(rng: Generator, seconds: float) -> Curve:
    """Noise of unit size that changes over about `seconds`."""
    width = seconds * CONTROL_RATE
    smoothed = gaussian_filter1d(rng.normal(size=len(TIMES)), width, mode="wrap")
    return smoothed * np.sqrt(3.5 * width)  # makes up for the size that the smoothing took


def note_at(phrase: Phrase) -> NDArray[np.intp]:
    """The number of the latest note to have begun, at each control point."""
    notes_begun = np.searchsorted(phrase[:, START], TIMES, side="right")
    return np.maximum(notes_begun - 1, 0)


def vibrato(rng: Generator, phrase: Phrase, depth: float) -> Curve:
    """A bend that grows to `depth` semitones over the beginning of each note."""
    age = TIMES - phrase[note_at(phrase), START]
    growth = np.clip(age / rng.uniform(0.05, 0.5), 0, 1)
    hertz = rng.uniform(4.5, 7) + 0.3 * wander(rng, 0.3)
    cycles = np.cumsum(hertz) / CONTROL_RATE
    return depth * growth * np.sin(2 * np.pi * cycles)


def unit(sound: Sound) -> Sound:
    """The sound, scaled to a standard deviation of one."""
    return sound / (sound.std() + 1e-9)


def sampled(
    font: Path, program: int, phrase: Phrase, velocities: NDArray[np.float64], bend: Curve
) -> Sound:
    """The phrase on a General MIDI program of a SoundFont, or on its `DRUMS`."""
    synth, font_id = _synthesiser(font)
    synth.all_sounds_off(_CHANNEL)
    synth.get_samples(_FONT_RATE // 10)  # lets the previous phrase die away
    bank, preset = (_DRUM_BANK, 0) if program == DRUMS else (0, program)
    synth.program_select(_CHANNEL, font_id, bank, preset)

    events = _key_events(phrase, velocities)
    blocks = []
    for point, semitones in enumerate(bend):
        for event in sorted(events.get(point, [])):
            if event.velocity:
                synth.noteon(_CHANNEL, event.pitch, event.velocity)
            else:
                synth.noteoff(_CHANNEL, event.pitch)
        synth.pitch_bend(_CHANNEL, int(semitones * _BEND_STEPS))
        blocks.append(synth.get_samples(_FONT_RATE // CONTROL_RATE))
    interleaved = np.concatenate(blocks).astype(np.float32)
    mono = interleaved[::2] + interleaved[1::2]
    return soxr.resample(mono, _FONT_RATE, SAMPLE_RATE).astype(float)


def harmonics(rng: Generator, pitch: Curve, levels: NDArray[np.float64]) -> Sound:
    """The sum of the partials of a moving pitch. `levels` has a curve for each harmonic."""
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    cycles = np.cumsum(_per_sample(hertz)) / SAMPLE_RATE
    phase = (cycles % 1 * 2 * np.pi).astype(np.float32)
    # From one control point to the next. This is much faster than `_per_sample` for each partial.
    ramp = np.linspace(0, 1, LENGTH // len(TIMES), endpoint=False, dtype=np.float32)
    sound = np.zeros(LENGTH, np.float32)
    for number, level in enumerate(levels, 1):
        audible = (level * (number * hertz < _HIGHEST_PARTIAL)).astype(np.float32)
        if audible.any():
            changes = np.diff(audible, append=audible[-1])
            envelope = (audible[:, None] + changes[:, None] * ramp).ravel()
            first_phase = np.float32(rng.uniform(0, 6.3))
            sound += envelope * np.sin(number * phase + first_phase)
    return sound.astype(float)


def blown(rng: Generator, phrase: Phrase, bend: Curve) -> Sound:
    """Anything from a pure whistle to a reed whose fundamental is weak, tongued or slurred."""
    written_pitch = phrase[note_at(phrase), PITCH]
    glide_points = log_uniform(rng, 0.3, 4)
    pitch = gaussian_filter1d(written_pitch, glide_points) + bend
    level = _tongued_level(rng, phrase)
    spectrum = _blown_spectrum(rng, written_pitch)
    tone = unit(harmonics(rng, pitch, spectrum * level))

    dullness = rng.uniform(0, 0.9)
    air = unit(lfilter([1], [1, -dullness], rng.normal(size=LENGTH)))
    breath = unit(air * _per_sample(level))
    return tone + breath * log_uniform(rng, 0.003, 0.25)


def drone(rng: Generator, pitch: float) -> Sound:
    """One reedy note that lasts for the whole clip."""
    numbers = _harmonic_numbers(_DRONE_HARMONICS)
    unevenness = rng.lognormal(0, 0.7, numbers.shape)
    levels = unevenness / numbers ** rng.uniform(0.3, 1.3)
    wavering_pitch = pitch + 0.02 * wander(rng, 0.3)
    return unit(harmonics(rng, wavering_pitch, levels * np.ones(len(TIMES))))


def sung(rng: Generator, phrase: Phrase, bend: Curve) -> Sound:
    """Hums, "la", "da" or words, with formants, consonants, scoops and an unsteady pitch."""
    voice = _plain_voice(rng, phrase, bend)
    has_words = chance(rng, 0.5)
    _articulate(rng, voice, phrase, has_words)
    smoothed_level = gaussian_filter1d(voice.level, rng.uniform(1.5, 4))
    level = smoothed_level * np.exp(0.15 * wander(rng, 0.04))

    spectrum = _sung_spectrum(rng, voice, phrase, has_words)
    tone = unit(harmonics(rng, voice.pitch, spectrum * level))

    air_level = voice.hiss + level * log_uniform(rng, 0.004, 0.15)
    dullness = rng.uniform(-0.9, 0.9)
    air = lfilter([1, dullness], 1, rng.normal(size=LENGTH))
    return tone + air * _per_sample(air_level)


@cache
def _synthesiser(font: Path) -> _Synthesiser:
    synth = fluidsynth.Synth(gain=0.6, samplerate=_FONT_RATE, **_DRY)
    return _Synthesiser(synth, synth.sfload(str(font)))


def _key_events(phrase: Phrase, velocities: NDArray[np.float64]) -> dict[int, list[_KeyEvent]]:
    """The events at each control point. A key is released before it is struck again."""
    events = defaultdict(list)
    for (start, end, pitch), velocity in zip(phrase, velocities, strict=True):
        repeats = phrase[(phrase[:, PITCH] == pitch) & (phrase[:, START] > start)]
        release = repeats[:, START].min(initial=end)
        first_point = max(round(start * CONTROL_RATE), 0)
        last_point = round(release * CONTROL_RATE)
        if last_point > first_point:
            events[first_point].append(_KeyEvent(int(np.clip(velocity, 15, 127)), int(pitch)))
            events[last_point].append(_KeyEvent(0, int(pitch)))
    return events


def _tongued_level(rng: Generator, phrase: Phrase) -> Curve:
    """A level that dips before each repeated note, and before some of the others."""
    level = _note_levels(rng, phrase, spread=0.25)
    repeated = np.r_[False, np.diff(phrase[:, PITCH]) == 0]
    draws = rng.random(len(phrase))
    tongued_share = rng.random() ** 2
    for start in phrase[repeated | (draws < tongued_share), START]:
        depth = rng.uniform(0.65, 1)
        width = rng.uniform(0.01, 0.03)
        level *= 1 - depth * _bump(start - 0.015, width)
    smoothed = gaussian_filter1d(level, log_uniform(rng, 0.6, 4))
    return smoothed * np.exp(0.2 * wander(rng, 0.1))


def _blown_spectrum(rng: Generator, written_pitch: Curve) -> NDArray[np.float64]:
    """Each harmonic's level, shaped (harmonics, control points). It differs from note to note."""
    numbers = _harmonic_numbers(_BLOWN_HARMONICS)
    reedy_fall = rng.uniform(-2, 8)  # dB for each octave
    pure_fall = rng.uniform(6, 28)
    decibels = -rng.choice([reedy_fall, pure_fall]) * np.log2(numbers)
    decibels += rng.normal(0, 4, numbers.shape)
    for_each_pitch = rng.normal(0, 3, (_BLOWN_HARMONICS, 128))
    decibels = decibels + for_each_pitch[:, written_pitch.astype(int)]
    decibels[1::2] -= sometimes(rng, rng.uniform(5, 25), 0.25)  # the even ones, as in a clarinet
    decibels[0] -= sometimes(rng, rng.uniform(5, 18), 0.2)  # the fundamental
    return gaussian_filter1d(10 ** (decibels / 20), 1)


def _plain_voice(rng: Generator, phrase: Phrase, bend: Curve) -> _Voice:
    """A voice that glides unsteadily from note to note, and fades on each."""
    notes = phrase[note_at(phrase)]
    glide_points = rng.uniform(2, 9)
    pitch = gaussian_filter1d(notes[:, PITCH], glide_points) + bend
    wobble = rng.uniform(0.03, 0.22) * wander(rng, 0.05)
    jitter = 0.06 * wander(rng, 0.008)
    pitch += wobble + jitter

    level = _note_levels(rng, phrase, spread=0.3)
    age = np.maximum(TIMES - notes[:, START], 0)
    level *= np.exp(-age * rng.uniform(0, 2))
    return _Voice(pitch, level, closed=np.zeros(len(TIMES)), hiss=np.zeros(len(TIMES)))


def _articulate(rng: Generator, voice: _Voice, phrase: Phrase, has_words: bool) -> None:
    """Give each of the voice's notes a consonant, a scoop up to it, and a fall from it."""
    usual_consonant = rng.integers(len(_CONSONANTS))
    scoop = rng.uniform(0, 1.6)
    for number, (start, end, pitch) in enumerate(phrase):
        consonant = rng.integers(len(_CONSONANTS)) if has_words else usual_consonant
        length = end - start
        width = min(rng.uniform(0.015, 0.045), length / 4)
        just_before = _bump(start - width, width)
        if consonant == _HUMMED:
            voice.closed += just_before
            voice.level *= 1 - rng.uniform(0.2, 0.7) * just_before
        elif consonant in (_HISSED, _STOPPED):
            voice.level *= 1 - np.minimum(just_before * rng.uniform(0.8, 1.8), 1)
            hiss_width = width if consonant == _HISSED else width / 2
            voice.hiss += _bump(start - width / 2, hiss_width) * log_uniform(rng, 0.01, 0.5)
            voice.pitch += rng.normal(0, 0.7) * just_before
        elif pitch == phrase[number - 1, PITCH]:  # only a dip can mark a repeated note
            voice.level *= 1 - rng.uniform(0.5, 0.9) * just_before
        voice.pitch -= scoop * rng.normal(0.6, 0.7) * _bump(start, min(0.06, length / 4))
        voice.pitch -= scoop * rng.normal(0.3, 0.6) * _bump(end, min(0.04, length / 6))


def _sung_spectrum(
    rng: Generator, voice: _Voice, phrase: Phrase, has_words: bool
) -> NDArray[np.float64]:
    """Each harmonic's level after the mouth has shaped it, as (harmonics, control points)."""
    if has_words:
        vowels = rng.integers(len(_VOWEL_FORMANTS), size=len(phrase))
    else:
        vowels = rng.integers(len(_VOWEL_FORMANTS), size=1).repeat(len(phrase))
    formants = _VOWEL_FORMANTS[vowels[note_at(phrase)]] * rng.uniform(0.9, 1.25)
    formants = gaussian_filter1d(formants, 6, axis=0)

    hertz = _harmonic_numbers(_SUNG_HARMONICS) * 440 * 2 ** ((voice.pitch - 69) / 12)
    levels = (hertz / 200) ** -rng.uniform(0.4, 1.6)
    for formant in (*formants.T, _FOURTH_FORMANT):
        ratio = hertz / formant
        bandwidth = rng.uniform(90, 220)
        levels /= np.sqrt((1 - ratio**2) ** 2 + (ratio * bandwidth / formant) ** 2)  # a resonance

    hums_throughout = not has_words and chance(rng, 0.5)
    closed = np.clip(voice.closed + hums_throughout, 0, 1)
    muffled_above = rng.uniform(300, 600)  # Hz
    return levels / (1 + closed * (hertz / muffled_above) ** 2.5)


def _note_levels(rng: Generator, phrase: Phrase, spread: float) -> Curve:
    """A random level for each note, and zero in the rests."""
    numbers = note_at(phrase)
    sounding = (phrase[numbers, START] <= TIMES) & (phrase[numbers, END] > TIMES)
    return sounding * rng.lognormal(0, spread, len(phrase))[numbers]


def _harmonic_numbers(count: int) -> NDArray[np.int64]:
    """A column of the numbers from 1 to `count`."""
    return np.arange(1, count + 1)[:, None]


def _bump(centre: float, width: float) -> Curve:
    """A bell whose height is one. Its centre and its width are in seconds."""
    return np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


def _per_sample(curve: Curve) -> Sound:
    return np.interp(np.arange(LENGTH) / SAMPLE_RATE, TIMES, curve)
