"""The pitch of one note from its harmonic product spectrum, as published by Mervitz (2017).

The harmonic product of a frequency is the product of the spectrum's magnitudes at its first few
multiples. It peaks at a note's fundamental even when that partial is weak.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qbp.onset.flux import KAISER_BETA
from qbp.onset.rate import SAMPLE_RATE, check_sample_rate
from qbp.pitch.tuning import hertz_to_pitch

FFT_SIZE = 2**16  # up to 22,050 Hz. It grows with the rate, or low notes would fall between bins.
LOWEST_HERTZ = 50.0  # the thesis sets no limit, but without one, rumble near 0 Hz wins
_LEAST_MAGNITUDE = 1e-12  # keeps the logarithm of silence finite

# Samples on each side of an onset that are compared: 139 ms. Fewer cannot tell a low note's
# partials from its neighbour's, and more reach back to before the last note began.
COMPARED_SAMPLES = 3072
# The least weight of a frequency that was already sounding. Lower loses a repeated note and the
# partials that two notes share. Higher hears the earlier note again.
LEAST_NEW_SHARE = 0.2
# Magnitudes are divided by their frequency to this power, which is 3.6 dB an octave. Less hears a
# bright electric guitar an octave or a twelfth too high, and more hears a dull one an octave low.
TREBLE_TILT = 0.6

_COMPARED_FFT_SIZE = 2**13  # enough for `COMPARED_SAMPLES`
_BIN_HERTZ = np.fft.rfftfreq(FFT_SIZE, 1 / SAMPLE_RATE)
_TILT = np.maximum(_BIN_HERTZ, LOWEST_HERTZ) ** -TREBLE_TILT


def harmonic_product_pitch(
    samples: NDArray[np.float32], sample_rate: int, *, harmonics: int = 4
) -> float:
    """Estimate the pitch of one note, as the frequency with the highest harmonic product.

    Args:
        samples: The mono sound of the note, shaped (samples,). Only as much as fits in one
            transform is used, which is 3 s at 22,050 Hz.
        sample_rate: The rate of the samples, in hertz.
        harmonics: How many partials to multiply. The last of them must lie below half of
            `sample_rate`: with four, at 8 kHz, a note can be up to 1 kHz.

    Returns:
        A MIDI number with a fraction, for a frequency of at least 50 Hz.

    Raises:
        OptionError: If no recording could have this `sample_rate`.

    Examples:
        >>> time = np.arange(8000) / 22_050
        >>> note = sum(np.sin(2 * np.pi * 220 * k * time) / k for k in range(1, 6))
        >>> round(harmonic_product_pitch(note, 22_050), 1)
        57.0
    """
    check_sample_rate(sample_rate)
    fft_size = FFT_SIZE * math.ceil(sample_rate / SAMPLE_RATE)
    magnitudes = _magnitudes(samples[:fft_size], fft_size)
    return _highest_product(magnitudes, sample_rate / fft_size, harmonics)


def struck_pitch(
    samples: NDArray[np.float32], before: NDArray[np.float32], *, harmonics: int
) -> float:
    """Estimate the pitch of a struck or plucked note, under which earlier ones may still ring.

    The spectrum is weighted before the product is taken, against what was already sounding and
    against the treble.

    Args:
        samples: The mono sound from the note's onset to the next, at 22,050 Hz, shaped (samples,).
        before: The sound up to the onset, of any length.
        harmonics: How many partials to multiply.

    Returns:
        A MIDI number with a fraction, for a frequency of at least 50 Hz.
    """
    magnitudes = _magnitudes(samples[:FFT_SIZE], FFT_SIZE)
    weighted = magnitudes * _new_shares(samples, before) * _TILT
    return _highest_product(weighted, SAMPLE_RATE / FFT_SIZE, harmonics)


def _new_shares(samples: NDArray[np.float32], before: NDArray[np.float32]) -> NDArray[np.float64]:
    """For each frequency, the share of its level after an onset that was not there before it."""
    length = min(len(samples), COMPARED_SAMPLES)
    last_heard = before[-length:]
    after_silence = np.pad(last_heard, (length - len(last_heard), 0))
    earlier = _magnitudes(after_silence, _COMPARED_FFT_SIZE)
    later = _magnitudes(samples[:length], _COMPARED_FFT_SIZE)
    shares = np.maximum(1 - earlier / later, LEAST_NEW_SHARE)
    return np.interp(_BIN_HERTZ, np.fft.rfftfreq(_COMPARED_FFT_SIZE, 1 / SAMPLE_RATE), shares)


def _magnitudes(samples: NDArray[np.float32], fft_size: int) -> NDArray[np.float64]:
    """The spectrum in the published window. No magnitude is zero."""
    spectrum = np.fft.rfft(samples * np.kaiser(len(samples), KAISER_BETA), fft_size)
    return np.abs(spectrum) + _LEAST_MAGNITUDE


def _highest_product(magnitudes: NDArray[np.float64], bin_width: float, harmonics: int) -> float:
    """The pitch whose first `harmonics` partials have the highest product. Widths are in hertz."""
    log_magnitudes = np.log10(magnitudes)

    # Taking every k-th bin moves each frequency's k-th harmonic to that frequency's own bin.
    bins = len(log_magnitudes) // harmonics
    by_harmonic = [log_magnitudes[::k][:bins] for k in range(1, harmonics + 1)]
    log_product = np.sum(by_harmonic, axis=0)

    lowest_bin = int(np.ceil(LOWEST_HERTZ / bin_width))
    best_bin = lowest_bin + log_product[lowest_bin:].argmax()
    return hertz_to_pitch(best_bin * bin_width)
