import math

import numpy as np
import pandas as pd
import pytest

import pathcost as pc
from tests.studies import total

COSTS = {
    "asset": ["grid", "grid"],
    "cost_type": ["fixed", "fixed"],
    "basis": ["year", "year"],
    "pathway": [math.nan, "fast"],
    "period": [math.nan, 2040],
    "value": [1, 5],
}


@pytest.mark.parametrize(
    "costs",
    [
        COSTS,
        COSTS | {"period": np.array([np.nan, 2040]), "pathway": np.array([np.nan, "fast"], object)},
        COSTS | {"period": (pd.NA, 2040), "pathway": pd.Series([np.nan, "fast"])},
        pd.DataFrame(COSTS),
        pd.DataFrame(COSTS).to_dict("records"),
    ],
)
def test_nan_is_an_empty_cell(costs):
    study = pc.Study(discount_rate=0, periods={"period": [2030, 2040], "duration": [10, 10]}, costs=costs)
    assert study.table("costs")["pathway", "period"].rows() == [(None, None), ("fast", 2040)]
    assert total(study) == pytest.approx(10 * 1 + 10 * 5)


def test_nan_is_no_value_where_one_is_needed():
    with pytest.raises(pc.InputError, match="costs, row 2: value is empty"):
        pc.Study(discount_rate=0, periods={"period": [2040], "duration": [10]}, costs=COSTS | {"value": [1, math.nan]})


def test_a_frame_may_have_a_column_per_node_and_leave_out_hours_and_carrier():
    hours = pd.date_range("2030-01-01", periods=365, freq="D", name="Time")
    demand = pd.DataFrame({"north": 1.0, "south": 2.0}, index=hours)
    tables = {
        "discount_rate": 0.0,
        "periods": {"Period": [2030], "Duration": [1]},
        "assets": {"asset": ["line"]},
        "ports": {"asset": "line", "node": ["north", "south"], "carrier": "power", "ratio": [1, -1]},
    }
    for study in (pc.Study(**tables, demand=demand), pc.Study(**tables).replace(demand=demand)):
        assert study.table("steps")["hours"].to_list() == [24] * 365
        assert study.table("demand").select("node", "carrier", "value").head(2).rows() == [
            ("north", "power", 1),
            ("south", "power", 2),
        ]
