"""Which pitch sounds. Pitches are MIDI numbers, with fractions: 69 is 440 Hz."""

from qbp.pitch.harmonic_product import harmonic_product_pitch
from qbp.pitch.salience import Salience, salience_map
from qbp.pitch.tracking import track_notes
from qbp.pitch.tuning import estimate_tuning

__all__ = ["Salience", "estimate_tuning", "harmonic_product_pitch", "salience_map", "track_notes"]
