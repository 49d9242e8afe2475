"""A table with a column for each year reads as the same table in long form."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter

import pathcost as pc

BASE = {
    "discount_rate": 0.0,
    "periods": {"period": [2030, 2040], "duration": [10, 10]},
    "assets": {"asset": ["wind"], "lifetime": [20]},
}
HEADER = ["asset", "cost_type", "basis", 2030, 2040]
ROWS = [["wind", "investment", "new_capacity", 1000, 800.5], ["wind", "fixed", "capacity", 30, None]]
LONG = [("investment", None, 2030, 1000), ("investment", None, 2040, 800.5), ("fixed", 2030, None, 30)]


def frame(rows):
    return pd.DataFrame(rows, columns=HEADER)


def in_folder(write):
    def study(rows, tmp_path):
        (tmp_path / "study.toml").write_text("discount_rate = 0.0")
        for name in ("periods", "assets"):
            pl.DataFrame(BASE[name]).write_csv(tmp_path / f"{name}.csv")
        write(frame(rows).rename(columns=str), tmp_path)
        return pc.read(tmp_path)

    return study


def in_workbook(rows, tmp_path):
    sheets = {
        "settings": [["setting", "value"], ["discount_rate", 0]],
        "periods": [["period", "duration"], [2030, 10], [2040, 10]],
        "assets": [["asset", "lifetime"], ["wind", 20]],
        "costs": [HEADER, *rows],
    }
    with xlsxwriter.Workbook(tmp_path / "s.xlsx") as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(cells):
                sheet.write_row(line, 0, row)
    return pc.read(tmp_path / "s.xlsx")


def in_python(make):
    return lambda rows, _: pc.Study(**BASE, costs=make(rows))


FORMS = {
    "costs.csv, line 3": in_folder(lambda rows, folder: rows.to_csv(folder / "costs.csv", index=False)),
    "costs.parquet, row 2": in_folder(lambda rows, folder: rows.to_parquet(folder / "costs.parquet")),
    's.xlsx, sheet "costs", line 3': in_workbook,
}
FRAMES = [
    frame,
    lambda rows: frame(rows).set_index(["asset", "cost_type"]).rename_axis(index=str.title),
    lambda rows: pa.table(frame(rows).rename(columns=str)),
    lambda rows: pl.from_pandas(frame(rows).rename(columns=str)).lazy(),
    lambda rows: [dict(zip(HEADER, row, strict=True)) for row in rows],
    lambda rows: frame(rows).to_dict("list"),
]
EVERY_FORM = pytest.mark.parametrize(
    ("place", "study"), [*FORMS.items(), *(("costs, row 2", in_python(make)) for make in FRAMES)]
)


@EVERY_FORM
def test_a_year_is_the_vintage_of_what_is_built_and_the_period_of_the_rest(place, study, tmp_path):
    assert study(ROWS, tmp_path).table("costs").select("cost_type", "period", "vintage", "value").rows() == LONG


@EVERY_FORM
def test_an_error_names_the_cell(place, study, tmp_path):
    with pytest.raises(pc.InputError) as error:
        study([["wind", "investment", "new_capacity", None, "1"], ["wind", "fixed", "capacity", 3, "much"]], tmp_path)
    assert f'{place}, column "2040": value = "much" cannot be read' in str(error.value)


def test_each_table_has_its_own_kind_of_year():
    study = pc.Study(
        **BASE,
        stock={"asset": ["wind"], 2020: [5]},
        builds={"asset": ["wind"], 2030: [1], 2040: [2]},
        dispatch={"asset": ["wind"], "note": ["a guess"], 2030: [0.5], 2040: [1.5]},
    )
    assert study.table("stock").select("vintage", "capacity").rows() == [(2020, 5)]
    assert study.table("builds").select("vintage", "capacity").rows() == [(2030, 1), (2040, 2)]
    assert study.table("dispatch").select("period", "activity", "note").rows() == [
        (2030, 0.5, "a guess"),
        (2040, 1.5, "a guess"),
    ]


def test_a_row_with_a_vintage_takes_the_years_as_periods():
    costs = {"asset": ["wind"] * 2, "cost_type": ["a", "b"], "basis": ["capacity", "new_capacity"]}
    study = pc.Study(**BASE, costs=costs | {"vintage": [2030, None], 2040: [1, 2]})
    assert study.table("costs").select("vintage", "period").rows() == [(2030, 2040), (2040, None)]


LIMITS = {"asset": ["wind"] * 2, "basis": ["capacity"] * 2, 2030: [1, 5], 2040: [None, 9]}


def test_a_column_names_the_parameter_of_each_row():
    study = pc.Study(**BASE, limits=LIMITS | {"Parameter": ["Min", "max"]})
    assert study.table("limits").select("period", "min", "max").rows() == [(2030, 1, 5), (2040, None, 9)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"limits": LIMITS}, 'Add a column "parameter" that says it for each row: min, max'),
        ({"limits": LIMITS | {"parameter": ["min", "maxi"]}}, 'row 2: parameter "maxi" is not known'),
        ({"limits": LIMITS | {"parameter": ["max", "max"]}}, 'row 2, column "2030"'),
        ({"builds": {"asset": ["wind"], "vintage": [2030], 2030: [1]}}, "it has a column vintage too"),
        ({"builds": {"asset": ["wind"], 2030: [1], "2030.0": [1]}}, 'column "2030" is there twice'),
    ],
)
def test_what_is_unclear_is_refused(tables, message):
    with pytest.raises(pc.InputError, match=message):
        pc.Study(**BASE, **tables)


def test_assets_may_have_numbers_for_names():
    assets = {"asset": ["2001", "2002"], "lifetime": [20, 20]}
    study = pc.Study(**BASE | {"assets": assets}, availability={"period": [2030], 2001: [0.1], 2002: [0.2]})
    assert study.table("availability").select("asset", "value").rows() == [("2001", 0.1), ("2002", 0.2)]
