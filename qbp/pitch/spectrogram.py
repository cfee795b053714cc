"""`Spectrogram`: the spectral views of a whole recording, which all the networks read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qbp.pitch.blocks import Block, overlapping_blocks
from qbp.pitch.network import Logits, join_logits, run_network
from qbp.pitch.spectrum import BINS_PER_SEMITONE, HOP, LOWEST_SEMITONE, VIEWS, spectral_views

# A long recording is analysed in blocks of up to 30 s, each with its own level and noise floor.
_BLOCK_FRAMES = 1500
_CONTEXT_FRAMES = 80
_EXCERPT_FRAMES = 40
_EXCERPT_EVERY = 5
_LOUD = 220  # in the first view, which is within 10 dB of the loudest sound nearby
_SILENT_VIEWS = (0, 0, 0, 128) * BINS_PER_SEMITONE  # no level, and no rise or fall


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """Overlapping blocks of frames, and the spectral views of each."""

    blocks: list[Block]
    views: list[NDArray[np.uint8]]

    @classmethod
    def of(cls, samples: NDArray[np.float32]) -> Self:
        """Analyse mono sound at 16 kHz."""
        frames = len(samples) // HOP + 1
        blocks = overlapping_blocks(frames, frames // _BLOCK_FRAMES + 1, _CONTEXT_FRAMES)
        views = []
        for block in blocks:
            sound = samples[block.with_context.start * HOP : block.with_context.stop * HOP]
            views.append(spectral_views(sound))
        return cls(blocks, views)

    def loudest_pitch(self) -> float:
        """The median MIDI number of the strongest partial in the loud frames, or 0 in silence."""
        levels = np.concatenate([views[::4, :, ::VIEWS] for views in self.views])
        levels = levels.reshape(len(levels), -1)
        strongest = levels.argmax(axis=1)[levels.max(axis=1) >= _LOUD]
        if not len(strongest):
            return 0.0
        return LOWEST_SEMITONE + (float(np.median(strongest)) - 1) / BINS_PER_SEMITONE

    def excerpts(self) -> "Spectrogram":
        """A fifth of it, as short stretches from all over, end to end."""
        views = np.concatenate(self.views)
        stretches = np.arange(len(views)) // _EXCERPT_FRAMES
        kept = views[stretches % _EXCERPT_EVERY == 1]
        return Spectrogram(overlapping_blocks(len(kept), 1, 0), [kept]) if len(kept) else self

    def an_octave_lower(self) -> "Spectrogram":
        """As if every partial had half its frequency."""
        lowered = [np.roll(views, -12, axis=1) for views in self.views]
        for views in lowered:
            views[:, -12:] = _SILENT_VIEWS
        return Spectrogram(self.blocks, lowered)

    def logits(self, weights: Path) -> Logits:
        """Run the network with these weights over every frame."""
        return join_logits(self.blocks, [run_network(views, weights) for views in self.views])
