import warnings

import pytest

import pathcost as pc
from pathcost.accounting import doubts
from tests.studies import one_node, random_study, rows

PORTS = "asset node carrier ratio"
HALVES = rows("step hours", (0, 0.5), (1, 0.5))


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (
            {"ports": rows(PORTS, ("plant", "a", "Power", 1), ("backup", "a", "power", 1))},
            'ports, row 1: nothing uses node "a", carrier "Power", so "plant" cannot run. Did you mean "power"',
        ),
        ({"ports": rows(PORTS, ("backup", "a", "power", 1))}, '"plant" has no port'),
        ({"costs": rows("asset cost_type basis value", ("plant", "investment", "capacity", 5))}, "never has capacity"),
        ({"availability": rows("asset value", ("plant", 30))}, 'write "30%"'),
        ({"steps": rows("step hours", (0, 24))}, "the hours sum to 24"),
        ({"steps": HALVES, "availability": rows("asset step value", ("plant", 0, 0.2))}, "1 of 2 steps.* as 1 in"),
        (
            {
                "test_cases": {"test_case": ["dry", "wet"], "weight": 1},
                "availability": rows("asset test_case step value", ("plant", "wet", 0, 0.2)),
            },
            '"dry", period 2030 has 0 of 1 steps',
        ),
        ({"cost_limits": rows("row max", ("cimp", 1))}, 'no cost counts towards the limit on row "cimp"'),
        (
            {
                "stock": rows("asset vintage capacity lifetime", ("plant", 2020, 1, 30)),
                "costs": rows("asset cost_type basis vintage value", ("plant", "fixed", "capacity", 2030, 3)),
            },
            'not for the stock of "plant" from 2020',
        ),
    ],
)
def test_a_likely_slip_gets_a_warning(entries, message):
    with pytest.warns(pc.StudyWarning, match=message):
        pc.solve(one_node(**entries))


def test_a_sound_study_gets_none():
    with warnings.catch_warnings(record=True, action="always") as caught:
        for study in (random_study(0), pc.example(), pc.example("message-v")):
            doubts.doubt_hours(study)
            doubts.doubt_system(study)
    assert [str(warning.message) for warning in caught] == []


def test_an_override_that_loses_a_scope_and_a_row_for_an_absent_asset_get_warnings():
    with pytest.warns(pc.StudyWarning) as caught:
        one_node(
            pathways={"pathway": ["a", "b"]},
            assets=rows("asset pathway lifetime", ("plant", "a", 1), ("backup", None, None)),
            limits=rows("asset basis pathway min", ("plant", "capacity", "b", 5)),
            relations=rows("relation pathway scope max", ("co2", None, "horizon", 100), ("co2", "b", None, 50)),
            relation_terms=rows("relation asset basis factor", ("co2", "backup", "activity", 1)),
        )
    messages = " ".join(str(warning.message) for warning in caught)
    assert "scope does not apply here" in messages
    assert '"plant" does not exist in pathway "b"' in messages


def test_a_signed_flow_on_a_two_way_line_gets_a_warning():
    study = one_node(
        assets=rows("asset two_way", ("line", True)),
        ports=rows(PORTS, ("line", "a", "power", -1), ("line", "b", "power", 1)),
        costs=rows("asset cost_type basis value", *(("line", "toll", basis, 1) for basis in ("activity", "reverse"))),
        dispatch=rows("asset activity reverse", ("line", -5, 0)),
    )
    with pytest.warns(pc.StudyWarning, match="negative activity"):
        pc.kpi.system_costs(study)


def test_an_asset_that_runs_without_capacity_gets_a_warning():
    study = one_node(builds=rows("asset vintage capacity"), dispatch=rows("asset activity", ("plant", 10)))
    with pytest.warns(pc.StudyWarning, match='"plant", period 2030 runs, but has no capacity'):
        pc.kpi.total_costs(study)


def test_a_row_for_a_step_that_its_period_lacks_gets_a_warning():
    with pytest.warns(pc.StudyWarning, match="demand, row 1: this row wins nowhere"):
        one_node(
            periods=rows("period duration", (2030, 1), (2031, 1)),
            steps=rows("step period hours", (0, 2030, 1), (1, 2031, 1)),
            demand=rows("node carrier period step value", ("a", "power", 2030, 1, 10)),
        )
