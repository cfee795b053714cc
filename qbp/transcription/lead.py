"""Following the *lead* of a band or an ensemble: the voice or instrument that has the tune.

The salience network has heard only players who are alone, and in a band it follows whatever is
clearest. The lead network has learnt to pass over drums, bass and backing.
"""

from qbp.instruments import Instrument
from qbp.pitch.network import LEAD_WEIGHTS_FILE
from qbp.pitch.salience import Salience, salience_of_spectrogram
from qbp.pitch.spectrogram import Spectrogram
from qbp.pitch.tracking import track_notes
from qbp.transcription.tune import Tune, family_of


def lead_salience(spectrogram: Spectrogram) -> Salience:
    """The salience of the lead."""
    return salience_of_spectrogram(spectrogram, LEAD_WEIGHTS_FILE)


def lead_tune(spectrogram: Spectrogram, given: Instrument | None) -> Tune:
    """The lead's line of notes. Without an instrument, the salience also gives the family."""
    salience = lead_salience(spectrogram)
    if given:
        salience = salience.within(given.lowest, given.highest)
    notes = track_notes(salience)
    return Tune(notes, salience, given or family_of(notes, salience), is_lead=True)
