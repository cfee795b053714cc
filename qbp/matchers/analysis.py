"""`Analysis`: one query, as the matchers see it."""

from collections.abc import Callable
from dataclasses import replace

from qbp.audio.recording import Recording
from qbp.errors import NoTuneError
from qbp.instruments import STRUCK, Instrument
from qbp.notes import Notes
from qbp.transcription.tune import Tune, tune_of_notes

Transcriber = Callable[[Recording, Instrument | None], Tune]

_WRITTEN = replace(STRUCK, name="midi")  # the instrument of a query that is notes, and not sound


class Analysis:
    """A query, and what has been worked out from it.

    Each thing is worked out when a matcher first asks for it, and then kept for the others.

    Attributes:
        name: What results and messages call the query.
        content: Its sound, or its notes.
        method: "default" or "classic".
        transcribed: The tune, if anything has asked for it yet.
    """

    def __init__(
        self,
        name: str,
        content: Recording | Notes,
        instrument: Instrument | None,
        method: str,
        transcriber: Transcriber,
    ) -> None:
        self.name = name
        self.content = content
        self.method = method
        self.transcribed: Tune | None = None
        self._given_instrument = instrument
        self._transcriber = transcriber

    @property
    def instrument(self) -> Instrument | None:
        """The one that the user gave, or else the family that the transcription chose."""
        return self.transcribed.instrument if self.transcribed else self._given_instrument

    def check_audible(self) -> None:
        """Raise `NoTuneError` if the query is silence."""
        if isinstance(self.content, Recording) and not self.content.samples.any():
            raise NoTuneError(f"{self.name} holds no sound. Check the microphone and record again.")

    def tune(self) -> Tune:
        """The query's one line of notes, with the salience behind them."""
        if self.transcribed is None:
            self.check_audible()
            if isinstance(self.content, Notes):
                self.transcribed = tune_of_notes(self.content, self._given_instrument or _WRITTEN)
            else:
                self.transcribed = self._transcriber(self.content, self._given_instrument)
        return self.transcribed
