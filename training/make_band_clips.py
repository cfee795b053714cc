"""Generate labelled clips for the network that follows a lead through its backing.

python -m training.make_band_clips DATA OUT_FOLDER --fonts A.sf2 B.sf2
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from qbp.audio import Recording, read_audio
from qbp.instruments import FAMILIES
from qbp.pitch.spectrum import SAMPLE_RATE
from qbp.transcription.tune import transcribe_by_salience
from training import bands, chord_phrases, surroundings
from training.bands import Lead
from training.make_clips import NO_TUNE, SUNG, Clip, labelled, save_clips
from training.phrases import END, START, chance, log_uniform
from training.sounds import LENGTH, SECONDS, TIMES, Sound, unit

CLIPS_PER_FILE = 200
FILES = 16
LEAD_DB = -7, 7  # above the backing


def make_clip(seed: int, data: Path, fonts: list[Path]) -> Clip:
    """Six seconds of a band, as a record has it or as a microphone hears that in a room."""
    rng = np.random.default_rng([seed, 2])
    font = fonts[rng.integers(len(fonts))]
    tuning = rng.uniform(-0.5, 0.5) if chance(rng, 0.4) else rng.normal(0, 0.05)
    songs = bands.arrangements(data)
    song = songs[rng.integers(len(songs))]
    start = rng.choice(song.line[:, START]) - rng.uniform(0, 4)
    cut = partial(
        chord_phrases.cut,
        start=start,
        seconds=SECONDS,
        slowing=log_uniform(rng, 0.75, 1.2),
        semitones=int(rng.integers(-5, 6)),
    )

    is_real = chance(rng, 0.17)
    lead = _real_lead(rng, data) if is_real else bands.lead_of(rng, font, cut(song.line), tuning)
    if chance(rng, 0.17):
        backing = bands.game_music(rng)
    else:
        parts = [(part.program, cut(chord_phrases.phrase_of([part]))) for part in song.others]
        backing = bands.backing_of(rng, font, parts, tuning)
    if chance(rng, 0.04) or not lead.sound.any():  # the band plays alone
        lead = Lead(0 * lead.sound, NO_TUNE, lead.bend, SUNG)
    lead_db = rng.uniform(*LEAD_DB) + 3 * (lead.family != SUNG)
    sound = unit(at_unit_level(lead) * 10 ** (lead_db / 20) + unit(backing))

    snr_db = 60.0
    if chance(rng, 0.4):
        sound = unit(surroundings.in_room(rng, sound))
        snr_db = rng.uniform(8, 30)
    noise = (
        surroundings.noise(rng, font) / 10 ** (snr_db / 20)
        if snr_db < 60
        else rng.normal(0, 1e-4, LENGTH)
    )
    return labelled(surroundings.recorded(rng, sound + noise), lead.melody, lead.bend, lead.family)


def at_unit_level(lead: Lead) -> Sound:
    """So that the lead is as loud while it sounds, however many rests it has."""
    sounding = (lead.melody[:, END] - lead.melody[:, START]).sum() / SECONDS
    return unit(lead.sound) * np.sqrt(np.clip(sounding, 0.05, 1))


def _real_lead(rng: Generator, data: Path) -> Lead:
    """A real singer or player, a little faster or slower. The salience network gives the labels."""
    paths = _real_performers(data)
    samples = read_audio(paths[rng.integers(len(paths))]).at_rate(SAMPLE_RATE)
    samples = soxr.resample(samples, SAMPLE_RATE * rng.uniform(0.85, 1.35), SAMPLE_RATE)
    first = rng.integers(max(len(samples) - LENGTH, 1))
    samples = np.pad(samples[first:], (0, LENGTH))[:LENGTH]
    tune = transcribe_by_salience(Recording(samples, SAMPLE_RATE), None)
    notes = tune.notes
    melody = np.c_[notes.onsets, notes.ends, notes.pitches] if len(notes) else NO_TUNE
    return Lead(samples.astype(float), melody, 0 * TIMES, FAMILIES.index(tune.instrument))


_real_performers = cache(bands.real_performers)


def write_file(number: int, data: Path, fonts: list[Path], folder: Path) -> None:
    """Write one file of clips, unless an earlier run did."""
    path = folder / f"{number:03}.npz"
    if not path.exists():
        seeds = range(number * CLIPS_PER_FILE, (number + 1) * CLIPS_PER_FILE)
        save_clips([make_clip(seed, data, fonts) for seed in seeds], path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with queries/ and melodies/")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fonts", type=Path, nargs="+", required=True)
    parser.add_argument("--files", type=int, default=FILES, help=f"of {CLIPS_PER_FILE} clips each")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    write = partial(write_file, data=options.data, fonts=options.fonts, folder=options.folder)
    with ProcessPoolExecutor(options.processes) as pool:
        list(pool.map(write, range(options.files)))


if __name__ == "__main__":
    main()
