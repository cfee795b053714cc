"""What the warp allows a player or a singer, in its coarse pass and in its fine one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Pass:
    """One warp's settings. Costs are in nats; a note that fits well earns about two.

    Each allowance that is too small loses the right tune, and too large lets wrong ones fit.
    """

    per_note: float  # frames for a note of average length
    spread: float  # semitones: the usual error of pitch
    slip: float  # the share of frames that are a semitone or so off
    wrong: float  # the share with an unrelated pitch
    onsets: float  # the weight of onsets against pitch
    evenness: float  # 0 weighs a note by its length, and 1 weighs all notes alike
    stretch: float  # for a frame gained or lost
    jump: float  # for going on from another place, as after a false start
    drift: float  # for moving to the next key; 0 forbids it
    mid_song: float  # for beginning at a phrase that is not the song's first
    mid_phrase: float  # and further, for beginning inside a phrase


@dataclass(frozen=True)
class Settings:
    """The coarse pass has keys a semitone apart, and the fine one a third of a semitone."""

    coarse: Pass
    fine: Pass


PLAYED = Settings(
    Pass(3, 0.3, 0.1, 0.1, 1.0, 0.55, 0.33, 7, 0, 1.0, 0.5),
    Pass(5, 0.25, 0.1, 0.08, 2.5, 0.55, 0.4, 7, 1.5, 1.0, 0.5),
)
SUNG = Settings(
    Pass(4, 0.7, 0.25, 0.04, 1.1, 0.3, 0.23, 7, 0.5, 2.0, 0.7),
    Pass(5, 0.55, 0.25, 0.02, 2.0, 0.4, 0.38, 7, 0.2, 2.0, 0.7),
)
