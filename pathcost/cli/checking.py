"""The command `check`."""

from __future__ import annotations

import argparse

from pathcost.cli.common import Commands, add_study, command


def add_commands(commands: Commands) -> None:
    add_study(command(commands, "check", check))


def check(arguments: argparse.Namespace) -> None:
    """Read every table of a study, and report all its problems."""
    from pathcost.io.folder import read
    from pathcost.kpi.checking import check_whole
    from pathcost.study.study import contents

    study = read(arguments.study)
    check_whole(study)
    tables = contents(study)
    counts = {axis: tables.axis(axis).height for axis in ("pathway", "test_case", "period", "step")}
    counts["asset"] = tables.assets["asset"].n_unique()
    sizes = ", ".join(f"{count:,} {name.replace('_', ' ')}{'s' * (count != 1)}" for name, count in counts.items())
    print(f"{study.settings.name} ({study.settings.convention}): no problems found in {sizes}.")
