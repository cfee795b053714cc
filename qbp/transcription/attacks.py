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
    power = 10 ** (spectrum.short_decibels(recording.at_rate(spectrum.SAMPLE_RATE)) / 10)
    onsets = []
    for onset, duration, pitch in notes:
        first = round(onset / FRAME_SECONDS)
        frames = power[first : first + min(round(duration / FRAME_SECONDS), _PEAK_WITHIN)]
        below = np.rint((pitch - LOWEST_SEMITONE + _HARMONICS) * BINS_PER_SEMITONE).astype(int)
        bins = (below[:, None] + np.arange(3)).ravel()
        level = np.maximum.accumulate(10 * np.log10(frames[:, bins[bins < power.shape[1]]].sum(1)))
        rise = np.interp(level[-1] - BELOW_PEAK_DB, level, np.arange(len(level))) * FRAME_SECONDS
        onsets.append(max(onset + min(rise, LATEST, duration / 2) - LAG, 0))
    ends = np.minimum(notes.ends, [*onsets[1:], recording.seconds][: len(notes)])
    return Notes(onsets, ends - onsets, notes.pitches)
