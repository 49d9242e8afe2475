from datetime import timedelta

import duckdb
import pandas as pd
import polars as pl
import pytest

import pathcost as pc
from pathcost.study.study import contents
from tests.io.files import RUNNING, refusal, study_folder
from tests.studies import rows, total

pytestmark = pytest.mark.filterwarnings("error::pathcost.errors.StudyWarning")
DISPATCH = rows(
    "test_case asset step activity", ("001", "wind", 0, 1.0), ("a b/c", "wind", 1, 2.0), ("a b/c", "NA", 0, 4.0)
)
TOTALS = {"001": 10 * 2 * 10, "a b/c": 10 * (2 * 40 + 3 * 40)}


def by_pandas(path):
    frame = DISPATCH.to_pandas().astype({"asset": "category", "step": "int8", "activity": "float32"})
    frame.set_axis([7, 3, 5]).to_parquet(path, partition_cols=["test_case"])


def by_duckdb(path):
    connection = duckdb.connect()
    connection.register("dispatch", DISPATCH.to_arrow())
    connection.sql(f"COPY dispatch TO '{path}' (FORMAT parquet, PARTITION_BY test_case)")


def like_spark(path):
    path = path.with_suffix(".parquet")
    path.mkdir()
    DISPATCH[:1].cast({"asset": pl.Categorical, "step": pl.Int32}).write_parquet(path / "part-0.snappy.parquet")
    DISPATCH[1:, ::-1].cast({"activity": pl.Float32}).write_parquet(path / "part-1.snappy.parquet")
    DISPATCH[:0].write_parquet(path / "part-2.snappy.parquet")
    (path / "_SUCCESS").touch()
    (path / ".part-0.snappy.parquet.crc").write_bytes(b"crc")


@pytest.mark.parametrize("writer", [by_pandas, by_duckdb, like_spark])
def test_folders_as_other_programs_write_them(tmp_path, writer):
    folder = study_folder(tmp_path / "study [1]", RUNNING)
    writer(folder / "dispatch")
    study = pc.read(folder)
    assert contents(study).sources["dispatch"].parts
    assert {case: total(study, test_case=case) for case in TOTALS} == pytest.approx(TOTALS)
    pc.write(study, tmp_path / "copy")
    assert pc.read(tmp_path / "copy").table("dispatch").select(DISPATCH.columns).equals(DISPATCH)


def test_other_spellings_and_wide_form(tmp_path):
    study_folder(tmp_path, RUNNING)
    DISPATCH.rename({"test_case": "Test Case", "activity": "ACTIVITY"}).write_parquet(tmp_path / "dispatch.parquet")
    assert total(pc.read(tmp_path), test_case="001") == pytest.approx(200)
    pd.DataFrame({"wind": [1, 2], "NA": [0.5, 0]}, index=pd.Index([0, 1], name="step")[[0, 1]]).to_parquet(
        tmp_path / "dispatch.parquet", index=True
    )
    assert total(pc.read(tmp_path)) == pytest.approx(10 * (2 * 50 + 3 * 5))


def test_32_bit_numbers_keep_their_decimals(tmp_path):
    study_folder(tmp_path, {"periods.csv": None})
    periods = rows("period duration discount_rate", (2030, 10, 0.04)).cast(pl.Float32)
    periods.write_parquet(tmp_path / "periods.parquet")
    assert pc.read(tmp_path).table("periods").rows() == [(2030, 10, 0.04)]


def test_cells_of_other_types(tmp_path):
    study_folder(tmp_path, {"periods.csv": None})
    pl.DataFrame({"period": [b"2030"], "duration": [timedelta(1)]}).write_parquet(tmp_path / "periods.parquet")
    assert refusal(tmp_path) == 'periods.parquet, row 1: duration = "1 day, 0:00:00" cannot be read. Write a number.'


def test_faults_name_the_file(tmp_path):
    folder = study_folder(tmp_path, RUNNING) / "dispatch"
    folder.mkdir()
    assert "dispatch: this folder holds no Parquet file" in refusal(tmp_path)
    DISPATCH[:1].write_parquet(folder / "a.parquet")
    DISPATCH[1:].with_columns(asset=pl.Series(["wind", "wnid"])).write_parquet(folder / "b.parquet")
    assert 'b.parquet, row 2: asset "wnid"' in refusal(tmp_path)
    DISPATCH[1:].drop("activity").write_parquet(folder / "b.parquet")
    assert "activity" in refusal(tmp_path)
    (folder / "b.parquet").write_bytes((folder / "a.parquet").read_bytes()[:-20])
    assert "dispatch/b.parquet: it cannot be read" in refusal(tmp_path)


def test_a_damaged_page_is_no_traceback(tmp_path):
    file = study_folder(tmp_path, RUNNING) / "dispatch.parquet"
    DISPATCH.write_parquet(file)
    file.write_bytes(b"PAR1" + b"\xff" * 150 + file.read_bytes()[154:])
    assert "dispatch.parquet: it cannot be read" in refusal(tmp_path)
