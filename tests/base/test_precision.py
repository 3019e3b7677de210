"""Results do not depend on what another thread does to FLINT's precision."""

import itertools
import math
import sys

import flint
import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch import GaussianUnitary
from qutip_sch._base import to_float, with_enough_bits

U = GaussianUnitary(30.5 + 0.3j, 9.3 - 0.2j, 0.7, 0.2)
V = GaussianUnitary(-0.2 + 60j, -1.5 - 9.2j, 2.9, -3.0)
PRODUCT = U @ V  # which has hidden digits
TINY, SPUN = GaussianUnitary(1e-80j, 1e-90, 1e-70), GaussianUnitary(rotation=1e30)


def attributes(element):
    return [element.alpha, element.z, element.rotation, element.phase]


USES_OF_BALLS = {
    "product": lambda: attributes(U @ V),
    "hidden digits": lambda: attributes(PRODUCT @ GaussianUnitary(z=1.5 + 9.2j)),
    "tiny product": lambda: attributes(TINY @ TINY),
    "many turns": lambda: attributes(SPUN @ SPUN),
    "inverse": lambda: attributes(U.dag()),
    "bogoliubov": lambda: U.to_bogoliubov(),
    "symplectic": lambda: GaussianUnitary(z=15).to_symplectic()[0],
    "wavefunction": lambda: U.wavefunction([43.0], 2),
    "coherent element": lambda: U.coherent_element(30, 0.5),
    "rotation": lambda: SPUN.apply(qutip.basis(9, 8)).full(),
    "state": lambda: sch.displaced_squeezed(200, 7.1 + 3j, 0.1j).full(),
    "cat": lambda: sch.cat(40, 1 + 2j).full(),
    "overlaps": lambda: sch.fock_matrix(2, 100.1j - 1, 9 + 0.1j),
    "element": lambda: sch.matrix_element(3, 2, 1.1j, 0.3),
    "convolution": lambda: sch.matrix_element(1, 0, 0.1, 0.1j, method="convolution"),
}


def disturbed(call, moment, bits):
    """Lower the precision before one line of the package, as a switch of threads could."""
    lines = itertools.count()

    def trace(frame, event, argument):
        if not frame.f_globals["__name__"].startswith("qutip_sch"):
            return None
        if event == "line" and next(lines) == moment:
            flint.ctx.prec = bits
        return trace

    before = sys.gettrace()
    with flint.ctx.workprec(53):
        sys.settrace(trace)
        try:
            return call(), next(lines)
        finally:
            sys.settrace(before)


@pytest.mark.parametrize("name", USES_OF_BALLS)
def test_the_precision_may_drop_at_any_moment(name):
    call = USES_OF_BALLS[name]
    expected = call()
    assert np.any(expected)
    lines = disturbed(call, None, 0)[1]
    for moment, bits in itertools.product(range(0, lines, 1 + lines // 100), (10, 53)):
        np.testing.assert_allclose(disturbed(call, moment, bits)[0], expected, rtol=4e-16, atol=0)


def test_a_cancellation_is_resolved_and_a_true_zero_is_zero():
    def difference(tiny):
        return to_float((flint.arb(2) + tiny).sqrt() - flint.arb(2).sqrt())

    assert with_enough_bits(100, lambda: difference(0)) == 0
    found = with_enough_bits(100, lambda: difference(1e-200))
    assert found == pytest.approx(1e-200 / math.sqrt(8), rel=1e-15, abs=0)


def test_a_precision_that_never_holds_is_an_error():
    def work():
        flint.ctx.prec = 20
        return to_float(flint.arb(2).sqrt())

    with pytest.raises(RuntimeError, match="another thread"):
        with_enough_bits(100, work)
