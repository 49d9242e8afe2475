"""Supply meets demand, for each node and carrier in each step."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting.terms import port_flows
from pathcost.errors import InputError
from pathcost.model.context import Context
from pathcost.study.specific import overlap

KIND = "balance"
_PLACE = ("node", "carrier")


def add_balances(context: Context, flows: pl.DataFrame) -> pl.DataFrame:
    """Return the balances, with the first `line` of each run."""
    program = context.program
    ports, demand = context.ours(port_flows(context.study)), context.rows("demand")
    places = pl.concat([ports.select(_PLACE).unique(), demand.select(_PLACE).unique()]).unique().sort(_PLACE)
    balances = context.runs.join(places, how="cross", maintain_order="left_right")
    lines = program.lines.add(KIND, balances, 0.0, 0.0, special=True)
    needed = context.by_step(overlap(lines, demand, _PLACE), ["line"], "value")
    at = needed["line"].to_numpy()
    program.lines.lower[at] = program.lines.upper[at] = needed["value"].to_numpy()
    open_ended = context.by_step(overlap(lines, context.rows("balances").filter("surplus"), _PLACE), ["line"])
    program.lines.upper[open_ended["line"].to_numpy()] = np.inf

    terms = overlap(flows, ports, ["asset", "basis"]).join(lines.select("run", *_PLACE, "line"), on=["run", *_PLACE])
    direct = context.by_step(terms.filter(pl.col("to_step").is_null()), ["line", "column"], "ratio")
    program.put(direct, pl.col("ratio"))
    shifted = _put_shifted(context, terms.drop_nulls("to_step"))
    ported = flows.filter(pl.col("basis").is_in(["activity", "reverse"]))
    ported = ported.join(context.tables.rows("ports"), on="asset", how="semi")
    idle = np.zeros(len(program.columns), bool)
    idle[context.by_step(ported, ["column"])["column"].to_numpy()] = True
    idle[direct["column"].to_numpy()] = idle[shifted["column"].to_numpy()] = False
    program.columns.lower[idle] = program.columns.upper[idle] = 0
    return lines


def _put_shifted(context: Context, terms: pl.DataFrame) -> pl.DataFrame:
    """Flows that count in another step's balance keep their energy, not their power."""
    rows = context.timed(context.by_step(terms, ["column"], "line", "ratio", "to_step", "asset"), "energy_hours")
    if rows.is_empty():
        return rows
    target = context.slot_of(rows["run"], rows["to_step"])
    hours = np.where(target >= 0, context.slots["energy_hours"].to_numpy()[target], 0)
    if not hours.all():
        row = rows.row(int(np.argmin(hours)), named=True)
        raise InputError(
            f'ports: "{row["asset"]}" delivers to step {row["to_step"]} in a period in which that step has no '
            "hours. Give the step hours there, or narrow the port to other periods."
        )
    rows = rows.with_columns(line=pl.col("line") + pl.Series(target - context.first_slot[rows["run"].to_numpy()]))
    context.program.put(rows, pl.col("ratio") * pl.col("energy_hours") / pl.Series(hours))
    return rows
