"""Landmark fingerprints, which name the very recording that is heard (Wang, 2003).

`spectral_peaks` finds the *peaks* of a recording, which are the points of its spectrogram that
stand out. `landmarks` pairs nearby peaks and hashes each pair. A `LandmarkIndex` holds the
landmarks of many recordings, and `locate` finds where among them a *clip* of sound comes from.

Time is in *frames* of 32 ms, and frequency is in 512 *bands* of 7.8 Hz.

Examples:
    >>> from qbp.audio import read_audio
    >>> sounds = [read_audio(f"queries/piano-{name}.ogg") for name in ("fur-elise", "ode-to-joy")]
    >>> index = LandmarkIndex.build([spectral_peaks(s.samples, s.sample_rate) for s in sounds])
    >>> best = locate(sounds[1].samples[4 * 22_050 : 7 * 22_050], 22_050, [index])[0]
    >>> best.recording, round(best.offset, 1)
    (1, 4.0)
"""

from qbp.fingerprint.index import LandmarkIndex
from qbp.fingerprint.landmarks import landmarks
from qbp.fingerprint.locating import Location, locate
from qbp.fingerprint.peaks import spectral_peaks

__all__ = ["LandmarkIndex", "Location", "landmarks", "locate", "spectral_peaks"]
