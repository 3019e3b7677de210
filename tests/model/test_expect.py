import numpy as np
import pytest
import qutip

import qutip_sch as sch

a, n, x = qutip.destroy(6), qutip.num(6), qutip.position(6)
KET, RHO = qutip.rand_ket(6, seed=0), qutip.rand_dm(6, seed=1)
ANY = qutip.rand_unitary(6, seed=2)


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("state", [KET, RHO, ANY, [KET, RHO], (KET,), [RHO, ANY], []])
@pytest.mark.parametrize("is_cast", [True, False])
def test_equal_dims_give_the_values_and_types_of_qutip(state, is_cast):
    with qutip.CoreOptions(auto_real_casting=is_cast):
        try:
            qutip.expect(x, state)
        except TypeError:
            pytest.skip("QuTiP 5.1 itself fails on a list of states without real casting")
        for oper in (x, a, ANY, [x, a], (n,), [[x], [a, n]], []):
            assert_same(sch.expect(oper=oper, state=state), qutip.expect(oper, state))
        for oper in (x, a, ANY):
            assert_same(sch.variance(oper=oper, state=state), qutip.variance(oper, state))


def test_equal_dims_need_no_tensor_product():
    lower = qutip.enr_destroy([4, 4], 2)[0]
    assert sch.expect(lower.dag() * lower, qutip.enr_fock([4, 4], 2, [2, 0])) == pytest.approx(2)


def test_closed_forms_on_many_levels():
    ket, rho = sch.coherent(3000, 30 + 20j), sch.thermal_dm(600, 10)
    assert sch.expect([a, n], ket) == pytest.approx([30 + 20j, 1300], rel=1e-12)
    assert sch.variance(n, [ket, rho]) == pytest.approx([1300, 110], rel=1e-10)
    parity = (1j * np.pi * n).expm()
    assert sch.expect(parity, rho) == pytest.approx(1 / 21, rel=1e-13)
    assert sch.variance(parity, rho) == pytest.approx(1 - 1 / 21**2, rel=1e-13)
    assert isinstance(sch.expect(parity, rho), float) and isinstance(sch.variance(x, ket), float)


@pytest.mark.parametrize(
    "make",
    [lambda N: qutip.sigmax() & qutip.position(N) ** 3,
     lambda N: (qutip.sigmam() & qutip.create(N)) + (qutip.sigmap() & qutip.destroy(N) ** 2),
     lambda N: qutip.Qobj([[1, 2], [3, 4j]]) & (0.4j * qutip.num(N)).expm()],
)  # fmt: skip
@pytest.mark.parametrize("N", [2, 4, 11])
def test_a_state_that_fills_its_levels_sees_the_true_square(make, N):
    rho = qutip.rand_dm([2, N], density=1, seed=3)
    embed = qutip.qeye(2) & qutip.Qobj(np.eye(N + 8, N))
    padded = embed * rho * embed.dag()
    for name in ("expect", "variance"):
        expected = getattr(qutip, name)(make(N + 8), padded)
        assert getattr(sch, name)(make(7), rho) == pytest.approx(expected, rel=1e-12)


def test_the_square_is_true_on_a_mode_that_keeps_its_size_too():
    total = (x & qutip.qeye(6)) + (qutip.qeye(6) & x)
    assert sch.variance(total, qutip.basis([9, 6], [8, 5])) == pytest.approx(8.5 + 5.5)


def test_states_of_several_sizes_keep_their_order():
    states = [qutip.basis(N, k) for N, k in [(9, 8), (6, 1), (3, 2), (9, 4), (6, 0)]]
    found = sch.expect(n, states)
    assert found.dtype == float and list(found) == [8, 1, 2, 4, 0]
    array = np.empty(5, object)
    array[:] = states
    assert sch.variance([x], array)[0] == pytest.approx(found + 0.5)


def test_an_operator_that_was_changed_in_place_is_read_again():
    op, state = n.copy(), qutip.basis(9, 8)
    assert sch.expect(op, state) == 8
    op.data = (2 * n).data
    assert sch.expect(op, state) == 16


def test_a_doubtful_reading_warns_every_time():
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="oper was read as quadratic"):
            sch.expect(qutip.position(4) ** 4, KET)


@pytest.mark.parametrize("function", [sch.expect, sch.variance])
@pytest.mark.parametrize(
    ("oper", "state", "error", "message"),
    [(n * n, qutip.basis(9), ValueError, "incompatible dimensions.*use 7 levels"),
     ([n, ANY], qutip.basis(9), ValueError, r"oper\[1\] is no polynomial"),
     (qutip.sigmaz(), KET, ValueError, "told from a qubit"),
     (n & qutip.qeye(2), qutip.basis([2, 6]), ValueError, "told from a qubit"),
     (n, qutip.basis([2, 3]), ValueError, "different numbers of subsystems"),
     (n & n, qutip.enr_fock([4, 4], 2, [0, 0]), ValueError, "whole of a tensor product"),
     (KET, KET, TypeError, "oper must be an operator"),
     (qutip.spre(n), RHO, TypeError, "oper must be an operator"),
     (n, KET.dag(), TypeError, "state must be a ket"),
     (n, [KET, None], TypeError, "state must be a ket"),
     (n, KET.full(), TypeError, "state must be a ket")],
)  # fmt: skip
def test_refusals(function, oper, state, error, message):
    with pytest.raises(error, match=message):
        function(oper, state)
