"""Zip files, read a member at a time and never unpacked to disk."""

import lzma
import struct
import zipfile
import zlib
from typing import IO

from qbp.errors import ScoreError
from qbp.text import decode_text

LARGEST_SCORE = 32 * 2**20  # bytes, of a file or of a member
LARGEST_ARCHIVE = 64 * 2**30  # bytes, unpacked
MOST_MEMBERS = 1_000_000
_UTF8_NAMES = 0x800
_FAILURES = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError)
_REFUSALS = (NotImplementedError, RuntimeError, ValueError, OverflowError)


def too_large(name: str, largest: int = LARGEST_SCORE) -> ScoreError:
    """The error for a file that is past the limit."""
    kind = "a score" if largest == LARGEST_SCORE else "sound in a zip"
    return ScoreError(f"{name} is over {largest // 2**20} MiB, the limit for {kind}.")


class Archive:
    """`members` maps each file's path inside the zip, with forward slashes, to its details."""

    def __init__(self, file: IO[bytes] | str, name: str) -> None:
        self.name = name
        try:
            self._zip = zipfile.ZipFile(file)
        except (*_FAILURES, *_REFUSALS) as cause:
            raise ScoreError(f"{name} cannot be read as a zip file: {cause}.") from None
        listed = self._zip.infolist()
        if len(listed) > MOST_MEMBERS or sum(m.file_size for m in listed) > LARGEST_ARCHIVE:
            raise ScoreError(
                f"{name} holds over {MOST_MEMBERS:,} files or {LARGEST_ARCHIVE // 2**30} GiB, "
                "the limit for a zip file. Unpack it first."
            )
        self.members = {_path(m): m for m in listed if m.filename and not m.is_dir()}

    def read(self, member: str, largest: int = LARGEST_SCORE) -> bytes:
        """One member's content."""
        details, name = self.members[member], f"{self.name}/{member}"
        if details.file_size > largest:
            raise too_large(name, largest)
        if details.flag_bits & 1:
            raise ScoreError(f"{name} needs a password. Unpack the zip file first.")
        try:
            with self._zip.open(details) as file:
                # In steps, since the stated size may be a lie and some methods expand without end.
                return b"".join(iter(lambda: file.read(4096), b""))
        except (*_FAILURES, *_REFUSALS) as cause:
            raise ScoreError(f"{name} cannot be unpacked: {cause}.") from None


def _path(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_NAMES and not name.isascii():
        # The format says code page 437, but zip programs write whatever their system uses.
        try:
            name = decode_text(name.encode("cp437"))[0]
        except UnicodeEncodeError:  # the zip also gave the name in Unicode
            name = member.filename
    return "/".join(
        part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")
    )
