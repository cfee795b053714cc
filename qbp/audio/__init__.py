"""Files and arrays to mono samples."""

from qbp.audio.reading import read_audio
from qbp.audio.recording import Recording

__all__ = ["Recording", "read_audio"]
