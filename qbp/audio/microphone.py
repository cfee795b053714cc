"""Sound from a microphone. It needs the `mic` extra, and on Linux the PortAudio library."""

import logging
import queue
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbp.errors import DeviceError
from qbp.extras import import_extra

_PATIENCE = 5.0  # s without a block, after which the device is taken to be gone
_LIST = "`qbp listen --list` shows them."

Block = NDArray[np.float32]


@dataclass(frozen=True)
class Device:
    """A microphone or a MIDI input.

    Attributes:
        number: Its number, which `qbp.listen` takes as its `device`.
        name: What the system calls it. `qbp.listen` also takes a part of this.
        kind: "sound" or "midi".
        default: Whether it is the input of its kind that is used when none is chosen.
    """

    number: int
    name: str
    kind: str
    default: bool

    def to_dict(self) -> dict[str, Any]:
        """As `qbp listen --list --json` prints it."""
        return dict(vars(self))


def microphones() -> list[Device]:
    """The inputs that can record sound."""
    sounddevice = _sounddevice()
    default = sounddevice.default.device[0]
    return [
        Device(number, details["name"], "sound", number == default)
        for number, details in enumerate(sounddevice.query_devices())
        if details["max_input_channels"]
    ]


def choose_device(devices: list[Device], wanted: int | str | None, noun: str) -> Device:
    """By number, by name, or by the only name that has these letters. `None` is the default."""
    if not devices:
        raise DeviceError(f"There is no {noun}. Plug one in, or check the system's settings.")
    if wanted is None:
        return next((device for device in devices if device.default), devices[0])
    text = str(wanted).casefold()
    found = [device for device in devices if text in (str(device.number), device.name.casefold())]
    if not found and not text.isdecimal():
        found = [device for device in devices if text in device.name.casefold()]
    if len(found) != 1:
        count = f"{len(found)} inputs match" if found else f"No {noun} matches"
        raise DeviceError(f"{count} {str(wanted)!r}. {_LIST}")
    return found[0]


def sample_rate_of(device: Device) -> int:
    """The rate at which `microphone` records from it."""
    return round(_sounddevice().query_devices(device.number)["default_samplerate"])


@contextmanager
def microphone(device: Device) -> Iterator[Iterator[Block]]:
    """Gives blocks of (frames, channels), each with all that has come since the last."""
    sounddevice = _sounddevice()
    arrived = queue.SimpleQueue[Block]()
    overflowed = False

    def keep(block: Block, _frames: int, _time: Any, status: Any) -> None:
        nonlocal overflowed
        overflowed |= status.input_overflow
        arrived.put(block.copy())

    def blocks() -> Iterator[Block]:
        while True:
            try:
                first = arrived.get(timeout=_PATIENCE)
            except queue.Empty:
                raise DeviceError(
                    f"{device.name} stopped sending sound. Is it unplugged?"
                ) from None
            yield np.concatenate([first, *(arrived.get() for _ in range(arrived.qsize()))])

    try:
        details = sounddevice.query_devices(device.number)
        rate = sample_rate_of(device)
        # An interface's instrument is often on its second input. A long buffer rides out a search.
        channels = min(details["max_input_channels"], 2)
        stream = sounddevice.InputStream(
            rate, rate // 20, device.number, channels, "float32", latency=0.25, callback=keep
        )
        with closing(stream):
            stream.start()
            yield blocks()
    except sounddevice.PortAudioError as cause:
        raise DeviceError(
            f"{device.name} cannot record: {cause.args[0]}. Close any program that is using it."
        ) from cause
    if overflowed:
        logging.getLogger("qbp").warning("Some sound was lost, since the computer was too busy.")


def _sounddevice() -> ModuleType:
    try:
        return import_extra("sounddevice", "mic", "Listening")
    except OSError as cause:
        raise DeviceError(
            "Listening needs the PortAudio library, which is not installed. On Debian or Ubuntu, "
            "run: sudo apt install libportaudio2"
        ) from cause
