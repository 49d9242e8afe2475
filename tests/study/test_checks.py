import math
import pickle

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pathcost as pc
from tests.studies import objective, one_node, rows

COSTS = "asset cost_type basis value"
LINE = {"assets": rows("asset lifetime two_way", ("plant", 1, True), ("backup", None, False))}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (
            {"costs": rows(COSTS, ("plnt", "a", "year", 1))},
            'costs, row 1: asset "plnt" is not in assets. Did you mean "plant"',
        ),
        ({"costs": rows(COSTS, ("plant", "a", "activty", 1))}, 'Did you mean "activity"'),
        ({"costs": rows(COSTS, ("plant", "a", "year", math.nan))}, "row 1: value is NaN"),
        ({"costs": rows(COSTS, ("plant", "a", "year", None))}, "value is empty"),
        (
            {"costs": rows(COSTS, ("plant", "a", "year", 1), ("plant", "a", "year", 2))},
            "row 2: duplicate of costs, row 1",
        ),
        ({"costs": rows(COSTS, ("backup", "a", "capacity", 1))}, '"backup" has no capacity'),
        ({"costs": rows(COSTS + " step", ("plant", "a", "capacity", 1, 0))}, "cannot differ by step"),
        ({"costs": rows(COSTS + " vintage", ("plant", "a", "capacity", 1, 2031))}, "vintage 2031 is not in periods"),
        ({"costs": rows(COSTS + " mode", ("plant", "a", "activity", 1, "eco"))}, 'has no mode "eco"'),
        ({"costs": rows("asset cost_type basis vaule", ("plant", "a", "year", 1))}, 'Did you mean "value"'),
        ({"discount_rate": 5}, 'discount_rate = 5 means 500%. Write 0.05 or "5%"'),
        ({"assets": rows("asset lifetime interest_rate", ("plant", 1, 7), ("backup", None, None))}, "7 means 700%"),
        ({"assets": rows("asset lifetime", ("plant", -1), ("backup", None))}, "must be above 0"),
        (
            {"assets": rows("asset lifetime", ("plant", 1), ("plant", 1), ("backup", None))},
            "duplicate of assets, row 1",
        ),
        ({"periods": rows("period duration", (2030, 10), (2035, 10))}, "2035 starts in 2035 and overlaps period 2030"),
        ({"periods": rows("period duration")}, "periods: the table has no rows"),
        ({"periods": None}, "periods: the table is missing"),
        ({"demand": rows("node carrier value", ("a", "powr", 1))}, 'Did you mean "power"'),
        ({"demand": rows("node carrier step value", ("a", "power", 9, 1))}, "step 9 is not in steps"),
        ({"stock": rows("asset vintage capacity", ("plant", 2030, 1))}, "not before the first period"),
        ({"limits": rows("asset basis min max", ("plant", "capacity", 2, 1))}, "is below min"),
        (
            {"relation_terms": rows("relation asset basis factor", ("co2", "plant", "activity", 1))},
            '"co2" is not in relations',
        ),
        ({"builds": rows("asset vintage capacity", ("plant", 2030, -5))}, "must be at least 0"),
        ({"test_cases": rows("test_case weight", ("a", 0))}, "sum to 0"),
        ({"demands": rows("node", ("a",))}, 'Did you mean "demand"'),
        ({"format": 2}, "format 2 is newer"),
        ({"stock": 3}, "stock"),
        ({"stock": "stock.csv"}, "a path, not a table"),
        (
            {
                "storage": rows("asset max_hours", ("plant", 4)),
                "ports": rows("asset node carrier ratio", ("plant", "a", "power", 1), ("plant", "a", "gas", -1)),
            },
            "charging would run them all backwards",
        ),
        (LINE, '"plant" has 1 ports'),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(entries, message):
    with pytest.raises(pc.InputError, match=message):
        one_node(**entries)


def test_all_problems_are_reported_at_once():
    with pytest.raises(pc.InputError) as error:
        one_node(
            discount_rate=5,
            costs=rows(COSTS, ("plnt", "a", "year", 1), ("plant", "a", "year", math.nan)),
            periods=rows("period duration", (2030, 10), (2035, 10)),
            limits=rows("asset basis maks", ("plant", "capacity", 1)),
        )
    assert len(error.value.problems) == 5


def test_an_override_that_drops_a_bound_gets_a_warning():
    limits = rows(
        "asset basis pathway min max", ("plant", "capacity", None, None, 5), ("plant", "capacity", "b", 1, None)
    )
    with pytest.warns(pc.StudyWarning, match="row 2: this row overrides limits, row 1 .* max does not apply"):
        one_node(pathways={"pathway": ["a", "b"]}, limits=limits)


@pytest.mark.parametrize(
    "make", [pl.DataFrame, pl.LazyFrame, pd.DataFrame, pa.table, lambda d: pd.DataFrame(d).set_index("node")]
)
def test_tables_may_be_polars_pandas_or_arrow(make):
    demand = make({"node": ["a"], "carrier": ["power"], "value": [20]})
    assert objective(pc.solve(one_node(demand=demand))) == pytest.approx(20 * 6)


def test_a_study_is_immutable():
    demand = pd.DataFrame({"node": ["a"], "carrier": ["power"], "value": [20.0]})
    study = one_node(demand=demand)
    demand.loc[0, "value"] = 99
    study.table("demand")[0, "value"] = 99
    study.replace(demand=None, discount_rate=0.1)
    assert (study.demand["value"].to_pylist(), study.settings.discount_rate) == ([20], 0)
    with pytest.raises(AttributeError):
        study.demand = demand


def test_a_study_survives_pickling():
    assert objective(pc.solve(pickle.loads(pickle.dumps(one_node())))) == pytest.approx(60)


def test_a_long_series_is_checked_when_it_is_needed(monkeypatch):
    monkeypatch.setattr("pathcost.study.contents.LONG", 0)
    study = one_node(demand=rows("node carrier value", ("a", "power", math.nan)))
    assert pc.kpi.period_factors(study)["weight"].item() == 1
    for _ in range(2):
        with pytest.raises(pc.InputError, match="demand, row 1: value is NaN"):
            pc.solve(study)
