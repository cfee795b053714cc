"""`listen`."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, TypeVar

from qbp.audio.keyboard import keyboard, keyboards
from qbp.audio.microphone import choose_device, microphone, microphones, sample_rate_of
from qbp.audio.recorder import Recorder
from qbp.database.selection import Databases
from qbp.errors import DeviceError
from qbp.instruments import AUTO
from qbp.results import Result
from qbp.search.queries import Method
from qbp.search.streaming import Listener

_Ear = TypeVar("_Ear", Listener, Recorder)


def listen(
    device: int | str | None = None,
    *,
    midi: bool = False,
    seconds: float = 30,
    db: Databases = None,
    instrument: str = AUTO,
    method: Method = "default",
    top: int = 5,
    progress: Callable[[Listener], object] | None = None,
) -> Result:
    """Name the tune that is being played now. It needs the `mic` extra, or for a keyboard `midi`.

    It returns once it is sure, after `seconds`, or when `progress` returns something true. If the
    device is lost on the way, what it has heard is still searched.

    Args:
        device: The number, or a part of the name, of one of `qbp.audio.microphones()`. Without
            one, the default input is used.
        midi: Whether to listen to one of `qbp.audio.keyboards()` instead.
        seconds: The longest time to listen for, in seconds, up to 1,800.
        db: A `Database` or its path, or several. By default, the built-in tunes and the user's
            own database.
        instrument: "auto", or a name such as "piano", "guitar", "ocarina" or "voice".
        method: "default", or "classic" for the published method.
        top: The most guesses to return.
        progress: Called with the `Listener`, when it starts and many times a second.

    Returns:
        The guesses for all that was heard.

    Raises:
        DeviceError: There is no such input, or it cannot be used.
    """
    options: dict[str, Any] = {"db": db, "instrument": instrument, "method": method, "top": top}
    listener = play_into(
        lambda rate: Listener(rate, seconds=seconds, **options), device, midi, progress
    )
    return listener.finish()


def play_into(
    make: Callable[[int | None], _Ear],
    device: int | str | None,
    midi: bool,
    progress: Callable[[_Ear], object] | None,
) -> _Ear:
    """Feed a device to what `make` gives for its sample rate, until that or `progress` ends it."""
    steps: Iterator[object]
    with ExitStack() as stack:
        if midi:
            chosen = choose_device(keyboards(), device, "MIDI keyboard")
            ear = make(None)
            steps = (ear.feed_notes(*take) for take in stack.enter_context(keyboard(chosen)))
        else:
            chosen = choose_device(microphones(), device, "microphone")
            ear = make(sample_rate_of(chosen))
            steps = map(ear.feed, stack.enter_context(microphone(chosen)))
        logging.getLogger("qbp").info(f"Listening to {chosen.name}. Play now.")
        try:
            while not (progress and progress(ear)) and not ear.done:
                next(steps)
        except DeviceError as error:
            if not ear.seconds:
                raise
            logging.getLogger("qbp").warning(str(error))
    return ear
