"""Short-time power spectra, summed into bands, for sixteen frames at a time.

Each frame has a vector lane to itself. On frames this short that is several times as fast as
scipy.fft, because no step shuffles numbers within a vector, and nothing leaves the processor's
cache before it has been summed into bands.

Terms:

- A *bin* is one frequency of the Fourier transform, and a *band* is a weighted sum of bins.
- The *hop* is the number of samples from one frame to the next.
- A *point* is one complex number in each lane: sixteen real parts, then sixteen imaginary parts.
- The *twiddle factors* are the roots of unity by which the transform rotates its points.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.kernels.lanes import filled, load, store
from qbp.kernels.running import scratch

_LANES = 16
_POINT = 2 * _LANES  # floats
_LEAST_POWER = 1e-14  # added to every band, so that silence has a level: -140 dB

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Spectrometer:
    """A window, a Fourier transform and a filter bank, ready to be run along any sound.

    Make one with `build`. The filter bank is kept as a sparse matrix, with one row for each band.

    Attributes:
        window: The weight of each sample of a frame.
        twiddles: The twiddle factors as (cosine, sine), shaped (transform size, 2).
        digit_reversal: For each bin, the point at which the transform leaves it.
        band_ends: For each band, where its entries in `bins` and `weights` end.
        bins: The bin of each entry of the filter bank.
        weights: The weight of each entry.
    """

    window: Floats
    twiddles: Floats
    digit_reversal: Indices
    band_ends: Indices
    bins: Indices
    weights: Floats

    @classmethod
    def build(cls, window: NDArray[np.floating], bank: NDArray[np.floating]) -> "Spectrometer":
        """Prepare the tables for a window and a filter bank.

        Args:
            window: Its length is even, and no more than the transform's size.
            bank: Each band's weight for each bin, shaped (bands, bins). The number of bins is a
                power of four, and half the transform's size. Negative weights count as zero.
        """
        bin_count = bank.shape[1]
        size = 2 * bin_count
        digits = round(np.log2(bin_count) / 2)  # of a bin's number, in base four
        if 4**digits != bin_count or len(window) > size or len(window) % 2:
            raise ValueError(f"No transform of {size} for a window of {len(window)}.")
        angles = -np.pi * np.arange(size) / bin_count
        used = bank > 0
        _, bins = used.nonzero()
        return cls(
            window=window.astype(np.float32),
            twiddles=np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32),
            digit_reversal=np.arange(bin_count).reshape([4] * digits).T.ravel(),
            band_ends=used.sum(axis=1).cumsum(),
            bins=bins.copy(),
            # The kernel's amplitudes are twice the true ones, so its powers are four times.
            weights=(bank[used] / 4).astype(np.float32),
        )

    def decibels(self, samples: Floats, hop: int) -> Floats:
        """Each band's power in dB, shaped (frames, bands). Frame `i` is centred on `i * hop`.

        >>> meter = Spectrometer.build(np.ones(8), np.eye(4))
        >>> meter.decibels(np.float32([1, 0, -1, 0] * 4), 8)[1].round()
        array([-140., -140.,   12., -140.], dtype=float32)
        """
        frames = len(samples) // hop + 1
        bands = len(self.band_ends)
        frames_per_lane = (frames + _LANES - 1) // _LANES

        interleaved_size = ((frames_per_lane - 1) * hop + len(self.window)) * _LANES
        work_size = len(self.digit_reversal) * (_POINT + _LANES) + bands * _LANES
        memory = scratch(interleaved_size + work_size, np.float32)
        interleaved = memory[:interleaved_size]
        work = memory[interleaved_size:]

        samples = np.ascontiguousarray(samples, np.float32)
        _interleave(samples, frames_per_lane * hop, len(self.window), interleaved)
        power = np.empty((frames, bands), np.float32)
        _band_powers(
            interleaved,
            hop,
            self.window,
            self.twiddles,
            self.digit_reversal,
            self.band_ends,
            self.bins,
            self.weights,
            work,
            power,
        )
        np.log10(power, out=power)
        power *= 10
        return power


@kernel
def _interleave(samples: Floats, lane_spacing: int, window_size: int, interleaved: Floats) -> None:
    """Give each lane its own run of the samples, so that sixteen frames are a run of vectors.

    Args:
        samples: Shaped (samples,). The sound is taken to be silent before and after them.
        lane_spacing: The number of samples from one lane's first frame to the next lane's.
        window_size: Each lane begins half of this early, which centres its frames.
        interleaved: The output, a flattened array of shape (rows, 16).
    """
    for row in range(len(interleaved) // _LANES):
        for lane in range(_LANES):
            sample = lane * lane_spacing + row - window_size // 2
            inside = 0 <= sample < len(samples)
            # With an unsigned index, Numba leaves out its test for a negative one.
            interleaved[np.uintp(row * _LANES + lane)] = samples[np.uintp(sample)] if inside else 0


@register_jitable(inline="always")
def _load_point(points: Floats, index: int) -> tuple[Any, Any]:
    """The real and the imaginary parts of one point."""
    return load(points, index * _POINT, _LANES), load(points, index * _POINT + _LANES, _LANES)


@register_jitable(inline="always")
def _store_rotated(
    points: Floats, index: int, real: Any, imaginary: Any, twiddles: Floats, twiddle: int
) -> None:
    """Store one point, multiplied by `twiddles[twiddle]`."""
    cosine = twiddles[np.uintp(twiddle), 0]
    sine = twiddles[np.uintp(twiddle), 1]
    store(points, index * _POINT, real * cosine - imaginary * sine)
    store(points, index * _POINT + _LANES, real * sine + imaginary * cosine)


@inner_kernel
def _complex_fft(points: Floats, twiddles: Floats) -> None:
    """Transform `len(twiddles) // 2` points in place, leaving them in digit-reversed order."""
    # This is a radix-4 transform that decimates in frequency. Each butterfly combines four points
    # a, b, c and d that lie `gap` apart, and each pass quarters the gap.
    count = len(twiddles) // 2
    gap = count // 4
    while gap:
        twiddle_stride = count // (2 * gap)
        for group in range(0, count, 4 * gap):
            for k in range(gap):
                first = group + k
                twiddle = k * twiddle_stride
                a_re, a_im = _load_point(points, first)
                b_re, b_im = _load_point(points, first + gap)
                c_re, c_im = _load_point(points, first + 2 * gap)
                d_re, d_im = _load_point(points, first + 3 * gap)

                # p = a + c, q = a - c, r = b + d and s = b - d.
                p_re, p_im = a_re + c_re, a_im + c_im
                q_re, q_im = a_re - c_re, a_im - c_im
                r_re, r_im = b_re + d_re, b_im + d_im
                s_re, s_im = b_re - d_re, b_im - d_im

                # The outputs are p + r, q - is, p - r and q + is. The first needs no rotation.
                store(points, first * _POINT, p_re + r_re)
                store(points, first * _POINT + _LANES, p_im + r_im)
                _store_rotated(points, first + gap, q_re + s_im, q_im - s_re, twiddles, twiddle)
                _store_rotated(
                    points, first + 2 * gap, p_re - r_re, p_im - r_im, twiddles, 2 * twiddle
                )
                _store_rotated(
                    points, first + 3 * gap, q_re - s_im, q_im + s_re, twiddles, 3 * twiddle
                )
        gap //= 4


@kernel
def _band_powers(
    interleaved: Floats,
    hop: int,
    window: Floats,
    twiddles: Floats,
    digit_reversal: Indices,
    band_ends: Indices,
    bins: Indices,
    weights: Floats,
    work: Floats,
    power: Floats,
) -> None:
    """Fill `power`, shaped (frames, bands), from the samples that `_interleave` laid out.

    `work` is flat, with room for a point and a vector for each bin, and a vector for each band.
    The arguments from `window` to `weights` are the fields of a `Spectrometer`.
    """
    bin_count = len(digit_reversal)
    frames_per_lane = (len(power) + _LANES - 1) // _LANES
    points = work
    spectrum = work[bin_count * _POINT :]
    bands = work[bin_count * (_POINT + _LANES) :]
    zero = filled(load(work, 0, _LANES), 0)

    for step in range(frames_per_lane):
        # 1. Window and pad the frames. Stored one after another, the even samples become the real
        # parts of points and the odd samples the imaginary parts, which halves the transform.
        for n in range(len(window)):
            sample = load(interleaved, (step * hop + n) * _LANES, _LANES)
            store(points, n * _LANES, sample * window[n])
        for n in range(len(window), 2 * bin_count):
            store(points, n * _LANES, zero)

        # 2. Transform them.
        _complex_fft(points, twiddles)

        # 3. Bin k and its mirror image give the spectra of the even and of the odd samples. The
        # spectrum of the whole frame is the first, plus the second times a twiddle factor.
        for k in range(bin_count):
            own_re, own_im = _load_point(points, digit_reversal[k])
            mirror = (bin_count - k) & (bin_count - 1)
            mirror_re, mirror_im = _load_point(points, digit_reversal[mirror])
            odd_re = own_im + mirror_im
            odd_im = mirror_re - own_re
            cosine = twiddles[k, 0]
            sine = twiddles[k, 1]
            real = own_re + mirror_re + odd_re * cosine - odd_im * sine
            imaginary = own_im - mirror_im + odd_re * sine + odd_im * cosine
            store(spectrum, k * _LANES, real * real + imaginary * imaginary)

        # 4. Sum the bins into bands.
        band_start = 0
        for band in range(len(band_ends)):
            total = zero + _LEAST_POWER
            for entry in range(np.uintp(band_start), np.uintp(band_ends[band])):
                total = total + load(spectrum, bins[entry] * _LANES, _LANES) * weights[entry]
            store(bands, band * _LANES, total)
            band_start = band_ends[band]

        # 5. Copy each lane to the row of its frame.
        for lane, frame in enumerate(range(step, len(power), frames_per_lane)):
            row = power[frame]
            for band in range(len(row)):
                row[band] = bands[np.uintp(band * _LANES + lane)]
