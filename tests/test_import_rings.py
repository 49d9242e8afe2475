import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LINT = "import sys; from importlinter.cli import lint_imports; sys.exit(lint_imports(limit_to_contracts=('rings',)))"
FOR_TYPES = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    "


@pytest.mark.parametrize(
    ("last_file", "is_ring"),
    [
        ("", False),
        ("import pathcost.a", True),
        (FOR_TYPES + "import pathcost.a", True),
        ("def late():\n    from pathcost import name", True),
    ],
)
def test_the_linter_fails_on_a_ring(tmp_path, last_file, is_ring):
    (tmp_path / "pathcost").mkdir()
    for name, text in {"__init__": "import pathcost.a", "a": "import pathcost.b", "b": last_file}.items():
        (tmp_path / "pathcost" / f"{name}.py").write_text(text + "\n")
    (tmp_path / "pyproject.toml").write_bytes((ROOT / "pyproject.toml").read_bytes())
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, "-c", LINT], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (run.returncode, "pathcost.a -> pathcost.b" in run.stdout) == (int(is_ring), is_ring), run.stdout
