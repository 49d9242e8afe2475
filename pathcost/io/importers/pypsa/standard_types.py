"""The standard types of lines and transformers, which PyPSA does not save with a network."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.pypsa.component import Component
from pathcost.io.importers.pypsa.network import Network
from pathcost.study.cells import convert

# By conductor: ohms of resistance per km, and ohms of reactance per km for each ending of the name.
_CONDUCTORS: dict[str, tuple[float, dict[str, float]]] = {
    "15-AL1/3-ST1A": (1.8769, {"0.4": 0.35}),
    "24-AL1/4-ST1A": (1.2012, {"0.4": 0.335}),
    "34-AL1/6-ST1A": (0.8342, {"10.0": 0.36, "20.0": 0.382}),
    "48-AL1/8-ST1A": (0.5939, {"0.4": 0.3, "10.0": 0.35, "20.0": 0.372, "110.0": 0.46}),
    "70-AL1/11-ST1A": (0.4132, {"10.0": 0.339, "20.0": 0.36, "110.0": 0.45}),
    "94-AL1/15-ST1A": (0.306, {"0.4": 0.29, "10.0": 0.33, "20.0": 0.35, "110.0": 0.44}),
    "122-AL1/20-ST1A": (0.2376, {"10.0": 0.323, "20.0": 0.344, "110.0": 0.43}),
    "149-AL1/24-ST1A": (0.194, {"10.0": 0.315, "20.0": 0.337, "110.0": 0.41}),
    "184-AL1/30-ST1A": (0.1571, {"20.0": 0.33, "110.0": 0.4}),
    "243-AL1/39-ST1A": (0.1188, {"20.0": 0.32, "110.0": 0.39}),
    "305-AL1/39-ST1A": (0.0949, {"110.0": 0.38}),
    "490-AL1/64-ST1A": (0.059, {"110.0": 0.37, "220.0": 0.285, "380.0": 0.253}),
    "679-AL1/86-ST1A": (0.042, {"110.0": 0.36, "220.0": 0.275, "380.0": 0.25}),
    "N2XS(FL)2Y 1x120 RM/35": (0.153, {"64/110 kV": 0.166}),
    "N2XS(FL)2Y 1x185 RM/35": (0.099, {"64/110 kV": 0.156}),
    "N2XS(FL)2Y 1x240 RM/35": (0.075, {"64/110 kV": 0.149}),
    "N2XS(FL)2Y 1x300 RM/35": (0.06, {"64/110 kV": 0.144}),
    "NA2XS2Y 1x70 RM/25": (0.443, {"6/10 kV": 0.123, "12/20 kV": 0.132}),
    "NA2XS2Y 1x95 RM/25": (0.313, {"6/10 kV": 0.123, "12/20 kV": 0.132}),
    "NA2XS2Y 1x120 RM/25": (0.253, {"6/10 kV": 0.113, "12/20 kV": 0.119}),
    "NA2XS2Y 1x150 RM/25": (0.206, {"6/10 kV": 0.11, "12/20 kV": 0.116}),
    "NA2XS2Y 1x185 RM/25": (0.161, {"6/10 kV": 0.11, "12/20 kV": 0.117}),
    "NA2XS2Y 1x240 RM/25": (0.122, {"6/10 kV": 0.105, "12/20 kV": 0.112}),
    "NAYY 4x50": (0.642, {"SE": 0.083}),
    "NAYY 4x120": (0.225, {"SE": 0.08}),
    "NAYY 4x150": (0.208, {"SE": 0.08}),
    "Al/St 240/40 2-bundle": (0.06, {"220.0": 0.301}),
    "Al/St 240/40 3-bundle": (0.04, {"300.0": 0.265}),
    "Al/St 240/40 4-bundle": (0.03, {"380.0": 0.246}),
    "Al/St 490/64 4-bundle": (0.015, {"380.0": 0.16}),
    "Al/St 560/50 4-bundle": (0.013, {"750.0": 0.276}),
    "HTLS 4-bundle": (0.02, {"380.0": 0.26}),
    "HVDC XLPE": (0.0022, {"1000": 1e-6}),
    "HVDC Oil filled": (0.00264, {"1400": 1e-6}),
}
# By kV: the phase shift, the percent of one tap, and for each MVA the short-circuit voltage and its real part.
_TRANSFORMERS: dict[str, tuple[float, float, dict[float, tuple[float, float]]]] = {
    "10/0.4": (150, 2.5, {0.25: (4, 1.2), 0.4: (4, 1.325), 0.63: (4, 1.0794)}),
    "20/0.4": (150, 2.5, {0.25: (6, 1.44), 0.4: (6, 1.425), 0.63: (6, 1.206)}),
    "110/10": (150, 1.5, {25: (10.04, 0.276), 40: (10.04, 0.295), 63: (10.04, 0.31)}),
    "110/20": (150, 1.5, {25: (11.2, 0.282), 40: (11.2, 0.302), 63: (11.2, 0.322)}),
    "220/110": (0, 1.5, {100: (12, 0.26)}),
    "380/110": (0, 1.5, {160: (12.2, 0.25)}),
}
_TYPES: dict[str, tuple[tuple[str, ...], list[tuple[str | float, ...]]]] = {
    "line_types": (
        ("r_per_length", "x_per_length"),
        [(f"{name} {ending}", r, x) for name, (r, endings) in _CONDUCTORS.items() for ending, x in endings.items()],
    ),
    "transformer_types": (
        ("s_nom", "vsc", "vscr", "phase_shift", "tap_step", "tap_neutral"),
        [
            (f"{size} MVA {voltages} kV", size, *percents, shift, tap, 0)
            for voltages, (shift, tap, sizes) in _TRANSFORMERS.items()
            for size, percents in sizes.items()
        ],
    ),
}


def _figures(network: Network, name: str) -> dict[str, pl.Expr]:
    """Each figure of a component's `type`, from the network's own list or the standard one. Empty if it is unknown."""
    columns, standard = _TYPES[name]
    types = pl.DataFrame(standard, {"name": pl.String, **dict.fromkeys(columns, pl.Float64)}, orient="row")
    if (saved := network.static.get(name)) is not None:
        given = [convert(saved[column], pl.Float64()).fill_nan(None) for column in columns if column in saved.columns]
        types = pl.concat([pl.DataFrame([network.tidy(saved["name"]), *given]), types], how="diagonal")
    types = types.drop_nulls("name").unique("name", keep="first").fill_null(0.0)
    return {column: pl.col("type").replace_strict(types["name"], types[column], default=None) for column in columns}


def apply_types(network: Network, component: Component) -> list[str]:
    """Overwrite what a `type` sets, and give the names whose type is unknown. A solved network holds their values."""
    parallel = pl.col("num_parallel")
    if component.name == "lines":
        of = _figures(network, "line_types")
        derived = {name: of[f"{name}_per_length"] * pl.col("length") / parallel for name in ("r", "x")}
    else:
        of = _figures(network, "transformer_types")
        derived = {
            "r": of["vscr"] / 100 / parallel,
            "x": (of["vsc"] ** 2 - of["vscr"] ** 2).sqrt() / 100 / parallel,
            "tap_ratio": 1 + (pl.col("tap_position") - of["tap_neutral"]) * of["tap_step"] / 100,
            "phase_shift": of["phase_shift"],
            "nom": of["s_nom"],
        }
    unknown = (
        [] if network.solved else component.named(pl.col("active") & (pl.col("type") != "") & derived["r"].is_null())
    )
    component.static = component.static.with_columns(
        value.fill_null(pl.col(n)).alias(n) for n, value in derived.items()
    )
    return unknown
