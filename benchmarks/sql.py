"""Prints pathway costs by test case, from DuckDB: QUERY FOLDER. The queries check nothing."""

from __future__ import annotations

import os
import sys

import duckdb

_TABLES = """
CREATE TEMP TABLE steps AS SELECT step, hours FROM 'steps.parquet';
CREATE TEMP TABLE flat AS SELECT asset, value FROM 'costs.parquet' WHERE basis = 'activity' AND step IS NULL;
CREATE TEMP TABLE hourly AS
    SELECT asset, step, value * hours AS value FROM 'costs.parquet' JOIN steps USING (step);
CREATE TEMP VIEW dispatch AS FROM 'dispatch/*.parquet';
"""
# Each gives `energy` and `fuel` by pathway, test case, period and asset.
_SUMS = {
    "join": """
        SELECT pathway, test_case, period, asset, sum(activity * hours) AS energy, sum(activity * value) AS fuel
        FROM dispatch JOIN steps USING (step) LEFT JOIN hourly USING (asset, step) GROUP BY ALL""",
    "split": """
        SELECT pathway, test_case, period, asset, sum(activity * hours) AS energy, 0 AS fuel
        FROM dispatch JOIN steps USING (step) GROUP BY ALL
        UNION ALL
        SELECT pathway, test_case, period, asset, 0, sum(activity * value)
        FROM dispatch JOIN hourly USING (asset, step) GROUP BY ALL""",
}
_TOTALS = """
WITH weights AS (
    SELECT period, 1.05 ** (2025 - period) * (1 - 1.05 ** -5) / (1 - 1 / 1.05) AS weight FROM 'periods.parquet'),
running AS (
    SELECT pathway, test_case, sum((energy * value + coalesce(fuel, 0)) * weight) AS cost
    FROM ({sums}) JOIN flat USING (asset) JOIN weights USING (period) GROUP BY ALL),
investment AS (
    SELECT pathway, sum(capacity * value * (1 - 1 / 1.05) / (1 - 1.05 ** -30) * weight) AS cost
    FROM 'builds.parquet' JOIN (FROM 'costs.parquet' WHERE basis = 'new_capacity') USING (asset)
    JOIN weights ON period >= vintage GROUP BY ALL)
SELECT running.cost + investment.cost FROM running JOIN investment USING (pathway) ORDER BY pathway, test_case
"""
_OUR_ANSWERS = {
    "written": """SELECT sum(value) FROM 'pathway_total_costs.parquet'
        GROUP BY pathway, test_case ORDER BY pathway, test_case""",
    "objective": "SELECT objective FROM 'outcomes.parquet'",
}

name, folder = sys.argv[1:]
os.chdir(folder)
query = _OUR_ANSWERS.get(name) or _TABLES + _TOTALS.format(sums=_SUMS[name])
print("\n", *(value for (value,) in duckdb.sql(query).fetchall()))
