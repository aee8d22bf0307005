"""From a path to lines of text, whatever the encoding."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from sfmpi.errors import InputError

# Some 400 000 rows, which take seconds to read. A spectrum has a few thousand.
MAX_FILE_MB = 10
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Digits are the same in every code page, and µ in all those of Windows for European scripts.
FALLBACK_ENCODING = "cp1252"
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Typographic minus signs, then zero-width marks and the DOS end-of-file mark.
PLAIN = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\u200e\u200f\x1a")


def read_lines(path: Path, encoding: str | None, notes: list[str]) -> list[str]:
    """Return the lines of a text file, in Unicode's compatibility form.

    Parameters
    ----------
    path : Path
        A regular file of at most `MAX_FILE_MB`.
    encoding : str or None
        A Python codec, or None to detect it.
    notes : list of str
        Gains a note if the encoding had to be assumed.
    """
    raw = _read_bytes(path)
    chosen = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(
            f"--encoding {encoding!r} is unknown; examples are utf-8, utf-16 and cp1251"
        ) from None
    except UnicodeError:
        if chosen:
            raise InputError(f"is not valid {chosen} text; if it is text, name its --encoding") from None
        text = raw.decode(FALLBACK_ENCODING, errors="replace")
        notes.append(f"not UTF-8, so read as {FALLBACK_ENCODING}; --encoding names another code page")
    text = unicodedata.normalize("NFKC", text).translate(PLAIN)
    if CONTROL_CHARACTER.search(text):
        raise InputError(
            "holds binary data, as a workbook or an archive does; export the table as text or CSV"
        )
    if not text.strip():
        raise InputError("the file is empty")
    return re.split(r"\r\n?|\n", text)


def _read_bytes(path: Path) -> bytes:
    limit = MAX_FILE_MB * 10**6
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):  # Opening a pipe would wait for a writer.
            kind = "a directory" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"is {kind}; name a regular file that holds the spectrum")
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > limit:
        raise InputError(f"is larger than the limit of {MAX_FILE_MB} MB; export only the sweeps to be fitted")
    return raw


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero high bytes of its digits.
    for high, low, encoding in ((raw[1::2], raw[::2], "utf-16-le"), (raw[::2], raw[1::2], "utf-16-be")):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    return None
