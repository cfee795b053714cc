"""The fine warp: a passage against a few chunks, each in the key and tempo of its coarse path.

It tells octaves apart, its keys are a third of a semitone apart, and it keeps to one tempo.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.match.warping import KEY, KEYS, QUERY_FRAME, STRETCH, TEMPLATE_FRAME, warp_paths
from qbp.matchers.melody.coarse_warp import CoarsePath, CoarseWarp
from qbp.matchers.melody.evidence import bin_pitches, pitch_evidence
from qbp.matchers.melody.frames import QueryFrames, query_frames
from qbp.matchers.melody.index import GAP_SECONDS, MelodyIndex
from qbp.matchers.melody.passages import Passage
from qbp.matchers.melody.settings import WarpSettings
from qbp.matchers.melody.templates import NoteTemplates, entry_costs, make_templates
from qbp.matchers.melody.tempo import Gaps, normalised_gaps
from qbp.pitch.network import LOWEST_PITCH
from qbp.pitch.spectrum import BINS_PER_SEMITONE

MARGIN_NOTES = 12  # around the coarse path, within which the fine one may move
_LONGEST_NOTE = 12  # average notes: bounds a template when a wrong tune gets an absurd tempo
_OCTAVE_BINS = 12 * BINS_PER_SEMITONE
_MIDDLE_KEY = KEYS // 2  # of the warp's keys, the one that is the coarse path's own

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]


@dataclass(frozen=True, eq=False)
class Fit:
    """How well a passage fits one chunk, and where. Each array has an entry for each step.

    Attributes:
        score: The path's score, in nats.
        best_possible: The score that a flawless fit would have.
        times: The seconds into the passage.
        notes: The chunk's note at that time, counted from the chunk's first.
        pitches: That note's written pitch.
        stretches: This goes up by one wherever the player jumps.
        transposition: How many semitones above the written pitch the passage is.
        tempo_ratio: How many times as fast as written it is.
    """

    score: float
    best_possible: float
    times: Floats
    notes: Integers
    pitches: Integers
    stretches: Integers
    transposition: float
    tempo_ratio: float


@dataclass(frozen=True)
class _Estimate:
    """What a coarse path says: the index's `notes` that are around it, its key and its tempo."""

    notes: Integers
    transposition: float = 0.0
    tempo_ratio: float = 1.0


def fit_chunks(
    passage: Passage, index: MelodyIndex, coarse: CoarseWarp, settings: WarpSettings
) -> list[Fit]:
    """The passage's best fit to each chunk. It is slow, so it is for the few best."""
    frames = query_frames(passage, settings.frames_per_note, steady=True)
    gaps = normalised_gaps(GAP_SECONDS[index.gaps], index.starts)
    estimates = _estimates(passage, index, coarse, frames, gaps)
    used_notes = np.concatenate([estimate.notes for estimate in estimates])
    templates = _templates(index, estimates, frames, gaps, settings)
    evidence = pitch_evidence(frames, settings)
    best_possible = float(evidence.max(axis=1).clip(0).sum() / settings.unit)

    fits = []
    for chunk, path in enumerate(warp_paths(evidence, templates.templates, settings.costs)):
        steps, estimate = path.steps, estimates[chunk]
        notes = used_notes[templates.notes_at(chunk, steps[:, TEMPLATE_FRAME])]
        transpositions = estimate.transposition + (steps[:, KEY] - _MIDDLE_KEY) / BINS_PER_SEMITONE
        fit = Fit(
            score=path.score / settings.unit,
            best_possible=best_possible,
            times=frames.times[steps[:, QUERY_FRAME]],
            notes=notes - index.starts[chunk],
            pitches=index.pitches[notes].astype(int),
            stretches=steps[:, STRETCH],
            transposition=float(transpositions.mean()) if len(steps) else 0.0,
            tempo_ratio=estimate.tempo_ratio,
        )
        fits.append(fit)
    return fits


