"""Which pitch sounds, and when.

Pitches are MIDI numbers with fractions, so 69 is 440 Hz and 69.5 is a quarter tone above it.
Times are in seconds.

The default method calls `salience_map` and then `track_notes`. The classic method calls
`harmonic_product_pitch` on the sound between two onsets.
"""

from qbp.pitch.harmonic_product import harmonic_product_pitch
from qbp.pitch.salience import Salience, salience_map
from qbp.pitch.tracking import track_notes
from qbp.pitch.tuning import estimate_tuning

__all__ = ["Salience", "estimate_tuning", "harmonic_product_pitch", "salience_map", "track_notes"]
