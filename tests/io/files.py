"""A small study as files, for the tests of reading and writing."""

import pytest

import pathcost as pc

CLEAN = {
    "study.toml": 'format = 1\ncurrency = "EUR"\ndiscount_rate = 0\n',
    "periods.csv": "period,duration\n2030,10\n",
    "costs.csv": "asset,cost_type,basis,value\nwind,fixed,year,1234.5\nNA,fixed,year,0.25\n",
}
COSTS = [("wind", "fixed", "year", 1234.5), ("NA", "fixed", "year", 0.25)]
RUNNING = {
    "study.toml": 'format = 1\ncurrency = "EUR"\ndiscount_rate = 0\nyear_length = 30\n',
    "steps.csv": "step,hours\n0,10\n1,20\n",
    "costs.csv": "asset,cost_type,basis,value\nwind,variable,activity,2\nNA,variable,activity,3\n",
}


def study_folder(folder, files=()):
    """The clean study with other files added, replaced or, for None, left out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (CLEAN | dict(files)).items():
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def refusal(path):
    with pytest.raises(pc.InputError) as caught:
        pc.kpi.pathway_total_costs(pc.read(path))
    return str(caught.value)


def snapshot(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}
