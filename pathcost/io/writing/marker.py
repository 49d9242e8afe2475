"""The record that pathcost leaves in each folder it writes: by what rules, and which files."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Any

from pathcost.accounting import conventions
from pathcost.io.writing.staging import WORKSPACE
from pathcost.study.settings import FORMAT
from pathcost.study.study import Study
from pathcost.version import __version__

MARKER = ".pathcost.json"
KPI_FOLDER, REPORT = "kpi", "report.html"
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_EDITABLE = (".csv", ".toml", ".xlsx")


def provenance(study: Study | None) -> dict[str, Any]:
    """The versions and, for a study, the rules that its costs follow."""
    record: dict[str, Any] = {"format": FORMAT, "pathcost_version": __version__}
    if study is None:
        return record
    settings = study.settings
    return record | {
        "study": settings.name,
        "currency": settings.currency,
        "discount_rate": settings.discount_rate,
        "convention": settings.convention,
        "options": conventions.defaults(settings.convention) | dict(settings.options),
    }


def mark(folder: Path, study: Study | None) -> None:
    files = {file.relative_to(folder).as_posix(): _fingerprint(file) for file in _files(folder)}
    (folder / MARKER).write_text(json.dumps(provenance(study) | {"files": files}, indent=1) + "\n", encoding="utf-8")


def record_in(folder: Path) -> dict[str, Any]:
    """What a folder's marker says; empty if it has none that can be read."""
    try:
        record = json.loads((folder / MARKER).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and isinstance(record.get("files"), dict) else {}


def foreign_files(folder: Path) -> list[str] | None:
    """The files that someone else added or edited; None if pathcost did not write the folder at all."""
    written: dict[Path, str | None] = {}
    for home in (folder.parent, folder, folder / KPI_FOLDER):
        written |= {home / name: digest for name, digest in record_in(home).get("files", {}).items()}
    if record_in(folder):
        written[folder / REPORT] = None
    elif not any(file.is_relative_to(folder) for file in written if not file.is_relative_to(folder / KPI_FOLDER)):
        return [] if is_empty(folder) else None
    return [
        file.relative_to(folder).as_posix()
        for file in _files(folder)
        if file not in written or written[file] != _fingerprint(file)
    ]


def is_empty(folder: Path) -> bool:
    return all(_is_litter(Path(entry.name)) for entry in folder.iterdir())


def _is_litter(name: Path) -> bool:
    """Left by a file manager, or by a run that was killed."""
    return name.name in _LITTER or WORKSPACE in str(name)


def _files(folder: Path) -> list[Path]:
    found = (file for file in folder.rglob("*") if file.is_symlink() or not file.is_dir())
    return sorted(file for file in found if file.name != MARKER and not _is_litter(file.relative_to(folder)))


def _fingerprint(file: Path) -> str | None:
    """Only for the kinds of file that people edit by hand, since the others can be huge."""
    if file.suffix not in _EDITABLE or not file.is_file():
        return None
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()[:16]
