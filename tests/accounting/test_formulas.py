import math
from fractions import Fraction

import numpy_financial as npf
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathcost as pc
from pathcost.accounting import (
    accumulation_factor,
    annuity_due_factor,
    annuity_factor,
    capital_recovery_factor,
    discount_factor,
)

FORMULAS = [discount_factor, annuity_factor, annuity_due_factor, capital_recovery_factor, accumulation_factor]
rates = st.floats(-0.05, 0.3) | st.sampled_from([0.0, 1e-17, 1e-12, -1e-9, 5e-324])
years = st.integers(1, 80)


@settings(max_examples=100)
@given(rates, years)
def test_closed_forms_equal_exact_year_by_year_sums(rate, n):
    q = 1 / (1 + Fraction(rate if abs(rate) > 1e-30 else 0))
    due = sum(q**year for year in range(n))
    expected = [q**n, due * q, due, 1 / (due * q), due * q / q**n]
    assert [formula(rate, n) for formula in FORMULAS] == pytest.approx([float(e) for e in expected], rel=1e-13)


@given(st.floats(0.001, 0.3), years)
def test_formulas_agree_with_numpy_financial(rate, n):
    assert annuity_factor(rate, n) == pytest.approx(npf.pv(rate, n, -1), rel=1e-10)
    assert annuity_due_factor(rate, n) == pytest.approx(npf.pv(rate, n, -1, when="begin"), rel=1e-10)
    assert capital_recovery_factor(rate, n) == pytest.approx(npf.pmt(rate, n, -1), rel=1e-10)
    assert accumulation_factor(rate, n) == pytest.approx(npf.fv(rate, n, -1, 0), rel=1e-10)
    assert discount_factor(rate, n) == pytest.approx(npf.pv(rate, n, 0, -1), rel=1e-10)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("rate", [1e-17, -1e-17, 1e-13, -1e-13])
def test_continuous_at_rate_zero(formula, rate):
    assert formula(rate, 20.5) == pytest.approx(formula(0, 20.5), rel=1e-11)


def test_capital_recovery_factor_of_the_nrel_annual_technology_baseline():
    assert capital_recovery_factor(0.0365777183152598, 10) == pytest.approx(0.12119948101251357, rel=1e-13)


def test_an_endless_life_needs_a_rate_above_zero():
    assert annuity_factor(0.05, math.inf) == pytest.approx(20)
    assert capital_recovery_factor(0.05, math.inf) == pytest.approx(0.05)
    for rate in (0, -0.01):
        with pytest.raises(pc.InputError, match="perpetuity"):
            annuity_due_factor(rate, math.inf)


def test_expressions_work_on_columns():
    frame = pl.DataFrame({"rate": [0.0, 0.1, None], "years": [4, 2, 2]})
    values = frame.select(annuity_factor(pl.col("rate"), pl.col("years"))).to_series().to_list()
    assert values == [4, pytest.approx(1 / 1.1 + 1 / 1.21), None]
