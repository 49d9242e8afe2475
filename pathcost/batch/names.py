"""The names of studies and pathways, and the folders that stand for them."""

from __future__ import annotations

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote, unquote

_LONGEST = 200
"""File systems allow 255 bytes for the key and the encoded name together."""
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def study_names(paths: Iterable[Path]) -> dict[str, Path]:
    """Each study under its folder's name, with as many parent folders as it takes to tell it from the others."""
    shown: dict[Path, tuple[str, ...]] = {}
    for path in paths:
        shown.setdefault(path.resolve(), (path.resolve() if ".." in path.parts else path.absolute()).parts)
    names = {}
    for real, parts in shown.items():
        others = [other for other in shown.values() if other is not parts]
        depth = 1
        while others := [other for other in others if other[-depth:] == parts[-depth:]]:
            depth += 1
        names[os.fsencode(Path(*parts[-depth:]).as_posix()).decode(errors="backslashreplace")] = real
    return names


def folders(key: str, names: Iterable[str]) -> dict[str, str]:
    """A folder `key=value` for each name. No two are the same, even where the file system ignores case."""
    encoded = {name: _encoded(name, "") for name in names}
    alike = Counter(text.lower() for text in encoded.values())
    return {
        name: f"{key}={_encoded(name, '[A-Z]') if alike[text.lower()] > 1 else text}" for name, text in encoded.items()
    }


def name_in(folder: str) -> str:
    """The name that a reader of the dataset sees."""
    return unquote(folder.partition("=")[2])


def _encoded(name: str, escaped: str) -> str:
    def encode(text: str) -> str:
        return "".join(f"%{ord(c):02X}" if re.fullmatch(escaped, c) else quote(c, safe="") for c in text)

    text = encode(name)
    if len(text) > _LONGEST or name == _HIVE_NULL:
        suffix, start = "~" + hashlib.sha256(name.encode()).hexdigest()[:16], name[:_LONGEST]
        while len(encode(start) + suffix) > _LONGEST:
            start = start[:-1]
        return encode(start) + suffix
    # Windows drops a final dot, and DuckDB reads a bare "null" as an empty cell.
    return re.sub(r"\.$|(?i:^n(?=ull$))", lambda found: f"%{ord(found[0]):02X}", text)
