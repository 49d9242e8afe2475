"""A restart redoes what is missing or has changed, and nothing stale stays."""

import os
import shutil
from pathlib import Path

import polars as pl
import pytest

from pathcost import batch
from pathcost.batch import commands, fingerprints
from tests.batch.conftest import Inline
from tests.batch.support import costs, named, save, tables_in, tiny
from tests.studies import one_node, rows

pytestmark = pytest.mark.usefixtures("inline")
ONLY = ["pathway_total_costs", "period_factors", "total_costs"]
A, B = ("s", "a"), ("s", "b")


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """A folder with a study and the output of its first batch."""
    home = tmp_path_factory.mktemp("first")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(commands, "Processes", Inline)
        summary = batch.kpi(save(tiny("a", "b"), home / "s", ["pathway"]), home / "out", only=ONLY)
    assert named(summary.done) == [A, B]
    return home


@pytest.fixture
def study(first, tmp_path):
    return shutil.copytree(first / "s", tmp_path / "s")


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def again(first, study, output):
    """Runs the batch on a copy of the first one's output."""
    shutil.copytree(first / "out", output)
    return lambda **options: batch.kpi(study, output, **{"only": ONLY} | options)


def test_unchanged_content_is_not_redone(again, study, output):
    written = {file: file.stat().st_mtime_ns for file in output.rglob("*.parquet")}
    for file in study.rglob("*"):
        os.utime(file)
    summary = again()
    assert (named(summary.done), named(summary.skipped)) == ([], [A, B])
    assert {file: file.stat().st_mtime_ns for file in output.rglob("*.parquet")} == written


def test_a_changed_file_redoes_its_pathway_even_if_its_time_is_kept(again, study, output):
    file = study / "dispatch/pathway=b/0.parquet"
    before = file.stat()
    rows("asset step activity", ("backup", 0, 7.0)).write_parquet(file)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert named(again().done) == [B]
    assert costs(output) == {A: 100, B: 700}


def test_a_changed_input_row_is_solved_again_only_where_it_applies(study, output):
    def done_with_costs(a, b):
        table = [("backup", "variable", "activity", "a", a), ("backup", "variable", "activity", "b", b)]
        rows("asset cost_type basis pathway value", *table).write_parquet(study / "costs.parquet")
        return named(batch.solve(study, output).done)

    assert done_with_costs(5, 5) == [A, B]
    assert done_with_costs(6, 5) == [A]
    assert dict(pl.read_parquet(output / "outcomes")["pathway", "objective"].rows()) == {"a": 60, "b": 50}


def test_a_changed_input_redoes_the_kpis(again, study, output):
    rows("asset cost_type basis value", ("backup", "variable", "activity", 5)).write_parquet(study / "costs.parquet")
    assert named(again().done) == [A, B]
    assert costs(output) == {A: 5, B: 10}


def test_changed_settings_options_or_version_redo_everything(again, study, output, monkeypatch):
    (study / "study.toml").write_text("format = 1\ndiscount_rate = 0.1")
    assert named(again().done) == [A, B]
    monkeypatch.setattr(fingerprints, "__version__", "99")
    assert named(again().done) == [A, B]
    assert named(again(only="total_costs").done) == [A, B]
    assert tables_in(output) == {"total_costs"}


@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_bytes(b"PAR1")])
def test_a_damaged_piece_is_redone(again, output, damage):
    damage(output / "pathway_total_costs/study=s/pathway=a/part-0.parquet")
    assert named(again().done) == [A]
    assert costs(output) == {A: 100, B: 200}


def test_a_piece_that_now_fails_leaves_no_tables(again, study, output):
    rows("asset activity", ("nothing", 1)).write_parquet(study / "dispatch/pathway=b/0.parquet")
    summary = again()
    assert (named(summary.skipped), named(summary.failed)) == ([A], [B])
    assert not list(output.rglob("pathway=b"))
    (study / "periods.parquet").unlink()
    assert named(again().failed) == [("s", None)]
    assert not tables_in(output)


def test_a_piece_that_is_gone_is_removed_and_the_users_files_stay(again, study, output):
    shutil.copytree(output / "total_costs", output / "my_copy")
    shutil.rmtree(study)
    save(tiny("a"), study, ["pathway"])
    summary = again()
    assert (named(summary.skipped), named(summary.removed)) == ([A], [B])
    assert [path.parts[-3] for path in output.rglob("pathway=b")] == ["my_copy"]


def test_an_interrupted_piece_does_not_appear_in_part(study, output, monkeypatch):
    move = Path.replace

    def interrupted(path, target):
        if target.match("total_costs/*/pathway=b/*"):
            raise KeyboardInterrupt
        return move(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        batch.kpi(study, output, only=ONLY)
    assert not list(output.rglob("pathway=b"))
    assert named(batch.kpi(study, output, only=ONLY).done) == [B]


def test_a_piece_that_runs_twice_appears_once(study, output, monkeypatch):
    class Twice(Inline):
        def run(self, jobs):
            for key, outcome in super().run(jobs):
                yield key, outcome
                list(super().run({key: jobs[key]}))

    monkeypatch.setattr(commands, "Processes", Twice)
    batch.kpi(study, output, only=ONLY)
    assert costs(output) == {A: 100, B: 200}
    assert not (output / "_batch/staging").exists()


def test_failures_and_warnings_are_listed_and_set_the_exit_code(cli, tmp_path, output):
    limits = rows("asset basis pathway max", ("plant", "activity", "b", 1), ("backup", "activity", "b", 1))
    study = one_node(pathways=rows("pathway", ("b",), ("a",)), limits=limits)
    folder = save(study, tmp_path / "s")
    rows("asset value", ("backup", 1)).write_parquet(folder / "availability.parquet")
    code, printed = cli("batch", "solve", folder, "-o", output)
    assert code == 3
    assert "[2/2] s, a: done" in printed
    assert 'error: s, b: Pathway "b"' in printed
    assert "1 done, 0 up to date, 1 failed" in printed

    code, printed = cli("batch", "solve", tmp_path / "absent", folder, "-o", output, "--time-limit", 60)
    assert code == 2
    assert "error: absent: " in printed
    assert printed.count("warning: s (a, b): availability.parquet") == 1
    assert "0 done, 1 up to date, 2 failed" in printed


def test_a_solve_that_is_cut_short_is_not_kept(folder, output):
    summary = batch.solve(folder, output, time_limit=0)
    assert [type(piece.error).__name__ for piece in summary.failed] == ["CutShortError"] * 2
    assert not tables_in(output)
