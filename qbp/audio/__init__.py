"""Files and arrays to mono samples, and the inputs that can be listened to."""

from qbp.audio.keyboard import keyboards
from qbp.audio.microphone import Device, microphones
from qbp.audio.reading import read_audio
from qbp.audio.recording import Recording

__all__ = ["Device", "Recording", "keyboards", "microphones", "read_audio"]
