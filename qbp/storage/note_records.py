"""Notes as bytes: little-endian records of onset and duration in milliseconds, and of pitch."""

import numpy as np

from qbp.notes import Notes

_RECORD = np.dtype([("onset", "<u4"), ("duration", "<u4"), ("pitch", "u1")])
NOTE_BYTES = _RECORD.itemsize
# For the three fields in turn: what each is multiplied by, and the most that it can hold.
_SCALES = np.array([[1e3], [1e3], [1]])
_LARGEST = np.array([[2.0**32 - 1], [2.0**32 - 1], [127]])


def encode_notes(notes: Notes) -> bytes:
    """Each value is rounded, and held within the range of its field."""
    fields = np.array((notes.onsets, notes.durations, notes.pitches))
    fields = np.rint(fields * _SCALES)
    fields = np.minimum(np.maximum(fields, 0), _LARGEST)  # `clip` is slow on a few notes
    records = np.empty(len(notes), _RECORD)
    records["onset"], records["duration"], records["pitch"] = fields
    return records.tobytes()


def decode_notes(data: bytes) -> Notes:
    """The inverse of `encode_notes`. Raises `ValueError` or `TypeError` for anything else."""
    records = np.frombuffer(data, _RECORD)
    return Notes(records["onset"] / 1000, records["duration"] / 1000, records["pitch"])
