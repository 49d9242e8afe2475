"""Every set and parameter of message-ix 3.11, by what the import does with it."""

from __future__ import annotations

_BUILT = "node_loc technology year_vtg"
_RUNNING = f"{_BUILT} year_act"
_SLICE = "node_loc technology year_act time"
_MODE = "node_loc technology year_act mode time"
_GRADE = "node commodity grade"
_CATEGORY = "node type_emission type_tec type_year"
_RELATION = "relation node_rel year_rel"
_LAND = "node land_scenario year"
_STOCK = "node commodity level year"
_MEMBER = "shares node_share node type_tec mode commodity level"
_SIDES = ("up", "lo")

GROWTH = {
    "growth_{}": "rate",
    "initial_{}": "initial",
    "soft_{}": "soft_rate",
    "abs_cost_{basis}_soft_{side}": "absolute_cost",
    "level_cost_{basis}_soft_{side}": "level_cost",
}
"""The sheets of a dynamic constraint, and the columns of `growth_limits` that they fill."""


def growth_sheets(basis: str, side: str) -> dict[str, str]:
    return {name.format(f"{basis}_{side}", basis=basis, side=side): column for name, column in GROWTH.items()}


NAMES = ("year", "node", "technology", "commodity", "level", "mode", "time", "emission", "grade", "relation")
"""The sets against which the other sheets' names are checked."""

SETS = {
    **{name: name for name in NAMES},
    "balance_equality": "commodity level",
    "cat_addon": "type_addon technology_addon",
    "cat_emission": "type_emission emission",
    "cat_tec": "type_tec technology",
    "cat_year": "type_year year",
    **{f"level_{kind}": "level" for kind in ("renewable", "resource", "stocks")},
    **{f"map_shares_commodity_{part}": _MEMBER for part in ("share", "total")},
    "map_node": "node_parent node",
    "map_spatial_hierarchy": "node_parent node",
    "map_tec_addon": "technology type_addon",
    "map_temporal_hierarchy": "time_parent time",
    "map_time": "time_parent time",
    "time_relative": "time",
    "type_tec_land": "type_tec",
}

PARAMETERS = {
    "duration_period": "year",
    "duration_time": "time",
    "interestrate": "year",
    "demand": "node commodity level year time",
    "input": f"{_RUNNING} mode node_origin commodity level time time_origin",
    "output": f"{_RUNNING} mode node_dest commodity level time time_dest",
    "inv_cost": _BUILT,
    "fix_cost": _RUNNING,
    "var_cost": f"{_RUNNING} mode time",
    "technical_lifetime": _BUILT,
    "construction_time": _BUILT,
    "capacity_factor": f"{_RUNNING} time",
    "historical_new_capacity": _BUILT,
    "historical_activity": _MODE,
    **{f"bound_new_capacity_{side}": _BUILT for side in _SIDES},
    **{f"bound_total_capacity_{side}": "node_loc technology year_act" for side in _SIDES},
    **{f"bound_activity_{side}": _MODE for side in _SIDES},
    **{name: _SLICE for side in _SIDES for name in growth_sheets("activity", side)},
    **{name: _BUILT for side in _SIDES for name in growth_sheets("new_capacity", side)},
    "emission_factor": f"{_RUNNING} mode emission",
    "emission_scaling": "type_emission emission",
    "historical_emission": _CATEGORY,
    "bound_emission": _CATEGORY,
    "tax_emission": _CATEGORY,
    "relation_activity": f"{_RELATION} node_loc technology year_act mode",
    "relation_new_capacity": f"{_RELATION} technology",
    "relation_total_capacity": f"{_RELATION} technology",
    "relation_cost": _RELATION,
    "relation_lower": _RELATION,
    "relation_upper": _RELATION,
    "resource_volume": _GRADE,
    "resource_cost": f"{_GRADE} year",
    "resource_remaining": f"{_GRADE} year",
    "bound_extraction_up": f"{_GRADE} year",
    **dict.fromkeys(("min_utilization_factor", "operation_factor", "fixed_capacity"), _RUNNING),
    "fixed_activity": f"{_RUNNING} mode time",
    "fixed_new_capacity": _BUILT,
    "fixed_extraction": f"{_GRADE} year",
    **dict.fromkeys(("commodity_stock", "fixed_stock"), _STOCK),
    **{f"share_mode_{side}": "shares node_share technology mode year_act time" for side in _SIDES},
    **{f"share_commodity_{side}": "shares node_share year_act time" for side in _SIDES},
    "addon_conversion": "node technology year_vtg year_act mode time type_addon",
    **{f"addon_{side}": "node technology year_act mode time type_addon" for side in _SIDES},
    **dict.fromkeys(("renewable_potential", "renewable_capacity_factor"), f"{_GRADE} level year"),
    **dict.fromkeys(("rating_bin", "reliability_factor"), "node technology year_act commodity level time rating"),
    "peak_load_factor": "node commodity level year time",
    "flexibility_factor": f"{_RUNNING} mode commodity level time rating",
    "land_cost": _LAND,
    "land_input": f"{_LAND} commodity level time",
    "land_output": f"{_LAND} commodity level time",
    "land_emission": f"{_LAND} emission",
}

VARIABLES = {
    "OBJ": "",
    "ACT": f"{_RUNNING} mode time",
    "CAP": _RUNNING,
    "CAP_NEW": _BUILT,
    "EXT": f"{_GRADE} year",
    "LAND": _LAND,
    "STOCK": _STOCK,
    **{f"ACT_{side.upper()}": "node technology year time" for side in _SIDES},
    **{f"CAP_NEW_{side.upper()}": "node technology year" for side in _SIDES},
    "PRICE_COMMODITY": "node commodity level year time",
    "DEMAND": "node commodity level year time",
    "GDP": "node year",
}

SIDELINES = ("DEMAND", "GDP", "LAND", "STOCK", "map_shares_commodity_share", "map_shares_commodity_total")
"""A sheet of such a name with other columns is taken for the user's own."""


def _each(groups: dict[str, str]) -> dict[str, str]:
    return {name: meaning for meaning, names in groups.items() for name in names.split()}


WITHOUT_EQUATION = ("tax", "subsidy")
"""MESSAGEix declares them and never loads them, which their author may not know."""

CONSTRAINING = _each(
    {
        "storage": "level_storage map_tec_storage storage_initial storage_self_discharge",
        "limits on land use": "fixed_land growth_land_lo growth_land_up growth_land_scen_lo growth_land_scen_up "
        "initial_land_lo initial_land_up initial_land_scen_lo initial_land_scen_up",
    }
)

WITHOUT_EFFECT = _each(
    {
        "labels, which count only together with another sheet, if at all": "ix_type_mapping ixmp_version "
        "addon cat_node cat_relation is_capacity_factor land_scenario land_type lvl_spatial lvl_temporal rating shares "
        "storage_tec time_order type_addon type_emission type_node type_relation type_tec type_year",
        "data that count only in the limits on land use": "dynamic_land_lo dynamic_land_up historical_land land_use",
        "data for reports": "historical_extraction ref_activity ref_extraction ref_new_capacity ref_relation",
        "data for MACRO": "MERtoPPP aeei cost_MESSAGE demand_MESSAGE depr drate esub gdp_calibrate grow "
        "historical_gdp kgdp kpvs lakl lotol mapping_macro_sector prfconst price_MESSAGE sector",
    }
)
