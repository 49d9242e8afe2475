"""`constraints=`, `build`, and the sums, problem and files of a `Model`."""

import cvxpy as cp
import highspy
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathcost as pc
from tests.studies import objective, one_node, random_study, rows, total


def island(**entries):
    """A demand of 10 for a year, met by the plant at 6 a unit or by the backup at 100."""
    return one_node(year_length=1, **entries)


def at_most(limit):
    return lambda model: {"cap": model.sum("builds", where={"asset": "plant"}) <= limit}


def optimum_of_file(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getInfo().objective_function_value


def test_a_constraint_binds_and_has_its_dual():
    made = {}

    def cap(model):
        made["built"] = model.sum("builds", where={"technology": "plant"})
        made["cap"] = made["built"] <= 4
        return [made["cap"]]

    solved = pc.solve(island(), constraints=cap)
    assert objective(solved) == pytest.approx(4 * 6 + 6 * 100) == total(solved)
    assert made["built"].value == pytest.approx(4)
    assert made["cap"].dual_value == pytest.approx(100 - 6)
    assert solved.table("own_constraints").rows() == [("default", "0", 0, pytest.approx(94))]


@pytest.mark.parametrize("make", [lambda x: x >= 3, lambda x: x == 3, lambda x: x == x * 2 - 3, lambda x: -x <= -3])
def test_duals_have_the_signs_that_cvxpy_gives_them(make):
    made = []

    def floor(model):
        made.append(make(model.sum("activity", where={"asset": "backup"})))
        return made[-1:]

    pc.solve(island(), constraints=floor)
    pc.build(island(), constraints=floor).problem.solve("HIGHS")
    assert abs(made[1].dual_value) == pytest.approx(94)
    assert made[0].dual_value == pytest.approx(made[1].dual_value)


@settings(max_examples=4)
@given(st.integers(0, 10_000), st.floats(0.1, 0.5))
def test_a_constraint_gives_the_optimum_of_the_same_relation_and_of_its_file(tmp_path_factory, seed, share):
    study = random_study(seed)
    gas, wind = ([f"{kind} {node}" for node in ("east", "west")] for kind in ("ccgt", "wind"))
    terms = [("quota", asset, "activity", 1.0 if asset in gas else -share) for asset in gas + wind]
    related = study.replace(
        relations=pl.concat([study.table("relations"), rows("relation max", ("quota", 0.0))], how="diagonal"),
        relation_terms=pl.concat([study.table("relation_terms"), rows("relation asset basis factor", *terms)]),
    )

    def quota(model):
        (burnt, _), (blown, _) = (model.sum("production", by="test_case", where={"asset": a}) for a in (gas, wind))
        return [burnt + blown <= (1 + share) * blown]

    expected = pc.solve(related).table("outcomes")["objective"].to_list()
    assert pc.solve(study, constraints=quota).table("outcomes")["objective"].to_list() == pytest.approx(expected, 1e-7)
    model, folder = pc.build(study, "fast", constraints=quota), tmp_path_factory.mktemp("written")
    assert model.problem.solve("HIGHS") == pytest.approx(expected[1], rel=1e-7)
    for name in ("model.mps", "model.lp"):
        model.write(folder / name)
        assert optimum_of_file(folder / name) == pytest.approx(expected[1], rel=1e-7)


def test_sums_equal_the_kpis_of_the_solved_study():
    asked = {
        "builds": (pc.kpi.added_capacity, ["node"], {"technology": ["wind", "line"]}),
        "capacity": (pc.kpi.installed_capacity, ["technology", "origin"], None),
        "production": (pc.kpi.production, ["node", "carrier"], {"test_case": "cold"}),
        "emissions": (pc.kpi.emissions, ["test_case"], pl.col("node") == "east"),
        "cost": (pc.kpi.discounted_costs, ["cost_type", "node"], None),
    }
    sums = {}

    def collect(model):
        sums[model.pathway] = {name: model.sum(name, by=by, where=where) for name, (_, by, where) in asked.items()}
        return []

    solved = pc.solve(random_study(5), constraints=collect)
    assert "own_constraints" not in solved.tables
    for name, (kpi, by, where) in asked.items():
        vector, keys = sums["fast"][name]
        expected = kpi(solved, by=by, where=where).filter(pathway="fast")
        both = keys.with_columns(ours=vector.value).join(expected, keys.columns, "full", nulls_equal=True).fill_null(0)
        assert both["value"].abs().sum() > 0
        assert both["ours"].to_list() == pytest.approx(both["value"].to_list(), rel=1e-9, abs=1e-6), name


def test_a_figure_for_a_year_has_an_entry_for_each_period_even_where_nothing_runs():
    study = island(
        periods=rows("period duration", (2030, 1), (2031, 1)),
        assets=rows("asset lifetime", ("plant", 1), ("backup", None), ("old", 2)),
        stock=rows("asset vintage capacity", ("old", 2029, 7)),
    )
    model = pc.build(study)
    old = model.sum("capacity", where={"asset": "old"})
    model.problem.solve("HIGHS")
    assert old.value.tolist() == [7, 0]
    assert model.sum("capacity", where={"asset": "plant", "period": 2031}).shape == ()


def test_a_sum_by_step_can_bound_each_step():
    study = island(steps=rows("step hours", (0, 0.25), (1, 0.75)))

    def by_step(model):
        energy, keys = model.sum("activity", by="step", where={"asset": "plant"})
        assert keys.rows() == [(2030, 0), (2030, 1)]
        return [energy <= np.array([0.25 * 10, 0.75 * 2])]

    dispatch = pc.solve(study, constraints=by_step).table("dispatch")
    assert dispatch.filter(asset="plant")["activity"].to_list() == pytest.approx([10, 2])


def test_a_convex_constraint_needs_a_solver_that_takes_it():
    def square(model):
        return {"square": cp.square(model.sum("builds")) <= 16}

    with pytest.raises(pc.InputError, match="Use CLARABEL"):
        pc.solve(island(), constraints=square)
    solved = pc.solve(island(), constraints=square, solver="CLARABEL")
    assert objective(solved) == pytest.approx(4 * 6 + 6 * 100, rel=1e-6)
    assert solved.table("own_constraints")["value"].item() == pytest.approx(94 / (2 * 4), rel=1e-4)
    assert solved.table("prices")["value"].item() == pytest.approx(100, rel=1e-5)


def test_highs_takes_what_cvxpy_can_make_linear_and_variables_of_the_user():
    def near(model):
        spare = cp.Variable(bounds=[0, 1])
        return [cp.abs(model.sum("builds") - 2) <= 1 + spare]

    assert objective(pc.solve(island(), constraints=near)) == pytest.approx(4 * 6 + 6 * 100)


def test_a_constraint_works_beside_yes_or_no_decisions():
    study = island(assets=rows("asset lifetime unit_size", ("plant", 1, 3), ("backup", None, None)))
    assert objective(pc.solve(study, constraints=at_most(8))) == pytest.approx(6 * 6 + 4 * 100)


def test_an_infeasible_constraint_is_named():
    study = island(limits=rows("asset basis max", ("backup", "activity", 1)))
    with pytest.raises(pc.InfeasibleError, match='your constraint: name "cap"'):
        pc.solve(study, constraints=at_most(4))
    with pytest.raises(pc.InfeasibleError, match="only with your own constraints"):
        pc.solve(study, constraints=lambda model: [cp.abs(model.sum("builds")) <= 4])


def test_a_myopic_run_takes_constraints_within_a_period_and_refuses_others():
    study = island(periods=rows("period duration", (2030, 1), (2031, 1)))

    def each_year(model):
        return [model.sum("capacity") <= np.array([4, 5])]

    assert objective(pc.solve(study, constraints=each_year, foresight=1)) == pytest.approx(9 * 6 + 11 * 100)
    for spanning in (at_most(4), lambda model: [cp.sum(model.sum("capacity")) <= 4]):
        with pytest.raises(pc.InputError, match="spans the whole horizon"):
            pc.solve(study, constraints=spanning, foresight=1)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (lambda m: [m.sum("bilds") <= 1], 'no quantity "bilds". Did you mean "builds"'),
        (lambda m: [m.sum("builds", where={"asset": "plnt"}) <= 1], 'no asset "plnt". Did you mean "plant"'),
        (lambda m: [m.sum("builds", where=pl.col("asset") == "plnt") <= 1], "matches no"),
        (lambda m: [m.sum("builds", by="step")[0] <= 1], 'no column "step"'),
        (lambda m: {"ratio": m.sum("builds") / m.sum("cost") <= 1}, '"ratio" is not convex'),
        (lambda m: [m.sum("builds") <= cp.Parameter()], "parameter with no value"),
        (lambda m: [pc.build(island()).sum("builds") <= 1], "another model"),
        (lambda m: None, "returned NoneType"),
        (lambda m: [True], "not a cvxpy constraint"),
    ],
)
def test_a_slip_gets_a_clear_error(constraints, message):
    with pytest.raises(pc.InputError, match=message):
        pc.solve(island(), constraints=constraints)


