"""Keyed linear expressions."""

import numpy as np
import pytest

from pathcost.model.algebra import Index, Program, Steps
from tests.studies import one_node, rows

X = np.array([1.0, 10.0, 100.0])
PLANTS = rows("plant site", ("a", "north"), ("b", "north"), ("c", "south"))


def plants():
    return Program().variable("size", Index(PLANTS, ["plant"]))


def sites(*names):
    return Index(rows("site", *((name,) for name in names)), ["site"])


def test_sums_follow_the_keys_and_not_the_order():
    assert (2 * plants() + 1).sum_to(sites("south", "west", "north")).value(X).tolist() == [201, 0, 24]
    assert plants().sum_for(sites("south", None), "site").value(X).tolist() == [100, 111]


def test_keys_that_do_not_match_are_an_error():
    with pytest.raises(KeyError, match='site "south"'):
        plants().sum_to(sites("north"))
    by_site = plants().sum_to(sites("north", "south"))
    with pytest.raises(KeyError, match='site "west"'):
        by_site.at(sites("west"))
    assert by_site.at(sites("west", "south"), or_zero=True).value(X).tolist() == [0, 100]
    with pytest.raises(KeyError, match="different keys"):
        plants() + plants()


def test_an_infinite_share_and_an_empty_bound_make_no_constraint():
    program = Program()
    size = program.variable("size", Index(PLANTS))
    assert program.require("share", size <= np.array([np.inf, 2, np.inf]) * size).entries.tolist() == [1]
    assert program.require("bound", size.between(np.nan, np.array([np.nan, np.nan, 0]))).entries.tolist() == [2]
    assert program.matrix(X).entries.toarray().tolist() == [[0, -1, 0], [0, 0, 1]]


@pytest.mark.parametrize(("across", "expected"), [(False, [1, 0, 2, 4, 3, 5]), (True, [5, 0, 1, 2, 3, 4])])
def test_the_step_before_lies_in_the_same_cycle_or_across_all(across, expected):
    study = one_node(
        periods=rows("period duration", (2030, 1), (2031, 1)),
        steps=rows("step hours cycle", (0, 4000, "winter"), (1, 4000, "winter"), (2, 760, "summer")),
    )
    steps = Steps(study, "default")
    assert Index(steps.runs, ["run"], steps).previous(across)[0].tolist() == expected
