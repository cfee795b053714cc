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
WRONG = 2
MISSING = 2
EXTRA = 1
JUMP = 8
RHYTHM_TOLERANCE = 1.2  # the ratio by which a gap may be off
CHORD_QUARTERS = 0.06  # notes that begin closer together than this are a chord
# Reference titles whose words are not all in the built-in title.
ALIASES = {
    "brother john are you sleeping": "frere jacques",
    "hictory dickory dock": "hickory dickory dock",
    "oh suzanna": "oh susanna",
}


class Note(NamedTuple):
    """An onset, in quarter notes, and a MIDI pitch."""

    onset: float
    pitch: int


Line = list[Note]


class Agreement(NamedTuple):
    """The shares of our notes and note lengths that a reference line confirms."""

    pitch: float
    rhythm: float


class Reference(NamedTuple):
    """A reference file, and how well it agrees with one of our lines."""

    path: Path
    agreement: Agreement


def words(title: str) -> set[str]:
    """Return the words of a title, without case, accents or punctuation."""
    plain = re.sub(r"['\u0300-\u036f]", "", unicodedata.normalize("NFKD", title.lower()))
    plain = " ".join(re.findall(r"\w+", plain))
    return set(ALIASES.get(plain, plain).split())


def read_titles(folder: Path) -> dict[Path, str]:
    """Return the title of each file in the folder."""
    with (folder / "titles.csv").open(encoding="utf-8", newline="") as file:
        return {folder / row["file"]: row["title"] for row in csv.DictReader(file)}


def top_line(notes: Iterable[Note]) -> Line:
    """Keep the highest of the notes that start together."""
    line: Line = []
    for note in sorted(notes):
        if line and note.onset - line[-1].onset < CHORD_QUARTERS:
            line[-1] = Note(line[-1].onset, max(note.pitch, line[-1].pitch))
        else:
            line.append(note)
    return line


def read_lines(path: Path) -> list[Line]:
    """Return the top line of each pitched track."""
    score: Any = Score(path, ttype="quarter")  # symusic annotates its factory, not the result
    tracks = [track for track in score.tracks if track.notes and not track.is_drum]
    return [top_line(Note(note.time, note.pitch) for note in track.notes) for track in tracks]


def alignment_costs(differs: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return the least cost of aligning our first `i` notes, ending after their `j`th.

    `differs` is shaped (our notes, keys, their notes). The result is indexed as [i, key, j].
    """
    our_count, keys, their_count = differs.shape
    extras = EXTRA * np.arange(their_count + 1)
    costs = np.zeros((our_count + 1, keys, their_count + 1), np.int64)
    for i in range(our_count):
        row = costs[i] + MISSING
        paired = costs[i, :, :-1] + WRONG * differs[i]
        row[:, 1:] = np.minimum(row[:, 1:], paired)
        # A running minimum finds the best number of their notes to pass over, all at once.
        row = np.minimum.accumulate(row - extras, axis=1) + extras
        after_jump = row.min(axis=1, keepdims=True) + JUMP
        costs[i + 1] = np.minimum(row, after_jump)
    return costs


def align(ours: Line, theirs: Line) -> dict[int, int]:
    """Map each of our notes that the cheapest alignment confirms to its reference note.

    Pitches are compared without their octave, in the best of the twelve keys.
    """
    our_pitches = np.array([note.pitch for note in ours])
    their_pitches = np.array([note.pitch for note in theirs])
    in_each_key = their_pitches + np.arange(12)[:, None]
    differs = (in_each_key - our_pitches[:, None, None]) % 12 != 0
    all_costs = alignment_costs(differs)
    key, j = divmod(int(all_costs[-1].argmin()), len(theirs) + 1)
    costs = all_costs[:, key]

    # Walk back along the cheapest path.
    pairs: dict[int, int] = {}
    i = len(ours)
    while i:
        is_wrong = differs[i - 1, key, j - 1]
        if j and costs[i, j] == costs[i - 1, j - 1] + WRONG * is_wrong:
            i, j = i - 1, j - 1
            if not is_wrong:
                pairs[i] = j
        elif costs[i, j] == costs[i - 1, j] + MISSING:
            i -= 1
        elif j and costs[i, j] == costs[i, j - 1] + EXTRA:
            j -= 1
        else:  # a jump
            j = int(costs[i].argmin())
    return pairs


def agreement(ours: Line, theirs: Line) -> Agreement:
    """Compare two lines, whatever their keys and tempos."""
    pairs = align(ours, theirs)
    pitch_share = len(pairs) / len(ours)
    gap_ratios = []
    for i, j in pairs.items():
        if i + 1 in pairs and pairs[i + 1] > j:
            our_gap = ours[i + 1].onset - ours[i].onset
            their_gap = theirs[pairs[i + 1]].onset - theirs[j].onset
            gap_ratios.append(their_gap / our_gap)
    if not gap_ratios:
        return Agreement(pitch_share, 0.0)
    stretches = np.log(gap_ratios)
    in_time = np.abs(stretches - np.median(stretches)) < np.log(RHYTHM_TOLERANCE)
    return Agreement(pitch_share, int(in_time.sum()) / (len(ours) - 1))


def best_reference(ours: Line, paths: list[Path]) -> Reference:
    """Return the best agreement with any track of the files, or with a file's top line."""
    references = []
    for path in paths:
        lines = read_lines(path)
        lines.append(top_line(note for line in lines for note in line))
        references += [Reference(path, agreement(ours, line)) for line in lines]
    return max(references, key=lambda each: each.agreement.pitch + each.agreement.rhythm)


def pair_by_title(tunes: dict[Path, str], references: dict[Path, str]) -> dict[Path, list[Path]]:
    """Return, for each tune that has any, the references whose words are all in its title."""
    reference_words = {path: words(title) for path, title in references.items()}
    paired = {}
    for tune, title in tunes.items():
        own_words = words(title)
        paths = [path for path, theirs in reference_words.items() if theirs and theirs <= own_words]
        if paths:
            paired[tune] = paths
    return paired


def main() -> None:
    """Print a Markdown table with one row for each built-in tune that the folders hold."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--control", action="store_true", help="compare each tune with another tune's references"
    )
    args = parser.parse_args()
    references: dict[Path, str] = {}
    try:
        for folder in args.folders:
            references |= read_titles(folder)
    except OSError as error:
        parser.error(str(error))
    titles = read_titles(MIDI_DB)
    held = pair_by_title(titles, references)
    if args.control:
        others = list(held.values())
        held = {tune: others[index - len(others) // 2] for index, tune in enumerate(held)}
    print("| Tune | Reference | Pitch, % | Rhythm, % |\n|---|---|---|---|")
    for tune, paths in held.items():
        found = [best_reference(line, paths) for line in read_lines(tune)]
        files = ", ".join(dict.fromkeys(each.path.stem for each in found))
        pitch = ", ".join(f"{100 * each.agreement.pitch:.0f}" for each in found)
        rhythm = ", ".join(f"{100 * each.agreement.rhythm:.0f}" for each in found)
        print(f"| {titles[tune]} | {files} | {pitch} | {rhythm} |")
    print(f"\n{len(held)} of {len(titles)} tunes have a reference.")


if __name__ == "__main__":
    main()
