"""Sounds that hold no tune: noise, held notes, and synthetic speech if eSpeak NG is installed."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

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


def non_tunes(data: Path, count: int, seed: int) -> Iterator[tuple[str, Recording]]:
    """`count` of each kind, with the kind's name."""
    rng = np.random.default_rng(seed)
    noises = [read_audio(path) for path in sorted((data / "noise").iterdir())]
    for number in range(count):
        noise, seconds = noises[number % len(noises)], rng.uniform(5, 15)
        samples = np.roll(noise.samples, rng.integers(len(noise.samples)))
        yield "noise", Recording(samples[: int(seconds * noise.sample_rate)], noise.sample_rate)

        note = qbp.Notes([0], [seconds], [rng.uniform(60, 72)])
        instrument, style = ("ocarina", "piano", "guitar")[number % 3], Style(room=1.0, snr_db=15)
        yield "a held note", make_query(note, instrument, style, seed=seed + number).recording

        if shutil.which("espeak-ng"):
            words = " ".join(np.roll(_WORDS, rng.integers(len(_WORDS)))[: int(2.5 * seconds)])
            voice = ["-v", _VOICES[number % len(_VOICES)], "-s", str(rng.integers(120, 190))]
            spoken = subprocess.check_output(["espeak-ng", *voice, "--stdout", words])
            yield "speech", read_audio(spoken)
