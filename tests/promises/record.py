"""Record what a release promises: ``python record.py FOLDER``, with that release installed.

Use the oldest supported NumPy and QuTiP, since newer ones read their pickles but not the reverse.
A folder, once recorded, is never changed.
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
import qutip

import qutip_sch as sch
from qutip_sch import polynomials


def public_objects():
    for module in (sch, sch.polynomials, sch.plot):
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value


def members(cls):
    """The public attributes that a class has from this package, dataclass fields included."""
    for base in cls.__mro__:
        if base.__module__.startswith("qutip_sch"):
            names = [*vars(base), *inspect.get_annotations(base)]
            yield from (n for n in names if n[0] != "_" or n in ("__call__", "__matmul__"))


def parameters(value):
    """One string for each parameter, "KIND name" or "KIND name=default"; None for plain data."""
    if not callable(value) or value is sch.TruncationWarning:
        return None
    return [
        f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(value).parameters.values()
    ]


def instances():
    a, P = qutip.destroy(12), polynomials.MatrixPolynomials(1 + 1j, 0.5)
    times, ket = [0, 0.5, 1], qutip.basis(12, 1)
    return {
        "unitary": sch.GaussianUnitary(1 + 2j, 0.5j, 0.25, -1),
        "multimode": sch.MultimodeUnitary([[0, 1j], [1j, 0]], 0, [1, 2j], 0.5),
        "floquet": sch.Floquet(sch.GaussianUnitary(z=0.5), 2),
        "hamiltonian": sch.QuadraticHamiltonian(omega=2, drive=0.5j, pump=0.25),
        "sampled": sch.QuadraticHamiltonian(drive=np.array([0, 0.5, 1]), tlist=times),
        "oscillator": sch.QuadraticHamiltonian.from_oscillator(mass=2, frequency=3),
        "warning": sch.TruncationWarning("lost"),
        "expm": sch.compare_expm(4, 0.5),
        "evolution": sch.compare_evolution(0.1 * (a + a.dag()), ket, times),
        "result": sch.mesolve(
            a.dag() * a, ket, times, [a], e_ops=[a.dag() * a], options={"store_states": True}
        ),
        "operator": sch.displace(2, 1),
        "polynomials": P,
        "polynomial": P.polynomial(1),
        "difference": P.difference,
        "raised": P.raising(P.polynomial(1)),
        "function": polynomials.MatrixFunction([[[1, 0], [0, 1]], [[0, 1], [0, 0]]]),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    qutip.qsave(instances(), folder / "instances")
    qutip.qsave(dict(public_objects()), folder / "names")
    signatures = {}
    for name, value in public_objects():
        signatures[name] = parameters(value)
        for member in members(value) if inspect.isclass(value) else ():
            signatures[f"{name}.{member}"] = parameters(getattr(value, member, None))
    lines = (f"{json.dumps(name)}: {json.dumps(listed)}" for name, listed in signatures.items())
    (folder / "signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
