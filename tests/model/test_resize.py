"""The reference is the same expression, written by QuTiP on more levels and then cut."""

import pickle

import numpy as np
import pytest
import qutip

import qutip_sch as sch

SPARE = 8  # levels, beyond the reach of any product here


def corner(make, dims, modes=None):
    """Return the true elements of ``make(*levels)``; ``modes`` are the subsystems that it cuts."""
    modes = range(len(dims)) if modes is None else modes
    big = [N + SPARE * (k in modes) for k, N in enumerate(dims)]
    array = make(*(big[k] for k in modes)).full().reshape(big * 2)
    return array[tuple(map(slice, dims * 2))].reshape(np.prod(dims), -1)


def assert_close(found, expected):
    expected = expected.full() if isinstance(expected, qutip.Qobj) else expected
    assert np.abs(found.full() - expected).max() <= 1e-13 * np.abs(expected).max()


def rotation(N, angle):
    return (1j * angle * qutip.num(N)).expm()


def rabi(N):
    x = qutip.position(N)
    return (qutip.sigmaz() & qutip.qeye(N)) + (qutip.qeye(2) & x * x) + 0.3 * (qutip.sigmay() & x)


ONE_MODE = {
    "ladder": (3, qutip.destroy),
    "zero": (3, qutip.qzero),
    "identity": (3, qutip.qeye),
    "antinormal": (4, lambda N: qutip.destroy(N) * qutip.create(N)),
    "quartic": (7, lambda N: qutip.momentum(N) ** 2 / 2 + 0.1 * qutip.position(N) ** 4),
    "kerr": (7, lambda N: qutip.num(N) ** 2 + 2j * qutip.create(N)),
    "in joules": (7, lambda N: 1e-24 * (qutip.num(N) ** 2 + qutip.position(N)).to("dense")),
    "parity": (3, lambda N: rotation(N, np.pi)),
    "rotation": (8, lambda N: 2j * rotation(N, -0.7)),
    "slight rotation": (12, lambda N: rotation(N, 1e-6)),
}


@pytest.mark.parametrize("name", ONE_MODE)
@pytest.mark.parametrize("N", [1, 2, 6, 100])
def test_one_mode(name, N):
    written, make = ONE_MODE[name]
    assert_close(sch.resize(make(written), N), corner(make, [N]))


def test_a_hermitian_operator_stays_so_on_many_levels():
    found = sch.resize((qutip.position(9) + 0.3 * qutip.momentum(9)) ** 4, 3000)
    assert found.isherm and not (found - found.dag()).data_as().data.any()
    parity = sch.resize(rotation(5, np.pi), 1000)
    assert parity.isherm and np.array_equal(parity.diag(), (-1) ** np.arange(1000))


@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
def test_the_data_layer_is_kept(dtype):
    op = qutip.num(5, dtype=dtype)
    assert sch.resize(op, 9).dtype is op.dtype


@pytest.mark.parametrize("dims", [[9, 3, 12], [9, 3, 5], [5, 3, 12], [5, 3, 5]])
def test_two_modes_around_a_spin(dims):
    def make(M, N):
        x, y = qutip.position(M), qutip.position(N)
        return (x * x & qutip.jmat(1, "x") & y) + (qutip.qeye([M, 3]) & y * y)

    assert_close(sch.resize(make(5, 5), dims), corner(make, dims, [0, 2]))


@pytest.mark.parametrize(
    "make",
    [lambda M, N: rotation(M, np.pi) & qutip.sigmax() & rotation(N, 0.4),
     lambda M, N: rotation(M, np.pi) & qutip.sigmam() & qutip.position(N),
     lambda M, N: qutip.num(M) & qutip.sigmay() & rotation(N, np.pi / 2)],
)  # fmt: skip
def test_rotations_in_a_tensor_product(make):
    assert_close(sch.resize(make(4, 5), [7, 2, 9]), corner(make, [7, 2, 9], [0, 2]))


def test_a_subsystem_that_keeps_its_size_may_hold_anything():
    other = qutip.rand_herm(6, seed=1)
    assert_close(sch.resize(other & qutip.num(5), {1: 9}), other & qutip.num(9))
    assert_close(sch.resize(other, 6), other)


