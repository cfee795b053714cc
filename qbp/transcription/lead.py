"""Following the *lead* of a band or an ensemble: the voice or instrument that has the tune.

The salience network has heard only players who are alone, and in a band it follows whatever is
clearest. The lead network has learnt to pass over drums, bass and backing.
"""

from qbp.instruments import Instrument
from qbp.pitch.network import LEAD_WEIGHTS_FILE
from qbp.pitch.salience import STRUCK, Salience, salience_of_spectrogram
from qbp.pitch.spectrogram import Spectrogram
from qbp.pitch.tracking import track_notes
from qbp.transcription.tune import Tune, family_of

# The share of a lead that must be sung, blown or bowed. Less takes a piano's top line for a singer,
# and more misses a singer who comes in late.
UNSTRUCK_SHARE = 0.5


def lead_salience(spectrogram: Spectrogram) -> Salience:
    """The salience of the lead."""
    return salience_of_spectrogram(spectrogram, LEAD_WEIGHTS_FILE)


def with_lead(tune: Tune, given: Instrument | None) -> Tune:
    """For sound with chords: its lead, or else `tune` if it seems to be a piano or guitar alone."""
    if tune.spectrogram is None or (given and given.is_struck):
        return tune
    salience = lead_salience(tune.spectrogram)
    if given:
        salience = salience.within(given.lowest, given.highest)
    elif unstruck_share(salience) < UNSTRUCK_SHARE:
        return tune
    notes = track_notes(salience)
    instrument = given or family_of(notes, salience)
    return Tune(notes, salience, instrument, tune.recording, tune.spectrogram, is_lead=True)


def unstruck_share(salience: Salience) -> float:
    """How much of what the salience takes for the tune is neither struck nor plucked."""
    sounding = salience.pitch.sum(axis=1)
    return float(sounding @ (1 - salience.family[:, STRUCK]) / max(sounding.sum(), 1))
