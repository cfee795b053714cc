"""Writing down a whole sound file, a stretch at a time, so that it can be stored as notes."""

from dataclasses import dataclass

import numpy as np

from qbp.audio.stream import SoundStream
from qbp.notes import Notes
from qbp.pitch.note_map import HeardNotes, hear_all_notes
from qbp.pitch.salience import salience_of_spectrogram
from qbp.pitch.spectrogram import Spectrogram
from qbp.pitch.tracking import track_notes
from qbp.pitch.tuning import estimate_tuning
from qbp.scores.voices import together
from qbp.transcription.lead import lead_salience
from qbp.transcription.texture import has_chords

_STRETCH_SECONDS = 26.0  # which, with its context, is one block of a spectrogram
_CONTEXT_SECONDS = 1.6  # to either side, in which a note that crosses the edge can end
_TUNING_NOTES = 60  # around a note, which say how sharp it is; fewer follows a singer's slips


@dataclass(frozen=True)
class WrittenTrack:
    """What was heard in a sound file, on whole MIDI numbers.

    Attributes:
        lines: Its tune as each of two networks hears it, the likelier first. They make different
            mistakes, so a passage that one has lost is often whole in the other.
        notes: All its notes, chords and all.
    """

    lines: list[Notes]
    notes: Notes


def write_down(stream: SoundStream) -> WrittenTrack:
    """The stream must be at the networks' sample rate."""
    solo, lead, heard = [], [], []
    with_chords = []
    for start in np.arange(0, stream.seconds, _STRETCH_SECONDS):
        first = max(start - _CONTEXT_SECONDS, 0)
        sound = stream.between(first, start + _STRETCH_SECONDS + _CONTEXT_SECONDS)
        spectrogram = Spectrogram.of(sound.samples)
        all_notes = hear_all_notes(spectrogram)
        with_chords.append(has_chords(all_notes))
        solo.append(_own(track_notes(salience_of_spectrogram(spectrogram)), first, start))
        lead.append(_own(track_notes(lead_salience(spectrogram)), first, start))
        heard.append(_own(_as_sounded(all_notes), first, start))

    lines = [lead, solo] if np.mean(with_chords) >= 0.5 else [solo, lead]
    return WrittenTrack([in_tune(together(*line)) for line in lines], in_tune(together(*heard)))


def in_tune(notes: Notes) -> Notes:
    """Round the pitches, allowing for a tuning that drifts or changes on the way.

    >>> in_tune(Notes([0, 1, 2], [1, 1, 1], [60.4, 62.55, 64.45])).pitches
    array([60., 62., 64.])
    """
    if not len(notes):
        return notes
    overall = estimate_tuning(notes.pitches, notes.durations)
    phasors = notes.durations * np.exp(2j * np.pi * (notes.pitches - overall))
    window = np.hanning(2 * _TUNING_NOTES + 1)
    nearby = np.convolve(phasors, window)[_TUNING_NOTES:-_TUNING_NOTES]
    tunings = overall + np.angle(nearby) / (2 * np.pi)
    return Notes(notes.onsets, notes.durations, np.rint(notes.pitches - tunings))


def _as_sounded(heard: HeardNotes) -> Notes:
    notes = heard.likely()
    return Notes(notes.onsets, notes.durations, notes.pitches + heard.tuning)


def _own(notes: Notes, first: float, start: float) -> Notes:
    """Move notes that are timed from `first` to the track's clock, and keep one stretch's own."""
    onsets = notes.onsets + first
    is_own = (onsets >= start) & (onsets < start + _STRETCH_SECONDS)
    return Notes(onsets, notes.durations, notes.pitches)[is_own]
