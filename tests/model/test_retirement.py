import pytest

import pathcost as pc
from tests.studies import objective, one_node, rows, total


def fleet(demand, early=None, **entries):
    """Stock of 10 that pays 3 a year, over three years."""
    return one_node(
        periods=rows("period duration", (2030, 1), (2031, 1), (2032, 1)),
        assets=rows("asset lifetime early_retirement", ("plant", 20, early), ("backup", None, None)),
        stock=rows("asset vintage capacity", ("plant", 2025, 10)),
        costs=rows(
            "asset cost_type basis value", ("plant", "fixed", "capacity", 3), ("backup", "fuel", "activity", 100)
        ),
        demand=rows("node carrier period value", *(("a", "power", 2030 + n, value) for n, value in enumerate(demand))),
        **entries,
    )


@pytest.mark.parametrize(
    ("convention", "early", "capacity"),
    [
        ("artelys", None, [10, 10, 10]),
        ("artelys", True, [8, 4, 4]),
        ("message-ix", None, [8, 4, 4]),
        ("message-ix", False, [10, 10, 10]),
    ],
)
def test_closing_early_saves_fixed_costs_and_is_for_good(convention, early, capacity):
    solved = pc.solve(fleet([8, 0, 4], early, convention=convention))
    assert solved.table("capacity").sort("period")["capacity"].to_list() == pytest.approx(capacity)
    assert objective(solved) == pytest.approx(3 * sum(capacity))
    assert total(solved) == pytest.approx(3 * sum(capacity))
