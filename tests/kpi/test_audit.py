"""The audit of results. Expected places and sizes are put into the results by hand."""

import warnings

import numpy as np
import polars as pl
import pytest

import pathcost as pc
from pathcost.kpi.scan import layout
from pathcost.study import contents, digests
from tests.studies import one_node, random_study, rows, total

ACTIVITY = pl.col("activity")


def island(**entries):
    """100 of wind at 0.2 and 0.6 and 80 of gas meet a demand of 90 and 60."""
    defaults = {
        "discount_rate": 0,
        "periods": rows("period duration", (2030, 1)),
        "steps": rows("step hours", ("calm", 760), ("windy", 8000)),
        "assets": rows("asset lifetime", ("wind", 20), ("gas", 20)),
        "ports": rows("asset node carrier ratio", ("wind", "a", "power", 1), ("gas", "a", "power", 1)),
        "costs": rows("asset cost_type basis value", ("gas", "fuel", "activity", 2)),
        "demand": rows("node carrier step value", ("a", "power", "calm", 90), ("a", "power", "windy", 60)),
        "availability": rows("asset step value", ("wind", "calm", 0.2), ("wind", "windy", 0.6)),
        "stock": rows("asset vintage capacity", ("wind", 2020, 100), ("gas", 2020, 80)),
        "dispatch": dispatch(20, 60, 70, 0),
    }
    return pc.Study(**(defaults | entries))


def dispatch(*values):
    keys = [(asset, step) for asset in ("wind", "gas") for step in ("calm", "windy")]
    return rows("asset step activity", *((*key, v) for key, v in zip(keys, values, strict=True) if v is not None))


