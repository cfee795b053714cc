"""Onsets from the detection function that suits the instrument, with the published thresholds.

An *onset* is when a note begins, and an *offset* is when its sound is damped. Both are in seconds.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.instruments import instrument_named
from qbp.onset.edge import gaussian_edge
from qbp.onset.envelope import attack_envelope
from qbp.onset.flux import WINDOW, spectral_flux
from qbp.onset.peaks import pick_peaks
from qbp.onset.rate import SAMPLE_RATE, at_published_rate

SHORTEST_SPACING = 0.05  # s between two onsets
EDGE_PEAK = 0.1  # a peak of the edge above this begins a note
EDGE_TROUGH = -0.3  # a trough below this ends one
# A peak of the flux begins a note if it exceeds `FLUX_SCALE * median + FLUX_FLOOR`, where the
# median is over the frames around it.
FLUX_SCALE = 0.8
FLUX_FLOOR = 0.2
FLUX_MEDIAN_FRAMES = 5

Times = NDArray[np.float64]


class NoteBoundaries(NamedTuple):
    """Onsets and offsets, which are not paired. Spectral flux finds no offsets at all."""

    onsets: Times
    offsets: Times


def detect_onsets(
    samples: NDArray[np.float32], *, instrument: str, sample_rate: float = SAMPLE_RATE
) -> Times:
    """Find when each note begins.

    Args:
        samples: Mono sound at any level, shaped (samples,).
        instrument: The name of the instrument, which chooses the detection function:
            `gaussian_edge` for struck and plucked notes, or `spectral_flux` for sustained ones.
            The edge is taken of what is new in the sound, so that ringing strings add no notes.
        sample_rate: The rate of the samples, in hertz.

    Returns:
        The onsets in seconds, in order and at least 50 ms apart. Silence has none.

    Raises:
        OptionError: If the instrument is unknown or "auto", or no recording could have this
            `sample_rate`.

    Examples:
        >>> time = np.arange(44_100) / 44_100
        >>> decay = np.exp(-8 * ((time - 0.2) % 0.5)) * (time > 0.2)
        >>> plucks = np.sin(2 * np.pi * 440 * time) * decay
        >>> detect_onsets(plucks, instrument="guitar", sample_rate=44_100).round(1)
        array([0.2, 0.7])
    """
    return note_boundaries(at_published_rate(samples, sample_rate), instrument).onsets


def note_boundaries(samples: NDArray[np.float32], instrument: str) -> NoteBoundaries:
    """Find the onsets and offsets in sound at 22,050 Hz, with the instrument's detector."""
    known = instrument_named(instrument)
    if known is None:
        raise OptionError("An onset detector is chosen by instrument, so name one.")
    detectors = {"gaussian_edge": _boundaries_by_edge, "spectral_flux": _boundaries_by_flux}
    return detectors[known.detector](samples)


def _boundaries_by_edge(samples: NDArray[np.float32]) -> NoteBoundaries:
    """Notes begin where new sound rises, and end where the whole sound falls."""
    attack_edge = gaussian_edge(attack_envelope(samples))
    loudness_edge = gaussian_edge(samples)
    spacing = SHORTEST_SPACING * SAMPLE_RATE
    peaks = pick_peaks(attack_edge, EDGE_PEAK, spacing=spacing)
    troughs = pick_peaks(-loudness_edge, -EDGE_TROUGH, spacing=spacing)
    return NoteBoundaries(onsets=peaks / SAMPLE_RATE, offsets=troughs / SAMPLE_RATE)


def _boundaries_by_flux(samples: NDArray[np.float32]) -> NoteBoundaries:
    flux = spectral_flux(samples)
    if not len(flux):
        return NoteBoundaries(onsets=np.zeros(0), offsets=np.zeros(0))
    padded = np.pad(flux, FLUX_MEDIAN_FRAMES // 2)
    median = np.median(sliding_window_view(padded, FLUX_MEDIAN_FRAMES), axis=1)
    threshold = FLUX_SCALE * median + FLUX_FLOOR

    frame_seconds = WINDOW / SAMPLE_RATE
    peaks = pick_peaks(flux, threshold, spacing=SHORTEST_SPACING / frame_seconds)
    frame_centres = (peaks + 0.5) * frame_seconds
    return NoteBoundaries(onsets=frame_centres, offsets=np.zeros(0))
