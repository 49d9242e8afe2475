"""Study folders, importers and exports."""

from __future__ import annotations

import os
from typing import Any

from pathcost.arguments import checked
from pathcost.study import Study

__all__ = ["read_fine", "read_message_ix", "read_pypsa"]


@checked
def read_fine(path: str | os.PathLike[str]) -> Study:
    """A study from the netCDF file of a FINE model, with its results if it has them."""
    from pathcost.io.importers.fine import convert

    return convert(path).recorded()


@checked
def read_message_ix(path: str | os.PathLike[str]) -> Study:
    """A study from a MESSAGEix scenario workbook, with its results if it has them."""
    from pathcost.io.importers.message_ix import convert

    return convert(path).recorded()


def read_pypsa(network: str | os.PathLike[str] | Any) -> Study:
    """A study from a PyPSA file (netCDF, HDF5, Excel), CSV folder or live Network, with any results."""
    from pathcost.io.importers.pypsa import convert

    return convert(network).recorded()
