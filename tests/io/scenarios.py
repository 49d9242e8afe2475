"""MESSAGEix scenarios for the tests: a sheet is a list of tuples, with its value last."""

import itertools
import math
import random

import xlsxwriter

_BUILT, _SLICE = "node_loc technology year_vtg", "node_loc technology year_act time"
_RELATION, _CATEGORY = "relation node_rel year_rel", "node type_emission type_tec type_year"
_SETS = {
    "balance_equality": "commodity level",
    "cat_addon": "type_addon technology_addon",
    "cat_emission": "type_emission emission",
    "cat_tec": "type_tec technology",
    "cat_year": "type_year year",
    "level_renewable": "level",
    "level_resource": "level",
    "level_stocks": "level",
    "map_node": "node_parent node",
    "map_shares_commodity_share": "shares node_share node type_tec mode commodity level",
    "map_shares_commodity_total": "shares node_share node type_tec mode commodity level",
    "map_tec_addon": "technology type_addon",
    "map_spatial_hierarchy": "lvl_spatial node node_parent",
    "map_temporal_hierarchy": "lvl_temporal time time_parent",
    "time_relative": "time",
    "technology": "technology",
    "type_tec_land": "type_tec",
    "year": "year",
}
_COLUMNS = {
    "duration_period interestrate": "year",
    "duration_time": "time",
    "demand peak_load_factor DEMAND1 PRICE_COMMODITY": "node commodity level year time",
    "input": f"{_BUILT} year_act mode node_origin commodity level time time_origin",
    "output": f"{_BUILT} year_act mode node_dest commodity level time time_dest",
    "inv_cost technical_lifetime construction_time historical_new_capacity CAP_NEW": _BUILT,
    "fix_cost min_utilization_factor operation_factor fixed_capacity CAP": f"{_BUILT} year_act",
    "var_cost fixed_activity ACT": f"{_BUILT} year_act mode time",
    "capacity_factor": f"{_BUILT} year_act time",
    "historical_activity bound_activity_lo bound_activity_up": "node_loc technology year_act mode time",
    "bound_total_capacity_lo bound_total_capacity_up": "node_loc technology year_act",
    "emission_factor": f"{_BUILT} year_act mode emission",
    "emission_scaling": "type_emission emission",
    "bound_emission tax_emission historical_emission": _CATEGORY,
    "relation_activity": f"{_RELATION} node_loc technology year_act mode",
    "relation_new_capacity relation_total_capacity": f"{_RELATION} technology",
    "relation_cost relation_lower relation_upper": _RELATION,
    "resource_volume": "node commodity grade",
    "resource_cost resource_remaining bound_extraction_up fixed_extraction EXT": "node commodity grade year",
    "ACT_UP ACT_LO": "node technology year time",
    "land_cost LAND": "node land_scenario year",
    "land_input land_output": "node land_scenario year commodity level time",
    "land_emission": "node land_scenario year emission",
    "commodity_stock fixed_stock STOCK": "node commodity level year",
    "share_mode_lo share_mode_up": "shares node_share technology mode year_act time",
    "share_commodity_lo share_commodity_up": "shares node_share year_act time",
    "addon_conversion": "node technology year_vtg year_act mode time type_addon",
    "addon_lo addon_up": "node technology year_act mode time type_addon",
    "renewable_potential renewable_capacity_factor": "node commodity grade level year",
    "rating_bin reliability_factor": "node technology year_act commodity level time rating",
    "flexibility_factor": f"{_BUILT} year_act mode commodity level time rating",
    "GDP": "node year",
    "OBJ": "",
}


def header(title):
    name = title.partition("(")[0]
    if name in _SETS:
        return _SETS[name].split()
    other = _BUILT if "new_capacity" in name else _SLICE
    keys = next((columns for names, columns in _COLUMNS.items() if name in names.split()), other)
    return [*keys.split(), "lvl" if name.isupper() else "value"]


def write(path, sheets, **headers):
    with xlsxwriter.Workbook(path) as workbook:
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            for number, row in enumerate([headers.get(title) or header(title), *rows]):
                sheet.write_row(number, 0, [str(cell) if cell in (math.inf, -math.inf) else cell for cell in row])
    return path


