"""`Tune`: the one line of notes in a query, and the salience that it was read from."""

from dataclasses import dataclass

import numpy as np

from qbp.audio.recording import Recording
from qbp.instruments import FAMILIES, VOICE, Instrument
from qbp.notes import Notes
from qbp.pitch.salience import Salience, frames_of, salience_of_notes, salience_of_spectrogram
from qbp.pitch.spectrogram import Spectrogram
from qbp.pitch.spectrum import SAMPLE_RATE
from qbp.pitch.tracking import track_notes
from qbp.pitch.tuning import estimate_tuning
from qbp.transcription.attacks import with_perceived_onsets
from qbp.transcription.talk import without_talk
from qbp.transcription.whistling import voice_if_whistled

# The network's range ends at D#7, and people whistle higher. If the strongest partial usually lies
# above this MIDI number, the sound is tried an octave down too. Lower only costs time.
SHRILL_PITCH = 92
LOWERING_GAIN = 1.1  # times as much tune must be heard there; less follows a bright overtone


@dataclass(frozen=True)
class Tune:
    """What was played or sung.

    Attributes:
        notes: One note at a time, with pitches as heard: not rounded, and not put in tune.
        salience: The chances of each pitch and onset, frame by frame.
        instrument: The one that the user gave, or the family that was recognised. A "whistle"
            that turns out to be a person is the voice.
        recording: The sound, if the notes were tracked through its salience.
        spectrogram: What the salience was computed from, likewise.
        lowered: The semitones by which `notes` and `salience` lie below the sound, if that was
            too high for the network.
        is_lead: Whether it was heard through a backing, by the lead network.
    """

    notes: Notes
    salience: Salience
    instrument: Instrument
    recording: Recording | None = None
    spectrogram: Spectrogram | None = None
    lowered: int = 0
    is_lead: bool = False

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
        notes = Notes(self.notes.onsets, self.notes.durations, self.notes.pitches + self.lowered)
        if self.recording:
            notes = with_perceived_onsets(notes, self.recording)
        return Notes(notes.onsets, notes.durations, np.rint(notes.pitches - self.tuning))


def transcribe_by_salience(recording: Recording, instrument: Instrument | None) -> Tune:
    """The default method. Without an instrument, the salience map also gives the family."""
    recording = Recording(recording.at_rate(SAMPLE_RATE), SAMPLE_RATE)
    spectrogram = Spectrogram.of(recording.samples)
    salience, lowered = _salience_in_range(spectrogram)
    if instrument:
        salience = salience.within(instrument.lowest - lowered, instrument.highest - lowered)
    notes = without_talk(track_notes(salience), salience)
    instrument = voice_if_whistled(instrument or family_of(notes, salience), notes, salience)
    return Tune(notes, salience, instrument, recording, spectrogram, lowered)


def tune_of_notes(notes: Notes, instrument: Instrument) -> Tune:
    """For one line of notes that is already known."""
    return Tune(notes, salience_of_notes(notes), instrument)


def _salience_in_range(spectrogram: Spectrogram) -> tuple[Salience, int]:
    """The salience, an octave down if much more of the tune is heard there, and by how much."""
    salience = salience_of_spectrogram(spectrogram)
    could_gain = LOWERING_GAIN * salience.pitch.sum() < len(salience.pitch)
    if could_gain and spectrogram.loudest_pitch() >= SHRILL_PITCH:
        lowered = salience_of_spectrogram(spectrogram.an_octave_lower())
        if lowered.pitch.sum() > LOWERING_GAIN * salience.pitch.sum():
            return lowered, 12
    return salience, 0


def family_of(notes: Notes, salience: Salience) -> Instrument:
    """The one that most of the notes' frames vote for."""
    frames, _ = frames_of(notes)
    votes = salience.family[frames].sum(axis=0)
    return FAMILIES[int(votes.argmax())]
