"""Describes the JSON that qbp gives, by running it on the examples."""

import json
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from click.testing import CliRunner
from fastapi.testclient import TestClient

import qbp
import qbp.web
from qbp.cli import main
from tests.released.examples import scripted_microphone, write_examples
from tests.released.shapes import describe_json

# In order, since the first makes the database.
COMMANDS = [
    "db add songs --db songs.qbp",
    "db list --db songs.qbp",
    "db info --db songs.qbp",
    "db info songs/ode.mid --db songs.qbp",
    "match take.ogg --db songs.qbp",
    "match songs/recording.ogg --db songs.qbp",
    "match silence.wav --db songs.qbp",
    "match missing.wav --db songs.qbp",
    "listen --seconds 10 --db songs.qbp",
    "listen --list",
    "transcribe take.ogg",
    "transcribe missing.wav",
    "evaluate searches.csv --db songs.qbp",
    "evaluate transcriptions.csv",
    "make-queries made --count 1 --seconds 2 3 --soundfont none --db songs.qbp",
    "db remove songs/green.mid --db songs.qbp",
]


def describe_printed_json(folder):
    entries = {}
    with chdir(folder):
        write_examples()
        keyboard = patch("mido.get_input_names", return_value=["Keyboard"])
        with scripted_microphone("take.ogg"), keyboard:
            for command in COMMANDS:
                arguments = [*command.split(), "--json"]
                outcome = CliRunner().invoke(main, arguments, catch_exceptions=False)
                objects = map(json.loads, outcome.stdout.splitlines())
                name = f"qbp {command.removesuffix(' --db songs.qbp')} --json"
                entries[name] = {"exit status": outcome.exit_code}
                entries |= describe_json(f"{name}: line", *objects)
    return entries


def describe_dictionaries(folder):
    with chdir(folder):
        write_examples()
        database = qbp.Database("songs.qbp")
        report = database.add("songs")
        found = qbp.identify("take.ogg", db=database)
        examples = {
            "qbp.ImportReport": [report],
            "qbp.Song": list(database),
            "qbp.StoredPart": database.parts("songs/ode.mid"),
            "qbp.Result": [found, qbp.identify("silence.wav", db=database)],
            "qbp.Match": found.matches,
            "qbp.Transcription": [qbp.transcribe("take.ogg")],
            "qbp.audio.Device": [qbp.audio.Device(0, "Microphone", "sound", True)],
            "qbp.evaluation.RankScores": [qbp.evaluation.rank_scores([1, None])],
            "qbp.evaluation.Evaluation": [qbp.evaluation.evaluate("searches.csv", db=database)],
            "qbp.evaluation.NoteEvaluation": [qbp.evaluation.evaluate_notes("transcriptions.csv")],
        }
    entries = describe_json("qbp.Database.info()", database.info())
    for name, values in examples.items():
        entries |= describe_json(f"{name}.to_dict()", *(value.to_dict() for value in values))
    return entries


def describe_replies(folder):
    with chdir(folder):
        write_examples()
        qbp.Database("songs.qbp").add("songs/ode.mid")
        app = qbp.web.create_app(db="songs.qbp")
        with TestClient(app, "http://127.0.0.1:8000", client=("127.0.0.1", 50_000)) as client:
            replies = ask_every_route(client)

    entries = {}
    for name, reply in replies.items():
        media_type = reply.headers["content-type"].partition(";")[0]
        entries[name] = {"status": reply.status_code, "media type": media_type}
        if media_type == "application/json" and "/api/" in name:
            entries |= describe_json(f"{name}: reply", reply.json())
    return entries


def ask_every_route(client):
    songs = [upload("files", "songs/green.mid"), upload("files", "songs/broken.mid")]
    take, silence = [upload("audio", "take.ogg")], [upload("audio", "silence.wav")]
    opening = qbp.Database.builtin().melody("Ode to Joy")[:16]
    phrase = {"notes": [note._asdict() for note in opening]}
    song = client.get("/api/songs").json()["songs"][0]["id"]
    return {
        "GET /": client.get("/"),
        "GET /openapi.json": client.get("/openapi.json"),
        "GET /api/about": client.get("/api/about"),
        "POST /api/songs": client.post("/api/songs", files=songs),
        "GET /api/songs": client.get("/api/songs"),
        "GET /api/songs/{id}": client.get(f"/api/songs/{song}"),
        "GET /api/songs/{id}, unknown": client.get("/api/songs/unknown"),
        "GET /api/songs/{id}/similar": client.get(f"/api/songs/{song}/similar"),
        "POST /api/match": client.post("/api/match", files=take),
        "POST /api/match, detail": client.post("/api/match", files=take, data={"detail": "true"}),
        "POST /api/match, silence": client.post("/api/match", files=silence),
        "POST /api/match, no audio": client.post("/api/match", data={"top": "1"}),
        "POST /api/match-notes": client.post("/api/match-notes", json=phrase),
        "POST /api/midi": client.post("/api/midi", json=phrase),
    }


def upload(field, path):
    return field, (Path(path).name, Path(path).read_bytes())
