import pytest

import pathcost as pc
from pathcost.study.study import contents, one_pathway
from tests.studies import one_node, rows

BUILDS = "pathway asset vintage capacity"
DEMAND = "node carrier pathway test_case value"


@pytest.fixture
def study():
    return one_node(
        demand=rows(DEMAND, ("a", "power", "x", "mild", 1), ("a", "power", "y", "cold", 2)),
        builds=rows(BUILDS, ("x", "plant", 2030, 3), ("y", "plant", 2030, 4)),
    )


def test_it_has_one_pathway_and_its_results_but_all_inputs(study):
    assert set(contents(study).runs["pathway"]) == set(contents(study).assets["pathway"]) == {"x", "y"}
    tables = contents(one_pathway(study, "x"))
    assert tables.runs.select("pathway", "test_case").rows() == [("x", "mild"), ("x", "cold")]
    assert set(tables.assets["pathway"]) == {"x"}
    assert tables.rows("builds")["capacity"].to_list() == [3]
    assert tables.rows("demand").height == 2
    assert contents(study).axis("pathway").height == contents(study).rows("builds").height == 2


def test_it_stays_one_pathway_when_tables_are_replaced(study):
    builds = rows(BUILDS, ("x", "plant", 2030, 5), ("y", "plant", 2030, 6))
    other = one_pathway(study, "y").replace(builds=builds).replace(demand=study.table("demand"))
    assert contents(other).rows("builds")["capacity"].to_list() == [6]


def test_a_table_that_is_read_late_is_resolved_and_checked_for_every_pathway(monkeypatch):
    monkeypatch.setattr("pathcost.study.contents.LONG", 0)
    general = [("a", "power", None, None, 1), ("a", "power", "x", None, 2)]
    study = one_node(pathways={"pathway": ["x", "y"]}, demand=rows(DEMAND, *general))
    contents(one_pathway(study, "x")).rows("demand")
    assert dict(contents(study).rows("demand").select("pathway", "value").rows()) == {"x": 2, "y": 1}
    faulty = study.replace(demand=rows(DEMAND, *general, ("b", "power", "y", None, 3)))
    with pytest.raises(pc.InputError, match='node "b" is not in ports'):
        contents(one_pathway(faulty, "x")).rows("demand")
