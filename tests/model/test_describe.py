import pickle
import re
import warnings

import numpy as np
import pytest
import qutip
from matplotlib.mathtext import MathTextParser

import qutip_sch as sch

a, n, x = qutip.destroy(7), qutip.num(7), qutip.position(7)
one, qubit = qutip.qeye(7), qutip.qeye(2)
JAYNES_CUMMINGS = (qutip.sigmaz() & one) + 0.1 * ((qutip.sigmap() & a) + (qutip.sigmam() & a.dag()))
TIMES = np.linspace(0, 0.1, 5)
FEEDBACK = qutip.MESolver.ExpectFeedback(n)

MODELS = {
    "quadratic": (n + x, [a], {}),
    "kerr": (n * n, [], {}),
    "short kerr": (qutip.num(6) ** 2, [], {}),
    "dephased": (n, [n], {}),
    "two modes": (x & x, [a & one], {}),
    "with a qubit": (JAYNES_CUMMINGS, [qubit & a], {}),
    "a qubit alone": (qutip.sigmax(), [qutip.sigmam()], {}),
    "three by three": (qutip.num(3) & qutip.num(3), [], {}),
    "cosine": (x.cosm(), [], {}),
    "not Hermitian": (n - 0.1j * n, [], {}),
    "Liouvillian": (qutip.liouvillian(n * n, [a]), [], {}),
    "other superoperator": (qutip.spre(n), [], {}),
    "string": ([n, [x, "cos(w * t)"]], [[a, lambda t: t]], {"args": {"w": 2}}),
    "samples": ([n, [x, np.cos(TIMES)]], [], {}),
    "function": (lambda t: n + t * n * n, [], {}),
    "coefficients": (sch.QuadraticHamiltonian(1, drive=np.cos(TIMES)), [a], {}),
    "no modes": (n, [a], {"modes": []}),
    "named modes": (x & x, [], {"modes": [1]}),
    "feedback": (qutip.QobjEvo([n, [x, lambda t, e: e]], {"e": FEEDBACK}), [], {}),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_what_the_solver_does(name):
    H, c_ops, keywords = MODELS[name]
    found = sch.describe(H, c_ops, **keywords)
    dims = H.dims[0] if isinstance(H, qutip.Qobj) and H.isoper else [7]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stats = sch.mesolve(H, qutip.basis(dims).proj(), TIMES, c_ops, **keywords).stats
    assert (found.route, found.modes) == (stats["route"], stats["modes"])
    assert found.route in str(found) and "H = " in str(found)
    for formula in re.findall(r"\$(.*?)\$", found._repr_markdown_()):
        MathTextParser("path").parse(f"${formula}$")


@pytest.mark.parametrize(
    ("H", "formula"),
    [(a * a.dag() - 2j * (a - a.dag()), "a†a + 2i a† - 2i a + 1"),
     (-x * x, "-0.5 a†² - a†a - 0.5 a² - 0.5"),
     ((1 + 2j) * a + (1 - 2j) * a.dag() + 1e-7 * n * n,
      "1e-07 a†²a² + 1e-07 a†a + (1 - 2i) a† + (1 + 2i) a"),
     (0 * n, "0"),
     ([n, [a + a.dag(), np.cos], [n, np.sin]], "a†a + f1(t) (a† + a) + f2(t) (a†a)"),
     (JAYNES_CUMMINGS, "0.1 a†[1] |1⟩⟨0|[0] + 0.1 a[1] |0⟩⟨1|[0] + σz[0]"),
     (n & qutip.fock_dm(3, 2) & qubit & n, "a†[0]a[0] a†[3]a[3] |2⟩⟨2|[1]"),
     ((qutip.sigmaz() & qubit) + 2 * (qubit & qutip.sigmaz()), "2 σz[1] + σz[0]"),
     ((qutip.num(2) & qubit) + (qubit & qutip.num(2)), "|1⟩⟨1|[0] + |1⟩⟨1|[1]"),
     ((x * x).sqrtm(), "[7×7 matrix]"),
     (n - 2 * (0.5j * (a + a.dag())).expm() - 2 * (-0.5j * (a + a.dag())).expm(),
      "a†a - 2 D(0.5i) - 2 D(-0.5i)"),
     ((-0.25 * (a + a.dag())).expm(), "exp(-0.25 a† - 0.25 a)"),
     (sch.QuadraticHamiltonian(2, pump=1), "0.5 a†² + 2 a†a + 0.5 a²")],
)  # fmt: skip
def test_formulas(H, formula):
    assert str(sch.describe(H)).splitlines()[-1] == f"H = {formula}"


def test_a_notebook_gets_latex():
    shown = sch.describe(1e-7 * (qutip.sigmaz() & a.dag() ** 2 * a**2), [qubit & a])
    assert r"1 \times 10^{-7}\,a_{1}^{\dagger 2}a_{1}^{2}\,\sigma^z_{0}$" in shown._repr_markdown_()
    assert "`c_ops[0]` $= a_{1}$" in shown._repr_markdown_()


def test_it_says_why_each_subsystem_is_finite():
    factors = qutip.sigmax(), qutip.num(3), qutip.num(6) ** 2, qutip.jmat(2, "x"), qutip.num(4)
    lines = str(sch.describe(qutip.tensor(factors))).splitlines()[1:6]
    reasons = "at least 3 levels", "taken for an atom", "use 7 levels", "no polynomial", "is a mode"
    assert all(reason in line for reason, line in zip(reasons, lines, strict=True))
    assert "use" not in lines[3].replace("because", "")
    assert "Hermitian" in str(sch.describe(1j * n))


def test_three_levels_that_were_read_as_an_oscillator_show():
    assert "Subsystem 0 (3 levels) is a mode" in str(sch.describe(qutip.num(3)))
    assert "Note: the model was read as quadratic" in str(sch.describe(qutip.position(4) ** 2))


@pytest.mark.parametrize("N", [3, 4, 5, 6])
@pytest.mark.parametrize(
    "make",
    [lambda N: qutip.num(N) ** 2 + qutip.position(N),
     lambda N: qutip.create(N) ** 2 * qutip.destroy(N) ** 2 + qutip.position(N) ** 2],
)  # fmt: skip
def test_a_kerr_term_is_told_to_use_seven_levels(N, make):
    assert "use 7 levels" in str(sch.describe(make(N) & qutip.sigmax()))


@pytest.mark.parametrize(("power", "N"), [(3, 4), (3, 5), (4, 5), (4, 6)])
def test_the_levels_that_it_names_suffice(power, N):
    advice = re.search(r"use (\d+) levels", str(sch.describe(qutip.position(N) ** power)))
    assert int(advice[1]) == power + 3
    assert sch.describe(qutip.position(power + 3) ** power).modes == [0]


def test_more_levels_are_advised_only_where_they_help():
    assert "use 9 levels" in str(sch.describe(n**3))
    assert "use 13 levels" in str(sch.describe(x * x + x.cosm()))
    for H in ((qutip.position(20) ** 2).sqrtm(), qutip.fock_dm(7, 1), qutip.jmat(3, "x")):
        assert "If it is an oscillator" not in str(sch.describe(H))


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_it_pickles_without_a_private_module(protocol):
    found = sch.describe([n, [x, lambda t: t]], [a])
    stored = pickle.dumps(found, protocol)
    assert b"qutip_sch._" not in stored
    assert pickle.loads(stored) == found


def test_bad_input_is_refused_as_by_the_solvers():
    with pytest.raises(ValueError, match="modes names subsystem 0"):
        sch.describe((x * x).sqrtm(), modes=[0])
    with pytest.raises(ValueError, match=r"c_ops\[0\] must have the 7 levels"):
        sch.describe(n, [qutip.destroy(5)])
    with pytest.raises(TypeError, match="H must be a Qobj"):
        sch.describe(np.eye(3))
