"""Sounds that hold no tune: noise, held notes, and synthetic speech if eSpeak NG is installed."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import qbp
from qbp.audio import Recording, read_audio
from qbp.evaluation import Style, make_query

_TEXT = """
    the kettle was already boiling when my neighbour came round to ask whether anyone had seen
    her cat, so we looked under every hedge. is it recording? hold on, I think this goes
    something like that. tomorrow morning we should buy bread and twelve oranges.
"""
_WORDS = _TEXT.split()
_VOICES = "en-gb", "en-us+f3", "en-gb-scotland+m3", "es+f2", "de+m2", "fr+f4"
_WORDS_A_SECOND = 2.5


class NonTune(NamedTuple):
    """A sound, and its `kind`, such as "noise" or "speech"."""

    kind: str
    recording: Recording


def non_tunes(data: Path, count: int, seed: int) -> Iterator[NonTune]:
    """`count` sounds of each kind, which last from 5 to 15 s."""
    rng = np.random.default_rng(seed)
    noises = [read_audio(path) for path in sorted((data / "noise").iterdir())]
    for number in range(count):
        seconds = rng.uniform(5, 15)
        noise = noises[number % len(noises)]
        yield NonTune("noise", _excerpt(noise, seconds, rng))

        note = qbp.Notes([0], [seconds], [rng.uniform(60, 72)])
        instrument = ("ocarina", "piano", "guitar")[number % 3]
        held = make_query(note, instrument, Style(room=1.0, snr_db=15), seed=seed + number)
        yield NonTune("a held note", held.recording)

        if shutil.which("espeak-ng"):
            voice = _VOICES[number % len(_VOICES)]
            yield NonTune("speech", _speech(voice, seconds, rng))


def _excerpt(sound: Recording, seconds: float, rng: Generator) -> Recording:
    """It begins anywhere, and wraps round the end."""
    rotated = np.roll(sound.samples, rng.integers(len(sound.samples)))
    return Recording(rotated[: int(seconds * sound.sample_rate)], sound.sample_rate)


def _speech(voice: str, seconds: float, rng: Generator) -> Recording:
    rotated = np.roll(_WORDS, rng.integers(len(_WORDS)))
    text = " ".join(rotated[: int(_WORDS_A_SECOND * seconds)])
    words_a_minute = rng.integers(120, 190)
    command = ["espeak-ng", "-v", voice, "-s", str(words_a_minute), "--stdout", text]
    return read_audio(subprocess.check_output(command))
