"""The first call in a fresh environment, which compiles, and in each later process.

python benchmarks/starting.py
"""

from _harness import duration, header, ratio, row  # isort: skip

import os
import subprocess
import sys
import tempfile

PROGRAM = """
import time
start = time.perf_counter()
import qutip
imported = time.perf_counter()
import numpy as np, qutip_sch as sch
a, x, t = qutip.destroy(20), np.linspace(-5, 5, 100), np.linspace(0, 10, 101)
{call}
print(imported - start, time.perf_counter() - imported)
"""
CALLS = {
    "the import alone": "pass",
    "`displace_squeeze`": "sch.displace_squeeze(20, 1, 0.5)",
    "`displace`": "sch.displace(20, 1)",
    "`wigner`, 20 levels": "sch.wigner(qutip.basis(20, 19), x, x)",
    "`wigner`, 100 levels": "sch.wigner(qutip.basis(100, 99), x, x)",
    "`mesolve`, a driven and damped cavity, storing states": (
        "sch.mesolve(a.dag() * a + 0.1 * (a + a.dag()), qutip.basis(20, 2), t, [0.3 * a]).states"
    ),
    "`mesolve`, a damped Kerr oscillator": (
        "sch.mesolve(0.1 * a.dag() ** 2 * a**2 + a + a.dag(), qutip.basis(20), t, [a], a)"
    ),
}
ROUNDS = 3


def run(call, kernels, bytecode):
    """Return the seconds of ``import qutip``, and of all that follows it."""
    environment = os.environ | {"NUMBA_CACHE_DIR": kernels, "PYTHONPYCACHEPREFIX": bytecode}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", PROGRAM.format(call=call)]
    return [float(word) for word in subprocess.check_output(command, env=environment).split()[-2:]]


def measure(call, bytecode):
    """The machine's pace drifts, so the ratio is taken within a process: the median one."""
    fresh, later = [], []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as kernels:
            fresh.append(run(call, kernels, bytecode))
            later.append(run(call, kernels, bytecode))
    qutip, first = sorted(fresh, key=lambda times: times[1] / times[0])[ROUNDS // 2]
    return duration(first), ratio(1 + first / qutip), duration(min(rest for _, rest in later))


if __name__ == "__main__":
    header("after `import qutip`", "first ever", "that process / `import qutip`", "from then on")
    with tempfile.TemporaryDirectory() as bytecode:
        with tempfile.TemporaryDirectory() as kernels:
            run("; ".join(CALLS.values()), kernels, bytecode)  # pip leaves bytecode, so make it
        for title, call in CALLS.items():
            row(title, *measure(call, bytecode))
