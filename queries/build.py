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
    rows = [("file", "instrument", "answer")]
    for instrument, tunes in EXAMPLES.items():
        for tune in tunes:
            melody = read_scores(TUNES / f"{tune}.mid")[0].parts[0].notes
            sound = make_query(melody, instrument, STYLE, seed=len(rows)).recording
            rows.append((f"{instrument}-{tune}.ogg", instrument, f"{tune}.mid"))
            soundfile.write(
                HERE / rows[-1][0], sound.samples, sound.sample_rate, compression_level=0.9
            )
    with open(HERE / "manifest.csv", "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
