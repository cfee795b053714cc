"""Samples or a score to one line of notes, with the salience behind them."""

from dataclasses import dataclass

import numpy as np

from qbp.audio.recording import Recording
from qbp.instruments import FAMILIES, VOICE, Instrument
from qbp.notes import Notes
from qbp.onset.detection import note_boundaries
from qbp.onset.rate import SAMPLE_RATE
from qbp.pitch import spectrum
from qbp.pitch.harmonic_product import harmonic_product_pitch
from qbp.pitch.salience import Salience, frames_of, salience_map, salience_of_notes
from qbp.pitch.tracking import track_notes
from qbp.pitch.tuning import estimate_tuning
from qbp.transcription.attacks import with_perceived_onsets
from qbp.transcription.talk import without_talk

_SHORTEST_STRETCH = 64  # samples: anything less, at the very end, has no pitch


@dataclass(frozen=True)
class Hearing:
    """Notes with their pitches as heard, the map that they stand for, and who played them.

    `tracked` is the recording, if the notes were tracked through its salience.
    """

    notes: Notes
    salience: Salience
    instrument: Instrument
    tracked: Recording | None = None

    def written(self) -> Notes:
        """The notes as one would write them down: in tune, and where they are heard to begin."""
        notes = with_perceived_onsets(self.notes, self.tracked) if self.tracked else self.notes
        return Notes(notes.onsets, notes.durations, np.rint(notes.pitches - self.tuning))

    @property
    def tuning(self) -> float:
        """Semitones sharp of concert pitch."""
        return estimate_tuning(self.notes.pitches, self.notes.durations)

    @property
    def sung(self) -> bool:
        """Whether to allow for a singer's loose pitch."""
        return self.instrument.name == VOICE.name


def hear_default(recording: Recording, instrument: Instrument | None) -> Hearing:
    """Notes tracked through the salience map. Without an instrument, the map gives the family."""
    recording = Recording(recording.at_rate(spectrum.SAMPLE_RATE), spectrum.SAMPLE_RATE)
    salience = salience_map(recording.samples, recording.sample_rate)
    if instrument:
        salience = salience.within(instrument.lowest, instrument.highest)
    notes = without_talk(track_notes(salience), salience)
    return Hearing(notes, salience, instrument or _family(notes, salience), recording)


def hear_classic(recording: Recording, instrument: Instrument | None) -> Hearing:
    """As published: onsets by instrument, then the harmonic product spectrum between them."""
    instrument = instrument or hear_default(recording, None).instrument
    samples = recording.at_rate(SAMPLE_RATE)
    onsets, releases = note_boundaries(samples, instrument.name)
    rows = []
    for onset, following in zip(onsets, [*onsets[1:], recording.seconds], strict=False):
        stretch = samples[round(onset * SAMPLE_RATE) : round(following * SAMPLE_RATE)]
        if len(stretch) >= _SHORTEST_STRETCH:
            pitch = harmonic_product_pitch(stretch, SAMPLE_RATE, harmonics=instrument.harmonics)
            end = np.min(releases[releases > onset], initial=following)
            rows.append((onset, end - onset, pitch))
    return hear_notes(Notes.from_rows(rows), instrument)


def hear_notes(notes: Notes, instrument: Instrument) -> Hearing:
    """One line of notes that is already known."""
    return Hearing(notes, salience_of_notes(notes), instrument)


def _family(notes: Notes, salience: Salience) -> Instrument:
    votes = salience.family[frames_of(notes)[0]].sum(axis=0)
    return FAMILIES[int(votes.argmax())]
