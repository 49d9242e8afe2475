import math

import pytest

from pathcost.errors import InputError, StudyWarning
from pathcost.io import read_message_ix
from tests.io.scenarios import flow, market, plant, write

RELATION, DEAR = ("r", "A", 2020), ("A", "dear", 2020)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"inv_cost": [("A", "dear", 2020, "much")]}, "sheet inv_cost, line 2: value is empty or is not"),
        ({"inv_cost": [("A", "dear", 2021, 1)]}, 'year_vtg "2021" is not in the sheet year'),
        ({"technology": [("cheap",), ("dearr",)]}, 'technology "dear" .* Did you mean "dearr"'),
        ({"inv_cost": [("A", "dear", 2020, 1)]}, r'technical_lifetime: "A\|dear" has capacity, but no lifetime'),
        ({"cat_year": [("lastmodelyear", 2010)]}, "lastmodelyear 2010 is before"),
        ({"bound_emission": [("A", "GHG", "all", "cumulativ", 1)]}, 'Did you mean "cumulative"'),
        ({"duration_period": [(2030, 0)]}, "sheet duration_period, line 2: 2030 lasts 0 years"),
        ({"interestrate": [(2010, 5)]}, "sheet interestrate, line 4: 5 in 2010 means 500%"),
        (
            {"bound_activity_lo": [(*DEAR, "m", "year", 2)], "bound_activity_up": [(*DEAR, "all", "year", 1)]},
            r'sheet bound_activity_lo: 2 for asset "A\|dear", period 2020, .* above the 1 of bound_activity_up',
        ),
        (
            {"relation_lower": [(*RELATION, 2)], "relation_upper": [(*RELATION, 1)]},
            'sheet relation_lower: 2 for relation "r", node_rel "A", year_rel 2020',
        ),
        ({"bound_activity_lo": [(*DEAR, "m", "year", math.inf)]}, "sheet bound_activity_lo: no solution can meet"),
        (
            {**plant("dear", years=(2020, 2030)), "construction_time": [(*DEAR, -1)]},
            r'sheet construction_time, line 2: vintage 2020 of "A\|dear" has -1',
        ),
        ({"level_resource": [("ground",)], "input": [flow("dear", 2020, carrier="oil|ground")]}, "no resource_volume"),
    ],
)
def test_what_cannot_be_costed_is_refused_by_name(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read_message_ix(write(tmp_path / "s.xlsx", market((2020, 2030), **sheets)))


def test_a_missing_column_is_named(tmp_path):
    path = write(tmp_path / "s.xlsx", market(), interestrate=["year", "rate"])
    with pytest.raises(InputError, match="sheet interestrate: the column value is missing"):
        read_message_ix(path)


def test_another_kind_of_workbook_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a MESSAGEix scenario"):
        read_message_ix(write(tmp_path / "s.xlsx", {"sales": [(1,)]}, sales=["total"]))


def test_rows_and_sheets_without_effect_are_reported(tmp_path):
    sheets = market(
        fix_cost=[("A", "dear", 2020, 2020, 1)],
        duration_time=[("summer", 0.5)],
        output=[flow(name, 2020, time="summer", to="year") for name in ("solar", "tidal")],
        bound_activity_up=[("A", "solar", 2020, "m", "year", 1)],
        relation_activity=[("r", "A", 2020, "A", "tidal", 2020, "m", 1)],
        inv_cost=[("A", "fusion", 2020, 1)],
        notes=[("remember",)],
    )
    with pytest.warns(StudyWarning) as caught:
        read_message_ix(write(tmp_path / "s.xlsx", sheets, notes=["text"]))
    places = [str(warning.message).partition(":")[0].removeprefix("s.xlsx, sheet ") for warning in caught]
    assert "A|fusion" in places.pop(1)
    assert places == ["notes", "fix_cost, line 2", "bound_activity_up, line 2", "relation_activity, line 2"]


@pytest.mark.parametrize(
    ("name", "value"),
    [("min_utilization_factor", 0), ("min_utilization_factor", -1), ("operation_factor", 0), ("operation_factor", 2)],
)
def test_a_factor_that_cannot_bind_does_not_keep_a_study_from_being_solved(tmp_path, name, value):
    sheets = market(**{name: [(*DEAR, 2020, value)]})
    assert "unmodelled" not in read_message_ix(write(tmp_path / "s.xlsx", sheets)).tables