def flow(technology, year, ratio=1, *, vintage=None, mode="m", carrier="power|final", time="year", to=None, node="A"):
    """A row of `input` or `output`."""
    return (node, technology, vintage or year, year, mode, node, *carrier.split("|"), time, to or time, ratio)


def market(years=(2020,), demand=10, other_demand=(), **sheets):
    """Periods of 10 years at rate 0, in which `cheap` costs 1 and `dear` 5. Further rows are added to these."""
    base = {
        "year": [(2010,), *((year,) for year in years)],
        "cat_year": [("firstmodelyear", years[0])],
        "map_spatial_hierarchy": [("country", "A", "World")],
        "interestrate": [(year, 0) for year in years],
        "demand": [("A", "power", "final", year, "year", demand) for year in years if demand] + [*other_demand],
        "output": [flow(name, year) for name in ("cheap", "dear") for year in years],
        "var_cost": [("A", name, y, y, "m", "year", cost) for name, cost in (("cheap", 1), ("dear", 5)) for y in years],
    }
    return {name: base.get(name, []) + sheets.get(name, []) for name in base | sheets}


def plant(name="plant", cost=2, life=10, years=(2020,)):
    return {
        "inv_cost": [("A", name, year, cost) for year in years],
        "technical_lifetime": [("A", name, year, life) for year in years],
    }


