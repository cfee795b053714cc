"""Short-time power spectra, sixteen frames at a time, one to each vector lane.

It is several times as fast as scipy.fft on frames this short, since no step shuffles within a
vector, and nothing leaves the processor's cache before it has been summed into bands.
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
_POINT = 2 * _LANES  # a complex number in each lane: the real parts, then the imaginary ones
_LEAST_POWER = 1e-14  # so that silence has a level

Floats = NDArray[np.float32]
Places = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Spectrometer:
    """A window, a transform and a bank of filters, ready to be run along any sound."""

    taper: Floats
    turns: Floats  # cosine and sine of each step round the circle
    order: Places  # where each frequency is left by the transform
    ends: Places  # of each band's entries in `bins` and `weights`
    bins: Places
    weights: Floats

    @classmethod
    def build(cls, taper: NDArray[np.floating], bank: NDArray[np.floating]) -> "Spectrometer":
        """`bank` is shaped (bands, half the transform's size), which must be a power of four.

        `taper` has an even length, no more than the size.
        """
        half = bank.shape[1]
        digits = round(np.log2(half) / 2)
        if 4**digits != half or len(taper) > 2 * half or len(taper) % 2:
            raise ValueError(f"No transform of {2 * half} for a window of {len(taper)}.")
        angles = -np.pi * np.arange(2 * half) / half
        used = bank > 0
        return cls(
            taper.astype(np.float32),
            np.c_[np.cos(angles), np.sin(angles)].astype(np.float32),
            np.arange(half).reshape([4] * digits).T.ravel(),
            used.sum(axis=1).cumsum(),
            used.nonzero()[1].copy(),
            (bank[used] / 4).astype(np.float32),  # the kernel's spectrum is twice the size
        )

    def decibels(self, samples: Floats, hop: int) -> Floats:
        """Each band's power, shaped (frames, bands). Frame `i` is centred on sample `i * hop`.

        >>> meter = Spectrometer.build(np.ones(8), np.eye(4))
        >>> meter.decibels(np.float32([1, 0, -1, 0] * 4), 8)[1].round()
        array([-140., -140.,   12., -140.], dtype=float32)
        """
        power = np.empty((len(samples) // hop + 1, len(self.ends)), np.float32)
        steps = -(-len(power) // _LANES)
        size = ((steps - 1) * hop + len(self.taper)) * _LANES
        room = size + len(self.order) * (_POINT + _LANES) + len(self.ends) * _LANES
        sound, work = np.split(scratch(room, np.float32), [size])
        _interleave(np.ascontiguousarray(samples, np.float32), steps * hop, len(self.taper), sound)
        plan = self.taper, self.turns, self.order, self.ends, self.bins, self.weights
        _measure(sound, hop, *plan, work, power)
        np.log10(power, out=power)
        power *= 10
        return power


@kernel
def _interleave(samples: Floats, stretch: int, window: int, sound: Floats) -> None:
    """Each lane gets its own stretch of the samples, so that a frame is a plain run of vectors."""
    for row in range(len(sound) // _LANES):
        for lane in range(_LANES):
            at = lane * stretch + row - window // 2
            inside = 0 <= at < len(samples)
            sound[np.uintp(row * _LANES + lane)] = samples[np.uintp(at)] if inside else 0


@register_jitable(inline="always")
def _point(points: Floats, at: int) -> tuple[Any, Any]:
    return load(points, at * _POINT, _LANES), load(points, at * _POINT + _LANES, _LANES)


@register_jitable(inline="always")
def _put_turned(points: Floats, at: int, real: Any, imaginary: Any, turns: Floats, by: int) -> None:
    cosine, sine = turns[np.uintp(by), 0], turns[np.uintp(by), 1]
    store(points, at * _POINT, real * cosine - imaginary * sine)
    store(points, at * _POINT + _LANES, real * sine + imaginary * cosine)


@inner_kernel
def _transform(points: Floats, turns: Floats) -> None:
    """In place, by radix four, decimating in frequency."""
    count = len(turns) // 2
    step = count // 4
    while step:
        stride = count // (2 * step)
        for group in range(0, count, 4 * step):
            for k in range(step):
                at, by = group + k, k * stride
                ar, ai = _point(points, at)
                br, bi = _point(points, at + step)
                cr, ci = _point(points, at + 2 * step)
                dr, di = _point(points, at + 3 * step)
                ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
                br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
                store(points, at * _POINT, ar + br)
                store(points, at * _POINT + _LANES, ai + bi)
                _put_turned(points, at + step, cr + di, ci - dr, turns, by)
                _put_turned(points, at + 2 * step, ar - br, ai - bi, turns, 2 * by)
                _put_turned(points, at + 3 * step, cr - di, ci + dr, turns, 3 * by)
        step //= 4


@kernel
def _measure(
    sound: Floats,
    hop: int,
    taper: Floats,
    turns: Floats,
    order: Places,
    ends: Places,
    bins: Places,
    weights: Floats,
    work: Floats,
    power: Floats,
) -> None:
    half, steps = len(order), -(-len(power) // _LANES)
    points, spectrum, bands = work, work[half * _POINT :], work[half * (_POINT + _LANES) :]
    zero = filled(load(work, 0, _LANES), 0)
    for step in range(steps):
        # Even samples are the real parts of a transform of half the size, and odd ones the rest.
        for n in range(len(taper)):
            store(points, n * _LANES, load(sound, (step * hop + n) * _LANES, _LANES) * taper[n])
        for n in range(len(taper), 2 * half):
            store(points, n * _LANES, zero)
        _transform(points, turns)
        for k in range(half):
            ar, ai = _point(points, order[k])
            br, bi = _point(points, order[(half - k) & (half - 1)])
            odd_r, odd_i, cosine, sine = ai + bi, br - ar, turns[k, 0], turns[k, 1]
            real = ar + br + odd_r * cosine - odd_i * sine
            imaginary = ai - bi + odd_r * sine + odd_i * cosine
            store(spectrum, k * _LANES, real * real + imaginary * imaginary)
        start = 0
        for band in range(len(ends)):
            total = zero + _LEAST_POWER
            for entry in range(np.uintp(start), np.uintp(ends[band])):
                total = total + load(spectrum, bins[entry] * _LANES, _LANES) * weights[entry]
            store(bands, band * _LANES, total)
            start = ends[band]
        for lane, frame in enumerate(range(step, len(power), steps)):
            row = power[frame]
            for band in range(len(row)):
                row[band] = bands[np.uintp(band * _LANES + lane)]
