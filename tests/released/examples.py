"""A few files and devices, with which every kind of answer can be drawn from qbp."""

import shutil
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import qbp

QUERIES = Path(__file__).parents[2] / "queries"
MANIFESTS = {
    "searches.csv": ["take.ogg,piano,ode.mid", "silence.wav,piano,ode.mid"],
    "transcriptions.csv": ["take.ogg,piano,notes.csv", "missing.wav,piano,notes.csv"],
}


def write_examples():
    """Into the current folder: songs to add, queries that succeed and fail, and manifests."""
    Path("songs").mkdir()
    for file, title in {"ode.mid": "Ode to Joy", "green.mid": "Greensleeves"}.items():
        qbp.Database.builtin().melody(title).to_pretty_midi().write(f"songs/{file}")
    Path("songs/broken.mid").write_bytes(b"not MIDI")
    Path("songs/titles.csv").write_text("file,title,artist\nabsent.mid,Absent,Nobody\n")
    shutil.copy(QUERIES / "guitar-scarborough-fair.ogg", "songs/recording.ogg")

    shutil.copy(QUERIES / "piano-ode-to-joy.ogg", "take.ogg")
    soundfile.write("silence.wav", np.zeros(8000), 8000)
    Path("notes.csv").write_text("onset,pitch\n0.5,60\n1.0,62\n")
    for name, rows in MANIFESTS.items():
        Path(name).write_text("\n".join(["file,instrument,answer", *rows]))


@contextmanager
def scripted_microphone(path):
    """The only microphone, which hears this file all at once."""
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    details = {"name": "Microphone", "max_input_channels": 1, "default_samplerate": rate}

    def input_stream(*_, callback, **__):
        status = SimpleNamespace(input_overflow=False)
        return SimpleNamespace(
            start=lambda: callback(samples, len(samples), None, status), close=lambda: None
        )

    sounddevice = SimpleNamespace(
        default=SimpleNamespace(device=[0, 0]),
        query_devices=lambda number=None: [details] if number is None else details,
        InputStream=input_stream,
        PortAudioError=OSError,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "sounddevice", sounddevice)
        yield
