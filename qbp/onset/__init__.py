"""When notes begin, as published by Mervitz (2017).

An *onset* is the moment at which a note begins, in seconds. `detect_onsets` finds them in two
steps, each of which also works alone. A *detection function*, `gaussian_edge` or `spectral_flux`,
gives a curve that is high at onsets. Then `pick_peaks` chooses among the curve's peaks.

Sound is mono, at 22,050 Hz unless a `sample_rate` says otherwise.
"""

from qbp.onset.detection import detect_onsets
from qbp.onset.edge import gaussian_edge
from qbp.onset.flux import spectral_flux
from qbp.onset.peaks import pick_peaks

__all__ = ["detect_onsets", "gaussian_edge", "pick_peaks", "spectral_flux"]