def _estimates(
    passage: Passage, index: MelodyIndex, coarse: CoarseWarp, frames: QueryFrames, gaps: Gaps
) -> list[_Estimate]:
    """One for each chunk, from its coarse path."""
    heard_pitches = bin_pitches(coarse.frames.pitch.argmax(axis=1))
    # The two clocks on which a tempo is measured. Both have their pauses cut short.
    fine_frame_numbers = np.interp(coarse.frames.times, frames.times, np.arange(len(frames.times)))
    played_times = fine_frame_numbers * frames.frame_seconds
    written_times = np.cumsum(gaps.seconds) - gaps.seconds

    estimates = []
    for chunk, path in enumerate(coarse.paths(index)):
        notes = _notes_around(path, first=index.starts[chunk], end=index.starts[chunk + 1])
        if not len(path.notes):
            estimates.append(_Estimate(notes))
            continue
        key = path.keys.mean() + passage.tuning
        transposition = _in_octave(key, heard_pitches[path.frames] - index.pitches[path.notes])
        tempo = _tempo_ratio(played_times[path.frames], written_times[path.notes], path.stretches)
        estimates.append(_Estimate(notes, transposition, tempo))
    return estimates


def _notes_around(path: CoarsePath, first: int, end: int) -> Integers:
    """Those of the notes `first:end` that lie on a stretch of the path, or within the margin."""
    is_near = np.zeros(end - first, bool)
    jumps = np.flatnonzero(np.diff(path.stretches)) + 1
    for stretch in np.split(path.notes - first, jumps):
        if len(stretch):
            is_near[max(stretch[0] - MARGIN_NOTES, 0) : stretch[-1] + MARGIN_NOTES] = True
    return first + np.flatnonzero(is_near)


def _in_octave(key: float, heard_above_written: Floats) -> float:
    """`key`, moved to the octave in which most of the path was heard, and to the nearest bin."""
    remainders = np.sort(heard_above_written - key)
    octaves = round(remainders[len(remainders) // 2] / 12)
    return round((key + 12 * octaves) * BINS_PER_SEMITONE) / BINS_PER_SEMITONE


def _tempo_ratio(played_times: Floats, written_times: Floats, stretches: Integers) -> float:
    """The written seconds for each played one, between the steps that arrive on a new note."""
    arrivals = np.flatnonzero(np.diff(written_times)) + 1
    unbroken = np.diff(stretches[arrivals]) == 0
    if not unbroken.any():
        return 1.0
    played = np.diff(played_times[arrivals])[unbroken].sum()
    written = np.diff(written_times[arrivals])[unbroken].sum()
    return float(written / max(played, 1e-3))


def _templates(
    index: MelodyIndex,
    estimates: list[_Estimate],
    frames: QueryFrames,
    gaps: Gaps,
    settings: WarpSettings,
) -> NoteTemplates:
    """Each estimate's notes, moved into the passage's key and tempo."""
    notes = np.concatenate([estimate.notes for estimate in estimates])
    lengths = [len(estimate.notes) for estimate in estimates]
    transpositions = np.repeat([estimate.transposition for estimate in estimates], lengths)
    tempo_ratios = np.repeat([estimate.tempo_ratio for estimate in estimates], lengths)
    frame_counts = gaps.seconds[notes] / tempo_ratios / frames.frame_seconds
    bins = frames.pitch.shape[1]
    return make_templates(
        columns=_columns(index.pitches[notes] + transpositions, bins),
        entries=entry_costs(index, gaps.relative, settings)[notes],
        frame_counts=np.minimum(frame_counts, _LONGEST_NOTE * settings.frames_per_note),
        starts=np.cumsum([0, *lengths]),
        onset_offset=bins,
        settings=settings,
    )


def _columns(pitches: Floats, bins: int) -> Floats:
    """The column of each pitch's lowest key. One out of range is moved in by whole octaves."""
    columns = np.rint((pitches - LOWEST_PITCH) * BINS_PER_SEMITONE) + 1 - _MIDDLE_KEY
    octaves_too_low = np.ceil(-columns / _OCTAVE_BINS).clip(0)
    columns += _OCTAVE_BINS * octaves_too_low
    octaves_too_high = np.ceil((columns + KEYS - bins) / _OCTAVE_BINS).clip(0)
    return columns - _OCTAVE_BINS * octaves_too_high
