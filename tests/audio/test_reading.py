import io
import os
import threading
import tracemalloc
import zlib
from contextlib import suppress

import av
import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio import Recording, read_audio, reading
from qbp.audio.reading import read_query, read_track
from qbp.audio.tags import read_tags
from tests.material import RATE, encode, played

TONE = (0.5 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)).astype(np.float32)


def assert_is_the_tone(recording):
    assert recording.seconds == pytest.approx(1, abs=0.15)
    peak = np.abs(np.fft.rfft(recording.samples, 4 * recording.sample_rate)).argmax() / 4
    assert peak == pytest.approx(440, abs=1)


def decode(file, track, longest=60):
    if not track:
        return read_query(file, "take", longest)
    return Recording(np.concatenate(list(read_track(file, "take", RATE, longest).blocks())), RATE)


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


def test_a_tag_that_is_not_unicode_keeps_its_letters(tmp_path):
    data = encode(tmp_path / "take", TONE, "wav", "pcm_s16le", title="XXXXXX").read_bytes()
    file = io.BytesIO(data.replace(b"XXXXXX", "Привет".encode("cp1251")))
    assert read_tags(file, "cp1251") == ("Привет", "")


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


def test_a_video(tmp_path):
    with av.open(str(tmp_path / "clip"), "w", format="mp4") as output:
        video, sound = (
            output.add_stream("mpeg4", 5),
            output.add_stream("aac", 44_100, layout="stereo"),
        )
        picture = av.VideoFrame.from_ndarray(np.zeros((64, 64, 3), np.uint8))
        frame = av.AudioFrame.from_ndarray(TONE[None], format="flt", layout="mono")
        frame.sample_rate = RATE
        output.mux(
            [*video.encode(picture), *video.encode(None), *sound.encode(frame), *sound.encode(None)]
        )
    assert_is_the_tone(read_audio(tmp_path / "clip"))


def spoilt_takes():
    tune, rng = played(), np.random.default_rng(0)
    hiss, time = rng.normal(size=len(tune)), np.arange(len(tune)) / RATE
    return {
        "hiss on the other channel": np.c_[0.3 * hiss, 0.01 * tune],
        "mains hum on the other channel": np.c_[0.01 * tune, 0.5 * np.sign(np.sin(314 * time))],
        "a bang and then a faint tune": np.r_[hiss[:2000].clip(-1, 1), np.zeros(RATE), 3e-4 * tune],
        "a large offset after a silent lead-in": np.r_[np.zeros(RATE), 0.9 + 0.002 * tune],
        "a minute of room before it": np.r_[0.001 * rng.normal(size=60 * RATE), tune],
        "clipped": np.clip(30 * tune, -1, 1),
    }


@pytest.mark.parametrize("flaw", spoilt_takes())
def test_no_level_or_lead_in_hides_a_tune(flaw):
    result = qbp.identify(wav(spoilt_takes()[flaw], subtype="FLOAT"))
    assert (result.found, result.matches[0].title) == (True, "Ode to Joy")


@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize(("container", "codec"), [("flac", "flac"), ("webm", "libopus")])
def test_a_recording_past_the_limit_is_refused(tmp_path, container, codec, track):
    data = encode(tmp_path / "take", TONE, container, codec).read_bytes()
    with pytest.raises(qbp.AudioError, match="longer than"):
        decode(io.BytesIO(data), track, longest=0.5)


COMPRESSED = [("mp3", "mp3"), ("ipod", "aac"), ("webm", "libopus"), ("ogg", "libopus")]


@pytest.mark.parametrize(("container", "codec"), COMPRESSED)
def test_a_track_that_says_it_is_too_long_is_refused_undecoded(
    tmp_path, monkeypatch, container, codec
):
    data = encode(tmp_path / "take", np.tile(TONE, 20), container, codec).read_bytes()
    monkeypatch.setattr(reading, "summed", lambda _: pytest.fail("It was decoded."))
    with pytest.raises(qbp.AudioError, match="longer than"):
        decode(io.BytesIO(data), track=True, longest=15)


