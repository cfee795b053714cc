"""Onsets from the detector that suits the instrument, with the published thresholds."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.instruments import instrument_named
from qbp.onset.edge import gaussian_edge
from qbp.onset.flux import WINDOW, spectral_flux
from qbp.onset.peaks import pick_peaks
from qbp.onset.rate import SAMPLE_RATE, at_published_rate

REFRACTORY = 0.05  # s
EDGE_PEAK, EDGE_TROUGH = 0.1, -0.3
FLUX_SCALE, FLUX_FLOOR, FLUX_MEDIAN = 0.8, 0.2, 5

Times = NDArray[np.float64]


def detect_onsets(
    samples: NDArray[np.float32], *, instrument: str, sample_rate: float = SAMPLE_RATE
) -> Times:
    """When each note begins, in seconds. `sample_rate` is that of the samples, in hertz.

    >>> time = np.arange(44_100) / 44_100
    >>> plucks = np.sin(2 * np.pi * 440 * time) * np.exp(-8 * ((time - 0.2) % 0.5)) * (time > 0.2)
    >>> detect_onsets(plucks, instrument="guitar", sample_rate=44_100).round(2)
    array([0.2, 0.7])
    """
    return note_boundaries(at_published_rate(samples, sample_rate), instrument)[0]


def note_boundaries(samples: NDArray[np.float32], instrument: str) -> tuple[Times, Times]:
    """Onsets, and the times at which the sound is damped, where the detector finds those.

    The samples are at 22,050 Hz.
    """
    known = instrument_named(instrument)
    if known is None:
        raise OptionError("An onset detector is chosen by instrument, so name one.")
    return {"gaussian_edge": _by_edge, "spectral_flux": _by_flux}[known.detector](samples)


def _by_edge(samples: NDArray[np.float32]) -> tuple[Times, Times]:
    edge, spacing = gaussian_edge(samples), REFRACTORY * SAMPLE_RATE
    peaks = pick_peaks(edge, EDGE_PEAK, spacing=spacing)
    return peaks / SAMPLE_RATE, pick_peaks(-edge, -EDGE_TROUGH, spacing=spacing) / SAMPLE_RATE


def _by_flux(samples: NDArray[np.float32]) -> tuple[Times, Times]:
    flux, step = spectral_flux(samples), WINDOW / SAMPLE_RATE
    if not len(flux):
        return np.zeros(0), np.zeros(0)
    median = np.median(sliding_window_view(np.pad(flux, FLUX_MEDIAN // 2), FLUX_MEDIAN), axis=1)
    peaks = pick_peaks(flux, FLUX_SCALE * median + FLUX_FLOOR, spacing=REFRACTORY / step)
    return (peaks + 0.5) * step, np.zeros(0)
