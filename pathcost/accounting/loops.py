"""The loops of a grid, around which the differences of voltage angle add up to 0."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from pathcost.accounting.vintages import service
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo

if TYPE_CHECKING:
    import scipy.sparse as sp

STEERED = (pl.col("min_shift") < pl.col("max_shift")).fill_null(False)
"""Whether a row of `power_flow` leaves the phase shift to the optimiser."""
GIVEN_SHIFT = pl.coalesce("min_shift", "phase_shift")
_RUN = ("pathway", "test_case", "period")


def lines(study: Study) -> pl.DataFrame:
    """Each line (`asset`) of `power_flow` in each run in which it exists, at any size, with its `start` and `end`."""

    def make() -> pl.DataFrame:
        tables, held = contents(study), ("pathway", "period", "asset")
        given = tables.rows("power_flow").select(*_RUN, "asset", "grid").unique()
        possible = service(study).filter(pl.col("in_service") > 0, pl.col("expandable") | pl.col("stock").is_not_null())
        lasting = tables.assets.filter(~pl.col("has_capacity")).join(tables.axis("period"), how="cross")
        existing = pl.concat([possible.select(held), lasting.select(held)])
        rows = overlap(tables.runs, given).unique().join(existing, on=held, how="semi")
        ports = tables.rows("ports").select(*_RUN, "asset", "node", "carrier", sign=pl.col("ratio").sign())
        ports = overlap(rows, ports.join(given, on="asset", how="semi").unique(), ["asset"])
        place, sign = pl.struct("grid", "node", "carrier").rank("dense"), pl.col("sign")
        ends = {"start": pl.col("place").filter(sign < 0).first(), "end": pl.col("place").filter(sign > 0).first()}
        return ports.with_columns(place=place).group_by(*_RUN, "asset").agg(**ends).drop_nulls().sort(*_RUN, "asset")

    return memo(study, "grid lines", make)


def loops(rows: pl.DataFrame) -> pl.DataFrame:
    """For some of the rows of `lines`: each `loop` of each run, named by its `lines`, with the `sign` of each."""
    grids = rows.group_by(_RUN, maintain_order=True).agg("asset", "start", "end")
    found = [rows.select(*_RUN, "asset", loop=pl.lit(0, pl.Int64), sign=0.0, lines=pl.lit("")).clear()]
    for _, runs in grids.group_by("asset", "start", "end", maintain_order=True):
        assets, start, end = (runs[name][0] for name in ("asset", "start", "end"))
        basis = cycle_basis(start, end).tocoo()
        members = pl.DataFrame({"asset": assets.gather(basis.col), "loop": basis.row.astype(int), "sign": basis.data})
        members = members.with_columns(lines=pl.col("asset").sort().str.join(", ").over("loop"))
        found.append(runs.select(_RUN).join(members, how="cross", maintain_order="left_right"))
    return pl.concat(found)


def cycle_basis(start: pl.Series, end: pl.Series) -> sp.csr_array:
    """A row for each of a full set of independent short loops: 1 for an edge along it, and -1 for one against it."""
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    nodes, numbers = np.unique(pl.concat([start, end]).to_numpy(), return_inverse=True)
    (tails, heads), root, count = numbers.reshape(2, -1), len(nodes), len(start)
    square = (root + 1, root + 1)
    graph = _matrix(1.0, tails, heads, square)
    # One search spans all islands, from an added root that is tied to a node of each.
    _, firsts = np.unique(connected_components(graph, directed=False)[1], return_index=True)
    graph += _matrix(1.0, np.full(len(firsts), root), firsts, square)
    parent = breadth_first_order(graph, root, directed=False)[1]
    downward = parent[heads] == tails
    child = np.where(downward, heads, tails)
    branches = np.flatnonzero(downward | (parent[tails] == heads))
    tree = branches[np.unique(child[branches], return_index=True)[1]]
    # The path from the root to each node, which doubles in reach with each pass.
    paths = _matrix(np.where(downward[tree], 1.0, -1.0), child[tree], tree, (root + 1, count))
    ancestor = _matrix(1.0, child[tree], parent[child[tree]], square)
    while ancestor.nnz:
        paths, ancestor = paths + ancestor @ paths, ancestor @ ancestor
    chords = np.setdiff1d(np.arange(count), tree)
    closing = _matrix(1.0, np.arange(len(chords)), chords, (len(chords), count))
    return _shortened(closing + paths[tails[chords]] - paths[heads[chords]])


def _shortened(basis: sp.csr_array) -> sp.csr_array:
    """Take from each loop the one that shortens it most. That one always ranks lower, so they stay independent."""
    while True:
        shared = (basis @ basis.T).tocoo()
        length = shared.diagonal()
        rank = np.argsort(np.argsort(length, kind="stable"))
        gain = 2 * np.abs(shared.data) - length[shared.col]
        useful = np.flatnonzero((gain > 0) & (rank[shared.col] < rank[shared.row]))
        if not len(useful):
            return basis
        useful = useful[np.argsort(-gain[useful], kind="stable")]
        best = useful[np.unique(shared.row[useful], return_index=True)[1]]
        basis = basis - _matrix(np.sign(shared.data[best]), shared.row[best], shared.col[best], shared.shape) @ basis


def _matrix(values: np.ndarray | float, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sp.csr_array:
    import scipy.sparse as sp

    return sp.csr_array((np.full(len(rows), values), (rows, columns)), shape)
