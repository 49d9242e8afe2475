"""Linear terms that the model and the KPIs share: flows at ports, sums of relations, shares of nodes."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import delays, timeline
from pathcost.accounting.rules import VINTAGE
from pathcost.accounting.vintages import service, vintages
from pathcost.study.schema import AXES, BUILT_BASES, PLAN_BASES, RETIRED, ROW, SERVICE_BASES
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo

_BASIS = pl.col("basis")


def follows_dispatch(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~_BASIS.is_in(PLAN_BASES))


def counts_events(study: Study) -> pl.Expr:
    """Whether a step's quantity of this `basis` counts once in a year, and not for the step's hours."""
    return _BASIS.is_in(list(study.settings.events))


def port_flows(study: Study) -> pl.DataFrame:
    """`ratio` of each port per unit of `basis`, which is `activity` or `reverse`."""

    def make() -> pl.DataFrame:
        tables = contents(study)
        ports = delays.spelled_out(study, tables.rows("ports").drop(ROW))
        charging = ports.join(tables.rows("storage"), on="asset", how="semi").with_columns(-pl.col("ratio"))
        lines = ports.join(tables.assets.filter("two_way"), on="asset", how="semi")
        far = lines.select("asset", *AXES, "ratio", far=pl.struct("node", "carrier"))
        swapped = overlap(lines.drop("ratio"), far, ["asset"]).filter(pl.col("far") != pl.struct("node", "carrier"))
        backward = pl.concat([charging, swapped.select(ports.columns)]).with_columns(basis=pl.lit("reverse"))
        return pl.concat([ports.with_columns(basis=pl.lit("activity")), backward])

    return memo(study, "port_flows", make)


def node_shares(study: Study) -> pl.DataFrame:
    """The `share` of each asset's costs that goes to each `node`, with its `technology`."""

    def make() -> pl.DataFrame:
        tables = contents(study)
        assets = tables.assets.select("pathway", "asset", "technology", "node")
        unplaced = assets.filter(pl.col("node").is_null()).select("pathway", "asset")
        ports = tables.rows("ports").select("pathway", "asset", port="node").unique()
        rows = assets.join(overlap(unplaced, ports, ["asset"]).unique(), on=["pathway", "asset"], how="left")
        rows = rows.with_columns(node=pl.coalesce("node", "port"), share=1 / pl.len().over("pathway", "asset"))
        return rows.drop("port")

    return memo(study, "node_shares", make)


def on_planned(study: Study, rows: pl.DataFrame) -> pl.DataFrame:
    """Spell out the rows on `capacity`, `site`, `year` or what retires, for each vintage and period they apply to.

    What retires counts once, so a year of its period gets a share of the `value` or `factor`.
    """
    tables, rows = contents(study), rows.drop("mode", "step")
    serving = overlap(service(study).select(*VINTAGE, "period"), rows.filter(_BASIS.is_in(SERVICE_BASES)), ["asset"])
    years = tables.assets.select("pathway", "asset").join(tables.axis("period"), how="cross")
    leaving = overlap(service(study).select(*VINTAGE, "period", "duration"), rows.filter(basis=RETIRED), ["asset"])
    leaving = leaving.with_columns(pl.col("^(value|factor)$") / pl.col("duration")).drop("duration")
    return pl.concat([serving, leaving, overlap(years, rows.filter(basis="year"), ["asset"])], how="diagonal")


def spread(study: Study, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the `period` and `share` of each instalment to rows of vintages. An empty `relation` is the investment."""
    horizon = timeline.horizon(study)
    shares = contents(study).rows("construction").drop(ROW)
    if shares.is_empty():
        return rows.with_columns(share=pl.lit(1.0), period="vintage")
    rows = rows.with_row_index("_item")
    given = overlap(rows, shares, ["asset", "relation"])
    whole = rows.join(given, on="_item", how="anti").with_columns(periods_ahead=pl.lit(0, pl.Int64), share=1.0)
    rows = pl.concat([given, whole.select(given.columns)]).join(
        horizon.select("position", vintage="period"), on="vintage"
    )
    # What would fall before the horizon is paid in its first period.
    rows = rows.with_columns(position=(pl.col("position") - pl.col("periods_ahead")).clip(0))
    return rows.join(horizon.select("position", "period"), on="position").drop("_item", "position", "periods_ahead")


def planned_relation_terms(study: Study) -> pl.DataFrame:
    """The `factor` with which each planned quantity counts in a relation's annual sum for `period`."""

    def make() -> pl.DataFrame:
        terms = contents(study).rows("relation_terms").drop(ROW)
        new = vintages(study).filter(pl.col("stock").is_null()).select(VINTAGE)
        built = overlap(new, terms.filter(_BASIS.is_in(BUILT_BASES)).drop("period", "mode", "step"), ["asset"])
        built = spread(study, built).join(timeline.horizon(study).select("period", "duration"), on="period")
        built = built.with_columns(pl.col("factor") * pl.col("share") / pl.col("duration")).drop("share", "duration")
        rows = pl.concat([built, on_planned(study, terms)], how="diagonal")
        return rows.with_columns(step=pl.lit(None, contents(study).step_dtype))

    return memo(study, "planned_relation_terms", make)
