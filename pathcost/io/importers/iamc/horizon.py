"""Gives all scenarios and variables the same years."""

from __future__ import annotations

import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.iamc.technologies import named
from pathcost.io.importers.iamc.variables import SERIES, VARIABLE


def common_years(quantities: pl.DataFrame) -> list[int]:
    """Those within the span that every pathway covers. Totals over different spans could not be compared."""
    spans = quantities.group_by("pathway").agg(first=pl.col("period").min(), last=pl.col("period").max())
    (late, first, _), (early, _, last) = spans.sort("first", "pathway").row(-1), spans.sort("last", "pathway").row(0)
    if first > last:
        raise InputError(f'"{early}" ends in {last}, before "{late}" starts in {first}. Import them one by one.')
    years = sorted(set(quantities["period"]))
    if outside := [year for year in years if not first <= year <= last]:
        warn(
            f"Only {first} to {last} are in every scenario, so these years are left out: {listing(outside, 12)}. "
            "To cost them, import the longer scenarios on their own."
        )
    return [year for year in years if year not in outside]


def in_years(rows: pl.DataFrame, years: list[int], notes: list[str], *, hold: bool) -> pl.DataFrame:
    """Gaps are interpolated. Outside its own years, a series is 0 or, with `hold`, keeps its nearest value."""
    grid = rows.select(SERIES).unique(maintain_order=True).join(pl.DataFrame({"period": years}), how="cross")
    rows = grid.join(rows, on=[*SERIES, "period"], how="full", coalesce=True).sort(*SERIES, "period")
    value, labels = pl.col("value"), [name for name in ("unit", "variable") if name in rows.columns]
    rows = rows.with_columns(
        value.interpolate_by("period").over(SERIES),
        *(pl.col(name).forward_fill().backward_fill().over(SERIES) for name in labels),
        absent=value.is_null(),
        last=value.forward_fill().over(SERIES),
        next=value.backward_fill().over(SERIES),
    ).filter(pl.col("period").is_in(years))
    if (filled := rows.filter("absent", value.is_not_null())).height:
        notes.append(f"interpolated in missing years: {named(filled)}")
    if (outside := rows.filter(value.is_null())).height:
        notes.append(f"{'held constant' if hold else 'taken as 0'} before or after their own years: {named(outside)}")
    ended = outside.filter(pl.col("last") > 0).select(VARIABLE, "pathway", "node", "period")
    for variable, pathway, node, year in () if hold else ended.head(1).rows():
        warn(
            f'{variable} has no figure from {year} on in "{node}" and "{pathway}", and counts as 0 there, as do all '
            "series that end early. Add the figures, at 0 if that is right."
        )
    rest = pl.coalesce("last", "next") if hold else pl.lit(0.0)
    return rows.select(*SERIES, "period", value.fill_null(rest), *labels)
