"""Works out the character encoding of a file or of a field in one."""

import codecs

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Digits are the same in every legacy code page. What matters beyond them is the micro sign.
_MICROVOLT_SPELLINGS = {b"\xe6V": "cp850", b"\x83\xcaV": "cp932", b"\xa6\xccV": "gbk"}


def encoding_of(start: bytes) -> str:
    """Return the encoding of the text that begins with these bytes."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if len(start) / 4 < high_bytes.count(0) > start.count(0) * 0.9:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return next(
            (name for sign, name in _MICROVOLT_SPELLINGS.items() if sign in start), "cp1252"
        )
    return "utf-8"


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), "replace")