def audited(study):
    """The rows of the checks that fail, by name, each of which was also warned of."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        failed = pc.kpi.audit(study).filter(status="failed")
    said = " ".join(str(warning.message) for warning in caught)
    assert all(any(m in said for m in part["message"]) for part in failed.partition_by("check"))
    return {row["check"]: row for row in failed.to_dicts()}


def said_by(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [str(warning.message) for warning in caught]


def test_sound_results_pass_what_can_be_checked():
    statuses = dict(pc.kpi.audit(island()).select("check", "status").rows())
    assert statuses == {
        **dict.fromkeys(["steps", "capacity", "minimum", "balance"], "passed"),
        **dict.fromkeys(["inputs", "objective"], "not checked"),
    }


@pytest.mark.parametrize(("seed", "convention"), list(enumerate(pc.accounting.CONVENTIONS)))
def test_a_solved_study_passes_every_check(seed, convention):
    with warnings.catch_warnings(action="ignore"):
        verdicts = pc.kpi.audit(pc.solve(random_study(seed, convention)))
    assert verdicts["status"].to_list() == ["passed"] * 14


def test_the_worst_asset_step_and_size_are_named():
    found = audited(island(dispatch=dispatch(35, 60, 55, 0)))
    assert list(found) == ["capacity"]
    assert [found["capacity"][key] for key in ("asset", "step", "value")] == ["wind", "calm", pytest.approx(15)]


def test_a_balance_that_closes_over_the_year_but_not_in_each_step_fails():
    found = audited(island(dispatch=dispatch(20, 59.24, 78, 0)))
    assert list(found) == ["balance"]
    assert [found["balance"][key] for key in ("node", "step", "value")] == ["a", "calm", pytest.approx(8)]


def test_a_surplus_passes_only_where_it_is_allowed():
    results = {"dispatch": dispatch(20, 60, 75, 0)}
    assert audited(island(**results))["balance"]["value"] == pytest.approx(5)
    assert audited(island(**results, balances=rows("node carrier surplus", ("a", "power", True)))) == {}


@pytest.mark.parametrize(
    ("values", "check", "cause"),
    [
        ((20e3, 60e3, 70e3, 0), "capacity", "factor of 1,000"),
        ((20e-3, 60e-3, 70e-3, 0), "balance", "factor of 1,000"),
        ((20 * 760, 60 * 8000, 70 * 760, 0), "capacity", "energy of each step"),
        ((20 * 760, 60 * 8000, 70 * 760, 0), "balance", "dispatch holds the energy"),
        ((20, 0, 70, 0), "balance", "partly solved"),
    ],
)
def test_the_likely_cause_is_named(values, check, cause):
    assert cause in audited(island(dispatch=dispatch(*values)))[check]["message"]


def test_dispatch_below_its_minimum_fails_even_where_the_row_is_absent():
    assert audited(island(dispatch=dispatch(20, 60, 70, -3)))["minimum"]["value"] == pytest.approx(3)
    must_run = rows("asset value min", ("gas", 1, 0.25))
    found = audited(island(availability=must_run, dispatch=dispatch(20, 60, 70, None)))
    assert [found["minimum"][key] for key in ("asset", "step", "value")] == ["gas", "windy", pytest.approx(20)]


def test_an_asset_may_run_backwards_as_far_as_its_min_says():
    signed = rows("asset value min", ("gas", 1, -0.25))
    assert "minimum" not in audited(island(availability=signed, dispatch=dispatch(20, 80, 70, -20)))
    assert audited(island(availability=signed, dispatch=dispatch(20, 90, 70, -30)))["minimum"]["value"] == 10


def test_modes_share_their_capacity():
    ports = rows("asset mode node carrier ratio", *(("plant", mode, "a", "power", 1) for mode in "xy"))
    results = {"builds": rows("asset vintage capacity", ("plant", 2030, 8))}
    study = one_node(ports=ports, **results, dispatch=rows("asset mode activity", ("plant", "x", 5), ("plant", "y", 5)))
    assert audited(study)["capacity"]["value"] == pytest.approx(2)


def test_each_vintage_is_held_to_its_own_capacity():
    study = one_node(
        stock=rows("asset vintage capacity lifetime", ("plant", 2020, 3, 30)),
        builds=rows("asset vintage capacity", ("plant", 2030, 7)),
        dispatch=rows("asset vintage activity", ("plant", 2020, 4), ("plant", 2030, 6)),
    )
    assert audited(study)["capacity"]["value"] == pytest.approx(1)


@pytest.mark.parametrize(("basis", "allowed"), [("activity", 10), ("reverse", 5), ("level", 40)])
def test_a_storage_is_held_to_its_rates_and_its_energy(basis, allowed):
    flows = {"asset": ["plant"], "activity": 0.0, "reverse": 0.0, "level": 0.0, basis: allowed + 2.0}
    study = one_node(
        storage=rows("asset max_hours charge_rate", ("plant", 4, 0.5)),
        builds=rows("asset vintage capacity", ("plant", 2030, 10)),
        dispatch=flows,
    )
    assert audited(study)["capacity"]["value"] == pytest.approx(2)


def test_step_limits_are_bounds_too():
    limits = rows("asset step min max", ("gas", "calm", None, 65), ("gas", "windy", 4, None))
    found = audited(island(step_limits=limits))
    assert (found["capacity"]["value"], found["minimum"]["value"]) == (5, 4)


def test_missing_steps_are_found_unless_zeros_are_left_out_as_a_rule():
    bare = {"demand": None}
    assert audited(island(**bare, dispatch=dispatch(20, 60, 70, None))) == {}
    one = audited(island(**bare, dispatch=dispatch(None, 60, 70, 0)))["steps"]
    assert (one["asset"], one["step"], one["value"]) == ("wind", "calm", 1)
    every = audited(island(**bare, dispatch=dispatch(20, None, 70, None)))["steps"]
    assert (every["asset"], every["step"]) == (None, "windy")


@pytest.mark.parametrize("order", ["by asset", "shuffled"])
def test_a_long_dispatch_is_audited_in_the_scan_for_costs_without_reading_availability(order, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "LONG", 100)
    monkeypatch.setattr(layout, "LEAST_ROWS_PER_BLOCK", 1)
    steps = np.arange(300)
    flows = pl.DataFrame({"asset": np.repeat(["wind", "gas"], 300), "step": np.tile(steps, 2), "activity": 30.0})
    flows = flows.with_columns(ACTIVITY + 200 * ((pl.col("step") == 123) & (pl.col("asset") == "gas")))
    flows = flows.filter((pl.col("step") != 77) | (pl.col("asset") == "gas"))
    flows = flows.with_columns(ACTIVITY * (pl.col("step") != 5))
    study = island(
        steps={"step": steps, "hours": 29.2},
        demand=None,
        availability={"asset": "wind", "step": steps, "value": np.where(steps == 9, 0.1, 0.5)},
        dispatch=flows.sample(fraction=1, shuffle=True, seed=1) if order == "shuffled" else flows,
    )
    pc.write(study, tmp_path / "s")
    study = pc.read(tmp_path / "s")
    gap, excess = said_by(lambda: pc.kpi.system_costs(study))
    assert '"wind", period 2030 has no row for 1 of 300 steps, first for step 77' in gap
    assert '"gas", period 2030, step 123: activity is 230' in excess
    assert study._contents.loaded("availability") is None
    assert audited(pc.read(tmp_path / "s"))["capacity"]["failures"] == 2


def test_what_only_the_audit_reads_does_not_stop_a_kpi(tmp_path):
    pc.write(island(), tmp_path / "s")
    dispatch(20, 60, 70, 0).with_columns(level=float("inf")).write_parquet(tmp_path / "s" / "dispatch.parquet")
    with pytest.warns(pc.StudyWarning, match="cannot be audited in full"):
        assert total(pc.read(tmp_path / "s")) == 2 * 70 * 760


@pytest.fixture(scope="module")
def solved():
    return pc.solve(random_study(1))


def dearer(study):
    return study.replace(costs=study.table("costs").with_columns(pl.col("value") * 2))


def test_an_edit_after_the_solve_is_named(solved):
    demand = solved.table("demand").with_columns(pl.col("value") * 2)
    assert "demand changed after pathway" in audited(solved.replace(demand=demand))["inputs"]["message"]
    assert "storage changed" in audited(solved.replace(storage=None))["inputs"]["message"]
    limits = rows("asset basis max", ("line", "capacity", 1))
    assert "limits changed" in audited(solved.replace(limits=limits))["inputs"]["message"]
    assert "the settings changed" in audited(solved.replace(discount_rate=0.2))["inputs"]["message"]


def test_an_edit_to_one_pathway_leaves_the_other_alone(solved):
    prices = solved.table("relations").with_columns(pl.col("price") + (pl.col("pathway") == "fast"))
    with pytest.warns(pc.StudyWarning, match='relations changed after pathway "fast"'):
        verdicts = pc.kpi.audit(solved.replace(relations=prices), where={"check": "inputs"})
    assert verdicts.select("pathway", "status").rows() == [("slow", "passed"), ("fast", "failed")]


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_saving_and_reordering_change_nothing(solved, name, tmp_path):
    costs = solved.table("costs").reverse().with_columns(note=pl.lit("checked"), mode=pl.lit(None, pl.String))
    pc.write(solved.replace(costs=costs), tmp_path / name)
    assert pc.kpi.audit(pc.read(tmp_path / name))["status"].unique().to_list() == ["passed"]


def test_stored_digests_keep_their_values():
    """These guard stored studies: were they to change, every solved study would look edited."""
    stored = dict(digests.record(one_node()).select("input", "digest").rows())
    assert (stored["settings"], stored["costs"]) == ("x202673fc556745f3", "x3796b1d36588d8bd")


def test_repricing_on_purpose_is_quiet_but_hides_no_other_edit(solved):
    assert said_by(lambda: total(pc.reprice(solved, discount_rate=0.09), pathway="slow")) == []
    assert said_by(lambda: total(pc.reprice(dearer(solved), edited_costs=True), pathway="slow")) == []
    assert "costs changed" in audited(pc.reprice(dearer(solved), discount_rate=0.09))["inputs"]["message"]
    edited = dearer(solved).replace(storage=None)
    assert audited(pc.reprice(edited, edited_costs=True))["inputs"]["message"].startswith("storage changed")


def test_without_a_record_the_objective_shows_changed_costs(solved):
    levy = rows("asset cost_type basis value", ("gas", "levy", "year", 1e6))
    costs = pl.concat([solved.table("costs"), levy], how="diagonal")
    years = pc.kpi.period_factors(solved)["weight"].sum()
    assert audited(solved.replace(solved_for=None, costs=costs))["objective"]["value"] == pytest.approx(1e6 * years)


def test_every_command_gives_the_warnings_of_check_and_strict_ends_it(tmp_path, cli):
    costs = rows("asset cost_type basis step value", ("gas", "fuel", "activity", "calm", 2))
    pc.write(island(costs=costs, dispatch=dispatch(35, 60, 55, 0)), study := tmp_path / "s")

    def warned(*arguments):
        code, printed = cli(*arguments)
        assert code == 0
        return [line for line in printed.splitlines() if line.startswith("warning:")]

    expected = warned("check", study)
    assert len(expected) == 2
    assert warned("solve", study, "-o", tmp_path / "solved") == expected[:1]
    commands = {"a": ["kpi"], "b": ["kpi", "--only", "total_costs"], "c": ["compare"], "d.html": ["report"]}
    for output, command in commands.items():
        code, printed = cli(*command, study, "-o", tmp_path / output, "--strict")
        assert (code, expected[0] in printed, (tmp_path / output).exists()) == (2, True, False)
        assert warned(*command, study, "-o", tmp_path / output) == expected
    page = (tmp_path / "d.html").read_text(encoding="utf-8")
    assert page.index("capacity failed") < page.index("<section")
    code, printed = cli("check", study, "--strict")
    assert (code, printed.count("warning:")) == (2, 2)
    assert cli("batch", "kpi", study, "-o", tmp_path / "e", "--workers", 1, "--strict")[0] == 2


def test_strict_lets_a_sound_study_through(tmp_path, cli):
    pc.write(random_study(2), tmp_path / "s")
    assert cli("solve", tmp_path / "s", "-o", tmp_path / "o", "--strict")[0] == 0
    code, printed = cli("check", tmp_path / "o", "--strict")
    assert code == 0
    assert "inputs, steps, capacity, minimum, balance, relations, objective passed" in printed


def test_a_new_solve_far_from_the_imported_total_says_so(tmp_path, cli):
    imported = island(outcomes=rows("status objective", ("imported", 2e5)))
    pc.write(imported.replace(solved_for=digests.record(imported)), tmp_path / "s")
    code, printed = cli("solve", tmp_path / "s", "-o", tmp_path / "o")
    assert code == 0
    assert "the new optimum is 106,400, but the imported results cost 200,000 (-46.80%)" in printed


def test_studies_over_different_years_say_so_beside_the_headline(tmp_path, cli):
    for name, years in (("a", 1), ("b", 2)):
        pc.write(island(periods=rows("period duration", (2030, years)), currency="EUR"), tmp_path / name)
    code, printed = cli("compare", tmp_path / "a", tmp_path / "b", "-o", tmp_path / "o")
    assert code == 0
    assert printed.splitlines()[1].startswith("The studies cover different years: 2030-2030 in a, 2030-2031 in b")
    assert "warning: The studies cover different years" in printed
