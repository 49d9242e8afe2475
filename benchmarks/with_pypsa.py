"""PyPSA's side: `costs FILE`, or `solve FILE [METHOD]`. Prints the total cost."""

from __future__ import annotations

import sys

import pypsa


def main(arguments: list[str]) -> None:
    work, file, *method = arguments
    network = pypsa.Network(file)
    if work == "costs":
        print("\n", network.statistics.capex().sum() + network.statistics.opex().sum())
        return
    network.optimize(
        multi_investment_periods=len(network.investment_periods) > 0,
        io_api="direct",  # PyPSA's fastest way to HiGHS: no file in between.
        solver_options={"output_flag": False, **({"solver": method[0]} if method else {})},
    )
    print("\n", network.objective + network.objective_constant)


if __name__ == "__main__":
    main(sys.argv[1:])