def test_vectors_for_other_nodes_are_not_compared_entry_by_entry():
    study = random_study(1)
    study = study.replace(assets=study.table("assets").with_columns(node=pl.col("node").fill_null("hub")))

    def unlike(model):
        wind, _ = model.sum("builds", by="node", where={"technology": "wind"})
        others, _ = model.sum("builds", by="node", where={"asset": ["line", "ccgt west"]})
        return [wind <= others]

    with pytest.raises(pc.InputError, match="different values of node"):
        pc.build(study, "fast", constraints=unlike)


def test_the_energy_of_a_storage_is_not_added_to_power():
    study = random_study(1)
    model = pc.build(
        study.replace(storage=study.table("storage").with_columns(sized_by_energy=True, max_hours=1)), "fast"
    )
    assert model.sum("builds", by="technology")[0].size == 4
    with pytest.raises(pc.InputError, match="different units"):
        model.sum("builds")


def test_a_sum_of_nothing_warns():
    with pytest.warns(pc.StudyWarning, match='has no "builds"'):
        assert pc.build(island()).sum("builds", where={"asset": "backup"}).shape == ()


def test_solving_again_without_the_constraints_warns(tmp_path, cli):
    solved = pc.solve(island(), constraints=at_most(4))
    with pytest.warns(pc.StudyWarning, match='constraints of your own \\("cap"\\)'):
        assert "own_constraints" not in pc.solve(solved).tables
    pc.write(solved, tmp_path / "solved")
    assert "constraints of your own" in cli("solve", tmp_path / "solved", "-o", tmp_path / "again")[1]


def test_a_written_model_has_readable_names_whole_numbers_and_the_constant(tmp_path):
    study = island(
        assets=rows(
            "asset lifetime unit_size",
            ("plant", 1, 3),
            ("backup", None, None),
            ("Süd 1", None, None),
            ("Sød 1", None, None),
        ),
        costs=pl.concat(
            [island().table("costs"), rows("asset cost_type basis value", ("Süd 1", "fixed", "year", 7.0))]
        ),
    )
    for name in ("a.lp", "a.mps"):
        pc.build(study).write(tmp_path / name)
        assert "balance(a,power,default,2030,0)" in (tmp_path / name).read_text()
        assert optimum_of_file(tmp_path / name) == pytest.approx(12 * 5 + 10 + 7)
    with pytest.raises(pc.InputError, match=r"\.mps or \.lp"):
        pc.build(study).write(tmp_path / "a.txt")


def test_build_needs_a_pathway_that_exists():
    with pytest.raises(pc.InputError, match="several"):
        pc.build(random_study(0))
    with pytest.raises(pc.InputError, match='Did you mean "fast"'):
        pc.build(random_study(0), "fsat")
