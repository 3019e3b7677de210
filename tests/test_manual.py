"""Everything that a reader might copy is run: pages, docstrings and examples."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import qutip

import qutip_sch as sch

ROOT = Path(__file__).parents[1]
SNIPPET = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if SNIPPET.search(page.read_text(encoding="utf-8"))
]


def public_objects():
    # Pytest's own collector misses these, because their __module__ is not where they are defined.
    for module in (sch, sch.polynomials, sch.plot):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            for member, method in inspect.getmembers(value) if inspect.isclass(value) else ():
                if not member.startswith("_") or member in ("__call__", "__matmul__"):
                    yield f"{module.__name__}.{name}.{member}", method


DOCSTRINGS = {
    name: text for name, value in public_objects() if ">>>" in (text := value.__doc__ or "")
}


@pytest.fixture(autouse=True)
def scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def run_doctest(text, name, namespace):
    test = doctest.DocTestParser().get_doctest(text, namespace, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert not runner.run(test, clear_globs=False).failed
    namespace.update(test.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    namespace = {}
    for snippet in SNIPPET.findall(page.read_text(encoding="utf-8")):
        if ">>>" in snippet:
            run_doctest(snippet, page.name, namespace)
        else:
            exec(compile(snippet, page.name, "exec"), namespace)


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"auto\w+:: qutip_sch\.(\w+)", page)) == sorted(sch.__all__)


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_docstring(name):
    namespace = {"np": np, "qutip": qutip, "sch": sch}
    if name.startswith("qutip_sch.polynomials"):
        namespace |= vars(sch.polynomials)
    run_doctest(DOCSTRINGS[name], name, namespace)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")  # each asserts the figure that it prints
    assert re.search(r"\d", capsys.readouterr().out)
    assert plt.imread(f"{script.stem}.png").std() > 0
