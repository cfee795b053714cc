"""How soon a `Listener` stops, and how often it is wrong when it does.

python -m benchmarks.listening DATA
"""

from pathlib import Path
from statistics import median

import qbp
from benchmarks.data import SETS, data_parser, melodies, trials
from benchmarks.report import hardware, heading, table
from qbp.audio import Recording, read_audio

EVERY = {"players-15s": 1, "room-17s": 3, "hummed": 8}  # so many queries


def listened(sound: Recording, db: qbp.Database) -> qbp.Listener:
    listener, block = qbp.Listener(sound.sample_rate, db=db), sound.sample_rate // 10
    for start in range(0, len(sound.samples), block):
        if not listener.done:
            listener.feed(sound.samples[start : start + block])
    return listener


def row(data: Path, name: str) -> list[object]:
    having, lacking = melodies(data, *SETS[name]), melodies(data, "pop-rest")
    queries, stops, wrong, false = trials(data, name)[:: EVERY[name]], [], 0, 0
    for trial in queries:
        sound = read_audio(trial.query)
        if (listener := listened(sound, having)).sure:
            stops.append(listener.seconds)
            wrong += Path(listener.result.matches[0].source).name not in trial.answers
        false += listened(sound, lacking).sure
    return [f"`{name}`", len(queries), len(stops), f"{median(stops or [0]):.1f}", wrong, false]


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    heading("Clips fed in blocks of 0.1 s")
    headers = ["Set", "Clips", "Stopped early", "After, median s", "On a wrong song"]
    table([*headers, "Stopped with the tune lacking"], (row(data, name) for name in EVERY))


if __name__ == "__main__":
    main()
