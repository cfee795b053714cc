"""Spectral peaks: the points of a sound that stand out from what is beside and before them.

A room smears each note over what follows, and colours each frequency. Measuring a band against
its own recent past takes out both, and any steady noise, and leaves the peaks where notes begin.

Terms:

- A *cell* is one band of 7.8 Hz in one frame of 32 ms.
- A cell's *contrast* is how far it stands out from the bands beside it and the frames before it,
  in dB.
- Its *height* is its contrast plus a bonus for being loud. The peaks are chosen by height.
- A *chunk* is the half minute or so of a recording that is analysed at once.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import soxr
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.kernels.fourier import Spectrometer

# Databases hold peaks, so a change to any of these is a change of format.
SAMPLE_RATE = 8000
HOP = 256  # samples from one frame to the next
FRAME_SECONDS = HOP / SAMPLE_RATE
BANDS = 512
STORED_PEAKS = 30  # each second; more finds little more, and the index grows with it
_STORED_REACH = 2  # a stored peak is the highest cell within this many frames and bands
_WINDOW = 1536  # samples: 192 ms. A shorter one blurs an orchestra's partials together.
_FLOOR_DB = -110.0  # relative to the loudest sample; a cell at or below this is silent
_BESIDE_BANDS = 16  # to either side of a cell
_BESIDE_SHARE = 0.5  # of their mean is subtracted; all of it would hide a drum
_BEFORE_FRAMES = 20
_BEFORE_SHARE = 0.7  # of their mean is subtracted; all of it would hide a held note
_LOUDNESS_SHARE = 0.2  # a loud peak outlasts noise, but more crowds the peaks into the bass
_TILT_DB = 6.0  # added to the loudness for each octave, since music and noise fall away upwards
_TILT_KNEE = BANDS / 20  # the tilt flattens out below this band, at 200 Hz
_LOWEST_BAND = 7  # 55 Hz
_SECOND_FRAMES = 31  # about a second; the cells of this many frames compete to be peaks
_CHUNK_FRAMES = 32 * _SECOND_FRAMES  # so that memory does not depend on a recording's length
_CONTEXT_FRAMES = _BEFORE_FRAMES + _WINDOW // HOP  # analysed to either side of a chunk

FRAME, BAND = range(2)  # the columns of `Peaks`

Floats = NDArray[np.float32]
Peaks = NDArray[np.int32]


class Cells(NamedTuple):
    """Each cell's contrast and height, in dB, shaped (frames, bands). Silence has height -inf."""

    contrast: Floats
    heights: Floats


def spectral_peaks(samples: Floats, sample_rate: float) -> Peaks:
    """Find the points of a recording's spectrogram that best survive a room and noise.

    Args:
        samples: Mono sound at any level, shaped (samples,).
        sample_rate: The rate of the samples, in hertz.

    Returns:
        Rows of (frame, band), shaped (peaks, 2) and sorted by frame and then by band. Frames are
        32 ms apart and bands 7.8 Hz. There are up to 30 peaks in a second, and none in silence.
    """
    return peaks_of_blocks([prepared(samples, sample_rate)])


def peaks_of_blocks(blocks: Iterable[Floats]) -> Peaks:
    """As `spectral_peaks`, for `prepared` sound that comes in blocks of any length."""
    found = []
    for number, samples in enumerate(_chunks(blocks)):
        heights = measure_cells(samples).heights
        first = _CONTEXT_FRAMES if number else 0  # nothing comes before the first chunk
        end = min(first + _CHUNK_FRAMES, len(heights))
        peaks = strongest_peaks(heights, first, end, _STORED_REACH, STORED_PEAKS)
        peaks[:, FRAME] += number * _CHUNK_FRAMES - first
        found.append(peaks)
    return np.concatenate(found)


