import io
import os
import threading

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio import Recording, read_audio
from tests.material import RATE, encode

TONE = (0.5 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)).astype(np.float32)


def assert_is_the_tone(recording):
    assert recording.seconds == pytest.approx(1, abs=0.15)
    peak = np.abs(np.fft.rfft(recording.samples, 4 * recording.sample_rate)).argmax() / 4
    assert peak == pytest.approx(440, abs=1)


def wav(samples=TONE, rate=RATE, subtype="PCM_16"):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format="WAV")
    return file.getvalue()


@pytest.mark.parametrize(
    ("container", "codec"),
    [
        ("wav", "pcm_s24le"),
        ("flac", "flac"),
        ("ogg", "libopus"),
        ("mp3", "mp3"),
        ("ipod", "aac"),
        ("webm", "libopus"),
        ("adts", "aac"),
        ("caf", "alac"),
        ("aiff", "pcm_s16be"),
    ],
)
def test_formats_are_told_by_content(tmp_path, container, codec):
    assert_is_the_tone(read_audio(encode(tmp_path / "take.raw", TONE, container, codec)))


def test_a_wav_whose_sizes_are_zero():
    data = bytearray(wav())
    data[4:8] = data[40:44] = bytes(4)
    assert_is_the_tone(read_audio(bytes(data)))


@pytest.mark.parametrize("gains", [(1, 1), (0, 1), (1, -1), (0, 0, 1, 0, -1, 0)])
def test_no_wiring_of_channels_hides_the_sound(gains):
    assert_is_the_tone(read_audio(wav(0.3 + TONE[:, None] * gains)))


def test_a_pipe():
    reader, writer = os.pipe()

    def feed():
        with open(writer, "wb") as pipe:
            pipe.write(wav())

    threading.Thread(target=feed).start()
    with open(reader, "rb") as pipe:
        assert_is_the_tone(read_audio(pipe))


@pytest.mark.parametrize(
    "array",
    [
        TONE,
        TONE * 1e-9,
        np.int16(TONE * 3e4),
        np.uint8(128 + 200 * TONE),
        [TONE, TONE],
        np.c_[TONE, TONE],
    ],
)
def test_arrays_of_any_type_and_layout(array):
    assert_is_the_tone(Recording.from_array(array, RATE))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"hello\n" * 99, "not a sound file"),
        (wav()[:44], "no sound"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "take.wav").write_bytes(content)
    with pytest.raises(qbp.AudioError, match=rf"take\.wav .*{cause}"):
        read_audio(tmp_path / "take.wav")


def test_a_playlist_cannot_make_the_decoder_open_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private.wav").write_bytes(wav())
    with pytest.raises(qbp.AudioError, match="not a sound file"):
        read_audio(b"ffconcat version 1.0\nfile private.wav\n")
