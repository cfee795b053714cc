"""Notes from a MIDI keyboard, through mido. It needs the `midi` extra."""

import queue
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from qbp.audio.microphone import Device
from qbp.errors import DeviceError
from qbp.extras import missing_extra
from qbp.notes import Note, Notes

_DRUM_CHANNEL = 9  # a keyboard's own accompaniment sends its drums here
_POLL_SECONDS = 0.05
_FAILURES = OSError, RuntimeError, SystemError  # python-rtmidi's own errors derive from these


def keyboards() -> list[Device]:
    """The MIDI inputs. The default is the first that is not the system's own loop."""
    import mido

    try:
        names = mido.get_input_names()
    except ImportError as cause:
        if isinstance(cause, ModuleNotFoundError):
            raise missing_extra("midi", "A MIDI keyboard") from cause
        raise DeviceError(f"MIDI input needs a library of the system: {cause}.") from cause
    except _FAILURES:
        return []  # the system has no MIDI service running
    default = next((name for name in names if "through" not in name.lower()), None)
    return [Device(number, name, "midi", name == default) for number, name in enumerate(names)]


@contextmanager
def keyboard(device: Device) -> Iterator[Iterator[tuple[Notes, float]]]:
    """Gives, many times a second, all the notes so far and the seconds since it was opened."""
    import mido

    began = time.monotonic()
    arrived = queue.SimpleQueue[tuple[float, Any]]()

    def takes() -> Iterator[tuple[Notes, float]]:
        messages: list[tuple[float, Any]] = []
        while True:
            time.sleep(_POLL_SECONDS)
            messages += [arrived.get() for _ in range(arrived.qsize())]
            now = time.monotonic() - began
            yield notes_of(messages, now), now

    def keep(message: Any) -> None:
        if message.type in ("note_on", "note_off") and message.channel != _DRUM_CHANNEL:
            arrived.put((time.monotonic() - began, message))

    try:
        port = mido.open_input(device.name, callback=keep)
    except _FAILURES as cause:
        raise DeviceError(f"{device.name} cannot be opened: {cause}.") from cause
    with port:
        yield takes()


def notes_of(messages: Iterable[tuple[float, Any]], now: float) -> Notes:
    """From timed messages of keys going down and up. A key that is still down sounds till `now`."""
    notes = []
    down_since: dict[tuple[int, int], float] = {}  # by channel and pitch
    for moment, message in messages:
        key = message.channel, message.note
        if key in down_since:
            onset = down_since.pop(key)
            notes.append(Note(onset, moment - onset, message.note))
        if message.type == "note_on" and message.velocity:
            down_since[key] = moment
    notes += [Note(onset, now - onset, pitch) for (_, pitch), onset in down_since.items()]
    return Notes.from_rows(notes)
