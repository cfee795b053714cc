"""`Tune`: the one line of notes in a query, and the salience that it was read from."""

from dataclasses import dataclass

import numpy as np

from qbp.audio.recording import Recording
from qbp.instruments import FAMILIES, VOICE, Instrument
from qbp.notes import Notes
from qbp.pitch.salience import Salience, frames_of, salience_map, salience_of_notes
from qbp.pitch.spectrum import SAMPLE_RATE
from qbp.pitch.tracking import track_notes
from qbp.pitch.tuning import estimate_tuning
from qbp.transcription.attacks import with_perceived_onsets
from qbp.transcription.talk import without_talk
from qbp.transcription.whistling import voice_if_whistled


@dataclass(frozen=True)
class Tune:
    """What was played or sung.

    Attributes:
        notes: One note at a time, with pitches as heard: not rounded, and not put in tune.
        salience: The chances of each pitch and onset, frame by frame.
        instrument: The one that the user gave, or the family that was recognised. A "whistle"
            that turns out to be a person is the voice.
        recording: The sound, if the notes were tracked through its salience.
    """

    notes: Notes
    salience: Salience
    instrument: Instrument
    recording: Recording | None = None

    @property
    def tuning(self) -> float:
        """How many semitones sharp of concert pitch it is."""
        return estimate_tuning(self.notes.pitches, self.notes.durations)

    @property
    def sung(self) -> bool:
        """Whether to allow for a singer's loose pitch."""
        return self.instrument.name == VOICE.name

    def written(self) -> Notes:
        """The notes as one would write them down: in tune, and where they are heard to begin."""
        notes = with_perceived_onsets(self.notes, self.recording) if self.recording else self.notes
        return Notes(notes.onsets, notes.durations, np.rint(notes.pitches - self.tuning))


def transcribe_by_salience(recording: Recording, instrument: Instrument | None) -> Tune:
    """The default method. Without an instrument, the salience map also gives the family."""
    recording = Recording(recording.at_rate(SAMPLE_RATE), SAMPLE_RATE)
    salience = salience_map(recording.samples, recording.sample_rate)
    if instrument:
        salience = salience.within(instrument.lowest, instrument.highest)
    notes = without_talk(track_notes(salience), salience)
    instrument = voice_if_whistled(instrument or _family(notes, salience), notes, salience)
    return Tune(notes, salience, instrument, recording)


def tune_of_notes(notes: Notes, instrument: Instrument) -> Tune:
    """For one line of notes that is already known."""
    return Tune(notes, salience_of_notes(notes), instrument)


def _family(notes: Notes, salience: Salience) -> Instrument:
    """The one that most of the notes' frames vote for."""
    frames, _ = frames_of(notes)
    votes = salience.family[frames].sum(axis=0)
    return FAMILIES[int(votes.argmax())]
