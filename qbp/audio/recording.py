"""Mono sound, and how any layout of channels becomes it."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from qbp.audio.mixing import mono
from qbp.errors import AudioError, OptionError

LONGEST_SECONDS = 30 * 60
LOWEST_RATE, HIGHEST_RATE = 2_000, 768_000
MOST_CHANNELS = 64


@dataclass(frozen=True, eq=False)
class Recording:
    """Mono samples with no offset, whose peak is 1 unless they are all zero."""

    samples: NDArray[np.float32]
    sample_rate: int

    @classmethod
    def from_array(cls, samples: ArrayLike, sample_rate: float) -> "Recording":
        """From integers or floats, shaped (frames,), (frames, channels) or (channels, frames).

        >>> Recording.from_array([[10, -10], [30, -30], [20, -20]], 8000).samples
        array([-1.,  1.,  0.], dtype=float32)
        """
        if not isinstance(sample_rate, Real) or not LOWEST_RATE <= sample_rate <= HIGHEST_RATE:
            raise OptionError(
                f"sample_rate must be from {LOWEST_RATE:,} to {HIGHEST_RATE:,} Hz, "
                f"not {sample_rate!r}."
            )
        try:
            array = np.asarray(samples)
        except ValueError:
            array = np.zeros(())
        if array.ndim == 1:
            array = array[:, None]
        elif array.ndim == 2 and 0 < array.shape[0] < array.shape[1]:
            array = array.T
        if array.dtype.kind not in "iuf" or array.ndim != 2 or array.shape[1] > MOST_CHANNELS:
            raise AudioError(
                "Samples must be real numbers, shaped (frames,) or (frames, channels)."
            )
        check_length(len(array) / sample_rate, "The query")
        return cls(mono(array), round(sample_rate))

    @property
    def seconds(self) -> float:
        """Its length."""
        return len(self.samples) / self.sample_rate

    def at_rate(self, sample_rate: int) -> NDArray[np.float32]:
        """The samples, resampled."""
        if sample_rate == self.sample_rate:
            return self.samples
        return np.asarray(soxr.resample(self.samples, self.sample_rate, sample_rate))


def check_length(seconds: float, name: str, longest: float = LONGEST_SECONDS) -> None:
    """Refuse sound that is past the limit."""
    if seconds > longest:
        raise AudioError(f"{name} is longer than {longest / 60:g} minutes. Cut it shorter.")
