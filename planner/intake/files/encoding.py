"""Bytes to text.

A statistical detector has nothing to go on in an order, where the only byte outside ASCII is
often the µ of one header. That µ is the evidence used here.
"""

import codecs
import re

from planner.intake.files import errors

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_UNIT = rb"(?:[LlMg]|mol(?:es?)?)(?![A-Za-z])"
# The first that decodes the file, and whose evidence is in it, is taken. Otherwise cp1252.
LEGACY_EVIDENCE = {
    "cp932": rb"\x83\xca" + _UNIT,
    "gbk": rb"\xa6\xcc" + _UNIT,
    "cp949": rb"\xa5\xec" + _UNIT,
    # µ before a unit (but not the Danish word æg), or ü inside a word.
    "cp850": rb"\xe6(?<![A-Za-z]\xe6)(?!(?<=[A-Za-z] .)g)"
    + _UNIT
    + rb"|\x81(?<=[A-Za-z]\x81)[a-z]",
    # Its µ is that of cp1252. These are a non-breaking space after a digit, and ä, é or ü.
    "mac-roman": rb"\xca(?<=\d\xca)|[\x8a\x8e\x9f](?<=[a-z].)|\x9f[a-z]|[\x8d\x8f\x90\x9d]",
}
UTF8_SIGNS = re.compile(rb"\A\xef\xbb\xbf|\xc2[\xb5\xa0]|\xce\xbc")
CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x1a]")
SAMPLE = 4096


def decode(content: bytes) -> str:
    """The text, with no byte order mark. Raises InputError where the bytes are not text."""
    text = _decode(content).lstrip("\ufeff").removesuffix("\x1a")  # the end mark of DOS
    if len(CONTROL_CHARACTERS.findall(text[:SAMPLE].rstrip("\0"))) > min(len(text), SAMPLE) / 50:
        raise errors.wrong_format("neither a workbook nor text")
    if "\0" in text:
        raise errors.damaged("it holds zero bytes, as a copy does that was never finished")
    return text


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, by the mark or by the zero half of every ASCII character."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    half = min(len(content), SAMPLE) // 2
    even, odd = content[0:SAMPLE:2].count(0), content[1:SAMPLE:2].count(0)
    if odd > half / 2 and even <= half / 10:
        return "utf-16-le"
    if even > half / 2 and odd <= half / 10:
        return "utf-16-be"
    return None


def _decode(content: bytes) -> str:
    wide = wide_encoding(content)
    try:
        return content.decode(wide or "utf-8")
    except UnicodeDecodeError as fault:
        if wide:
            raise errors.damaged("it breaks off in the middle of a character") from fault
        if UTF8_SIGNS.search(content):
            if fault.reason == "unexpected end of data":
                raise errors.damaged("it breaks off in the middle of a character") from fault
            return _decode_mixed(content)
    for encoding, evidence in LEGACY_EVIDENCE.items():
        if re.search(evidence, content):
            try:
                return content.decode(encoding)
            except UnicodeDecodeError:
                continue
    return content.decode("cp1252", "replace")


def _decode_mixed(content: bytes) -> str:
    """UTF-8 with cp1252 in it, as when two exports were joined."""
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(strays)
