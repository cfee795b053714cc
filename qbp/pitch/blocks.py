"""Cutting a run of frames into blocks that can be computed apart and joined again.

A frame's result depends on the frames around it. So a block is computed together with some
*context* on either side, and the results for the context are thrown away.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """One block of frames.

    Attributes:
        with_context: The frames to compute. It may reach past the last frame.
        kept: Which of the computed frames are the block's own, counted from the first of them.
    """

    with_context: slice
    kept: slice


def overlapping_blocks(frames: int, count: int, context: int) -> list[Block]:
    """Cut so many frames into `count` blocks of about equal length, leaving out empty ones.

    >>> for block in overlapping_blocks(frames=10, count=2, context=1):
    ...     print(*block)
    slice(0, 6, None) slice(0, 5, None)
    slice(4, 11, None) slice(1, 6, None)
    """
    bounds = np.unique(np.linspace(0, frames, count + 1).astype(int))
    blocks = []
    for first, end in pairwise(bounds.tolist()):
        start = max(first - context, 0)
        blocks.append(Block(slice(start, end + context), slice(first - start, end - start)))
    return blocks
