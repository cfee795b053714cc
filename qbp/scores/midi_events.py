"""The events of a Standard MIDI File, read as forgivingly as a player reads them.

The libraries refuse files that are cut short or oddly timed, lose notes after a system message,
or hide the channel. This reader checks every index, so damage ends a track and nothing more.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel

# Columns of an event. A note's A, B and C are its pitch, velocity and last tick; a meta event's
# are its type, and where its bytes begin and end; a system exclusive message's B and C likewise.
TRACK, TICK, STATUS, A, B, C = range(6)
NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PRESSURE = 0x80, 0x90, 0xB0, 0xC0, 0xD0
SYSTEM_EXCLUSIVE, ESCAPE, META = 0xF0, 0xF7, 0xFF
END_OF_TRACK, TEMPO = 0x2F, 0x51
BANK, VOLUME, ALL_SOUND_OFF, ALL_NOTES_OFF = 0, 7, 120, 123


def track_spans(data: bytes, header: int) -> list[tuple[int, int]]:
    """Where each track's events begin and end. Counts and lengths in the file are only hints."""
    spans = []
    mark = data.find(b"MTrk", header + 14)
    while 0 <= mark <= len(data) - 8:
        start = mark + 8
        end = start + int.from_bytes(data[mark + 4 : start], "big")
        mark = data.find(b"MTrk", start)
        closed = end <= len(data) and data[end - 3 : end] == b"\xff\x2f\x00"
        if closed and 0 <= mark < end and data[mark - 3 : mark] != b"\xff\x2f\x00":
            mark = data.find(b"MTrk", end)  # those letters were part of a text
        following = len(data) if mark < 0 else mark
        spans.append((start, min(end, following) if closed else following))
    return spans


@inner_kernel
def _number(data: NDArray[np.uint8], at: int, end: int) -> tuple[int, int]:
    """A variable-length number, and where the next thing begins."""
    value = 0
    while at < end:
        value = (value << 7 | data[at] & 0x7F) & 0xFFF_FFFF
        at += 1
        if data[at - 1] < 0x80:
            break
    return value, at


@kernel
def read_events(data: NDArray[np.uint8], spans: NDArray[np.int64]) -> NDArray[np.int64]:
    """Notes, programs, banks, volumes, meta events and system exclusives, one to a row."""
    events = np.empty((len(data) // 3 + 1, 6), np.int64)  # none of these is under three bytes
    following = np.empty(len(events), np.int64)  # queues of sounding notes, one for each key
    oldest, newest = np.full(16 * 128, -1), np.full(16 * 128, -1)
    count = 0
    for track in range(len(spans)):
        at, end = spans[track, 0], spans[track, 1]
        tick, running, first = 0, 0, count
        while at < end and count < len(events):
            delta, at = _number(data, at, end)
            if at + 1 > end:
                break
            tick += delta
            status = running
            if data[at] >= 0x80:
                status, at = int(data[at]), at + 1
            kind, a, b, c = status & 0xF0, 0, 0, -1
            if status in (META, SYSTEM_EXCLUSIVE, ESCAPE):
                if status == META and at < end:
                    a, at = int(data[at]), at + 1
                length, b = _number(data, at, end)
                at = c = b + length
                if at > end or (a == END_OF_TRACK and end - at < 8):
                    break
            elif kind == 0xF0 or not status:  # not allowed in a file; step over it
                at += 2 if status == 0xF2 else 1 if status in (0, 0xF1, 0xF3) else 0
                continue
            else:
                running, size = status, 1 if kind in (PROGRAM, PRESSURE) else 2
                if at + size > end:
                    break
                a, b, at = min(int(data[at]), 127), min(int(data[at + size - 1]), 127), at + size
                key = (status & 15) * 128 + a
                if kind == NOTE_ON and b:
                    following[count] = -1
                    if oldest[key] < 0:
                        oldest[key] = count
                    else:
                        following[newest[key]] = count
                    newest[key] = count
                elif kind in (NOTE_ON, NOTE_OFF):
                    if oldest[key] >= 0:
                        events[oldest[key], C], oldest[key] = tick, following[oldest[key]]
                    continue
                elif kind == CONTROL and a in (ALL_SOUND_OFF, ALL_NOTES_OFF):
                    for held in range(key - a, key - a + 128):
                        while oldest[held] >= 0:
                            events[oldest[held], C], oldest[held] = tick, following[oldest[held]]
                    continue
                elif kind != PROGRAM and not (kind == CONTROL and a in (BANK, VOLUME)):
                    continue
            events[count, TRACK], events[count, TICK], events[count, STATUS] = track, tick, status
            events[count, A], events[count, B], events[count, C] = a, b, c
            count += 1
        for row in range(first, count):
            if events[row, C] < 0 and events[row, STATUS] & 0xF0 == NOTE_ON:  # never released
                events[row, C] = tick
                oldest[(events[row, STATUS] & 15) * 128 + events[row, A]] = -1
    return events[:count]
