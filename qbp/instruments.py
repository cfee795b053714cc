"""What differs between instruments, in one table.

Every instrument belongs to a *family*: struck, sustained or voice. Pitches are MIDI numbers.
"""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from qbp.errors import OptionError

AUTO = "auto"  # in place of an instrument's name, this asks qbp to tell the family by ear


@dataclass(frozen=True)
class Instrument:
    """How to listen to one instrument.

    The "classic" method uses `detector`, `harmonics` and `pitch_penalty`, with the values that
    were published for it. The "default" method uses the range, and discounts sound outside it.

    Attributes:
        name: The name by which users ask for it.
        detector: The onset detector.
        harmonics: The number of harmonics in the harmonic product spectrum.
        pitch_penalty: What a wrong interval costs in an alignment.
        lowest: The lowest pitch, with room for every size of the instrument.
        highest: The highest pitch, likewise.
    """

    name: str
    detector: Literal["gaussian_edge", "spectral_flux"]
    harmonics: int
    pitch_penalty: float
    lowest: int = 0
    highest: int = 127

    @property
    def is_struck(self) -> bool:
        """Whether its notes are struck or plucked, and not blown, bowed or sung."""
        return self.detector == "gaussian_edge"


STRUCK = Instrument("struck", detector="gaussian_edge", harmonics=4, pitch_penalty=0.9)
SUSTAINED = Instrument("sustained", detector="spectral_flux", harmonics=4, pitch_penalty=0.5)
VOICE = replace(SUSTAINED, name="voice")  # it has no range, since people who hum also whistle
FAMILIES = (STRUCK, SUSTAINED, VOICE)  # what `auto` chooses from, in the network's order

# Each row has some settings, and the names of the instruments that share them.
_GROUPS = [
    (replace(STRUCK, harmonics=3), "piano keyboard"),
    (STRUCK, "struck harp harpsichord marimba dulcimer zither"),
    (replace(STRUCK, highest=90), "guitar banjo lute bouzouki"),
    (replace(STRUCK, highest=72), "bass"),
    (replace(STRUCK, lowest=47), "ukulele mandolin kalimba xylophone glockenspiel vibraphone"),
    (SUSTAINED, "sustained organ accordion concertina melodica harmonica synthesizer"),
    (replace(SUSTAINED, lowest=47), "ocarina recorder flute piccolo whistle panpipes bagpipe oboe"),
    (replace(SUSTAINED, lowest=47), "violin viola erhu trumpet cornet"),
    (replace(SUSTAINED, highest=96), "clarinet saxophone cello"),
    (replace(SUSTAINED, highest=84), "bassoon trombone horn euphonium tuba"),
    (VOICE, "voice kazoo"),
]
INSTRUMENTS = {
    name: replace(settings, name=name) for settings, names in _GROUPS for name in names.split()
}

_OTHER_NAMES = {
    "voice": "hum humming hummed singing sung vocal vocals whistling whistled",
    "bagpipe": "bagpipes pipes gaita",
    "whistle": "pennywhistle",
    "sustained": "wind woodwind brass strings",
    "violin": "fiddle",
    "saxophone": "sax",
    "ukulele": "uke",
    "synthesizer": "synth",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}


def instrument_named(name: str) -> Instrument | None:
    """The instrument with this name, or `None` for "auto".

    Case is ignored, and only the last word counts, so that "alto sax" is a saxophone.

    Raises:
        OptionError: If the name is not known. The message suggests the nearest that is.

    >>> instrument_named("Tin Whistle").name, instrument_named("fiddle").name
    ('whistle', 'violin')
    """
    words = str(name).lower().replace("-", " ").replace("_", " ").split()
    last_word = words[-1] if words else ""
    if last_word == AUTO:
        return None
    usual_name = _ALIASES.get(last_word, last_word)
    if usual_name in INSTRUMENTS:
        return INSTRUMENTS[usual_name]
    close = get_close_matches(last_word, [*INSTRUMENTS, *_ALIASES], n=1)
    hint = f"Did you mean {close[0]}?" if close else "Try auto, piano, guitar, flute or voice."
    raise OptionError(f"qbp does not know the instrument {name!r}. {hint}")
