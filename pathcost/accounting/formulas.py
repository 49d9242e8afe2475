"""Discounting formulas, for plain numbers and for polars expressions.

Each takes its limit at rate 0, stays accurate near it, and accepts negative rates above -1 and infinite lives.
Where no limit exists, numbers raise `InputError`; an expression gives infinity, as it cannot raise.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, Protocol, cast, overload

import polars as pl

from pathcost.arguments import check
from pathcost.errors import InputError


class Formula(Protocol):
    @overload
    def __call__(self, rate: float, years: float) -> float: ...
    @overload
    def __call__(self, rate: pl.Expr, years: pl.Expr | float) -> pl.Expr: ...
    @overload
    def __call__(self, rate: float, years: pl.Expr) -> pl.Expr: ...


def _formula(define: Callable[[pl.Expr, pl.Expr], pl.Expr]) -> Formula:
    @functools.wraps(define)
    def apply(rate: Any, years: Any) -> Any:
        if isinstance(years, str):
            with contextlib.suppress(ValueError):
                years = float(years)
        check("rate", rate, float | pl.Expr)
        check("years", years, float | pl.Expr)
        if not isinstance(rate, pl.Expr) and not -1 < rate < math.inf:
            raise InputError(f"{define.__name__}: rate = {rate} cannot be used. Give a fraction above -1.")
        given = (value if isinstance(value, pl.Expr) else pl.lit(float(value)) for value in (rate, years))
        formula = define(*(value.cast(pl.Float64) for value in given))
        if isinstance(rate, pl.Expr) or isinstance(years, pl.Expr):
            return formula
        value = pl.select(formula).item()
        if not math.isfinite(value):
            raise InputError(
                f"{define.__name__}: there is no finite value for rate = {rate} and years = {years}. "
                "A perpetuity needs a rate above 0, and an annuity more than 0 years."
            )
        return value

    return cast(Formula, apply)


def _expm1(x: pl.Expr) -> pl.Expr:
    """e^x - 1 without the cancellation near 0; polars has no such function."""
    return pl.when(x.abs() < 1).then((x / 2).sinh() * (x / 2).exp() * 2).otherwise(x.exp() - 1)


def _is_zero(rate: pl.Expr) -> pl.Expr:
    """Below this, floats lose digits, and no sum of years can tell the rate from 0."""
    return rate.abs() < 1e-290


@_formula
def discount_factor(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """Present value of 1 paid after `years`: (1 + rate)^-years."""
    return pl.when(_is_zero(rate)).then(1.0).otherwise((-years * rate.log1p()).exp())


@_formula
def annuity_factor(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """Present value of 1 paid at the end of each year: (1 - (1 + rate)^-years) / rate.

    >>> annuity_factor(0, 20)
    20.0
    """
    return pl.when(_is_zero(rate)).then(years).otherwise(-_expm1(-years * rate.log1p()) / rate)


@_formula
def annuity_due_factor(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """Present value of 1 paid at the start of each year: (1 - q^years) / (1 - q), with q = 1 / (1 + rate)."""
    return annuity_factor(rate, years) * (1 + rate)


@_formula
def capital_recovery_factor(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """Payment at the end of each year that repays 1: rate / (1 - (1 + rate)^-years).

    >>> round(capital_recovery_factor(0.05, 20), 6)
    0.080243
    """
    return 1 / annuity_factor(rate, years)


@_formula
def accumulation_factor(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """Value, at the last payment, of 1 paid each year: ((1 + rate)^years - 1) / rate."""
    return pl.when(_is_zero(rate)).then(years).otherwise(_expm1(years * rate.log1p()) / rate)
