"""A batch gives the tables of a plain kpi or solve, and each piece reads only its share."""

import polars as pl
import pyarrow.parquet as pq
import pytest

import pathcost as pc
from pathcost import batch
from pathcost.batch.one_pathway import narrowed
from pathcost.kpi.registry import REGISTRY, compute_available
from pathcost.study import contents as contents_module
from pathcost.study.tables import RESULTS
from tests.batch.support import assert_holds, costs, named, save, tables_in, tiny
from tests.studies import one_node, rows

pytestmark = pytest.mark.usefixtures("inline")
TOTAL = "pathway_total_costs"


def test_every_kpi_equals_the_plain_one(folder, solved, tmp_path):
    summary = batch.kpi(folder, tmp_path / "out")
    assert named(summary.done) == [("grid", "slow"), ("grid", "fast")]
    plain, _ = compute_available(solved)
    assert tables_in(tmp_path / "out") == set(plain)
    assert_holds(tmp_path / "out", "grid", plain)


@pytest.mark.filterwarnings("ignore:convention message-v")
def test_repriced_kpis_and_those_on_request_equal_the_plain_ones(folder, solved, tmp_path):
    only = [TOTAL, *(name for name, entry in REGISTRY.items() if entry.on_request)]
    rules = {"convention": "message-v", "discount_rate": "3%"}
    batch.kpi(folder, tmp_path / "out", only=only, **rules)
    assert_holds(tmp_path / "out", "grid", pc.kpi.compute(pc.reprice(solved, **rules), only))


@pytest.mark.parametrize("layout", ["by test case", "shuffled", "csv", "padded names"])
def test_the_layout_of_dispatch_does_not_matter(solved, tmp_path, layout):
    folder = save(solved, tmp_path / "grid", ["test_case"] if layout == "by test case" else None)
    dispatch, file = solved.table("dispatch"), folder / "dispatch.parquet"
    if layout == "shuffled":
        dispatch.sample(fraction=1, shuffle=True, seed=0).write_parquet(file, row_group_size=50)
    elif layout == "csv":
        file.unlink()
        dispatch.write_csv(folder / "dispatch.csv")
    elif layout == "padded names":
        padding = pl.when(pl.col("step") == 1).then(pl.lit(" ")).otherwise(pl.lit(""))
        dispatch.with_columns(pl.col("pathway") + padding).write_parquet(file)
    batch.kpi(folder, tmp_path / "out", only=TOTAL)
    assert_holds(tmp_path / "out", "grid", pc.kpi.compute(solved, TOTAL))


@pytest.mark.parametrize("options", [{}, {"foresight": 5, "fixed_capacity": True}])
def test_results_equal_those_of_a_plain_solve(tmp_path, solved, options):
    summary = batch.solve(save(solved, tmp_path / "grid"), tmp_path / "out", **options)
    assert len(summary.done) == 2
    plain = pc.solve(solved, **options) if options else solved
    tables = {name: plain.table(name).drop("^.*_seconds$") for name in RESULTS if name in plain.tables}
    assert tables_in(tmp_path / "out") == set(tables)
    outcomes = tables.pop("outcomes")
    assert_holds(tmp_path / "out", "grid", tables)
    found = pl.read_parquet(tmp_path / "out/outcomes", hive_partitioning=True)
    assert dict(found["pathway", "objective"].rows()) == pytest.approx(dict(outcomes["pathway", "objective"].rows()))


def test_a_piece_keeps_what_only_another_pathway_defines(tmp_path, monkeypatch):
    """Only "b" has the plant and names the test case "cold", and its demand overrides the general row."""
    monkeypatch.setattr(contents_module, "LONG", 0)
    study = one_node(
        assets=rows("asset technology lifetime pathway", ("plant", "plant", 1, "b"), ("backup", "oil", None, None)),
        demand=rows(
            "node carrier pathway test_case value",
            ("a", "power", None, None, 10),
            ("a", "power", "a", "mild", 30),
            ("a", "power", "b", "cold", 20),
            ("a", "power", "b", "mild", 20),
        ),
    )
    summary = batch.solve(save(study, tmp_path / "s"), tmp_path / "out")
    assert [piece.warnings for piece in summary.done] == [(), ()]
    outcomes = pl.read_parquet(tmp_path / "out/outcomes", hive_partitioning=True)
    assert dict(outcomes["pathway", "objective"].rows()) == pytest.approx({"a": 100 * (30 + 10) / 2, "b": 20 * 6})


