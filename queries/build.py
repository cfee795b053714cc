"""Make the example recordings, with qbp's own synthesiser. Run: python queries/build.py"""

import csv
from pathlib import Path

import soundfile

from qbp.database.builtin import TUNES
from qbp.evaluation import Style, make_query
from qbp.scores import read_scores

HERE = Path(__file__).parent
EXAMPLES = {
    "piano": ("ode-to-joy", "fur-elise"),
    "guitar": ("greensleeves", "scarborough-fair"),
    "ocarina": ("amazing-grace", "twinkle-twinkle-little-star"),
}
STYLE = Style(
    seconds=(13, 13),
    wrong_notes=1 / 10,
    transpose=True,
    human_timing=True,
    room=0.4,
    snr_db=25,
    soundfont=None,
)


def main() -> None:
    """Write a recording of each example beside this script, and a manifest that lists them."""
    examples = [(instrument, tune) for instrument, tunes in EXAMPLES.items() for tune in tunes]
    rows = [("file", "instrument", "answer")]
    for seed, (instrument, tune) in enumerate(examples, 1):
        answer = f"{tune}.mid"
        (score,) = read_scores(TUNES / answer)
        sound = make_query(score.parts[0].notes, instrument, STYLE, seed=seed).recording
        name = f"{instrument}-{tune}.ogg"
        soundfile.write(HERE / name, sound.samples, sound.sample_rate, compression_level=0.9)
        rows.append((name, instrument, answer))
    with open(HERE / "manifest.csv", "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
