import importlib.util
import json
import os
import subprocess
import sys

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pytest

import pathcost as pc
from pathcost.io.writing.export import write_tables
from tests.io.files import study_folder

FILES = {
    "periods.csv": "period,duration\n2030,10\n2040,5\n",
    "test_cases.csv": "test_case,weight\nmild,1\ncold,1\n",
    "assets.csv": "asset,technology,node\n=1+1,wind,Köln\na|b,grid,\n",
    "costs.csv": "asset,cost_type,basis,value\n=1+1,fixed,year,-3\na|b,fixed,year,7\n",
}
PYAM = os.environ.get("PYAM_PYTHON") or (importlib.util.find_spec("pyam") and sys.executable)


@pytest.fixture
def export(tmp_path, cli):
    def run(format):
        only = "total_costs,pathway_total_costs,period_factors"
        study = study_folder(tmp_path / "study", FILES)
        assert cli("kpi", study, "-o", tmp_path / "out", "--only", only, "--format", format)[0] == 0
        return tmp_path / "out"

    return run


def test_other_programs_read_the_parquet_files(export):
    file = export("parquet") / "pathway_total_costs.parquet"
    sums = [pl.read_parquet(file)["value"].sum(), pd.read_parquet(file)["value"].sum()]
    assert [*sums, *duckdb.sql(f"SELECT sum(value) FROM '{file}'").fetchall()[0]] == [2 * 15 * 4] * 3
    assert json.loads(pl.read_parquet_metadata(file)["pathcost"])["convention"] == "artelys"


def test_a_name_is_no_formula_in_csv(export):
    table = pd.read_csv(export("csv") / "pathway_total_costs.csv")
    assert table[table["node"] == "Köln"][["asset", "value"]].to_numpy().tolist() == [["'=1+1", -45]] * 2


def test_a_name_is_no_formula_in_a_workbook(export):
    book = openpyxl.load_workbook(export("xlsx") / "tables.xlsx")
    cells = {(cell.value, cell.data_type) for row in book["pathway_total_costs"] for cell in row}
    assert {("=1+1", "s"), (-45, "n")} <= cells
    assert dict(book["settings"].values)["convention"] == "artelys"


def test_iamc_layout(export):
    table = pl.read_csv(export("iamc") / "iamc.csv").filter(Region="World", test_case="mild")
    assert table.columns == ["Model", "Scenario", "Region", "Variable", "Unit", "test_case", "2030", "2040"]
    assert table.select("Variable", "Unit", "2030", "2040").rows() == [
        ("Pathway Total Costs|fixed|grid|a/b", "EUR", 105, None),
        ("Total Costs|fixed|grid|a/b", "EUR/yr", 7, 7),
    ]


@pytest.mark.skipif(not PYAM, reason="needs pyam-iamc, here or in the interpreter that PYAM_PYTHON names")
def test_pyam_loads_the_iamc_file(export):
    code = """import sys, pyam
frame = pyam.IamDataFrame(sys.argv[1]).filter(variable="Total Costs|*", year=2040, test_case="cold")
print(sorted(frame.data["value"]), frame.unit, len(frame.region))"""
    printed = subprocess.check_output([PYAM, "-c", code, export("iamc") / "iamc.csv"], text=True)
    assert printed.splitlines()[-1] == "[-3.0, 7.0] ['EUR/yr'] 2"


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(pc.InputError, match="cannot name a file"):
        write_tables({"../x": pl.DataFrame()}, tmp_path)
    with pytest.raises(pc.InputError, match="1,048,576 rows"):
        write_tables({"long": pl.select(value=pl.int_range(2**20))}, tmp_path, "xlsx")