@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize(("container", "codec"), [("mp3", "mp3"), ("webm", "libopus")])
def test_a_header_that_overstates_the_length_refuses_nothing(tmp_path, container, codec, track):
    data = encode(tmp_path / "take", np.tile(TONE, 20), container, codec).read_bytes()
    half = decode(io.BytesIO(data[: len(data) // 2]), track, longest=15)
    assert half.seconds == pytest.approx(10, abs=1)


def test_a_long_track_is_never_whole_in_memory(tmp_path, monkeypatch):
    data = wav(0.2 + np.tile(TONE, 120))
    whole = decode(io.BytesIO(data), track=True, longest=999).samples
    monkeypatch.setattr(reading, "KEPT_SAMPLES", RATE)
    checksum = 0
    tracemalloc.start()
    for block in read_track(io.BytesIO(data), "take", RATE, 999).blocks():
        checksum = zlib.crc32(block, checksum)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (checksum, peak < whole.nbytes / 4) == (zlib.crc32(whole), True)
    assert (np.abs(whole).max(), whole.mean()) == pytest.approx((1, 0), abs=1e-5)


def test_a_stream_may_change_its_rate_on_the_way(tmp_path):
    pieces = [
        encode(tmp_path / "a", TONE, "adts", "aac", rate).read_bytes() for rate in (22_050, 44_100)
    ]
    whole = read_audio(b"".join(pieces))
    for half in np.array_split(whole.samples, 2):
        assert_is_the_tone(Recording(half, whole.sample_rate))


def test_an_ogg_track_that_ffmpeg_refuses_is_still_read(monkeypatch):
    def refuse(*_, **__):
        raise av.InvalidDataError(1, "Invalid data")

    file = io.BytesIO()
    with soundfile.SoundFile(file, "w", RATE, 1, format="OGG") as sound:
        sound.title, sound.artist = "Été", "坂本"
        sound.write(TONE)
    file.seek(0)
    monkeypatch.setattr(av, "open", refuse)
    assert_is_the_tone(decode(file, track=True))
    assert read_tags(file) == ("Été", "坂本")


@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("layout", ["stereo", "5.1", "7.1"])
def test_a_tone_in_one_channel_of_a_lossy_file_is_heard(layout, track):
    file, frames = io.BytesIO(), np.zeros((RATE, av.AudioLayout(layout).nb_channels), np.float32)
    frames[:, 1] = TONE
    with av.open(file, "w", format="ipod") as output:
        stream = output.add_stream("aac", RATE, layout=layout)
        frame = av.AudioFrame.from_ndarray(frames.reshape(1, -1), format="flt", layout=layout)
        frame.sample_rate = RATE
        output.mux([*stream.encode(frame), *stream.encode(None)])
    file.seek(0)
    assert_is_the_tone(decode(file, track))


def test_a_track_with_one_channel_wired_back_to_front_does_not_cancel():
    assert_is_the_tone(decode(io.BytesIO(wav(np.c_[TONE, -TONE], subtype="FLOAT")), track=True))


@pytest.mark.parametrize(
    ("container", "codec"),
    [
        ("wav", "pcm_f32le"),
        ("ogg", "libopus"),
        ("ipod", "aac"),
        ("webm", "libopus"),
        ("mp3", "mp3"),
        ("flac", "flac"),
    ],
)
def test_damage_ends_in_sound_or_in_a_qbp_error(tmp_path, container, codec):
    whole = encode(tmp_path / "take", TONE[:6000], container, codec).read_bytes()
    rng = np.random.default_rng(0)
    for _ in range(80):
        data = np.frombuffer(whole, np.uint8).copy()
        data[(len(data) * rng.random(4) ** 4).astype(int)] = rng.integers(256, size=4)
        with suppress(qbp.AudioError):
            samples = read_audio(data[: rng.integers(len(data) * 2)].tobytes()).samples
            assert np.isfinite(samples).all()
