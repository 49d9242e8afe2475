import subprocess
import sys

import polars as pl
import pytest

import pathcost as pc
from tests.studies import one_node, rows


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_example_runs_to_a_solved_study_its_kpis_and_a_report(cli, folder):
    assert cli("example", "study")[0] == 0
    assert "synthetic" in (folder / "study" / "availability.csv").read_text()
    code, printed = cli("run", "study", "-o", "out")
    assert code == 0
    assert "warning" not in printed
    optimum = dict(pl.read_parquet("out/outcomes.parquet").select("pathway", "objective").rows())
    weights = pl.read_parquet("out/test_cases.parquet")
    costs = pl.read_parquet("out/kpi/pathway_total_costs.parquet").join(weights, on="test_case")
    totals = dict(costs.group_by("pathway").agg((pl.col("value") * pl.col("weight")).sum()).rows())
    assert totals == pytest.approx(optimum, rel=1e-9)
    assert all(f"{value / 1e9:.2f}" in printed for value in optimum.values())
    assert "early action" in (folder / "out" / "report.html").read_text(encoding="utf-8")
    code, printed = cli("check", "out")
    assert (code, "warning" in printed) == (0, False)


def test_bad_input_exits_with_2_and_names_file_and_line(cli, folder):
    cli("example", "study")
    costs = folder / "study" / "costs.csv"
    costs.write_text(costs.read_text().replace("wind coast", "wind cost", 1))
    code, printed = cli("check", "study")
    assert code == 2
    assert 'costs.csv, line 2: asset "wind cost" is not in assets.csv. Did you mean "wind coast"?' in printed


def test_no_optimum_exits_with_3_and_writes_nothing(cli, folder):
    pc.write(one_node(limits=rows("asset basis max", ("plant", "capacity", 1), ("backup", "activity", 1))), "study")
    code, printed = cli("solve", "study", "-o", "out")
    assert (code, 'node "a", carrier "power", period 2030' in printed) == (3, True)
    assert not (folder / "out").exists()


def test_solve_ignores_results_even_if_they_are_broken(cli, folder):
    pc.write(one_node(), "study")
    (folder / "study" / "dispatch.csv").write_text("asset,activity\nunknown,1\n")
    assert cli("solve", "study", "-o", "out")[0] == 0
    assert cli("kpi", "study", "-o", "kpi")[0] == 2


def test_help_and_kpi_import_no_solver_pandas_or_chart_library(folder):
    pc.write(pc.solve(one_node()), "study")
    probe = """
import contextlib, sys
from pathcost.cli import main
with contextlib.suppress(SystemExit):
    main(["--help"])
assert "polars" not in sys.modules
assert main(["kpi", "study", "-o", "kpi"]) == 0
sys.exit(", ".join({"cvxpy", "scipy", "pandas", "altair", "vl_convert"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("command", ["kpi", "run", "compare"])
def test_no_folder_gets_the_name_of_a_workbook(cli, folder, command):
    pc.write(pc.example("message-v"), "study")
    code, printed = cli(command, "study", "-o", "costs.xlsx")
    assert code == 2
    assert "the output is a folder" in printed
    assert not (folder / "costs.xlsx").exists()


def test_solve_replaces_its_own_workbook_and_no_other(cli, folder):
    pc.write(pc.example("message-v"), "study.xlsx")
    assert [cli("solve", "study.xlsx", "-o", "solved.xlsx")[0] for _ in range(2)] == [0, 0]
    assert "dispatch" in pc.read("solved.xlsx").tables
    code, printed = cli("solve", "study.xlsx", "-o", "study.xlsx")
    assert code == 2
    assert "overwrite the input" in printed
    assert "solving" not in printed


def test_another_tools_file_is_sent_to_import(cli, folder):
    (folder / "network.nc").touch()
    code, printed = cli("check", "network.nc")
    assert code == 2
    assert "pathcost import" in printed


def test_check_does_not_call_a_study_with_warnings_free_of_problems(cli, folder):
    pc.write(pc.example("message-v"), "study")
    (folder / "study" / "weather.csv").write_text("a\n1\n")
    code, printed = cli("check", "study")
    assert code == 0
    assert "weather.csv" in printed
    assert "no errors" in printed
    assert "no problems" not in printed


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_solve_that_would_go_on(folder):
    pc.write(one_node(), "study")
    endless = """
import signal, sys, threading
from pathcost.cli import main
from pathcost.model import solving
def optimise(*_):
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    threading.Event().wait()
solving.optimise = optimise
sys.argv = ["pathcost", "solve", "study", "-o", "out"]
main()
"""
    done = subprocess.run([sys.executable, "-c", endless], capture_output=True, text=True, timeout=120)
    assert (done.returncode, (folder / "out").exists()) == (130, False)


@pytest.mark.parametrize("target", ["totals.xlsx", "totals"])
def test_the_form_for_annual_totals_is_costed_as_it_is(target, cli, folder):
    assert cli("example", target, "--name", "annual-totals")[0] == 0
    assert cli("run", target, "-o", "out", "--format", "csv", "--strict")[0] == 0
    costs = pl.read_csv("out/kpi/total_costs.csv").filter(pathway="slow", period=2030, cost_type="fuel")
    assert costs["value"].sum() == pytest.approx(123e6 * 62 + 36e6 * 64)
    assert (folder / "out/report.html").exists()
