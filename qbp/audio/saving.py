"""Saving a take."""

import os
from pathlib import Path

import soundfile

from qbp.audio.recording import Recording
from qbp.errors import OptionError, QbpError
from qbp.notes import Notes
from qbp.sources import FilePath


def check_new_file(path: FilePath) -> None:
    """Refuse a path that `save_take` would refuse, before anyone has played."""
    if Path(path).exists() or not Path(path).parent.is_dir():
        raise OptionError(f"A take needs a new file in a folder that exists, not {path}.")
    if not os.access(Path(path).parent, os.W_OK):
        raise OptionError(f"{path} is in a folder that cannot be written to.")


def save_take(take: Recording | Notes, path: FilePath) -> None:
    """Write sound as WAV, or notes as MIDI. It never writes over a file."""
    try:
        with open(path, "xb") as file:
            if isinstance(take, Notes):
                take.to_pretty_midi().write(file)
            else:
                soundfile.write(file, take.samples, take.sample_rate, format="WAV")
    except OSError as cause:
        raise QbpError(f"{path} cannot be written: {cause.strerror}.") from cause
