import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathcost as pc
from tests.studies import rows

RATES = st.sampled_from([0, 1e-12, -0.01, 0.02, 0.05, 0.15])


def study(durations, rates, lives, rule="message-ix", **entries):
    """A plant for each life, with an overnight cost of 1000."""
    labels = [2020 + sum(durations[: n + 1]) for n in range(len(durations))]
    defaults = {
        "periods": rows("period duration discount_rate", *zip(labels, durations, rates, strict=True)),
        "assets": rows("asset lifetime", *((str(life), life) for life in lives)),
        "costs": rows("asset cost_type basis value", *((str(n), "investment", "new_capacity", 1000) for n in lives)),
    }
    return pc.Study(convention="message-ix", end_of_horizon=rule, **(defaults | entries))


def factors(*arguments, **entries):
    return pc.kpi.investment_factors(study(*arguments, **entries)).sort("asset", "vintage")


@pytest.mark.parametrize(
    ("rule", "expected"), [("message-ix", 0.608047), ("documented", 0.167294), ("exact", 0.619612)]
)
def test_the_three_end_of_horizon_rules(rule, expected):
    row = factors([10], [0.05], [20], rule).row(0, named=True)
    assert row["end_of_horizon_factor"] == pytest.approx(expected, abs=5e-7)
    assert row["beyond_horizon_lifetime"] == 10


def test_discounting_starts_at_the_first_label_of_the_history():
    history = rows("period duration discount_rate", (2010, 10, 0.5), (2020, 10, 0.03))
    table = pc.kpi.period_factors(study([5, 10], [0, 0.1], [20], history=history))
    first, second = 1.03**-10, 1.03**-10 * 1.1**-10
    assert table["discount_factor"].to_list() == pytest.approx([first, second])
    assert table["weight"].to_list() == pytest.approx([first * 5, second * sum(1.1**n for n in range(10))])


def test_levelized_cost_and_construction_time():
    costs = [("investment", "new_capacity", 1000), ("fixed", "capacity", 30), ("variable", "activity", 7)]
    row = factors(
        [10],
        [0.05],
        [20],
        year_length=1,
        steps=rows("step hours", (0, 1)),
        assets=rows("asset lifetime construction_time", ("plant", 20, 3)),
        costs=rows("asset cost_type basis value", *(("plant", *cost) for cost in costs)),
        availability=rows("asset value", ("plant", 0.6)),
    ).row(0, named=True)
    assert row["levelized_cost"] == pytest.approx(1000 * 0.05 / (1 - 1.05**-20) + 30 / 0.6 + 7)
    assert row["construction_time_factor"] == pytest.approx(1.05**3)
    assert row["beyond_horizon_factor"] == pytest.approx(sum(1.05**-n for n in range(10)))


def test_remaining_capacity_ages_stock_from_the_start_of_its_period():
    entries = {"history": rows("period duration", (2020, 10)), "stock": rows("asset vintage capacity", ("14", 2020, 1))}
    table = pc.kpi.vintage_factors(study([10, 5], [0.05] * 2, [14], discount_rate=0.05, **entries))
    shares = {
        (vintage, period): share for vintage, period, share in table["vintage", "period", "remaining_capacity"].rows()
    }
    assert shares == pytest.approx(
        {(2020, 2030): 0.4, (2020, 2035): 0, (2030, 2030): 1, (2030, 2035): 0.8, (2035, 2035): 1}
    )


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(1, 10), RATES), min_size=1, max_size=4), st.sampled_from(["message-ix", "exact"]))
def test_the_factor_is_a_share_and_is_1_inside_the_horizon(periods, rule):
    durations, rates = zip(*periods, strict=True)
    table = factors(durations, rates, range(1, 60, 3), rule)
    for beyond, factor in table["beyond_horizon_lifetime", "end_of_horizon_factor"].rows():
        assert 0 < factor < 1 if beyond else factor == pytest.approx(1, abs=1e-12)


@settings(max_examples=6)
@given(st.lists(st.integers(1, 10), min_size=1, max_size=4), st.sampled_from(["message-ix", "exact"]))
def test_at_rate_0_the_factor_is_the_share_of_life(durations, rule):
    table = factors(durations, [0] * len(durations), range(1, 60, 3), rule)
    years_left = [sum(durations[n:]) for n in range(len(durations))] * 20
    expected = [min(1, left / int(life)) for left, life in zip(years_left, table["asset"], strict=True)]
    assert table["end_of_horizon_factor"].to_list() == pytest.approx(expected)


@settings(max_examples=6)
@given(st.lists(RATES, min_size=1, max_size=6))
def test_documented_equals_exact_for_one_year_periods(rates):
    documented, exact = (factors([1] * len(rates), rates, range(1, 12), rule) for rule in ("documented", "exact"))
    assert documented["end_of_horizon_factor"].to_list() == pytest.approx(exact["end_of_horizon_factor"].to_list())
