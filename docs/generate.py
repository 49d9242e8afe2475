"""Fills the blocks between `<!-- generated: NAME -->` and `<!-- end -->` in the manual. Run it with `make docs`."""

from __future__ import annotations

import re
from pathlib import Path

import pathcost.kpi  # noqa: F401 (importing it fills the registry)
from pathcost.io.importers.registry import IMPORTERS
from pathcost.kpi.registry import REGISTRY
from pathcost.study.schema import Column, Table
from pathcost.study.tables import TABLES

BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
KINDS = {"integer": "whole number", "flag": "true or false"}


def names(items: tuple[str, ...]) -> str:
    return ", ".join(f"`{item}`" for item in items)


def column_row(column: Column, *, key: bool) -> str:
    default = f"`{column.default:g}`" if isinstance(column.default, float) else f"`{str(column.default).lower()}`"
    absent = "required" if column.required else "" if column.default is None else default
    kind = names(column.choices) or KINDS.get(column.kind, column.kind)
    return f"| `{column.name}`{' (key)' * key} | {kind} | {absent} | {column.meaning} |"


def table_section(table: Table) -> str:
    axes = f" {'Further keys' if table.result else 'Rows may name'}: {names(table.axes)}." * bool(table.axes)
    rows = [column_row(column, key=column in table.keys) for column in (*table.keys, *table.values)]
    header = "| column | type | if empty | meaning |\n|---|---|---|---|"
    return "\n".join([f"### `{table.name}`\n\n{table.meaning}{axes}\n\n{header}", *rows, ""])


def blocks() -> dict[str, str]:
    kpis = [f"| `{k.name}` | {k.unit} | {', '.join(k.index)} | {k.meaning} |\n" for k in REGISTRY.values()]
    importers = [
        f"| [`{i.name}`]({i.name}.md) | {i.file} | {i.extra} | `pc.io.{i.reader}(path)` |\n" for i in IMPORTERS.values()
    ]
    return {
        "importers": "".join(["| tool | file | extra | in Python |\n|---|---|---|---|\n", *importers]),
        "inputs": "\n".join(table_section(table) for table in TABLES.values() if not table.result),
        "results": "\n".join(table_section(table) for table in TABLES.values() if table.result),
        "kpis": "".join(["| KPI | unit | index | meaning |\n|---|---|---|---|\n", *kpis]),
    }


def filled(page: str) -> str:
    return BLOCK.sub(lambda found: found[1] + blocks()[found[2]] + found[3], page)


if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.md"):
        if (page := path.read_text(encoding="utf-8")) != filled(page):
            path.write_text(filled(page), encoding="utf-8")
