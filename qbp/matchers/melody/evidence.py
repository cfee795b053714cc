"""A query's frames as a table of evidence, which is what a warp adds up.

The table has a row for each frame. Its columns are the pitches that a melody might have there, and
then the same pitches with an onset. Each score is a log-likelihood ratio: how much likelier the
frame is if the melody has this pitch than if it has any. So a frame in which nothing was heard
scores zero, whatever the melody.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.matchers.melody.frames import QueryFrames
from qbp.matchers.melody.settings import STEPS_PER_NAT, WarpSettings
from qbp.pitch.network import LOWEST_PITCH
from qbp.pitch.spectrum import BINS_PER_SEMITONE

CLASS_COLUMNS = 27  # twelve pitch classes, and fifteen more so that each has sixteen keys above it
OTHER_OCTAVE = 0.3  # the chance that a note is heard, or played, in another octave
_SLIP_SPREAD = 1.2  # semitones
_HEARD_ONSET = 0.8  # the chance of hearing an onset in a note's first frame
_FALSE_ONSET = 0.25  # in its other frames, against the chance of one in any frame
_NEGLIGIBLE = 1e-4  # a pitch's salience

Floats = NDArray[np.floating]


def pitch_class_evidence(
    frames: QueryFrames, tuning: float, settings: WarpSettings
) -> NDArray[np.int16]:
    """Evidence that ignores octaves, shaped (frames, 2 x 27). Column 0 is C."""
    heard = bin_pitches(np.arange(frames.pitch.shape[1])) - tuning
    errors = _without_octaves(heard[:, None] - np.arange(CLASS_COLUMNS))
    return _evidence(frames, _pitch_likelihood(errors, settings), settings)


def pitch_evidence(frames: QueryFrames, settings: WarpSettings) -> NDArray[np.int16]:
    """Evidence for each of the salience's own bins, shaped (frames, 2 x bins)."""
    bins = frames.pitch.shape[1]
    errors = np.arange(1 - bins, bins) / BINS_PER_SEMITONE  # from any bin to any other
    likelihood = (1 - OTHER_OCTAVE) * _pitch_likelihood(errors, settings)
    likelihood += OTHER_OCTAVE * _pitch_likelihood(_without_octaves(errors), settings)
    error_of_pair = np.arange(bins)[:, None] - np.arange(bins) + bins - 1
    return _evidence(frames, likelihood[error_of_pair], settings)


def bin_pitches(bins: NDArray[np.integer]) -> Floats:
    """The pitch at the centre of each of these bins of the salience."""
    return LOWEST_PITCH + (bins - 1) / BINS_PER_SEMITONE


def _without_octaves(semitones: Floats) -> Floats:
    """From -6 to 6."""
    return (semitones + 6) % 12 - 6


def _pitch_likelihood(errors: Floats, settings: WarpSettings) -> Floats:
    """The density of each error of pitch, in semitones, against that of any pitch in an octave."""

    def bell(spread: float) -> Floats:
        heights = np.exp(np.maximum(-0.5 * (errors / spread) ** 2, -20))
        return np.asarray(12 * heights / (spread * np.sqrt(2 * np.pi)), np.float32)

    right_share = 1 - settings.wrong_share - settings.slip_share
    right = right_share * bell(settings.pitch_spread)
    slipped = settings.slip_share * bell(_SLIP_SPREAD)
    return right + slipped + settings.wrong_share


def _evidence(frames: QueryFrames, likelihood: Floats, settings: WarpSettings) -> NDArray[np.int16]:
    """`likelihood[bin, column]` is that of hearing this bin when the melody has that column."""
    sounding = np.minimum(frames.pitch.sum(axis=1), 1)
    if_sounding = _sparse_product(frames.pitch, likelihood.astype(np.float32))
    by_pitch = np.log(if_sounding + (1 - sounding)[:, None])
    # The frames of one note say the same thing again, so those of a long note count for less.
    weights = np.maximum(frames.note_frames, 2) ** -settings.evenness
    by_pitch *= (weights / weights.mean())[:, None]

    usual = 1 / settings.frames_per_note  # the chance of an onset in any frame
    onset_weights = settings.onset_weight * np.maximum(sounding, frames.onset)
    halves = []
    for chance in (_FALSE_ONSET * usual, _HEARD_ONSET):
        if_onset = frames.onset * chance / usual
        if_none = (1 - frames.onset) * (1 - chance) / (1 - usual)
        by_onset = onset_weights * np.log(if_onset + if_none)
        halves.append(by_pitch + by_onset[:, None].astype(np.float32))
    return np.rint(STEPS_PER_NAT * np.hstack(halves)).astype(np.int16)


@kernel
def _sparse_product(salience: Floats, likelihood: Floats) -> Floats:
    """(frames, bins) @ (bins, columns), passing over the many bins that are next to nothing."""
    product = np.zeros((len(salience), likelihood.shape[1]), np.float32)
    for frame in range(len(salience)):
        for heard in range(len(likelihood)):
            chance = salience[frame, heard]
            if chance > _NEGLIGIBLE:
                for column in range(likelihood.shape[1]):
                    product[frame, column] += chance * likelihood[heard, column]
    return product
