import numpy as np
import pytest

from qbp.kernels.fourier import Spectrometer


@pytest.mark.parametrize("length", [0, 1, 333, 5000])
@pytest.mark.parametrize(
    ("window_size", "size", "hop"), [(8, 8, 3), (96, 128, 20), (1536, 2048, 320)]
)
def test_the_spectrometer_agrees_with_numpy(length, window_size, size, hop):
    rng = np.random.default_rng(length)
    samples, window = rng.normal(size=length).astype(np.float32), rng.random(window_size)
    bank = rng.random((7, size // 2)) * (rng.random((7, size // 2)) < 0.6)
    padded = np.pad(samples, window_size // 2)
    frames = np.array([padded[at : at + window_size] for at in range(0, length + 1, hop)])
    power = np.abs(np.fft.rfft(frames * window, size)[:, :-1]) ** 2 @ bank.T
    measured = Spectrometer.build(window, bank).decibels(samples, hop)
    assert measured == pytest.approx(10 * np.log10(power + 1e-14), abs=0.01)
