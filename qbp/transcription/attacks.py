"""Onsets as a listener places them.

The tracker marks the first trace of a note. A bowed note swells after that, and is heard to
begin only once it nears its full level (Vos and Rasch's perceptual onset).
"""

import numpy as np

from qbp.audio.recording import Recording
from qbp.notes import Notes
from qbp.pitch import spectrum
from qbp.pitch.spectrum import BINS_PER_SEMITONE, FRAME_SECONDS, LOWEST_SEMITONE

BELOW_PEAK_DB = 5.0  # less waits for a crescendo; more leaves a bow's first scrape as the onset
LATEST = 0.09  # s after the first trace
LAG = 0.025  # s: about what the analysis window adds to even the sharpest attack
_PEAK_WITHIN = 12  # frames
_HARMONICS = 12 * np.log2(np.arange(1, 7))


def with_perceived_onsets(notes: Notes, recording: Recording) -> Notes:
    """The same notes, each beginning where its own partials near their peak."""
    levels = spectrum.short_decibels(recording.at_rate(spectrum.SAMPLE_RATE))
    steps = np.arange(_PEAK_WITHIN)
    lasts = np.rint(notes.durations / FRAME_SECONDS)[:, None] - 1
    frames = np.rint(notes.onsets / FRAME_SECONDS)[:, None] + np.minimum(steps, lasts)
    below = np.rint((notes.pitches[:, None] - LOWEST_SEMITONE + _HARMONICS) * BINS_PER_SEMITONE)
    bins = (below[..., None] + np.arange(3)).reshape(len(notes), 1, 3 * len(_HARMONICS))
    partials = levels[frames[..., None].astype(int), bins.clip(max=levels.shape[1] - 1).astype(int)]
    power = (10 ** (partials / 10) * (bins < levels.shape[1])).sum(axis=2)
    rises = [
        np.interp(level[-1] - BELOW_PEAK_DB, level, steps * FRAME_SECONDS)
        for level in np.maximum.accumulate(10 * np.log10(power), axis=1)
    ]
    delays = np.minimum(np.minimum(rises, LATEST), notes.durations / 2)
    onsets = np.maximum(notes.onsets + delays - LAG, 0)
    ends = np.minimum(notes.ends, [*onsets[1:], recording.seconds][: len(notes)])
    return Notes(onsets, ends - onsets, notes.pitches)
