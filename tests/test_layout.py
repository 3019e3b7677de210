"""Imports point one way, and the slow ones wait until they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import qutip_sch

PACKAGE = Path(qutip_sch.__file__).parent
# Each layer may import those before it. A module that is not named here is in "core".
LAYERS = ["_kernels", "polynomials", "basics", "core", "_dynamics", "pictures", "__init__"]
MEMBERS = dict.fromkeys(["_checks", "_qobj"], "basics")
MEMBERS |= dict.fromkeys(["_compare", "_plot_data", "plot"], "pictures")
PARTS = sorted(
    {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
)


def rank(part):
    return LAYERS.index(part if part in LAYERS else MEMBERS.get(part, "core"))


def imports(path):
    """Yield the absolute name, as a list, of everything that a file imports."""
    package = ["qutip_sch", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize("part", PARTS)
def test_import_directions(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/*.py")]
    assert paths
    for path in paths:
        for name in imports(path):
            assert name[0] != "qutip_sch" or rank(name[1]) <= rank(part), (path, name)
            assert name[0] != "qutip" or part not in LAYERS[:2], (path, name)
            assert name[0] != "matplotlib" or part == "plot", (path, name)


def test_flint_and_the_plots_are_imported_on_first_use():
    code = "import sys, qutip_sch; print({'flint', 'qutip_sch.plot'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
