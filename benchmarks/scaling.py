"""Time and memory at large sizes. Each row is a fresh process (Linux).

python benchmarks/scaling.py
"""

from _harness import duration, header, row  # isort: skip

import os
import subprocess
import sys

MEASURE = """
import cmath, time
import numpy as np, qutip_sch as sch

def memory(field):
    [line] = [line for line in open("/proc/self/status") if line.startswith(field)]
    return 1024 * int(line.split()[1])

alpha, z = 2 + 1j, cmath.rect(0.5, 0.7)
for dtype in ("dense", "csr", "dia"):
    sch.displace(3, 1, dtype=dtype)
sch.displace(3, 1, offset=1), sch.displace_squeeze(3, alpha, z)
before, seconds = memory("VmRSS"), []
for _ in range(3):
    start = time.perf_counter()
    {call}
    seconds.append(time.perf_counter() - start)
print(min(seconds), memory("VmHWM") - before, memory("VmHWM"))
"""
ONE_THREAD = {"NUMBA_NUM_THREADS": "1"}
CALLS = [
    "np.full((1000, 1000), 1j)",
    "sch.displace_squeeze(1000, alpha, z)",
    "np.full((10_000, 10_000), 1j)",
    "sch.displace_squeeze(10_000, alpha, z)",
    "sch.displace(1000, 30)",
    "sch.displace(10_000, 95)",
    'sch.displace(100_000, 0.1j, dtype="csr")',
    'sch.displace(100_000, 0.1j, dtype="dia")',
    "sch.displace(200, 0.1, offset=10**6)",
]


def run(code):
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | ONE_THREAD)
    return [float(word) for word in output.split()]


if __name__ == "__main__":
    run(MEASURE.format(call="pass"))  # so that no row pays for compiling
    header("call", "time", "peak memory added", "peak of the process")
    for call in CALLS:
        seconds, added, peak = run(MEASURE.format(call=call))
        row(f"`{call}`", duration(seconds), f"{added / 1e6:.0f} MB", f"{peak / 1e6:.0f} MB")
