"""What differs between instruments, in one table."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from qbp.errors import OptionError

AUTO = "auto"


@dataclass(frozen=True)
class Instrument:
    """How to listen to one instrument.

    `classic` uses the published onset detector, number of harmonics and penalty for a wrong
    interval. `default` discounts sound outside the range, which is in MIDI numbers and wide
    enough for every size of the instrument.
    """

    name: str
    detector: Literal["gaussian_edge", "spectral_flux"]
    harmonics: int
    pitch_penalty: float
    lowest: int = 0
    highest: int = 127


STRUCK = Instrument("struck", "gaussian_edge", 4, 0.9)
SUSTAINED = Instrument("sustained", "spectral_flux", 4, 0.5)
VOICE = replace(SUSTAINED, name="voice")  # no range: people who hum also whistle
FAMILIES = (STRUCK, SUSTAINED, VOICE)  # what `auto` chooses from, in the network's order

_TABLE: list[tuple[Instrument, int, int, str]] = [
    (replace(STRUCK, harmonics=3), 0, 127, "piano keyboard"),
    (STRUCK, 0, 127, "struck harp harpsichord marimba dulcimer zither"),
    (STRUCK, 0, 90, "guitar banjo lute bouzouki"),
    (STRUCK, 0, 72, "bass"),
    (STRUCK, 47, 127, "ukulele mandolin kalimba xylophone glockenspiel vibraphone"),
    (SUSTAINED, 0, 127, "sustained organ accordion concertina melodica harmonica synthesizer"),
    (SUSTAINED, 47, 127, "ocarina recorder flute piccolo whistle panpipes bagpipe oboe"),
    (SUSTAINED, 47, 127, "violin viola erhu trumpet cornet"),
    (SUSTAINED, 0, 96, "clarinet saxophone cello"),
    (SUSTAINED, 0, 84, "bassoon trombone horn euphonium tuba"),
    (VOICE, 0, 127, "voice kazoo"),
]
INSTRUMENTS = {
    name: replace(family, name=name, lowest=lowest, highest=highest)
    for family, lowest, highest, names in _TABLE
    for name in names.split()
}
_ALIASES = {
    **dict.fromkeys(["hum", "humming", "hummed", "singing", "sung", "vocal", "vocals"], "voice"),
    **dict.fromkeys(["bagpipes", "pipes", "gaita"], "bagpipe"),
    **dict.fromkeys(["whistling", "pennywhistle"], "whistle"),
    **dict.fromkeys(["wind", "woodwind", "brass", "strings"], "sustained"),
    **{"fiddle": "violin", "sax": "saxophone", "uke": "ukulele", "synth": "synthesizer"},
}


def instrument_named(name: str) -> Instrument | None:
    """The instrument with this name, in any case, or `None` for "auto".

    >>> instrument_named("Tin Whistle").name, instrument_named("fiddle").name
    ('whistle', 'violin')
    """
    words = str(name).lower().replace("-", " ").replace("_", " ").split()
    kind = words[-1] if words else ""
    if kind == AUTO:
        return None
    if instrument := INSTRUMENTS.get(_ALIASES.get(kind, kind)):
        return instrument
    close = get_close_matches(kind, [*INSTRUMENTS, *_ALIASES], 1)
    hint = f"Did you mean {close[0]}?" if close else "Try auto, piano, guitar, flute or voice."
    raise OptionError(f"qbp does not know the instrument {name!r}. {hint}")
