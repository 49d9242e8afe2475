"""Solves STUDY with a constraint on the year's production, which has a term for each step of each generator."""

from __future__ import annotations

import pathcost as pc


def quota(model: pc.Model) -> list[object]:
    gas, green = (model.sum("production", where={"technology": names}) for names in ("gas", ["wind", "solar"]))
    return [gas <= 0.1 * green]


def main(arguments: list[str]) -> None:
    pc.solve(pc.read(arguments[0], results=False), constraints=quota)
