"""A tune with a made-up backing of chords, bass and drums, played by a SoundFont."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile

import qbp
from qbp.evaluation import Trial
from qbp.evaluation.synthesis import SAMPLE_RATE, find_soundfont
from qbp.scores import read_scores, top_line

_LEADS = [53, 65, 40, 73, 0, 56, 26, 71]  # General MIDI programs: a voice, a saxophone and so on
_COMPING = [0, 25, 4, 48]
_BASS = 33
_KICK, _SNARE, _HAT = 36, 38, 42
_TRIADS = [(root, (root + third) % 12, (root + 7) % 12) for third in (4, 3) for root in range(12)]


def write_all_with_backing(scores: Path, folder: Path, first_seed: int = 0) -> None:
    """A FLAC file in `folder` for each MIDI file of one line in `scores`, with the same stem."""
    for seed, score in enumerate(sorted(scores.glob("*.mid")), first_seed):
        tune = top_line(read_scores(score)[0].parts[0].notes)
        write_with_backing(tune, seed, folder / f"{score.stem}.flac")


def for_sound_files(trial: Trial) -> Trial:
    """The same query, with those files as its answers."""
    return replace(trial, answers=tuple(f"{Path(name).stem}.flac" for name in trial.answers))


def write_with_backing(tune: qbp.Notes, seed: int, path: Path) -> None:
    """The lead is about as loud as all the rest together."""
    font = find_soundfont()
    if font is None:
        raise SystemExit("This needs FluidSynth and a General MIDI SoundFont.")
    octaves = np.rint((67 - np.median(tune.pitches)) / 12)
    lead = qbp.Notes(tune.onsets, tune.durations, tune.pitches + 12 * octaves)
    scores = lead.to_pretty_midi(program=_LEADS[seed % len(_LEADS)]), _backing(tune, seed)
    sounds = [score.fluidsynth(SAMPLE_RATE, str(font)) for score in scores]
    mix = np.zeros(max(map(len, sounds)))
    for sound in sounds:
        mix[: len(sound)] += sound / sound.std()
    soundfile.write(path, 0.9 * mix / np.abs(mix).max(), SAMPLE_RATE)


def _backing(tune: qbp.Notes, seed: int) -> pretty_midi.PrettyMIDI:
    """For each two beats, the triad that has most of the tune's notes then."""
    beat = float(np.clip(np.median(np.diff(tune.onsets)), 0.3, 0.8))
    chords = pretty_midi.Instrument(_COMPING[seed % len(_COMPING)])
    bass = pretty_midi.Instrument(_BASS)
    drums = pretty_midi.Instrument(0, is_drum=True)
    classes = tune.pitches.astype(int) % 12
    overall = np.bincount(classes, tune.durations, 12) / tune.durations.sum()
    for start in np.arange(tune.onsets[0], tune.ends.max(), 2 * beat):
        sounding = np.minimum(tune.ends, start + 2 * beat) - np.maximum(tune.onsets, start)
        weights = np.bincount(classes, sounding.clip(0), 12) + 0.3 * overall
        triad = max(_TRIADS, key=lambda triad: weights[list(triad)].sum())
        bass.notes.append(pretty_midi.Note(100, 36 + triad[0], start, start + 1.8 * beat))
        for time, drum in ((start, _KICK), (start + beat, _SNARE)):
            chords.notes += [
                pretty_midi.Note(80, 52 + (c - 4) % 12, time, time + beat) for c in triad
            ]
            for pitch, when in ((drum, time), (_HAT, time), (_HAT, time + beat / 2)):
                drums.notes.append(pretty_midi.Note(90, pitch, when, when + 0.1))
    score = pretty_midi.PrettyMIDI()
    score.instruments += [chords, bass, drums]
    return score