def random_scenario(seed):
    """Two nodes with every covered feature, each left out now and then. Dear backups keep it feasible."""
    draw = random.Random(seed)
    sheets = {}

    def add(name, *row, chance=1.0):
        if draw.random() < chance:
            sheets.setdefault(name, []).append(row)

    def near(value):
        return round(value * draw.uniform(0.5, 1.5), 3)

    durations = [draw.choice([2, 5, 10]) for _ in range(5)]
    labels = list(itertools.accumulate(durations, initial=2000))[1:]
    years, slices = labels[2:], ["summer", "winter"]
    for year, duration in zip(labels, durations, strict=True):
        add("year", year)
        add("duration_period", year, duration)
        add("interestrate", year, draw.choice([0, near(0.05), near(0.05)]))
    sheets["cat_year"] = [("firstmodelyear", years[0]), *(("early", year) for year in labels[1:4])]
    sheets["duration_time"] = [("year", 1), ("summer", 0.4), ("winter", 0.6)]
    sheets["map_temporal_hierarchy"] = [("season", time, "year") for time in slices]
    sheets["map_spatial_hierarchy"] = [("region", "A", "World"), ("country", "B", "A")]
    sheets["cat_emission"] = [("GHG", "CO2"), ("GHG", "CH4")]
    sheets["emission_scaling"] = [("GHG", "CH4", 3)]
    sheets["cat_tec"] = [("plants", "chp"), ("plants", "boiler")]
    sheets["level_resource"] = [("ground",)]
    add("time_relative", "year", chance=0.3)
    add("balance_equality", "heat", "final", chance=0.5)
    # Modes, time slices, and the carriers taken and given. Only the first three have capacity.
    technologies = {
        "chp": (["power", "heat"], slices, ["gas|primary"], ["power|final", "heat|final"]),
        "wind": (["m"], slices, [], ["power|final"]),
        "boiler": (["m"], ["year"], ["gas|primary"], ["heat|final"]),
        "well": (["m"], ["year"], ["gas|ground"], ["gas|primary"]),
        "line": (["m"], slices, ["power|final"], ["power|final"]),
    }
    for node, other in ("AB", "BA"):
        for grade, cost in (("a", 5), ("b", 20)):
            add("resource_volume", node, "gas", grade, near(900))
            for year in years:
                add("resource_cost", node, "gas", grade, year, near(cost))
                add("resource_remaining", node, "gas", grade, year, near(0.06), chance=0.3)
                add("bound_extraction_up", node, "gas", grade, year, near(40), chance=0.3)
        for year in years:
            for carrier, time in (("power", "summer"), ("power", "winter"), ("heat", "year")):
                backup = f"backup {carrier}"
                add("demand", node, carrier, "final", year, time, near(30))
                add("output", *flow(backup, year, carrier=f"{carrier}|final", time=time, node=node))
                add("var_cost", node, backup, year, year, "m", time, near(300))
            add("tax_emission", node, "GHG", draw.choice(["all", "plants"]), str(year), near(5), chance=0.5)
            add("bound_emission", node, "GHG", "all", str(year), near(80), chance=0.3)
            add("relation_activity", "mix", node, year, other, "boiler", year, "m", near(1))
            add("relation_activity", "mix", node, year, node, "well", labels[1], "m", near(0.1), chance=0.4)
            add("relation_new_capacity", "mix", node, year, "wind", near(1), chance=0.6)
            add("relation_total_capacity", "mix", node, year, "chp", near(0.2), chance=0.6)
            add("relation_upper", "mix", node, year, near(35), chance=0.5)
            add("relation_cost", "mix", node, year, near(4), chance=0.5)
            add("relation_activity", "sum", node, years[1], node, "well", year, "m", near(1))
        add("relation_upper", "sum", node, years[1], near(120), chance=0.5)
        for name, (modes, times, taken, given) in technologies.items():
            capacity = name in ("chp", "wind", "boiler")
            for vintage in labels:
                add("technical_lifetime", node, name, vintage, draw.randint(3, 25), chance=1 if capacity else 0.4)
                add("historical_new_capacity", node, name, vintage, near(1), chance=0.8 if vintage < years[0] else 0.1)
                add("inv_cost", node, name, vintage, near(300), chance=capacity)
                add("construction_time", node, name, vintage, 2, chance=0.3)
                add("bound_new_capacity_up", node, name, vintage, near(4), chance=0.2 * capacity)
                add("bound_total_capacity_up", node, name, vintage, near(30), chance=0.2 * capacity)
                for side, rate in (("up", 0.05), ("lo", -0.2)):
                    for basis, keys in (("new_capacity", [()] * capacity), ("activity", [(time,) for time in times])):
                        for key in ((node, name, vintage, *key) for key in keys if draw.random() < 0.4):
                            add(f"growth_{basis}_{side}", *key, near(rate), chance=0.9)
                            add(f"initial_{basis}_{side}", *key, near(0.5), chance=0.9)
                            add(f"soft_{basis}_{side}", *key, near(0.04), chance=0.7)
                            add(f"abs_cost_{basis}_soft_{side}", *key, near(1))
                            add(f"level_cost_{basis}_soft_{side}", *key, near(0.02))
                for time in times:
                    add(
                        "historical_activity",
                        node,
                        name,
                        vintage,
                        modes[0],
                        time,
                        near(3),
                        chance=0.9 if vintage < years[0] else 0.1,
                    )
                    add(
                        "bound_activity_up",
                        node,
                        name,
                        vintage,
                        draw.choice([*modes, "all"]),
                        time,
                        near(20),
                        chance=0.2,
                    )
                    add(
                        "bound_activity_lo",
                        node,
                        name,
                        vintage,
                        draw.choice([*modes, "all"]),
                        time,
                        near(0.3),
                        chance=0.1,
                    )
            # The boiler's rows may stop early, while its vintages live on.
            active = years[: draw.choice([2, 3, 3])] if name == "boiler" else years
            for vintage, year in itertools.product(labels, active):
                if vintage > year or (vintage < year and draw.random() < 0.1):
                    continue
                life = (node, name, vintage, year)
                add("fix_cost", *life, near(10), chance=0.9 * capacity)
                for time in times:
                    add("capacity_factor", *life, time, near(0.6), chance=0.8)
                for mode in modes:
                    add("emission_factor", *life, mode, "CO2", near(1), chance=bool(taken))
                    add("emission_factor", *life, mode, "CH4", near(0.1), chance=0.3)
                    for time in times:
                        add("var_cost", *life, mode, time, near(4), chance=0.9)
                        for side, carriers in (("input", taken), ("output", given)):
                            for carrier in carriers:
                                place = other if name == "line" and side == "output" else node
                                to = time if carrier == "power|final" else "year"
                                ratio = near(1.6 if side == "input" else 0.5)
                                add(side, *life, mode, place, *carrier.split("|"), time, to, ratio)
    add("tax_emission", "World", "GHG", "all", "cumulative", near(3), chance=0.5)
    add("bound_emission", "World", "GHG", "plants", "cumulative", near(40), chance=0.5)
    add("bound_emission", "A", "GHG", "all", "early", near(70), chance=0.5)
    add("historical_emission", "A", "CH4", "all", str(labels[1]), near(10))
    return sheets
