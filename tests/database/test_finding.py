import os
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbp
from qbp.scores import archives
from qbp.tables import read_table
from tests.material import midi, random_tune, track, write_tunes

CLEAN = 'file,title,artist\ntune0.mid,"Für Elise, WoO 59",Beethoven\ntune1.mid,Alalá,\n'
EXPECTED = [("Für Elise, WoO 59", "Beethoven"), ("Alalá", "")]
SEMICOLONS = (
    "ARTIST; Title ;File\r\n\r\nBeethoven;Für Elise, WoO 59;TUNE0.MID\r\n;;\r\n;Alalá;tune1\r\n"
)


def imported(tmp_path, table, **options):
    folder, db = write_tunes(tmp_path / "tunes", 2), qbp.Database(tmp_path / "songs.qbp")
    (folder / "Titles.csv").write_bytes(table)
    warnings = db.add(folder, **options).warnings
    return [(song.title, song.artist) for song in db], " ".join(warnings)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman", "cp850"]
)
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        SEMICOLONS,
        "My tunes, 2024\n\n" + SEMICOLONS.replace(";", "\t"),
        "sep=;\r" + SEMICOLONS,
    ],
    ids=["clean", "semicolons", "tabs under a title", "sep line"],
)
def test_a_table_as_spreadsheets_save_it(tmp_path, text, encoding):
    titles, warnings = imported(tmp_path, text.encode(encoding))
    assert titles == EXPECTED
    assert ("is not UTF-8" in warnings) if "utf" not in encoding else not warnings


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Во поле берёза стояла", "cp1251"),
        ("さくらさくら", "cp932"),
        ("Wlazł kotek na płotek", "cp1250"),
    ],
)
def test_other_code_pages_are_guessed(tmp_path, title, encoding):
    assert imported(tmp_path, f"file,title\ntune0.mid,{title}".encode(encoding))[0][0][0] == title


def test_a_stray_byte_does_not_spoil_the_rest(tmp_path):
    table = "file,title\ntune0.mid,Müller’s Fête\n".encode() + "tune1.mid,Noël".encode("cp1252")
    assert imported(tmp_path, table)[0] == [("Müller’s Fête", ""), ("Noël", "")]


def test_a_code_page_can_be_given(tmp_path):
    table = "file,title\ntune0.mid,Şarkı".encode("cp1254")
    assert imported(tmp_path, table, encoding="cp1254") == ([("Şarkı", ""), ("tune1", "")], "")


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("gone.mid,Air,", "line 4, names gone.mid, which is not there"),
        ("tune0.mid,Other,", "second title"),
        ("x.mid,Air, slow,Bach", "more cells than the header"),
        ('x.mid,"Air,\ny.mid,Jig,', "line 4, has a quotation mark that is not closed"),
    ],
)
def test_what_is_ambiguous_is_said(tmp_path, rows, warning):
    assert warning in imported(tmp_path, (CLEAN + rows).encode())[1]


def test_a_broken_table_loses_no_titles(tmp_path):
    imported(tmp_path, CLEAN.encode())
    titles, warnings = imported(tmp_path, b"oops")
    assert (titles, "needs a header" in warnings) == (EXPECTED, True)


@given(st.binary(max_size=30), st.integers(0, len(CLEAN)))
def test_a_damaged_table_ends_in_rows_or_in_a_qbp_error(inserted, at):
    with suppress(qbp.ScoreError):
        table = read_table(CLEAN.encode()[:at] + inserted + CLEAN.encode()[at:], "t", ["file"], [])
        assert all(set(row) == {"file"} for row in table.rows.values())


def test_a_zip_with_folders_titles_and_clutter(tmp_path):
    with zipfile.ZipFile(tmp_path / "Tunes.ZIP", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("set/a/ONE.KAR", midi(track(random_tune(1))))
        archive.writestr("set/titles.csv", "file,title\na\\one.kar,First")
        archive.writestr("__MACOSX/set/a/._ONE.KAR", "fork")
        archive.writestr("set/broken.mid", "oops")
    db = qbp.Database(tmp_path / "songs.qbp")
    assert list(db.add(tmp_path).skipped) == [str(tmp_path / "Tunes.ZIP/set/broken.mid")]
    assert [(s.title, s.source) for s in db] == [
        ("First", str(tmp_path / "Tunes.ZIP/set/a/ONE.KAR"))
    ]
    assert len(db.add(tmp_path / "Tunes.ZIP").unchanged) == 1


def test_files_past_the_limit_are_refused_unread(tmp_path):
    with open(tmp_path / "huge.mid", "wb") as file:
        file.truncate(archives.LARGEST_SCORE + 1)
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "huge.mid", "huge.mid")
    reasons = qbp.Database(tmp_path / "songs.qbp").add(tmp_path).skipped.values()
    assert ["over 32 MiB" in reason for reason in reasons] == [True, True]


@pytest.mark.skipif(os.name != "posix", reason="links, pipes and raw file names")
def test_odd_things_in_a_folder(tmp_path):
    folder = write_tunes(tmp_path / "tunes", 1)
    (folder / "loop").symlink_to(folder)
    (folder / "dangling.mid").symlink_to(folder / "gone")
    os.mkfifo(folder / "pipe.mid")
    with suppress(OSError):  # some file systems take only Unicode names
        (folder / "tune0.mid").rename(folder / os.fsdecode(b"caf\xe9.mid"))
    db = qbp.Database(tmp_path / "songs.qbp")
    report = db.add(folder, folder / "loop")
    assert (len(report.added), len(report.skipped)) == (1, 2)
    assert os.path.exists(next(iter(db)).source)


def test_a_file_that_crashes_a_reader_does_not_end_the_import(tmp_path, monkeypatch):
    def fragile(data, name, encoding):
        return qbp.scores.read_scores(data) if "tune1" not in name else [][0]

    monkeypatch.setattr("qbp.database.extraction.parse_scores", fragile)
    report = qbp.Database(tmp_path / "songs.qbp").add(write_tunes(tmp_path / "tunes", 3))
    assert (len(report.added), [os.path.basename(path) for path in report.skipped]) == (
        2,
        ["tune1.mid"],
    )