@pytest.mark.parametrize(
    "dims",
    [9, np.int64(9), [2, 9], (2, 9), np.array([2, 9]), {1: 9}, [[2, 9], [2, 9]], [[2, 9], [1, 1]],
     [[1], [2, 9]], qutip.basis([2, 9]), qutip.to_super(rabi(9)).dims,
     qutip.operator_to_vector(rabi(9)), qutip.dimensions.Space([2, 9])],
)  # fmt: skip
def test_forms_of_dims(dims):
    found = sch.resize(rabi(5), dims)
    assert found.dims == [[2, 9], [2, 9]]
    assert_close(found, corner(rabi, [2, 9], [1]))


def test_one_number_leaves_atoms_alone():
    assert sch.resize(qutip.qeye([3, 4, 2]), 9).dims[0] == [3, 9, 2]
    assert sch.resize(qutip.qeye([3, 3, 2]), 9).dims[0] == [9, 9, 2]


def drive(t, w):
    return np.cos(w * t)


def whole(t, w):
    return qutip.num(5) + drive(t, w) * qutip.position(5)


n, x = qutip.num(5), qutip.position(5)
TIMES = np.linspace(0, 1, 2001)
FORMS = {
    "function": [n, [x, drive]],
    "string": [n, [x, "cos(w * t)"]],
    "samples": [n, [x, np.cos(2 * TIMES)]],
    "whole": whole,
    "whole with a dict": lambda t, args: whole(t, args["w"]),
    "QobjEvo": qutip.QobjEvo([n, [x, drive]], args={"w": 1}),
    "QobjEvo of a function": qutip.QobjEvo(whole, args={"w": 1}),
    "QobjEvo of a sum": qutip.QobjEvo(whole, args={"w": 1}) * 0.5 + n / 2
    + qutip.QobjEvo([x / 2, drive], args={"w": 1}),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:The signature f:FutureWarning")
@pytest.mark.parametrize("name", FORMS)
def test_time_dependent_forms_take_new_args(name):
    found = qutip.QobjEvo(sch.resize(FORMS[name], 20), args={"w": 2}, tlist=TIMES)
    assert_close(found(0.5), qutip.num(20) + np.cos(1) * qutip.position(20))


def test_containers_keep_their_form():
    big = qutip.num(9)
    assert sch.resize([n, drive], 9) == [big, drive]
    assert sch.resize({"n": n, "both": (n, n)}, 9) == {"n": big, "both": (big, big)}
    assert sch.resize([], 9) == []
    assert sch.resize([n, FORMS["QobjEvo"]], 9)[1].dims == [[9], [9]]
    assert sch.resize(sch.QuadraticHamiltonian(omega=1), 9)(0) == big


def test_the_tail_of_a_pulse_is_read():
    pulse = sch.resize(lambda t: n + np.exp(-t) * x, 9)
    for t in np.linspace(25, 40, 31):
        assert_close(pulse(t), qutip.num(9) + np.exp(-t) * qutip.position(9))


def test_a_resized_function_pickles_by_public_names():
    stored = pickle.dumps(sch.resize(whole, 9))
    assert b"qutip_sch._" not in stored
    assert pickle.loads(stored)(0, w=1).dims == [[9], [9]]


def thermal_kerr(N):
    a = qutip.destroy(N)
    return qutip.liouvillian(a.dag() ** 2 * a**2 + a + a.dag(), [a, 0.3 * a.dag(), 0.1 * a**2])


def dephased_jaynes_cummings(N):
    a, lower = qutip.destroy(N) & qutip.qeye(2), qutip.qeye(N) & qutip.destroy(2)
    photons, excited = a.dag() * a, lower.dag() * lower
    H = 5 * (photons + excited) + 0.1 * (a * lower.dag() + lower * a.dag())
    return qutip.liouvillian(H, [0.3 * a, 0.1 * a.dag(), 0.1 * excited, 0.05 * photons])


@pytest.mark.parametrize(
    "make",
    [thermal_kerr,
     dephased_jaynes_cummings,
     lambda N: qutip.lindblad_dissipator(qutip.sigmam() & qutip.create(N)),
     lambda N: qutip.spre(qutip.num(N)),
     lambda N: qutip.sprepost(qutip.destroy(N), qutip.position(N)),
     lambda N: qutip.to_super(rotation(N, 0.3))],
)  # fmt: skip
def test_superoperators(make):
    found = sch.resize(make(7), 11)
    assert found.dims == make(11).dims and found.superrep == "super"
    assert_close(found, make(11))


def test_a_time_dependent_liouvillian_keeps_the_trace():
    def make(N):
        H = qutip.QobjEvo([qutip.num(N), [qutip.position(N), drive]], args={"w": 1})
        return qutip.liouvillian(H, [qutip.QobjEvo([qutip.create(N), "cos(t)"]), qutip.destroy(N)])

    resized = sch.resize(make(6), 9)(0.4)
    if sum(isinstance(term, list) for term in make(6).to_list()) <= 3:
        assert_close(resized, make(9)(0.4))
    else:  # QuTiP 5.1 keeps a varying dissipator in pieces, and each gets its true elements
        varying = np.cos(0.4) ** 2 * 9 * qutip.fock_dm(9, 8)
        assert_close(resized, make(9)(0.4) - (qutip.spre(varying) + qutip.spost(varying)) / 2)


def test_a_small_model_goes_to_brmesolve():
    a_ops = [(np.sqrt(2) * x, lambda w: 0.2 * (w > 0))]
    H, a_ops, e_ops = sch.resize([n, a_ops, [n]], 16)
    result = qutip.brmesolve(H, qutip.basis(16, 12), [0, 1], a_ops, e_ops=e_ops)
    assert result.expect[0][1] == pytest.approx(12 * np.exp(-0.2), rel=1e-5)


def test_a_doubtful_reading_warns():
    with pytest.warns(RuntimeWarning, match="use 5 or more levels"):
        sch.resize(qutip.position(4) ** 4, 9)


@pytest.mark.parametrize(
    ("op", "dims", "message"),
    [(qutip.num(6) ** 2, 9, "use 7 levels"),
     (qutip.num(3) ** 2, 9, "use 7 levels"),
     (qutip.fock_dm(8, 2), 9, "no polynomial"),
     (qutip.fock_dm(8, 7), 9, "projector on the last level"),
     ((qutip.position(20) ** 2).sqrtm(), 30, "no polynomial"),
     (qutip.jmat(3, "x"), 5, "no polynomial"),
     (qutip.destroy(8, offset=3), 9, "offset="),
     (rotation(8, np.pi) + qutip.num(8), 9, "no polynomial"),
     ((-1e-3 * qutip.num(12)).expm(), 500, "exponential of a†a"),
     (qutip.liouvillian(qutip.fock_dm(7, 6), [qutip.destroy(7)]), 9, "projector"),
     (qutip.lindblad_dissipator(qutip.fock_dm(7, 2)), 9, "collapse operator in op is no"),
     (qutip.sigmax(), 9, "to be told from a qubit"),
     ([n, [qutip.fock_dm(5, 1), drive]], 9, r"op\[1\]\[0\] cannot be resized"),
     (rabi(5), [9, 2], "subsystem 0 of op has 2 level"),
     (rabi(5), [9], "an entry for each of the 2"),
     (rabi(5), {2: 9}, "keys of dims must be below 2"),
     (n, [[5], [9]], "dims must list"),
     (n, 0, "dims must be at least 1"),
     (n, 9.5, "dims must be an integer"),
     (n, 10**12, "GB of memory"),
     (n * np.nan, 9, "op must be finite"),
     (qutip.basis(5), 9, "must be a square operator"),
     (qutip.to_choi(n), 9, "qutip.to_super"),
     (qutip.enr_destroy([4, 4], 2)[0], 9, "whole of a tensor product"),
     (qutip.QobjEvo([n, drive], args={"w": qutip.SESolver.ExpectFeedback(n)}), 9, "feedback")],
)  # fmt: skip
def test_refusals(op, dims, message):
    with pytest.raises(ValueError, match=message):
        sch.resize(op, dims)


def test_wrong_types():
    with pytest.raises(TypeError, match="op must be a Qobj"):
        sch.resize(np.eye(4), 9)
    with pytest.raises(TypeError, match="dims must be an integer"):
        sch.resize(n, None)
    with pytest.raises(TypeError, match="op must return a Qobj"):
        sch.resize(np.cos, 9)(0)
