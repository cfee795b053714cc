"""A singer with words: syllables of synthetic speech, stretched over a tune's notes.

Piper's voices speak a text, and the WORLD vocoder takes the sound apart into its pitch, its
spectral envelope and its breathiness. Putting it together again with a tune's pitch makes singing
that has a real voice's vowels and consonants. WORLD's frames are this package's control points.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import pyworld
import soxr
from huggingface_hub import hf_hub_download
from numpy.random import Generator
from numpy.typing import NDArray
from piper import PiperVoice, SynthesisConfig
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from qbp.pitch.spectrum import SAMPLE_RATE
from qbp.pitch.tuning import pitches_to_hertz
from training import sounds
from training.phrases import PITCH, Phrase, chance
from training.sounds import CONTROL_RATE, LENGTH, TIMES, Curve, Sound

LOW_VOICE = "en_US/john/medium/en_US-john-medium"
HIGH_VOICES = "en_US/ljspeech/medium/en_US-ljspeech-medium", "en_GB/cori/high/en_GB-cori-high"
_TEXT = """
    I know you saw the light go out, so why not stay and watch the rain with me tonight. All the
    way down that long road home, my heart keeps time. Oh, you and I could be so free, just say
    you will. She sells her gold for a song, and he throws his shoes in the blue sea. Now we are
    far apart, but love, my love, will never leave you alone. La la la, na na, hey, yeah, ooh.
    Take this chance.
"""
_FRAME_MILLISECONDS = 1000 / CONTROL_RATE
_VOWEL_FRAMES = 5  # either side of a syllable's loudest frame, which are stretched over the note
_EDGE_FRAMES = 24  # of consonants before and after the vowel, at most

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class _Speech:
    """WORLD's analysis, frame by frame, and each syllable's first, loudest and last frame."""

    is_voiced: NDArray[np.bool_]
    envelope: Floats
    aperiodicity: Floats
    syllables: list[tuple[int, int, int]]


def with_words(rng: Generator, phrase: Phrase, bend: Curve) -> Sound:
    """The phrase, sung by a voice that suits its range."""
    is_low = np.median(phrase[:, PITCH]) < rng.uniform(58, 68)
    speech = _speech(LOW_VOICE if is_low else HIGH_VOICES[rng.integers(len(HIGH_VOICES))])
    frames, level = _frames_to_sing(rng, speech, phrase)

    pitch = gaussian_filter1d(phrase[sounds.note_at(phrase), PITCH], rng.uniform(2, 9)) + bend
    pitch += rng.uniform(0.03, 0.18) * sounds.wander(rng, 0.05) + 0.05 * sounds.wander(rng, 0.008)
    scoop = rng.uniform(0, 1.5)
    for start, end, _ in phrase:
        for time, size in ((start, rng.normal(0.6, 0.7)), (end, rng.normal(0.3, 0.7))):
            width = min(0.06, (end - start) / 4)
            pitch -= scoop * size * np.exp(-0.5 * ((TIMES - time) / width) ** 2)

    # Another singer has another size of throat, and another brightness.
    bins = np.arange(speech.envelope.shape[1])
    warped = np.minimum(np.rint(bins * rng.uniform(0.85, 1.15)).astype(int), bins[-1])
    brightness = np.maximum(bins / 30, 1) ** rng.uniform(-0.3, 1.3)
    envelope = speech.envelope[frames][:, warped] * brightness * level[:, None] ** 2 + 1e-14
    aperiodicity = speech.aperiodicity[frames] ** rng.uniform(0.7, 2)
    hertz = pitches_to_hertz(pitch) * speech.is_voiced[frames]
    arrays = (np.ascontiguousarray(each) for each in (hertz, envelope, aperiodicity))
    sound = pyworld.synthesize(*arrays, SAMPLE_RATE, _FRAME_MILLISECONDS)
    return np.resize(sound, LENGTH)


def _frames_to_sing(
    rng: Generator, speech: _Speech, phrase: Phrase
) -> tuple[NDArray[np.int64], Curve]:
    """For each control point, the frame of the speech that sounds there, and its level."""
    frames = np.zeros(len(TIMES), np.int64)
    level = np.zeros(len(TIMES))
    points = np.arange(len(TIMES))
    power = speech.envelope.sum(axis=1)
    vowel, previous_end = 0, -9.0
    for start, end, _ in phrase * CONTROL_RATE:
        is_slurred = start - previous_end < 4 and chance(rng, 0.15)
        if is_slurred:
            first = last = vowel
        else:
            first, vowel, last = speech.syllables[rng.integers(len(speech.syllables))]
        # A singer puts the consonants before the beat, and the vowel on it.
        lead_in = min(max(vowel - _VOWEL_FRAMES - first, 0), (end - start) / 2, 20)
        tail = min(max(last - vowel - _VOWEL_FRAMES, 0), (end - start) / 4)
        times = [start - 0.7 * lead_in, start + 0.3 * lead_in + 1, end - tail, end + 1]
        sources = [first, vowel - _VOWEL_FRAMES * (not is_slurred), vowel + 2, max(last, vowel + 2)]
        during = (points >= times[0]) & (points < times[-1])
        frames[during] = np.rint(np.interp(points[during], times, sources))
        level[during] = rng.lognormal(0, 0.25) / np.sqrt(power[vowel])
        previous_end = end
    return frames, gaussian_filter1d(level, 1.5) * np.exp(0.15 * sounds.wander(rng, 0.08))


@cache
def _speech(voice: str) -> _Speech:
    hf_hub_download("rhasspy/piper-voices", f"en/{voice}.onnx.json")
    speaker = PiperVoice.load(hf_hub_download("rhasspy/piper-voices", f"en/{voice}.onnx"))
    slowly = SynthesisConfig(length_scale=1.3, noise_scale=0.3, noise_w_scale=0)
    sentences = speaker.synthesize(" ".join(_TEXT.split()), slowly)
    spoken = np.concatenate([sentence.audio_float_array for sentence in sentences])
    samples = soxr.resample(spoken, speaker.config.sample_rate, SAMPLE_RATE).astype(float)
    hertz, envelope, aperiodicity = pyworld.wav2world(
        samples, SAMPLE_RATE, frame_period=_FRAME_MILLISECONDS
    )

    # A syllable is a peak of loudness in the band of the vowels, between two troughs.
    loudness = gaussian_filter1d(np.log10(envelope[:, 20:200].sum(axis=1) + 1e-9), 3)
    peaks, _ = find_peaks(loudness, prominence=0.3, distance=20, height=loudness.max() - 2)
    troughs = [a + int(loudness[a:b].argmin()) for a, b in pairwise([0, *peaks, len(loudness)])]
    syllables = [
        (max(before, peak - _EDGE_FRAMES), peak, min(after, peak + _EDGE_FRAMES))
        for peak, (before, after) in zip(peaks, pairwise(troughs), strict=True)
        if peak > _VOWEL_FRAMES and hertz[peak - _VOWEL_FRAMES : peak + 3].all()
    ]
    return _Speech(hertz > 0, envelope, aperiodicity, syllables)
