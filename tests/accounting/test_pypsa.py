import numpy_financial as npf
import pytest
from pytest import approx

import pathcost as pc
from tests.studies import rows, total


def plant(lifetime=20, economic_lifetime=None, hours=8760, **entries):
    """1 MW built in 2030 for 1000, at 7%."""
    defaults = {
        "convention": "pypsa",
        "periods": rows("period duration weight", (2030, 10, 8), (2040, 10, 5), (2050, 10, 3)),
        "steps": rows("step hours", (0, hours)),
        "assets": rows("asset lifetime economic_lifetime interest_rate", ("plant", lifetime, economic_lifetime, 0.07)),
        "costs": rows("asset cost_type basis value", ("plant", "investment", "new_capacity", 1000)),
        "builds": rows("asset vintage capacity", ("plant", 2030, 1)),
    }
    return pc.Study(**(defaults | entries))


def annuity(years):
    return npf.pmt(0.07, years, -1000)


@pytest.mark.parametrize(("lifetime", "weight"), [(1, 8), (10, 8), (10.5, 13), (20, 13), (21, 16), (90, 16)])
def test_an_asset_pays_in_full_in_each_period_that_it_starts_alive(lifetime, weight):
    assert total(plant(lifetime)) == approx(annuity(lifetime) * weight)


def test_an_endless_life_pays_interest_only():
    assert total(plant(float("inf"))) == approx(70 * 16)


def test_the_annuity_follows_the_economic_life_and_is_paid_through_the_technical():
    assert total(plant(15, economic_lifetime=40)) == approx(annuity(40) * 13)


def test_the_annuity_shrinks_with_the_hours_modelled_and_a_fixed_cost_does_not():
    costs = rows(
        "asset cost_type basis value", ("plant", "investment", "new_capacity", 1000), ("plant", "fixed", "capacity", 9)
    )
    assert total(plant(hours=876, costs=costs)) == approx((annuity(20) / 10 + 9) * 13)


def test_stock_pays_its_annuity():
    stock = rows("asset vintage capacity", ("plant", 2015, 2))
    builds = rows("asset vintage capacity", ("plant", 2030, 0))
    assert total(plant(stock=stock, builds=builds)) == approx(2 * annuity(20) * 8)


def test_events_carry_neither_hours_nor_the_period_weight():
    study = plant(
        hours=100,
        costs=rows(
            "asset cost_type basis value", ("plant", "start_up", "start_up", 50), ("plant", "stand_by", "status", 2)
        ),
        dispatch=rows(
            "asset period activity status start_up",
            ("plant", 2030, 0, 0, 0),
            ("plant", 2040, 0, 1, 1),
            ("plant", 2050, 0, 0, 0),
        ),
    )
    assert total(study, cost_type="start_up") == approx(50)
    assert total(study, cost_type="stand_by") == approx(2 * 100 * 5)


def test_weights_must_be_given():
    with pytest.raises(pc.InputError, match="weight as given"):
        total(plant(periods=rows("period duration", (2030, 10))))