def _chunks(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Regroup blocks of samples into chunks, each with its context on either side."""
    context = _CONTEXT_FRAMES * HOP
    chunk = _CHUNK_FRAMES * HOP
    lead_in = 0  # the samples of context before the next chunk
    waiting: list[Floats] = [np.zeros(0, np.float32)]
    for block in blocks:
        waiting.append(block)
        while sum(map(len, waiting)) >= lead_in + chunk + context:
            samples = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
            yield samples[: lead_in + chunk + context]
            waiting = [samples[lead_in + chunk - context :]]
            lead_in = context

    # The sound has ended, so the last chunks make do with what context is left.
    samples = np.concatenate(waiting)
    while len(samples) >= lead_in:
        yield samples[: lead_in + chunk + context]
        samples = samples[lead_in + chunk - context :]
        lead_in = context


def prepared(samples: Floats, sample_rate: float) -> Floats:
    """Copy mono sound to 8 kHz, scaled to a peak of 1. Samples that are not finite become 0."""
    samples = np.nan_to_num(np.asarray(samples, np.float32), posinf=0, neginf=0)
    if sample_rate != SAMPLE_RATE:
        samples = soxr.resample(samples, sample_rate, SAMPLE_RATE)
    loudest = max(samples.max(initial=0), -samples.min(initial=0))
    samples /= loudest or 1
    return samples


def measure_cells(samples: Floats) -> Cells:
    """Measure the contrast and the height of each cell of `prepared` sound."""
    levels = _spectrometer().decibels(samples, HOP)
    tilt = _TILT_DB * np.log2(np.arange(BANDS, dtype=np.float32) + _TILT_KNEE)
    return Cells(*_contrast_of_levels(levels, tilt))


@cache
def _spectrometer() -> Spectrometer:
    """Make triangular filters, each of which is centred on every second bin of the transform."""
    bin_positions = np.arange(2 * BANDS) / 2  # in bands
    bank = 1 - np.abs(bin_positions - np.arange(BANDS)[:, None])
    window = np.hanning(_WINDOW) * 4 / _WINDOW  # a full-scale sine measures about 0 dB
    return Spectrometer.build(window, bank)


@kernel
def _contrast_of_levels(levels: Floats, tilt: Floats) -> tuple[Floats, Floats]:
    """Compute each cell's contrast and height.

    Args:
        levels: In dB, shaped (frames, bands). The heights are written over them.
        tilt: What to add to each band's level when judging its loudness, shaped (bands,).

    Returns:
        The contrast and the heights, both shaped like `levels`.
    """
    # Neither mean is summed afresh for each cell. The mean of the bands beside it is the
    # difference of two cumulative sums. The mean of the frames before it is a running total, with
    # a ring buffer that remembers what to take out of that total again.
    width = 2 * _BESIDE_BANDS + 1
    contrast = np.empty_like(levels)
    cumulative = np.zeros(BANDS + width, np.float32)
    ring = np.zeros((_BEFORE_FRAMES + 1, BANDS), np.float32)
    recent_total = np.zeros(BANDS, np.float32)
    beside_weight = np.float32(_BESIDE_SHARE / width)
    loudness_weight = np.float32(_LOUDNESS_SHARE)

    for t in range(len(levels)):
        row = levels[t]
        contrast_row = contrast[t]
        oldest = ring[t % (_BEFORE_FRAMES + 1)]
        cumulative_ahead = cumulative[width:]

        # 1. Measure the levels from the floor.
        for band in range(BANDS):
            row[band] = max(row[band] - np.float32(_FLOOR_DB), np.float32(0))

        # 2. Sum them along the bands, repeating the band at either end.
        total = np.float32(0)
        for n in range(BANDS + width - 1):
            total += row[np.uintp(min(max(n - _BESIDE_BANDS, 0), BANDS - 1))]
            cumulative[n + 1] = total

        # 3. Subtract a share of the bands beside each cell, and then of the frames up to it.
        before_weight = np.float32(_BEFORE_SHARE / min(t + 1, _BEFORE_FRAMES + 1))
        for band in range(BANDS):
            above_beside = row[band] - beside_weight * (cumulative_ahead[band] - cumulative[band])
            recent_total[band] += above_beside - oldest[band]
            oldest[band] = above_beside
            contrast_row[band] = above_beside - before_weight * recent_total[band]

        # 4. Replace the levels with the heights.
        for band in range(BANDS):
            bonus = loudness_weight * (row[band] + tilt[band])
            row[band] = contrast_row[band] + bonus if row[band] > 0 else np.float32(-np.inf)
    return contrast, levels


@kernel
def strongest_peaks(heights: Floats, first: int, end: int, reach: int, per_second: int) -> Peaks:
    """Choose the highest local maxima of each second.

    Args:
        heights: Shaped (frames, bands).
        first: The first frame in which to look.
        end: The frame after the last.
        reach: A local maximum has no higher cell within this many frames and bands.
        per_second: How many to keep in each second. A part of a second gets its share.

    Returns:
        Rows of (frame, band), in order.
    """
    seconds = (end - first) // _SECOND_FRAMES + 1
    peaks = np.empty((seconds * per_second, 2), np.int32)
    count = 0
    maxima_cells = np.empty(_SECOND_FRAMES * BANDS, np.int32)  # counted from the second's start
    maxima_heights = np.empty(_SECOND_FRAMES * BANDS, np.float32)
    highest_in_band = np.empty(BANDS, np.float32)
    highest_around = np.empty(BANDS - 2 * reach, np.float32)  # element n is for band n + reach
    top_heights = np.empty(per_second + 1, np.float32)

    for start in range(first, end, _SECOND_FRAMES):
        frames = min(_SECOND_FRAMES, end - start)

        # 1. List the local maxima. The maximum over a square is taken along time and then along
        # frequency, so that both passes work on whole rows and vectorise.
        maxima = 0
        for t in range(start, start + frames):
            highest_in_band[:] = -np.inf
            highest_around[:] = -np.inf
            for near in range(max(t - reach, 0), min(t + reach + 1, len(heights))):
                _maximum_in_place(highest_in_band, heights[near])
            for shift in range(2 * reach + 1):
                _maximum_in_place(highest_around, highest_in_band[shift:])
            row = heights[t, reach:]
            for n in range(_LOWEST_BAND - reach, len(highest_around)):
                if row[np.uintp(n)] == highest_around[np.uintp(n)] > -np.inf:
                    maxima_cells[maxima] = (t - start) * BANDS + n + reach
                    maxima_heights[maxima] = row[n]
                    maxima += 1

        # 2. Find the greatest heights by an insertion sort, whose last place takes the overflow.
        wanted = max(per_second * frames // _SECOND_FRAMES, 1)
        top_heights[:] = -np.inf
        for height in maxima_heights[:maxima]:
            rank = wanted
            while rank and top_heights[rank - 1] < height:
                top_heights[rank] = top_heights[rank - 1]
                rank -= 1
            top_heights[rank] = height

        # 3. Keep the maxima that reach the lowest of those. They are already in order of time.
        limit = count + wanted
        for n in range(maxima):
            if maxima_heights[n] >= top_heights[wanted - 1] and count < limit:
                peaks[count, FRAME] = start + maxima_cells[n] // BANDS
                peaks[count, BAND] = maxima_cells[n] % BANDS
                count += 1
    return peaks[:count]


@inner_kernel
def _maximum_in_place(highest: Floats, values: Floats) -> None:
    """Raise each element of `highest` to that of `values`, which may be the longer array."""
    for n in range(len(highest)):
        highest[n] = values[n] if values[n] > highest[n] else highest[n]
