"""PyPSA networks small enough to work out by hand, written as CSV folders."""

BASE = {
    "network": "name,_objective,pypsa_version\nsmall,1,1.4.0",
    "snapshots": ",snapshot,objective,stores,generators\n0,2030-01-01 00:00,10,1,5\n1,2030-01-01 01:00,20,1,5",
    "buses": "name\na\nb",
    "loads": "name,bus,p_set\nload,a,4",
    "generators": "name,bus,p_nom,carrier,marginal_cost\ngas,a,9,gas,2",
    "generators__p": ",gas\n0,4\n1,4",
}
OLD = "name,objective,pypsa_version\nsmall,1,0.21.0"
PERIODS = {
    "network": "name,_objective,_multi_invest\nsmall,1,1",
    "snapshots": ",period,timestep\n0,2030,0\n1,2040,0",
    "investment_periods": "period,objective,years\n2030,8,10\n2040,5,10",
}


def write_network(folder, **files):
    for name, text in (BASE | files).items():
        path = folder / f"{name.replace('__', '-')}.csv"
        if text is None:
            path.unlink(missing_ok=True)
        else:
            path.write_text(text + "\n")
    return folder


def gas(**attributes):
    cells = {"name": "gas", "bus": "a", "p_nom": 9, "carrier": "gas"} | attributes
    return ",".join(cells) + "\n" + ",".join(map(str, cells.values()))
