"""Print a pip constraint that pins each dependency at the floor that pyproject.toml declares."""

import re
import sys
import tomllib
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
for requirement in tomllib.loads(text)["project"]["dependencies"]:
    floor = re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)
    if not floor:
        sys.exit(f"a dependency must be written as name>=floor, got {requirement!r}")
    print(f"{floor[1]}=={floor[2]}")
