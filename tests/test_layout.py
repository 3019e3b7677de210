"""What import-linter does not check of the imports."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import qutip_sch

PACKAGE = Path(qutip_sch.__file__).parent


def test_other_folders_are_imported_through_their_init():
    reaching_in = [
        f"{path.relative_to(PACKAGE)}: {node.module}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level and node.module
        if (node.level > 1 or "." in node.module)
        and not path.parents[node.level - 1].joinpath(*node.module.split(".")).is_dir()
    ]
    assert not reaching_in


def test_flint_and_the_plots_are_imported_on_first_use():
    code = "import sys, qutip_sch; print({'flint', 'qutip_sch.plot'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_extended_precision_comes_from_flint_and_not_from_the_platform():
    pattern = re.compile(r"longdouble|float128|complex256|import decimal|from decimal")
    assert not [path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text("utf-8"))]
