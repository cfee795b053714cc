import numpy as np
import pytest

import qbp
from qbp.evaluation import synthesise
from tests.material import RATE, moved, played, random_tune, tune


def fed(listener, samples, size=3000):
    guesses = []
    for start in range(0, len(samples), size):
        guesses += filter(None, [listener.feed(samples[start : start + size])])
        if listener.done:
            break
    return guesses


def test_it_stops_early_once_it_is_sure():
    sound, listener = played(count=48), qbp.Listener(RATE)
    guesses = fed(listener, sound)
    assert listener.sure and listener.seconds < 0.6 * len(sound) / RATE
    assert not guesses[0].found
    assert listener.finish() == guesses[-1] and guesses[-1].matches[0].title == "Ode to Joy"


@pytest.mark.parametrize("sound", [np.zeros(9 * RATE), synthesise(random_tune(3, 24), "piano")])
def test_it_gives_up_when_the_time_is_up(sound):
    listener = qbp.Listener(RATE, seconds=7)
    fed(listener, sound)
    assert (listener.done, listener.sure, listener.finish().found) == (True, False, False)
    assert listener.seconds == listener.take.seconds == 7


def test_blocks_may_be_of_any_size_and_type_and_in_a_buffer_that_is_used_again():
    sound = played(count=7)
    whole = np.rint(np.c_[sound, sound] / np.abs(sound).max() * 16_384).astype(np.int16)
    listener, buffer, start = qbp.Listener(RATE), np.empty_like(whole), 0
    for size in (1, 0, 2, 30_000, len(whole) - 30_003):
        buffer[:size] = whole[start : start + size]
        listener.feed(buffer[:size])
        start += size
    assert np.allclose(
        listener.take.samples, qbp.audio.Recording.from_array(whole, RATE).samples, atol=1e-5
    )
    listener.feed(np.full((9, 2), 16_384, np.int16))
    assert listener.level == pytest.approx(-6.02, abs=0.01)


def test_notes_are_enough_once_the_player_stops():
    listener = qbp.Listener()
    assert listener.feed_notes(moved(tune("greensleeves")[:25]), 12).found and not listener.done
    assert listener.feed_notes(moved(tune("greensleeves")[:25]), 15.5) is None and listener.sure


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: qbp.Listener(5),
        lambda: qbp.Listener(RATE, seconds=float("nan")),
        lambda: qbp.Listener(RATE, top=0),
        lambda: qbp.Listener().feed([0.0]),
        lambda: qbp.Listener(RATE).feed(b"bytes"),
        lambda: qbp.Listener(RATE).feed(np.zeros((2, 1024))),
        lambda: qbp.Listener(RATE).feed_notes(random_tune(0), 1),
    ],
)
def test_misuse_is_refused(misuse):
    with pytest.raises(qbp.QbpError):
        misuse()