def test_a_kpi_with_nothing_to_count_in_one_pathway_is_no_failure(tmp_path):
    study = tiny(
        "a",
        "b",
        assets=rows("asset lifetime pathway", ("plant", 1, "b"), ("backup", None, None)),
        builds=rows("pathway asset vintage capacity", ("b", "plant", 2030, 3)),
    )
    folder = save(study, tmp_path / "s")
    assert len(batch.kpi(folder, tmp_path / "out", only="installed_capacity").done) == 2
    assert pl.read_parquet(tmp_path / "out/installed_capacity")["pathway", "value"].rows() == [("b", 3)]
    assert len(batch.kpi(folder, tmp_path / "out", only="storage_capacity").failed) == 2


def spoil(path, group):
    """Overwrite the data of a row group, and leave the file's footer as it is."""
    row_group = pq.read_metadata(path).row_group(group)
    with path.open("r+b") as file:
        for chunk in map(row_group.column, range(row_group.num_columns)):
            file.seek(chunk.dictionary_page_offset or chunk.data_page_offset)
            file.write(b"\xff" * chunk.total_compressed_size)


@pytest.mark.parametrize("layout", ["hive", "files", "row groups"])
def test_a_piece_reads_only_its_own_share(tmp_path, layout):
    study = tiny("a", "b")
    folder = save(study, tmp_path / "s", ["pathway"] if layout == "hive" else None)
    if layout == "hive":
        spoil(folder / "dispatch/pathway=b/0.parquet", 0)
    elif layout == "files":
        (folder / "dispatch.parquet").unlink()
        (folder / "dispatch").mkdir()
        for name in "ab":
            study.table("dispatch").filter(pathway=name).write_parquet(folder / f"dispatch/{name}.parquet")
        spoil(folder / "dispatch/b.parquet", 0)
    else:
        pq.write_table(study.dispatch, folder / "dispatch.parquet", row_group_size=1)
        spoil(folder / "dispatch.parquet", 1)
    summary = batch.kpi(folder, tmp_path / "out", only=TOTAL)
    assert named(summary.failed) == [("s", "b")]
    assert costs(tmp_path / "out") == {("s", "a"): 100}


@pytest.mark.parametrize(
    ("stray", "message"), [("bb", 'pathway "bb" is not in pathways.parquet'), (None, "pathway is not given")]
)
def test_a_row_of_no_pathway_is_an_error(tmp_path, stray, message):
    folder = save(tiny("a", "b"), tmp_path / "s")
    dispatch = rows("pathway asset activity", ("a", "backup", 1), ("b", "backup", 1), (stray, "plant", 1))
    dispatch.write_parquet(folder / "dispatch.parquet")
    summary = batch.kpi(folder, tmp_path / "out", only=TOTAL)
    assert not summary.done
    assert f"dispatch.parquet, row 3: {message}" in str(summary.failed[0].error)


def test_a_folder_of_no_pathway_is_an_error(tmp_path):
    folder = save(tiny("a", "b"), tmp_path / "s", ["pathway"])
    (folder / "dispatch/pathway=b").rename(folder / "dispatch/pathway=c")
    summary = batch.kpi(folder, tmp_path / "out", only=TOTAL)
    assert not summary.done
    assert 'pathway "c" is not in' in str(summary.failed[0].error)


def test_dispatch_without_pathways_is_not_counted_for_each(tmp_path):
    folder = save(tiny("a", "b"), tmp_path / "s")
    rows("asset activity", ("backup", 1)).write_parquet(folder / "dispatch.parquet")
    summary = batch.kpi(folder, tmp_path / "out", only=TOTAL)
    assert not summary.done
    assert "pathway is not given" in str(summary.failed[0].error)


def test_an_error_in_a_share_points_at_the_row_of_the_whole_file(tmp_path):
    folder = save(tiny("a", "b"), tmp_path / "s")
    dispatch = rows("pathway asset activity", ("b", "backup", 1), ("a", "backup", 1), ("b", "plnt", 1))
    dispatch.write_parquet(folder / "dispatch.parquet")
    with pytest.raises(pc.InputError, match=r'dispatch\.parquet, row 3: asset "plnt"'):
        pc.kpi.pathway_total_costs(narrowed(pc.read(folder), "b"))


def test_a_pathway_that_was_left_out_of_builds_is_still_warned_of(tmp_path):
    study = tiny("a", "b", builds=rows("pathway asset vintage capacity", ("a", "plant", 2030, 1)))
    summary = batch.kpi(save(study, tmp_path / "s"), tmp_path / "out", only=TOTAL)
    assert any('no row for pathway "b"' in warning for warning in summary.done[1].warnings)
