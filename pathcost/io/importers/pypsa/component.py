"""One list of components, and the step from its attributes to the rows of a long table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.pypsa.attributes import KINDS, MAY_VARY, Default
from pathcost.io.importers.pypsa.network import PIECE, Floats, Network
from pathcost.io.importers.pypsa.timeline import Run, Timeline
from pathcost.study.cells import convert

EVERY = pl.lit(True)
LIVES = pl.col("first").is_not_null()
"""Whether a component is active in any period."""
Columns = Mapping[str, pl.Expr]
_MAY_BE_EMPTY = ("carrier", "type", "carrier_attribute")
_MAY_BE_INFINITE = ("min", "max", "max_hours", "charge_rate", "discharge_rate", "min_shift", "max_shift")


class Component:
    """`static` has a row for each scenario (`case`) and component (`position`), with every attribute that is read.

    `first` and `last` are the positions of the periods in which a component is active.
    """

    def __init__(self, network: Network, timeline: Timeline, name: str) -> None:
        self.name, self.kind, self.timeline = name, KINDS[name], timeline
        self.place = f"{network.place}, {name}"
        self.saved = network.static.get(name, pl.DataFrame(schema={"name": pl.String}))
        self.count, self._tidy = self.saved.height // len(timeline.cases), network.tidy
        # An empty `carrier` or `bus` refers to the one without a name.
        self._nameless = "" if name in ("carriers", "buses") else "(no name)"
        names = self._tidy(self.saved["name"]).fill_null(self._nameless)
        if (own := names.head(self.count)).is_duplicated().any():
            twice = own.filter(own.is_duplicated())[0]
            raise InputError(f'{self.place}: two are named "{twice}". Give each a name of its own.')
        self.inputs = dict(self.kind.inputs) | self._further_ports()
        self.series = {
            attribute: wide
            for attribute, wide in network.series.get(name, {}).items()
            if attribute in self.kind.results or (attribute in self.inputs and MAY_VARY.fullmatch(attribute))
        }
        if network.older_than(1, 0):
            self.inputs |= {flag: True for flag in self.inputs if re.fullmatch(r".*cyclic.*_per_period", flag)}
        case, position = np.divmod(np.arange(self.saved.height), max(1, self.count))
        read = {name: self.typed(name, default) for name, default in self.inputs.items()}
        self.static = pl.DataFrame({"name": names, "case": case, "position": position, **read}).with_columns(
            test_case=pl.Series(list(timeline.cases)).gather(case),
            first=0,
            last=len(timeline.labels) - 1,
            **self.kind.results,
        )
        self._columns: dict[str, np.ndarray] = {}
        self._gaps: set[str] = set()

    def typed(self, attribute: str, default: Default) -> pl.Series:
        """A static attribute in the type of its default, which fills the gaps."""
        dtype = pl.String() if isinstance(default, str) else pl.Boolean() if isinstance(default, bool) else pl.Float64()
        saved_as = re.sub("^nom", self.kind.nominal or "nom", attribute)
        if saved_as not in self.saved.columns:
            return pl.repeat(default, self.saved.height, dtype=dtype, eager=True)
        given = self.saved[saved_as]
        given = given.fill_nan(None) if given.dtype.is_float() else given
        if dtype == pl.String:
            # In a table of text, PyPSA gives the default only to a column that is empty throughout.
            stated = attribute in _MAY_BE_EMPTY and given.null_count() < len(given)
            return self._tidy(given).fill_null("" if stated else default)
        given = convert(given, pl.String()) if given.dtype == pl.String else given
        values = convert(given.replace({"1.0": "1", "0.0": "0"}) if given.dtype == pl.String else given, dtype)
        if (unreadable := values.is_null() & given.is_not_null()).any():
            row = unreadable.arg_true()[0]
            raise InputError(
                f'{self.place}: {saved_as} of "{self.saved["name"][row]}" is "{given[row]}". '
                f"Write {'True or False' if dtype == pl.Boolean else 'a number'}."
            )
        values = values.fill_nan(None) if dtype == pl.Float64 else values
        return values if default is None else values.fill_null(default)

    @property
    def buses(self) -> list[str]:
        """The attributes that name a bus, in the order of the ports."""
        return sorted((name for name in self.inputs if re.fullmatch(r"bus\d*", name)), key=lambda bus: (len(bus), bus))

    def varies(self, *attributes: str) -> pl.Expr:
        """Whether a component has a series for any of these."""
        columns = [self._column_of(name) for name in attributes if name in self.series]
        positions = np.flatnonzero(np.any([column >= 0 for column in columns], axis=0))
        return pl.col("position").is_in(pl.Series(positions).implode())

    def sets(self, *attributes: str) -> pl.Expr:
        """Whether a component departs from the default in any of these."""
        changed = (pl.col(name).ne_missing(pl.lit(self.inputs[name])) for name in attributes)
        return pl.any_horizontal(self.varies(*attributes), *changed)

    def named(self, where: pl.Expr) -> list[str]:
        return self.static.filter(where)["name"].unique(maintain_order=True).to_list()

    def described(self, where: pl.Expr) -> list[str]:
        return [f"{self.kind.label} {name}" for name in self.named(where)]

    def ever(self, condition: pl.Expr, where: pl.Expr = EVERY) -> pl.Expr:
        """Whether a condition on its attributes holds for a component, in any step or scenario."""
        pieces = self.spelled({"position": pl.col("position"), "holds": condition}, where)
        found = pl.concat(piece.filter("holds")["position"].unique() for piece in pieces)
        return pl.col("position").is_in(found.implode())

    def each(self, where: pl.Expr = EVERY) -> pl.DataFrame:
        """The rows of the first scenario, for what is the same in all."""
        return self.static.filter(where, case=0)

    def steady(self, columns: Columns, where: pl.Expr = EVERY) -> pl.DataFrame:
        """A row for each component, or one for each scenario where they differ."""
        given = self.static.filter(where)
        rows = given.with_columns(**columns).select(*columns, "test_case")
        self._refuse_infinite(rows, columns, given["name"])
        if not self.timeline.stochastic:
            return rows.drop("test_case")
        alike = pl.len().over(list(columns)) == len(self.timeline.cases)
        return rows.with_columns(test_case=pl.when(~alike).then("test_case")).unique(maintain_order=True)

    def spelled(self, columns: Columns, where: pl.Expr = EVERY) -> Iterator[pl.DataFrame]:
        """Evaluate expressions over attributes: once for a component, or by step if one of them is a series."""
        varies = self.varies(*_attributes(columns)) & LIVES
        timeless = self.timeline.axes() | {"step": pl.lit(None, pl.Int64)}
        rows = self.steady(columns, where & ~varies)
        yield rows.with_columns(**{k: v for k, v in timeless.items() if k not in rows.columns}).select(
            *columns, *timeless
        )
        for run, piece in self.by_step(columns, where & varies):
            yield piece.with_columns(**self.timeline.axes(run)).select(*columns, *timeless)

    def by_step(self, columns: Columns, where: pl.Expr = EVERY) -> Iterator[tuple[Run, pl.DataFrame]]:
        """The same for each `step` in which a component is active, in pieces of bounded size."""
        needed = _attributes(columns)
        moving = [name for name in needed if name in self.series]
        chosen = self.static.filter(where).select(
            *dict.fromkeys(["name", "case", "position", "first", "last", *needed])
        )
        for run in self.timeline.runs:
            steps = run.span.stop - run.span.start
            active = chosen.filter(pl.col("first") <= run.position, pl.col("last") >= run.position, case=run.case)
            for block in active.iter_slices(max(1, PIECE // steps)):
                rows = pl.DataFrame({"step": np.tile(np.arange(steps), block.height)})
                repeats = pl.Series(np.repeat(np.arange(block.height, dtype=np.uint32), steps))
                rows = rows.with_columns(
                    *(block[name].gather(repeats) for name in needed if name not in moving),
                    *(pl.Series(name, self.values(name, block, run).ravel(), nan_to_null=True) for name in moving),
                )
                rows = rows.select("step", **columns)
                self._refuse_infinite(rows, columns, block["name"])
                yield run, rows

    def values(self, attribute: str, block: pl.DataFrame, run: Run) -> Floats:
        """A row of steps for each row of `block`: its series, or else its static value."""
        static = block[attribute].to_numpy()
        values = np.repeat(static[:, None], run.span.stop - run.span.start, axis=1)
        if attribute not in self.series:
            return values
        columns = self._column_of(attribute)[block["position"].to_numpy()]
        given = columns >= 0
        read = self.series[attribute].read(run.case, columns[given], run.span)
        if (gaps := np.isnan(read)).any():
            patchy = gaps.any(axis=1) & ~gaps.all(axis=1) & ~np.isnan(static[given])
            if patchy.any() and attribute not in ("marginal_price", "spill", "loss", *self._gaps):
                self._gaps.add(attribute)
                names = listing(block["name"].filter(given).filter(patchy))
                filler = "The static value" if attribute in self.inputs else f"{self.kind.results[attribute]:g}"
                warn(f"{self.place}: the series {attribute} of {names} has gaps. {filler} fills them.")
            read = np.where(gaps, values[given], read)
        values[given] = read
        return values

    def _refuse_infinite(self, rows: pl.DataFrame, columns: Columns, names: pl.Series) -> None:
        """Each of `names` has the same number of `rows`."""
        for column, expression in columns.items():
            if column in _MAY_BE_INFINITE or rows[column].dtype != pl.Float64 or rows[column].is_finite().all():
                continue
            name = names[(~rows[column].is_finite()).arg_true()[0] * len(names) // rows.height]
            figures = (self.inputs | dict(self.kind.results)).items()
            known = [attribute for attribute, default in figures if not isinstance(default, str | bool)]
            causes = [attribute for attribute in _attributes({column: expression}) if attribute in known]
            raise InputError(
                f'{self.place}: {" or ".join(causes) or "a value"} of "{name}" is infinite. Write a finite number.'
            )

    def _column_of(self, attribute: str) -> np.ndarray:
        """For each component, its column in a series, or -1."""
        if attribute not in self._columns:
            names = self.static["name"].head(self.count)
            given = self._tidy(pl.Series(self.series[attribute].names, dtype=pl.String)).fill_null(self._nameless)
            if given.is_duplicated().any():
                repeated = listing(given.filter(given.is_duplicated()).unique())
                raise InputError(f"{self.place}: the series {attribute} has two columns for {repeated}. Remove one.")
            if len(strays := given.filter(~given.is_in(names.implode()))):
                warn(f"{self.place}: the series {attribute} of {listing(strays)} is left out: there is no such name.")
            columns = names.replace_strict(given, np.arange(len(given)), default=-1, return_dtype=pl.Int64)
            self._columns[attribute] = columns.to_numpy()
        return self._columns[attribute]

    def _further_ports(self) -> dict[str, Default]:
        ratio = {"links": "efficiency", "processes": "rate"}.get(self.name)
        numbers = [found[1] for name in self.saved.columns if (found := re.fullmatch(r"bus([2-9]|[1-9]\d+)", name))]
        ports: dict[str, Default] = {}
        for number in numbers if ratio else ():
            ports |= {f"bus{number}": "", f"{ratio}{number}": 1.0}
        return ports


def _attributes(columns: Columns) -> list[str]:
    return list(dict.fromkeys(name for expression in columns.values() for name in expression.meta.root_names()))
