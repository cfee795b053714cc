"""When notes begin, as published by Mervitz (2017).

Sound is mono, at 22,050 Hz unless a `sample_rate` says otherwise.
"""

from qbp.onset.detection import detect_onsets
from qbp.onset.edge import gaussian_edge
from qbp.onset.flux import spectral_flux
from qbp.onset.peaks import pick_peaks

__all__ = ["detect_onsets", "gaussian_edge", "pick_peaks", "spectral_flux"]
