"""How soon a `Listener` stops, and how often it is wrong when it does.

python -m benchmarks.listening DATA
"""

from pathlib import Path
from statistics import median

import qbp
from benchmarks.data import SETS, data_parser, melodies, trials
from benchmarks.report import Row, hardware, heading, table
from qbp.audio import Recording, read_audio

EVERY = {"players-15s": 1, "room-17s": 3, "hummed": 8}  # one query in so many of each set is used
_BLOCKS_A_SECOND = 10


def listened(sound: Recording, db: qbp.Database) -> qbp.Listener:
    """A listener that has been fed the sound until it was done, or the sound ended."""
    listener = qbp.Listener(sound.sample_rate, db=db)
    block = sound.sample_rate // _BLOCKS_A_SECOND
    for start in range(0, len(sound.samples), block):
        if listener.done:
            break
        listener.feed(sound.samples[start : start + block])
    return listener


def row(data: Path, name: str) -> Row:
    """Listen to one set's queries, with a database that has their tunes and one that lacks them."""
    having = melodies(data, *SETS[name])
    lacking = melodies(data, "pop-rest")
    queries = trials(data, name)[:: EVERY[name]]
    stop_times = []
    wrong_stops = 0
    stops_when_lacking = 0
    for trial in queries:
        sound = read_audio(trial.query)
        listener = listened(sound, having)
        if listener.sure:
            stop_times.append(listener.seconds)
            guess = listener.result.matches[0]
            wrong_stops += Path(guess.source).name not in trial.answers
        stops_when_lacking += listened(sound, lacking).sure
    usual_time = f"{median(stop_times or [0]):.1f}"
    return [f"`{name}`", len(queries), len(stop_times), usual_time, wrong_stops, stops_when_lacking]


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    heading(f"Clips fed in blocks of {1 / _BLOCKS_A_SECOND} s")
    headers = [
        "Set",
        "Clips",
        "Stopped early",
        "Median time to stop, s",
        "Stopped on a wrong song",
        "Stopped though the database lacks the tune",
    ]
    table(headers, (row(data, name) for name in EVERY))


if __name__ == "__main__":
    main()
