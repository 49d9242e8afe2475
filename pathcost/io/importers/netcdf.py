"""Opens netCDF-4 files, which are HDF5 files, for the importers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pathcost.errors import InputError, require


@contextmanager
def open_netcdf(path: str | os.PathLike[str], tool: str) -> Iterator[Any]:
    """An open `h5py.File`. `tool` names the program that should have written it, for the errors."""
    file = Path(path)
    if not file.is_file():
        found = "this is a folder" if file.is_dir() else "there is no such file"
        raise InputError(f"{file}: {found}. Give a netCDF file saved by {tool}.")
    h5py = require("h5py", "netcdf")
    try:
        if not h5py.is_hdf5(file):
            raise InputError(_not_netcdf4(file, tool))
        with h5py.File(file, "r") as opened:
            yield opened
    except (OSError, RuntimeError, KeyError) as error:
        if not _raised_by_h5py(error):
            raise
        raise InputError(
            f"{file}: the file cannot be read ({error}). It may be cut short, damaged or still being written. "
            f"Copy it again, or save it again with {tool}."
        ) from None


def text(value: Any) -> Any:
    """An attribute or a dataset in Python's types: bytes become `str`, a scalar a plain value, an array a list."""
    if hasattr(value, "shape") and not isinstance(value, np.generic):
        # netCDF stores an empty string as an attribute without a shape.
        return "" if value.shape is None else text(np.asarray(value[()]).tolist())
    if isinstance(value, list):
        return [text(item) for item in value]
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return value.item() if isinstance(value, np.generic) else value


def _not_netcdf4(file: Path, tool: str) -> str:
    with file.open("rb") as stream:
        classic = stream.read(3) == b"CDF"
    if classic:
        return (
            f"{file}: this is classic netCDF, and only netCDF-4 can be read. Install the package netCDF4 beside "
            f"{tool} and save it again, or convert it with: nccopy -k nc4 OLD NEW"
        )
    return f"{file}: this is not a netCDF file. Give one saved by {tool}."


def _raised_by_h5py(error: BaseException) -> bool:
    """Tells a damaged file from another failure in the caller's block, such as a full disk."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return trace is not None and trace.tb_frame.f_globals.get("__name__", "").startswith("h5py")
