"""Which relations count emissions."""

from __future__ import annotations

import polars as pl

from pathcost.errors import InputError, MissingInputError, listing, suggestion, warn
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo


def emission_terms(study: Study) -> pl.DataFrame:
    def make() -> pl.DataFrame:
        relations, named = contents(study).rows("relations"), study.settings.emissions
        terms = contents(study).rows("relation_terms")
        known = pl.concat([relations["relation"], terms["relation"]]).unique().sort()
        if unknown := [name for name in named or () if name not in known]:
            raise InputError(*(f'study.toml: emissions: "{n}" is no relation. {suggestion(n, known)}' for n in unknown))
        priced = pl.col("relation").is_in(relations.filter(cost_type="emission")["relation"].implode())
        guessed = priced | pl.col("relation").str.contains("(?i)co2")
        terms = terms.filter(guessed if named is None else pl.col("relation").is_in(named))
        if named is None:
            _warn_of_overlaps(study, terms)
        if terms.is_empty():
            raise MissingInputError(
                "relations: none counts emissions. Add one with terms; name it in the setting emissions."
            )
        return terms

    return memo(study, "emission_terms", make)


def _warn_of_overlaps(study: Study, terms: pl.DataFrame) -> None:
    """A cap and a price are often two relations on the same tonnes."""
    keys = ["pathway", "period", "asset"]
    counted = overlap(contents(study).runs, terms.select(*keys, "relation").unique())
    twice = counted.filter(pl.col("relation").n_unique().over(keys) > 1)
    if not twice.is_empty():
        warn(
            f"emissions: the relations {listing(twice['relation'].unique().sort())} count the same assets, so their "
            "sum may count a tonne twice. Name those to add up in study.toml: emissions = [...]."
        )
