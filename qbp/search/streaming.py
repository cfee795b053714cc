"""`Listener`: a search that goes on while the tune is still being played."""

from numpy.typing import ArrayLike

from qbp.audio.recorder import SILENCE_DB, Recorder
from qbp.audio.recording import Recording
from qbp.database.selection import Databases, databases_to_search
from qbp.instruments import AUTO
from qbp.notes import Notes
from qbp.results import Result
from qbp.search.queries import Method, analyse, load_query
from qbp.search.searching import check_search, search
from qbp.search.warm_up import warm_up

NAME = "The take"
FIRST_SEARCH = 2.0  # s into the take
SEARCH_SECONDS = 1.0  # between searches, at least
SEARCH_GROWTH = 0.04  # of the take so far: searches come further apart as they come to cost more
# Each search is another chance for a wrong tune to seem right. So to stop early takes more than
# `found` does: this confidence in the same song, in two searches running.
SURE = 0.95
STOPPED = 3.0  # s with no new note, after which the last search is the last word


class Listener:
    """Takes a performance block by block, and says when it has heard enough.

    Making one loads the databases and the kernels, so make it before the sound starts. `feed`
    searches about once for each second that it is given, so call it from your own thread and not
    from an audio callback.

    Args:
        sample_rate: The rate of the samples, in hertz. Leave it out to use `feed_notes`.
        seconds: The longest time to listen for, in seconds, up to 1,800.
        db: A `Database` or its path, or several. By default, the built-in tunes and the user's
            own database.
        instrument: "auto", or a name such as "piano", "guitar", "ocarina" or "voice".
        method: "default", or "classic" for the published method.
        top: The most guesses to return.

    Attributes:
        result (Result): The latest guesses.
        sure (bool): Whether those have settled on one song.
        seconds (float): How much it has been given, in seconds.
        level (float): The latest block's peak, in dB relative to full scale.

    Examples:
        >>> from qbp.audio import read_audio
        >>> sound = read_audio("queries/piano-ode-to-joy.ogg")
        >>> listener = Listener(sound.sample_rate)
        >>> for start in range(0, len(sound.samples), 4096):
        ...     _ = listener.feed(sound.samples[start : start + 4096])
        ...     if listener.done:
        ...         break
        >>> listener.finish().matches[0].title, listener.seconds < sound.seconds
        ('Ode to Joy', True)
    """

    def __init__(
        self,
        sample_rate: float | None = None,
        *,
        seconds: float = 30,
        db: Databases = None,
        instrument: str = AUTO,
        method: Method = "default",
        top: int = 5,
    ) -> None:
        self._recorder = Recorder(sample_rate, seconds)
        check_search(instrument, method, top)
        self._databases = databases_to_search(db)
        self._instrument = instrument
        self._method: Method = method
        self._top = top

        self._last_search = 0.0  # s into the take
        self._has_news = True  # whether anything has come since then

        self.seconds = 0.0
        self.level = SILENCE_DB
        self.sure = False
        self.result = self._search(Notes([], [], []))
        warm_up(self._databases, method)

    @property
    def done(self) -> bool:
        """Whether it is sure, or the time is up."""
        return self.sure or self._recorder.done

    @property
    def take(self) -> Recording | Notes:
        """All that it has been given."""
        return self._recorder.take

    def feed(self, samples: ArrayLike) -> Result | None:
        """Add a block of sound.

        Args:
            samples: Any number of frames, shaped (frames,) or (frames, channels), as integers or
                as floats from -1 to 1. They are copied.

        Returns:
            The guesses if they were made anew, and otherwise `None`.
        """
        if not self._recorder.feed(samples):
            return None
        self._has_news = True
        return self._advance()

    def feed_notes(self, notes: Notes, seconds: float) -> Result | None:
        """Give a listener that has no sample rate the notes that have been played so far.

        Args:
            notes: All the notes since the start, and not only the new ones.
            seconds: The time since the start, in seconds.

        Returns:
            The guesses if they were made anew, and otherwise `None`.
        """
        self._has_news |= self._recorder.feed_notes(notes, seconds)
        return self._advance()

    def finish(self) -> Result:
        """The guesses for all that it has been given."""
        if self._has_news and not self.sure:
            self._search_take()
        return self.result

    def _advance(self) -> Result | None:
        """Move the clock on, and search again if that is due."""
        self.seconds = self._recorder.seconds
        self.level = self._recorder.level
        interval = max(SEARCH_SECONDS, SEARCH_GROWTH * self._last_search)
        due = max(self._last_search + interval, FIRST_SEARCH)
        if self.sure or self.seconds < min(due, self._recorder.limit):
            return None
        leader = _sure_of(self.result)
        if not self._has_news:
            self.sure = leader is not None and self.seconds - self._last_search > STOPPED
            return None
        self._search_take()
        self.sure = leader is not None and leader == _sure_of(self.result)
        return self.result

    def _search_take(self) -> None:
        self.result = self._search(self.take)
        self._last_search = self.seconds
        self._has_news = False

    def _search(self, take: Recording | Notes) -> Result:
        content = load_query(take, None, NAME) if isinstance(take, Notes) else take
        query = analyse(content, NAME, self._instrument, self._method)
        return search(query, self._databases, self._top)


def _sure_of(result: Result) -> str | None:
    """The title of a sure first guess. A title will do, since copies may take turns to lead."""
    best = result.matches[0] if result.matches else None
    return best.title if best and best.confidence >= SURE else None
