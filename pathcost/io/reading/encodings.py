"""Finds how a text file is encoded."""

from __future__ import annotations

import codecs
import re

from pathcost.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or archive", b"\xd0\xcf\x11\xe0": "a workbook", b"PAR1": "a Parquet file"}
_WESTERN, _OTHER_LATIN = "cp1252", ("cp1250", "cp1254", "cp1257")
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_UNLIKE_WESTERN = re.compile(r"[À-ÿ]{3}|[^ -~À-ÿŒœŠšŽž€£°²³µ§·\xa0\u2013\u2014\u2018\u2019“”„…]|[£³][a-zà-ÿ]|\ufffd")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
REMEDY = 'Save the file as UTF-8, or declare its code page in study.toml, such as encoding = "{}".'


def decode(data: bytes, label: str, declared: str | None = None, *, whole: bool = True) -> tuple[str, str]:
    """The text of a file, or of its start, and its encoding."""
    if kind := _NOT_TEXT.get(data[:4]):
        raise InputError(f"{label}: this is {kind}, not text. Save it as CSV, or give it its proper extension.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    failure = 0
    for encoding in [marked] if marked else ["utf-8", declared or _WESTERN]:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(data, whole)
        except UnicodeError as error:
            failure = failure or getattr(error, "start", 0)
            continue
        if encoding != _WESTERN or declared or _is_western(data, label):
            return text, encoding
    line = data.count(b"\n", 0, failure) + 1
    raise InputError(
        f"{label}, line {line}: the encoding is not {marked or declared or 'UTF-8'}, or the file mixes encodings. "
        + REMEDY.format(_likely(data))
    )


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:16:2], data[1:16:2]
    if len(odd) < 2 or any(even) == any(odd):
        return None
    return "utf-16-le" if any(even) else "utf-16-be"


def _is_western(data: bytes, label: str) -> bool:
    """Whether the words look Western European. Warns if a neighbouring code page would spell them otherwise."""
    words = {word: word.decode(_WESTERN) for word in _WORD.findall(data)}
    if _UTF8_LETTER.search(data) or any(_UNLIKE_WESTERN.search(text) for text in words.values()):
        return False
    for word, text in words.items():
        if any(word.decode(other, "replace") != text for other in _OTHER_LATIN):
            warn(f'{label}: its encoding is taken to be {_WESTERN}, which gives "{text}". ' + REMEDY.format(_WESTERN))
            break
    return True


def _likely(data: bytes) -> str:
    from charset_normalizer import from_bytes

    pages = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "cp932", "cp949", "gbk", "big5"]
    best = from_bytes(data, cp_isolation=pages).best()
    return best.encoding if best else _WESTERN
