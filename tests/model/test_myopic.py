import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathcost as pc
from pathcost.errors import InputError
from tests.studies import objective, one_node, random_study, rows, total


def late_payoff(**entries):
    """A plant that costs 150 and saves 100 in each of two years."""
    defaults = {
        "periods": rows("period duration", (2030, 1), (2031, 1)),
        "assets": rows("asset lifetime", ("plant", 2), ("backup", None)),
        "costs": rows(
            "asset cost_type basis value",
            ("plant", "investment", "new_capacity", 150),
            ("backup", "fuel", "activity", 100),
        ),
    }
    return one_node(**(defaults | entries))


@pytest.mark.parametrize(("foresight", "expected"), [(1, 10 * (100 + 75)), (1.5, 10 * 150)])
def test_a_planner_sees_the_periods_that_start_within_its_foresight(foresight, expected):
    solved = pc.solve(late_payoff(convention="message-ix"), foresight=foresight)
    assert objective(solved) == pytest.approx(expected)
    assert total(solved) == pytest.approx(expected)


def test_under_the_documented_rule_a_planner_pays_for_its_window_alone():
    solved = pc.solve(late_payoff(convention="message-ix", end_of_horizon="documented"), foresight=1)
    assert solved.table("builds")["capacity"].to_list() == pytest.approx([10, 0])
    assert objective(solved) == pytest.approx(10 * 75)
    assert total(solved) == pytest.approx(10 * 75)


def test_a_limit_over_the_horizon_is_refused():
    study = late_payoff(
        relations=rows("relation max scope", ("budget", 5, "horizon")),
        relation_terms=rows("relation asset basis factor", ("budget", "backup", "activity", 1)),
    )
    with pytest.raises(InputError, match=r"budget.* whole horizon"):
        pc.solve(study, foresight=1)


@settings(max_examples=3)
@given(st.integers(0, 1000), st.integers(1, 8), st.sampled_from(["message-ix", "exact"]))
def test_a_myopic_pathway_never_beats_perfect_foresight(seed, foresight, rule):
    study = random_study(seed, "message-ix", end_of_horizon=rule)
    best, myopic = (pc.solve(study, foresight=years) for years in (None, foresight))
    for pathway, cost in myopic.table("outcomes")["pathway", "objective"].rows():
        assert cost >= total(best, pathway=pathway) * (1 - 1e-9)
        assert cost == pytest.approx(total(myopic, pathway=pathway))
