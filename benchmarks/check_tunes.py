"""Report how well the built-in tunes agree with reference MIDI files of the same title.

Usage: python benchmarks/check_tunes.py FOLDER [FOLDER ...]

Each folder holds MIDI files and a titles.csv with the columns file,title. docs/tunes.md explains
the figures. Needs numpy and symusic.
"""

from __future__ import annotations

import argparse
import csv
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from symusic import Score

MIDI_DB = Path(__file__).resolve().parents[1] / "midi_db"
# Alignment costs. A jump lets the two sides take repeats and sections in a different order.
WRONG, MISSING, EXTRA, JUMP = 2, 2, 1, 8
RHYTHM_TOLERANCE = 1.2
CHORD_QUARTERS = 0.06
# Reference titles whose words are not all in the built-in title.
ALIASES = {
    "brother john are you sleeping": "frere jacques",
    "hictory dickory dock": "hickory dickory dock",
    "oh suzanna": "oh susanna",
}

Line = list[tuple[float, int]]
"""The onset, in quarter notes, and the pitch of each note."""


class Agreement(NamedTuple):
    """The shares of our notes and note lengths that a reference line confirms."""

    pitch: float
    rhythm: float


def words(title: str) -> set[str]:
    """Return the words of a title, without case, accents or punctuation."""
    plain = re.sub(r"['\u0300-\u036f]", "", unicodedata.normalize("NFKD", title.lower()))
    plain = " ".join(re.findall(r"\w+", plain))
    return set(ALIASES.get(plain, plain).split())


def read_titles(folder: Path) -> dict[Path, str]:
    """Return the title of each file in the folder."""
    with (folder / "titles.csv").open(encoding="utf-8", newline="") as file:
        return {folder / row["file"]: row["title"] for row in csv.DictReader(file)}


def top_line(notes: Iterable[tuple[float, int]]) -> Line:
    """Keep the highest of the notes that start together."""
    line: Line = []
    for onset, pitch in sorted(notes):
        if line and onset - line[-1][0] < CHORD_QUARTERS:
            line[-1] = (line[-1][0], max(pitch, line[-1][1]))
        else:
            line.append((onset, pitch))
    return line


def read_lines(path: Path) -> list[tuple[str, Line]]:
    """Return the name and top line of each pitched track."""
    score: Any = Score(path, ttype="quarter")  # symusic annotates its factory, not the result
    tracks = [track for track in score.tracks if track.notes and not track.is_drum]
    return [(t.name, top_line((note.time, note.pitch) for note in t.notes)) for t in tracks]


def align(ours: Line, theirs: Line) -> dict[int, int]:
    """Map each of our notes that the cheapest alignment confirms to its reference note.

    Pitches are compared without their octave, in the best of the twelve keys.
    """
    shifted = np.array([pitch for _, pitch in theirs]) + np.arange(12)[:, None]
    ramp = EXTRA * np.arange(len(theirs) + 1)
    rows: list[NDArray[np.int64]] = [np.zeros((12, len(ramp)), dtype=np.int64)]
    for _, pitch in ours:
        row = rows[-1] + MISSING
        paired = rows[-1][:, :-1] + WRONG * ((shifted - pitch) % 12 != 0)
        row[:, 1:] = np.minimum(row[:, 1:], paired)
        row = np.minimum.accumulate(row - ramp, axis=1) + ramp
        rows.append(np.minimum(row, row.min(axis=1, keepdims=True) + JUMP))
    key, j = divmod(int(rows[-1].argmin()), len(ramp))
    pairs: dict[int, int] = {}
    i = len(ours)
    while i:
        cost = rows[i][key, j]
        same = (shifted[key, j - 1] - ours[i - 1][1]) % 12 == 0
        if j and cost == rows[i - 1][key, j - 1] + (0 if same else WRONG):
            i, j = i - 1, j - 1
            if same:
                pairs[i] = j
        elif cost == rows[i - 1][key, j] + MISSING:
            i -= 1
        elif j and cost == rows[i][key, j - 1] + EXTRA:
            j -= 1
        else:
            j = int(rows[i][key].argmin())
    return pairs


def agreement(ours: Line, theirs: Line) -> Agreement:
    """Compare two lines, whatever their keys and tempos."""
    pairs = align(ours, theirs)
    stretch = np.log(
        [
            (theirs[pairs[i + 1]][0] - theirs[j][0]) / (ours[i + 1][0] - ours[i][0])
            for i, j in pairs.items()
            if pairs.get(i + 1, j) > j
        ]
    )
    if not stretch.size:
        return Agreement(len(pairs) / len(ours), 0.0)
    in_time = np.abs(stretch - np.median(stretch)) < np.log(RHYTHM_TOLERANCE)
    return Agreement(len(pairs) / len(ours), int(in_time.sum()) / (len(ours) - 1))


def best_reference(ours: Line, paths: list[Path]) -> tuple[Agreement, Path]:
    """Return the best agreement with any track of the files, or with a file's top line."""
    found = []
    for path in paths:
        lines = [line for _, line in read_lines(path)]
        lines.append(top_line(note for line in lines for note in line))
        found += [(agreement(ours, line), path) for line in lines]
    return max(found, key=lambda item: sum(item[0]))


def main() -> None:
    """Print a Markdown table with one row for each built-in tune that the folders hold."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--control", action="store_true", help="compare each tune with another tune's references"
    )
    args = parser.parse_args()
    try:
        references = {p: words(t) for f in args.folders for p, t in read_titles(f).items()}
    except OSError as error:
        parser.error(str(error))
    titles = read_titles(MIDI_DB)
    held = {
        tune: paths
        for tune, title in titles.items()
        if (paths := [p for p, name in references.items() if name and name <= words(title)])
    }
    if args.control:
        others = list(held.values())
        held = {tune: others[index - len(others) // 2] for index, tune in enumerate(held)}
    print("| Tune | Reference | Pitch, % | Rhythm, % |\n|---|---|---|---|")
    for tune, paths in held.items():
        found = [best_reference(line, paths) for _, line in read_lines(tune)]
        files = ", ".join(dict.fromkeys(path.stem for _, path in found))
        pitch = ", ".join(f"{100 * share.pitch:.0f}" for share, _ in found)
        rhythm = ", ".join(f"{100 * share.rhythm:.0f}" for share, _ in found)
        print(f"| {titles[tune]} | {files} | {pitch} | {rhythm} |")
    print(f"\n{len(held)} of {len(titles)} tunes have a reference.")


if __name__ == "__main__":
    main()
