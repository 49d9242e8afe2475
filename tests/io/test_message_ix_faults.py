import pytest

from pathcost.errors import InputError, StudyWarning
from pathcost.io import read_message_ix
from tests.io.scenarios import flow, market, write

ACROSS = ("r", "A", 2020)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"land_cost": [("A", "forest", 2020, 1)]}, "sheet land_cost: The land-use emulator"),
        ({"my_levy": [("A", "dear", 2020, "year", 1)]}, "sheet my_levy: .* no such parameter"),
        ({"var_cost": [("A", "dear", 2020, 2020, "m", "year", 6)]}, "sheet var_cost, line 6: an earlier row"),
        ({"inv_cost": [("A", "dear", 2020, "much")]}, "sheet inv_cost, line 2: value is empty or is not"),
        ({"inv_cost": [("A", "dear", 2021, 1)]}, 'year_vtg "2021" is not in the sheet year'),
        ({"technology": [("cheap",), ("dearr",)]}, 'technology "dear" .* Did you mean "dearr"'),
        ({"inv_cost": [("A", "dear", 2020, 1)]}, r'technical_lifetime: "A\|dear" has capacity, but no lifetime'),
        ({"output": [flow("dear", 2020, time="summer")]}, 'duration_time: the time slice "summer"'),
        ({"cat_year": [("lastmodelyear", 2020)]}, "lastmodelyear is 2020"),
        ({"tax_emission": [("A", "GHG", "all", "cumulativ", 1)]}, 'Did you mean "cumulative"'),
        ({"level_resource": [("ground",)], "input": [flow("dear", 2020, carrier="oil|ground")]}, "no resource_volume"),
        (
            {"relation_activity": [(*ACROSS, "A", "dear", 2030, "m", 1)], "relation_cost": [(*ACROSS, 1)]},
            "sheet relation_cost, line 2: .* other years",
        ),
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


def test_a_factor_at_its_default_does_not_keep_a_study_from_being_solved(tmp_path):
    sheets = market(min_utilization_factor=[("A", "dear", 2020, 2020, 0)])
    assert "unmodelled" not in read_message_ix(write(tmp_path / "s.xlsx", sheets)).tables
