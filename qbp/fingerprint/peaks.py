"""Spectral peaks: the points of a sound that stand out from what is beside and before them.

A room smears each note over what follows, and colours each frequency. Measuring a band against
its own recent past takes out both, and any steady noise, and leaves the peaks where notes begin.
"""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import soxr
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.kernels.fourier import Spectrometer

# Databases hold peaks, so a change to any of these is a change of format.
SAMPLE_RATE, HOP, BANDS = 8000, 256, 512
FRAME_SECONDS = HOP / SAMPLE_RATE
_WINDOW = 1536  # 192 ms: shorter blurs an orchestra's partials together
_FLOOR_DB = -110.0  # below the loudest sample
_BESIDE, _BESIDE_SHARE = 16, 0.5  # bands either way; all of their mean would hide a drum
_BEFORE, _BEFORE_SHARE = 20, 0.7  # frames; all of their mean would hide a held note
_LOUDNESS_SHARE = 0.2  # a loud peak outlasts noise; more crowds the peaks into the bass
_TILT_DB = 6.0  # for each octave, since music and noise both fall away upwards
_LOWEST_BAND = 7  # 55 Hz
_SECOND = 31  # frames, which share out their peaks
STORED_PEAKS = 30  # each second; more finds little more, and the index grows with it
_PIECE_FRAMES = 32 * _SECOND  # analysed at once, so that memory does not depend on length
_CONTEXT = _BEFORE + _WINDOW // HOP

Floats = NDArray[np.float32]
Peaks = NDArray[np.int32]


def spectral_peaks(samples: Floats, sample_rate: float) -> Peaks:
    """Rows of (frame, band), in that order, for mono sound at any level. Silence has none."""
    return peaks_of_blocks([prepared(samples, sample_rate)])


def peaks_of_blocks(blocks: Iterable[Floats]) -> Peaks:
    """As `spectral_peaks`, for `prepared` sound that comes in blocks of any length."""
    found = []
    for number, samples in enumerate(_pieces(blocks)):
        lead_in = _CONTEXT if number else 0
        _, heights = contrast(samples)
        end = min(lead_in + _PIECE_FRAMES, len(heights))
        peaks = strongest(heights, lead_in, end, 2, STORED_PEAKS)
        peaks[:, 0] += number * _PIECE_FRAMES - lead_in
        found.append(peaks)
    return np.concatenate(found)


def _pieces(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """The samples of each `_PIECE_FRAMES` frames, with their context on either side."""
    context, piece = _CONTEXT * HOP, _PIECE_FRAMES * HOP
    waiting: list[Floats] = [np.zeros(0, np.float32)]
    lead_in = 0
    for block in blocks:
        waiting.append(block)
        while sum(map(len, waiting)) >= lead_in + piece + context:
            samples = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
            yield samples[: lead_in + piece + context]
            waiting, lead_in = [samples[lead_in + piece - context :]], context
    samples = np.concatenate(waiting)
    while len(samples) >= lead_in:
        yield samples[: lead_in + piece + context]
        samples, lead_in = samples[lead_in + piece - context :], context


def prepared(samples: Floats, sample_rate: float) -> Floats:
    """At 8 kHz, with a peak of 1."""
    samples = np.nan_to_num(np.asarray(samples, np.float32), posinf=0, neginf=0)
    if sample_rate != SAMPLE_RATE:
        samples = soxr.resample(samples, sample_rate, SAMPLE_RATE)
    samples /= max(samples.max(initial=0), -samples.min(initial=0)) or 1
    return samples


def contrast(samples: Floats) -> tuple[Floats, Floats]:
    """How far each cell stands out, in dB; and the same with a bonus for being loud."""
    tilt = _TILT_DB * np.log2(np.arange(BANDS, dtype=np.float32) + BANDS / 20)
    return _contrast(_spectrometer().decibels(samples, HOP), tilt)


@cache
def _spectrometer() -> Spectrometer:
    bank = 1 - np.abs(np.arange(2 * BANDS) / 2 - np.arange(BANDS)[:, None])
    return Spectrometer.build(np.hanning(_WINDOW) * 4 / _WINDOW, bank)


@kernel
def _contrast(levels: Floats, tilt: Floats) -> tuple[Floats, Floats]:
    """It writes over `levels`."""
    width = 2 * _BESIDE + 1
    standing, running = np.empty_like(levels), np.zeros(BANDS + width, np.float32)
    recent, past = np.zeros((_BEFORE + 1, BANDS), np.float32), np.zeros(BANDS, np.float32)
    beside, loudness = np.float32(_BESIDE_SHARE / width), np.float32(_LOUDNESS_SHARE)
    for t in range(len(levels)):
        row, out, oldest, ends = levels[t], standing[t], recent[t % (_BEFORE + 1)], running[width:]
        for band in range(BANDS):
            row[band] = max(row[band] - np.float32(_FLOOR_DB), np.float32(0))
        total = np.float32(0)
        for n in range(BANDS + width - 1):
            total += row[np.uintp(min(max(n - _BESIDE, 0), BANDS - 1))]
            running[n + 1] = total
        before = np.float32(_BEFORE_SHARE / min(t + 1, _BEFORE + 1))
        for band in range(BANDS):
            above = row[band] - beside * (ends[band] - running[band])
            past[band] += above - oldest[band]
            oldest[band] = above
            out[band] = above - before * past[band]
        for band in range(BANDS):
            bonus = loudness * (row[band] + tilt[band])
            row[band] = out[band] + bonus if row[band] > 0 else np.float32(-np.inf)
    return standing, levels


@kernel
def strongest(heights: Floats, first: int, last: int, reach: int, each_second: int) -> Peaks:
    """The highest in each second of the cells that top all others within `reach`."""
    peaks, count = np.empty((((last - first) // _SECOND + 1) * each_second, 2), np.int32), 0
    cells, values = np.empty(_SECOND * BANDS, np.int32), np.empty(_SECOND * BANDS, np.float32)
    column, around = np.empty(BANDS, np.float32), np.empty(BANDS - 2 * reach, np.float32)
    leaders = np.empty(each_second + 1, np.float32)
    for second in range(first, last, _SECOND):
        found, frames = 0, min(_SECOND, last - second)
        for t in range(second, second + frames):
            column[:] = around[:] = -np.inf
            for near in range(max(t - reach, 0), min(t + reach + 1, len(heights))):
                _raise(column, heights[near])
            for shift in range(2 * reach + 1):
                _raise(around, column[shift:])
            row = heights[t, reach:]
            for n in range(_LOWEST_BAND - reach, len(around)):
                if row[np.uintp(n)] == around[np.uintp(n)] > -np.inf:
                    cells[found], values[found] = (t - second) * BANDS + n + reach, row[n]
                    found += 1
        wanted = max(each_second * frames // _SECOND, 1)
        leaders[:] = -np.inf
        for value in values[:found]:
            place = wanted
            while place and leaders[place - 1] < value:
                leaders[place], place = leaders[place - 1], place - 1
            leaders[place] = value
        room = count + wanted
        for n in range(found):
            if values[n] >= leaders[wanted - 1] and count < room:
                peaks[count, 0], peaks[count, 1] = second + cells[n] // BANDS, cells[n] % BANDS
                count += 1
    return peaks[:count]


@inner_kernel
def _raise(highest: Floats, values: Floats) -> None:
    for n in range(len(highest)):
        highest[n] = values[n] if values[n] > highest[n] else highest[n]
