import polars as pl
import pytest

import pathcost as pc
from pathcost.batch import commands
from pathcost.batch.jobs import attempt
from tests.batch.support import save
from tests.studies import random_study


class Inline:
    """Runs jobs in this process, for tests that are not about processes."""

    def __init__(self, *_):
        pass

    def run(self, jobs):
        return ((key, attempt(job, 1)) for key, job in jobs.items())

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr(commands, "Processes", Inline)


@pytest.fixture(scope="session")
def solved():
    """Only "fast" has a price on emissions, a battery in the west and wind that varies in the east."""
    study = random_study(1)

    def only_in_fast(name, asset):
        return study.table(name).with_columns(pathway=pl.when(asset=asset).then(pl.lit("fast")))

    changed = study.replace(
        assets=only_in_fast("assets", "battery west"),
        availability=only_in_fast("availability", "wind east"),
        costs=only_in_fast("costs", "battery west"),
        relations=study.table("relations").filter(pathway="fast").with_columns(relation=pl.lit("permits")),
        relation_terms=study.table("relation_terms").with_columns(relation=pl.lit("permits")),
    )
    return pc.solve(changed)


@pytest.fixture
def folder(solved, tmp_path):
    """A solved study with a file of dispatch for each pathway and test case."""
    return save(solved, tmp_path / "grid", partition_by=["pathway", "test_case"])
