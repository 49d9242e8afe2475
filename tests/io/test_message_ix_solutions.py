from pathlib import Path

import pytest

import pathcost as pc
from pathcost.errors import StudyWarning
from pathcost.io import read_message_ix
from tests.io.message_ix_equations import Reference
from tests.io.scenarios import flow, market, random_scenario, write
from tests.studies import objective, total

pytestmark = pytest.mark.filterwarnings("error::pathcost.errors.StudyWarning")

SOFT = ("A", "cheap", 2020, "year")


def act(technology, level):
    return ("A", technology, 2020, 2020, "m", "year", level)


@pytest.mark.parametrize("seed", [2, 5])
def test_optimum_and_costs_agree_with_the_equations_restated(tmp_path, seed):
    sheets = random_scenario(seed)
    expected, solution = Reference(sheets).solve()
    sheets |= {name: solution[name] for name in ("ACT", "CAP", "CAP_NEW", "EXT")}
    study = read_message_ix(write(tmp_path / "scenario.xlsx", sheets))
    assert total(study, cost_type="growth_penalty") > 0
    assert total(study) == pytest.approx(expected, rel=1e-9)
    assert objective(pc.solve(study)) == pytest.approx(expected, rel=1e-9)


def test_a_workbook_written_by_to_excel():
    study = read_message_ix(Path(__file__).parents[1] / "data" / "message_ix" / "tax.xlsx")
    assert total(study) == pytest.approx(267664.89263179584, rel=1e-9)


def test_the_command_compares_its_total_with_the_objective(cli, tmp_path):
    prices = [("A", "power", "final", 2020, "year", 5)]
    sheets = market(ACT=[act("cheap", 6), act("dear", 4)], OBJ=[(260,)], PRICE_COMMODITY=prices)
    code, printed = cli("import", "message-ix", write(tmp_path / "s.xlsx", sheets), "-o", tmp_path / "out")
    assert code == 0
    assert printed.count("260.0000") == 2
    assert pc.read(tmp_path / "out").table("prices")["carrier", "value"].rows() == [("power|final", 5)]


@pytest.mark.parametrize(("stated", "used"), [({}, 1 / (1.1**10 - 1)), ({"ACT_UP": [(*SOFT, 3)]}, 3)])
def test_a_relaxation_is_as_stated_or_else_the_least_needed(tmp_path, stated, used):
    sheets = market(
        historical_activity=[("A", "cheap", 2010, "m", "year", 5)],
        growth_activity_up=[(*SOFT, 0)],
        soft_activity_up=[(*SOFT, 0.1)],
        abs_cost_activity_soft_up=[(*SOFT, 2)],
        ACT=[act("cheap", 6), act("dear", 4)],
        **stated,
    )
    study = read_message_ix(write(tmp_path / "s.xlsx", sheets))
    assert total(study, cost_type="growth_penalty") == pytest.approx(10 * 2 * used)


def test_half_a_solution_is_left_out_with_a_warning(tmp_path):
    sheets = market(
        inv_cost=[("A", "dear", 2020, 1)], technical_lifetime=[("A", "dear", 2020, 10)], ACT=[act("dear", 10)]
    )
    with pytest.warns(StudyWarning, match="without CAP_NEW"):
        assert "dispatch" not in read_message_ix(write(tmp_path / "s.xlsx", sheets)).tables


def test_a_level_that_fits_no_variable_is_reported(tmp_path):
    with pytest.warns(StudyWarning, match=r"sheet ACT, line 3: .*A\|other"):
        read_message_ix(write(tmp_path / "s.xlsx", market(ACT=[act("cheap", 10), act("other", 1)])))


def test_a_constraint_that_is_not_covered_allows_costing_but_not_solving(tmp_path):
    sheets = market(min_utilization_factor=[("A", "dear", 2020, 2020, 0.5)], ACT=[act("dear", 10)])
    sheets["output(2)"] = [flow("spare", 2020)]
    study = read_message_ix(write(tmp_path / "s.xlsx", sheets))
    assert total(study) == pytest.approx(500)
    assert "A|spare" in study.table("assets")["asset"]
    with pytest.raises(pc.errors.InputError, match="min_utilization_factor"):
        pc.solve(study)
