"""Each kernel against a slow, plain twin."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter, uniform_filter1d

import qbp
from qbp.fingerprint import LandmarkIndex, landmarks, locate, passage, peaks, spectral_peaks, voting
from qbp.fingerprint.index import arrays_of
from qbp.fingerprint.landmarks import query_landmarks
from tests.material import RATE, band, overheard

seeds = st.integers(0, 9999)


def random_peaks(seed, frames=60, bands=200):
    return np.argwhere(np.random.default_rng(seed).random((frames, bands)) < 0.01).astype(np.int32)


def test_contrast_is_against_the_bands_beside_and_the_frames_before():
    levels = np.random.default_rng(0).uniform(-130, 0, (50, 512)).astype(np.float32)
    floored = np.maximum(levels + 110, 0)
    above = floored - 0.5 * uniform_filter1d(floored, 33, mode="nearest")
    expected = np.array(
        [row - 0.7 * above[max(t - 20, 0) : t + 1].mean(0) for t, row in enumerate(above)]
    )
    contrast, heights = peaks._contrast_of_levels(levels, np.ones(512, np.float32))
    assert contrast == pytest.approx(expected, abs=0.01)
    assert heights == pytest.approx(
        np.where(floored, expected + 0.2 * (floored + 1), -np.inf), abs=0.01
    )
    sharp = (contrast - uniform_filter1d(contrast, 7))[:, 3:-3]
    assert passage._sharpened(contrast)[:, 3:-3] == pytest.approx(sharp, abs=0.01)


@given(seeds, st.integers(1, 70), st.integers(1, 2), st.integers(1, 80))
def test_the_strongest_are_each_seconds_highest_summits(seed, frames, reach, each):
    heights = (
        np.random.default_rng(seed)
        .permutation(frames * 512)
        .reshape(frames, 512)
        .astype(np.float32)
    )
    summits = np.argwhere(
        heights == maximum_filter(heights, 2 * reach + 1, mode="nearest")
    ).tolist()
    expected = []
    for first in range(0, frames, 31):
        own = [
            cell for cell in summits if first <= cell[0] < first + 31 and 7 <= cell[1] < 512 - reach
        ]
        own.sort(key=lambda cell: -heights[*cell])
        expected += sorted(own[: max(each * min(frames - first, 31) // 31, 1)])
    assert peaks.strongest_peaks(heights, 0, frames, reach, each).tolist() == expected


def test_peaks_depend_on_neither_level_nor_chunks(monkeypatch):
    whole = set(map(tuple, spectral_peaks(band(0), RATE)))
    monkeypatch.setattr(peaks, "_CHUNK_FRAMES", 62)
    assert (
        len(whole ^ set(map(tuple, spectral_peaks(band(0) / 1024, RATE)))) <= 2 < 500 < len(whole)
    )
    assert not len(spectral_peaks(np.zeros(RATE), RATE)) and not len(
        spectral_peaks(np.zeros(0), RATE)
    )


@given(seeds)
def test_a_hash_stands_for_one_kind_of_pair(seed):
    rows, expected = random_peaks(seed).tolist(), []
    for number, (t, f) in enumerate(rows):
        zone = [
            (t, (f, g, u - t)) for u, g in rows[number + 1 :] if u - t <= 14 and abs(g - f) <= 96
        ]
        expected += zone[:6]
    hashes, frames = landmarks(random_peaks(seed))
    assert frames.tolist() == [t for t, _ in expected]
    kinds = [kind for _, kind in expected]
    assert len(set(zip(hashes, kinds, strict=True))) == len(set(hashes)) == len(set(kinds))


@given(seeds)
def test_the_vote_and_the_sums_agree_with_counting(seed):
    index = LandmarkIndex.build(
        [random_peaks(seed, bands=40), np.zeros((0, 2), int), random_peaks(seed + 1, bands=40)]
    )
    arrays = arrays_of(index)
    asked, votes = query_landmarks(random_peaks(seed, bands=40)), Counter()
    for stored, place in zip(*landmarks(arrays.peaks), strict=True):
        for frame in asked[1][asked[0] == stored]:
            votes.update([int(place - frame), int(place - frame) + 1])
    leaders = {offset - back for offset, count in votes.items() if count >= 2 for back in (0, 1)}
    offsets = voting.leading_offsets(*asked, arrays)
    assert set(offsets) == leaders
    cells = np.random.default_rng(seed).random((20, 512), np.float32)
    for offset, total, count in zip(
        offsets, *passage._sums_at_peaks(cells, arrays.peaks, offsets), strict=True
    ):
        inside = [cells[t - offset, f] for t, f in arrays.peaks if 0 <= t - offset < 20]
        assert (total, count) == pytest.approx((sum(inside), len(inside)), abs=1e-3)


def test_the_threshold_lets_through_just_over_enough():
    votes = np.random.default_rng(0).poisson(5, 100_000).astype(np.uint8)
    threshold = voting._vote_threshold(votes)
    assert (votes > threshold).sum() <= voting.CANDIDATES < (votes >= threshold).sum()


def test_a_clip_may_begin_before_its_recording_or_run_past_a_passage():
    indexes = [
        LandmarkIndex.build([spectral_peaks(band(s), RATE) for s in pair])
        for pair in ((0, 1), (), (2, 3))
    ]
    early = np.r_[band(9, 25), band(3)]
    for clip, offset in (
        (overheard(early, 23), -2),
        (overheard(early, 0, 45), -25),
        (overheard(band(3), 17, 3), 17),
    ):
        best, *others = locate(clip, RATE, indexes)
        assert (best.index, best.recording, best.offset) == pytest.approx((2, 1, offset), abs=0.07)
        assert max(other.confidence for other in others) < 0.01


@pytest.mark.parametrize(
    "rows", [[[0, 512]], [[-1, 5]], [[3, 5], [2, 5]], [[0.5, 1]], [1, 2], [[2**40, 1]]]
)
def test_peaks_that_would_mislead_a_kernel_are_refused(rows):
    with pytest.raises(qbp.OptionError):
        LandmarkIndex.build([np.array(rows)])


@pytest.mark.parametrize("frames", [0, 991, 992, 1000, 1018, 1984, 2100])
def test_peaks_do_not_depend_on_how_the_sound_is_cut_into_blocks(frames):
    sound = peaks.prepared(np.random.default_rng(0).normal(size=frames * peaks.HOP), 8000)
    whole = spectral_peaks(sound, 8000)
    assert np.array_equal(peaks.peaks_of_blocks(np.array_split(sound, 37)), whole)
    assert whole[:, 0].max(initial=0) == pytest.approx(frames, abs=5)
