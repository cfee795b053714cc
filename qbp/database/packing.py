"""Notes as bytes: little-endian records of onset and duration in milliseconds, and pitch."""

import numpy as np

from qbp.notes import Notes

_RECORD = np.dtype([("onset", "<u4"), ("duration", "<u4"), ("pitch", "u1")])


def pack(notes: Notes) -> bytes:
    """Nine bytes for each note."""
    records = np.empty(len(notes), _RECORD)
    records["onset"] = np.rint(notes.onsets * 1000).clip(0, 2**32 - 1)
    records["duration"] = np.rint(notes.durations * 1000).clip(0, 2**32 - 1)
    records["pitch"] = np.rint(notes.pitches).clip(0, 127)
    return records.tobytes()


def unpack(data: bytes) -> Notes:
    """The inverse of `pack`. Raises `ValueError` or `TypeError` for anything else."""
    records = np.frombuffer(data, _RECORD)
    return Notes(records["onset"] / 1000, records["duration"] / 1000, records["pitch"])
