"""Notes as bytes: little-endian records of onset and duration in milliseconds, and pitch."""

import numpy as np

from qbp.notes import Notes

_RECORD = np.dtype([("onset", "<u4"), ("duration", "<u4"), ("pitch", "u1")])
_UNITS, _MOST = np.array([[1e3], [1e3], [1]]), np.array([[2.0**32 - 1], [2.0**32 - 1], [127]])


def pack(notes: Notes) -> bytes:
    """Nine bytes for each note."""
    table = np.rint(np.array((notes.onsets, notes.durations, notes.pitches)) * _UNITS)
    records = np.empty(len(notes), _RECORD)
    records["onset"], records["duration"], records["pitch"] = np.minimum(
        np.maximum(table, 0), _MOST
    )
    return records.tobytes()


def unpack(data: bytes) -> Notes:
    """The inverse of `pack`. Raises `ValueError` or `TypeError` for anything else."""
    records = np.frombuffer(data, _RECORD)
    return Notes(records["onset"] / 1000, records["duration"] / 1000, records["pitch"])
