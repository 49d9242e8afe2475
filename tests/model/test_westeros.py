"""The Westeros tutorial of MESSAGEix (iiasa/message_ix, Apache-2.0), from its figures, as a native study."""

import pytest

import pathcost as pc
from tests.studies import objective, rows, total


def westeros():
    generated = 240_000 / 8760 / 0.9  # The light of 690, from GWh to GWa, before grid losses.
    coal, wind = 0.6 * generated, 0.4 * generated
    overnight = {"coal": 500, "wind": 1500, "grid": 800, "bulb": 5}
    demand = {700: 55, 710: 82, 720: 104}
    fixed = {"coal": 30, "wind": 10, "grid": 16}
    return pc.Study(
        convention="message-ix",
        discount_rate=0.05,
        year_length=1,
        history=rows("period duration", (690, 10)),
        periods=rows("period duration", (700, 10), (710, 10), (720, 10)),
        steps=rows("step hours", ("year", 1)),
        assets=rows("asset lifetime", ("coal", 20), ("wind", 20), ("grid", 30), ("bulb", 1)),
        ports=rows(
            "asset node carrier ratio",
            ("coal", "Westeros", "generated", 1),
            ("wind", "Westeros", "generated", 1),
            ("grid", "Westeros", "generated", -1 / 0.9),
            ("grid", "Westeros", "delivered", 1),
            ("bulb", "Westeros", "delivered", -1),
            ("bulb", "Westeros", "light", 1),
        ),
        costs=rows(
            "asset cost_type basis value",
            *((asset, "investment", "new_capacity", value) for asset, value in overnight.items()),
            *((asset, "fixed", "capacity", value) for asset, value in fixed.items()),
            ("coal", "variable", "activity", 30),
        ),
        demand=rows("node carrier period value", *(("Westeros", "light", *row) for row in demand.items())),
        availability=rows("asset value", ("wind", 0.36)),
        stock=rows("asset vintage capacity", ("coal", 690, coal), ("wind", 690, wind / 0.36), ("grid", 690, generated)),
        growth_limits=rows(
            "asset basis rate previous", ("coal", "activity", 0.1, coal), ("wind", "activity", 0.1, wind)
        ),
    )


def test_the_published_objective():
    solved = pc.solve(westeros())
    assert objective(solved) == pytest.approx(159025.83, abs=0.005)
    assert total(solved) == pytest.approx(159025.83, abs=0.005)
