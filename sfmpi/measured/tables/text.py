"""From the bytes of a text file to its lines, whatever the encoding."""

import re
import unicodedata

from sfmpi.errors import InputError
from sfmpi.measured.messages import option
from sfmpi.measured.notes import note, warn
from sfmpi.measured.tables.sheet import Sheet, TableOptions
from sfmpi.storage.text import marked_encoding

# With more, a file of very short lines would need more memory than the largest of ordinary ones.
MAX_LINES = 10**7
# Room for a map with a column for each of 50 000 fields.
MAX_LINE_LENGTH = 10**6
# Digits are the same in every code page, and µ in all those of Windows for European scripts.
FALLBACK_ENCODING = "cp1252"
END_OF_FILE = "\x1a"
CONTROL_CODES = [*range(0x09), *range(0x0E, 0x20)]
# Programs pad a header, or a whole file, to a fixed size. Shorter runs within a line are undecoded UTF-16 or UTF-32.
PADDING = re.compile(r"(?m)\0\0\0\0+|\0+$")
# Typographic minus signs, then zero-width marks.
PLAIN = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\u200e\u200f")


def read_text(raw: bytes, options: TableOptions) -> Sheet:
    if options.sheet is not None:
        warn(f"this is text and no workbook, so {option('sheet')} does not apply")
    text = _decoded(raw, options.encoding or marked_encoding(raw))
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"has more lines than the limit of {MAX_LINES:,}; split it")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace(END_OF_FILE, "")
    if "\0" in text:
        text = PADDING.sub(" ", text)
    if any(chr(code) in text for code in CONTROL_CODES):
        raise InputError("holds binary data of no known format; export the table as text or CSV")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"has a line longer than the limit of {MAX_LINE_LENGTH:,} characters; save one row a line")
    lines = [line if line.isascii() else plain(line) for line in lines]
    if not any(map(str.strip, lines)):
        raise InputError("the file is empty")
    return Sheet(lines)


def _decoded(raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode(str(encoding or "utf-8"))
    except (LookupError, UnicodeError):
        if encoding:
            raise InputError(
                f"cannot be read as {encoding} text; name its {option('encoding')}, such as utf-8, utf-16 or cp1251"
            ) from None
    note(f"not UTF-8, so read as {FALLBACK_ENCODING}; {option('encoding')} names another code page")
    return raw.decode(FALLBACK_ENCODING, errors="replace")


def plain(text: str) -> str:
    """Return text in Unicode's compatibility form, in which µ, Ω and the minus sign have one spelling each."""
    return unicodedata.normalize("NFKC", text).translate(PLAIN)
