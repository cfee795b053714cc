"""Piano rolls. These need the `plot` extra."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from qbp.errors import OptionError, QbpError
from qbp.extras import import_extra
from qbp.notes import Notes, pitch_name
from qbp.results import Match, Result, Transcription
from qbp.sources import FilePath
from qbp.text import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SONG, _PLAYED, _DIFFERENT = "#c9d3df", "#1f5fa8", "#d95f02"
_BLACK_KEYS = (1, 3, 6, 8, 10)


def plot(*outcomes: Result | Match | Transcription, path: FilePath | None = None) -> "Figure":
    """A piano roll of each: a transcription, or what was played over the stretch that it matched.

    A result is drawn by its best match. With `path`, the figure is also saved there.
    """
    if not outcomes:
        raise OptionError("There is nothing to plot.")
    figure = new_figure(11, 4 * len(outcomes))
    for axes, outcome in zip(
        figure.subplots(len(outcomes), squeeze=False).flat, outcomes, strict=True
    ):
        if isinstance(outcome, Transcription):
            _bars(axes, outcome.notes, 0.8, _PLAYED, "played")
            _frame(axes, outcome.notes.pitches, outcome.query, "Seconds")
        elif isinstance(outcome, Match):
            _overlay(axes, outcome)
        elif outcome.matches:
            _overlay(axes, outcome.matches[0])
        else:
            _frame(axes, [], outcome.advice, "Seconds")
    if path is not None:
        save_figure(figure, path)
    return figure


def new_figure(width: float, height: float) -> "Figure":
    """A figure, in inches, that needs no screen."""
    module = import_extra("matplotlib.figure", "plot", "Plotting")
    figure: Figure = module.Figure(figsize=(width, height), dpi=110, layout="constrained")
    return figure


def save_figure(figure: "Figure", path: FilePath) -> None:
    """In the format that the name's ending asks for."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(path)
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise QbpError(f"{path} cannot be written: {reason}.") from cause


def _overlay(axes: Any, match: Match) -> None:
    melody, played = match.melody, match.played
    if match.kind == "recording":
        axes.set_xlim(match.start, max(match.end, match.start + 1))
        _frame(axes, [], f"{match.title} is a recording, with no notes", "Seconds into it")
        return
    _bars(axes, melody, 0.95, _SONG, "the song")
    _bars(axes, played[~match.differs], 0.4, _PLAYED, "played")
    _bars(axes, played[match.differs], 0.4, _DIFFERENT, "played differently")
    title = f"{match.title} (confidence {match.confidence:.0%})"
    _frame(axes, np.r_[melody.pitches, played.pitches], title, "Seconds into the song")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _bars(axes: Any, notes: Notes, height: float, colour: str, label: str) -> None:
    if len(notes):
        style = {"color": colour, "edgecolor": "white", "linewidth": 0.6, "label": label}
        axes.barh(notes.pitches, notes.durations, height, notes.onsets, **style)


def _frame(axes: Any, pitches: Any, title: str, across: str) -> None:
    keys = range(int(min(pitches, default=60)) - 1, int(max(pitches, default=72)) + 2)
    for key in keys:
        if key % 12 in _BLACK_KEYS:
            axes.axhspan(key - 0.5, key + 0.5, color="#f5f5f5", zorder=0, linewidth=0)
    named = [k for k in keys if k % 12 not in _BLACK_KEYS and (len(keys) < 30 or k % 12 in (0, 7))]
    axes.set_yticks(named, map(pitch_name, named))
    axes.set(xlabel=across, ylim=(keys[0] - 0.5, keys[-1] + 0.5))
    axes.set_title(plain(title), loc="left", parse_math=False, fontfamily=_fonts())
    axes.spines[["top", "right"]].set_visible(False)


def _fonts() -> list[str]:
    """The usual font, then any installed ones that have Chinese, Japanese and Korean."""
    from matplotlib.font_manager import fontManager

    hints = (
        "CJK",
        "PingFang",
        "Hiragino Sans",
        "YaHei",
        "Malgun",
        "WenQuanYi",
        "Droid Sans Fallback",
    )
    names = {font.name for font in fontManager.ttflist if any(hint in font.name for hint in hints)}
    return ["DejaVu Sans", *sorted(names)]
