"""What is drawn, read back from the axes and checked against closed forms."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import qutip
from matplotlib.figure import Figure
from scipy.stats import poisson

import qutip_sch as sch

TIMES, X = np.linspace(0, 2, 5), np.linspace(-4, 4, 33)
PUSH = sch.QuadraticHamiltonian(drive=0.5j)  # alpha = t / 2


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))
    yield
    plt.close("all")


def pushed(kind):
    if kind == "propagators":
        return sch.evolve(PUSH, TIMES), TIMES
    result = sch.sesolve(PUSH, qutip.basis(40, 0), TIMES)
    return (result, None) if kind == "result" else ([s.proj() for s in result.states], TIMES)


each_kind = pytest.mark.parametrize("kind", ["propagators", "result", "densities"])


@pytest.mark.parametrize(
    "draw",
    [
        lambda **where: sch.plot.matrix(sch.squeeze(8, 1), z=1, **where),
        lambda **where: sch.plot.wavefunction(qutip.basis(3, 2), X, **where),
        lambda **where: sch.plot.ellipses([qutip.basis(3, 2)], **where),
        lambda **where: sch.plot.transitions([qutip.basis(3, 2)] * 2, **where),
    ],
)
def test_figures_are_made_or_taken(draw):
    given = Figure()
    ax = given.add_subplot()
    assert draw(ax=ax) == (given, ax)
    assert draw(fig=given)[1].figure is given
    assert not plt.get_fignums()
    fig, ax = draw()
    fig.canvas.draw()
    assert ax.figure is fig and ax.get_xlabel() and ax.get_ylabel()


def test_matrix_and_the_boundary_of_a_displacement():
    _, ax = sch.plot.matrix(sch.GaussianUnitary(2j, rotation=1), N=30, offset=10)
    true = qutip.displace(120, 2j).full()[10:40, 10:40]
    assert np.allclose(ax.images[0].get_array(), np.abs(true), atol=1e-13)
    assert (ax.get_xlim(), ax.get_ylim()) == ((9.5, 39.5), (39.5, 9.5))
    for line, sign in zip(ax.lines, (-1, 1), strict=True):
        n, m = line.get_data()
        assert np.allclose(m + 0.5, (np.sqrt(n + 0.5) + 2 * sign) ** 2)
    assert not sch.plot.matrix(true)[1].lines


@pytest.mark.parametrize(("alpha", "z"), [(0, 0.5j), (2 + 1j, 0.4 - 0.3j)])
def test_boundary_is_where_the_elements_end(alpha, z):
    _, ax = sch.plot.matrix(np.eye(201), alpha, z)
    low, high = (np.interp(200, *line.get_data()) for line in ax.lines)
    held = np.cumsum(np.abs(sch.fock_matrix((1200, 201), alpha, z)[:, 200]) ** 2)
    assert held[int(0.9 * low)] < 1e-3 < 0.01 < held[int(1.05 * low)]
    assert held[int(0.97 * high)] < 0.98 < 0.999 < held[int(1.05 * high)]


def test_a_large_squeeze_is_drawn_in_the_colour_of_its_elements():
    fig, ax = sch.plot.matrix(sch.squeeze(1000, 0.5))
    fig.canvas.draw()
    pixels, (x, y) = np.asarray(fig.canvas.buffer_rgba()), ax.transData.transform((600, 600))
    scale = ax.images[0].to_rgba(np.geomspace(1e-3, 0.1, 100), bytes=True).astype(int)
    assert np.abs(scale - pixels[-int(y), int(x)]).max(axis=1).min() <= 2


@each_kind
def test_density(kind):
    states, times = pushed(kind)
    _, ax = sch.plot.wavefunction(states, X, times)
    expected = np.exp(-((X[:, None] - TIMES / np.sqrt(2)) ** 2)) / np.sqrt(np.pi)
    assert np.allclose(ax.collections[0].get_array(), expected, atol=1e-12)
    assert (ax.get_xlim(), ax.get_xlabel()) == ((0, 2), "time $t$")


@pytest.mark.parametrize(("part", "wave"), [("real", np.cos), ("imag", np.sin)])
def test_parts_of_a_wave_function_in_order_of_time(part, wave):
    states = [np.exp(1j * t) * qutip.basis(2, 0) for t in TIMES[::-1]]
    _, ax = sch.plot.wavefunction(states, X, TIMES[::-1], part=part)
    expected = np.outer(np.exp(-(X**2) / 2) / np.pi**0.25, wave(TIMES))
    assert np.allclose(ax.collections[0].get_array(), expected)


@pytest.mark.parametrize("form", [lambda U, ket: U, lambda U, ket: ket, lambda U, ket: ket.proj()])
def test_ellipse_is_one_standard_deviation(form):
    ket = qutip.displace(80, 1 + 2j) * qutip.squeeze(80, 0.4j) * qutip.basis(80, 0)
    _, ax = sch.plot.ellipses([form(sch.GaussianUnitary(1 + 2j, 0.4j), ket)])
    covariance = qutip.covariance_matrix([qutip.position(80), qutip.momentum(80)], ket)
    d = ax.patches[0].get_xy() - np.sqrt(2) * np.array([1, 2])
    assert np.allclose((d @ np.linalg.inv(covariance.real.astype(float)) * d).sum(axis=1), 1)


def test_ellipses_follow_the_path_and_are_right_in_the_last_level():
    _, ax = sch.plot.ellipses(*pushed("result"), count=3)
    assert len(ax.patches) == 3
    assert np.allclose(ax.lines[0].get_data(), [TIMES / np.sqrt(2), 0 * TIMES])
    _, ax = sch.plot.ellipses(qutip.basis(3, 2))
    assert np.allclose(np.hypot(*ax.patches[0].get_xy().T), np.sqrt(2.5))


@each_kind
def test_transitions_from_the_vacuum(kind):
    _, ax = sch.plot.transitions(*pushed(kind), levels=[3, 1])
    for line, m in zip(ax.lines, (3, 1), strict=True):
        assert np.allclose(line.get_data(), [TIMES, poisson.pmf(m, TIMES**2 / 4)], atol=1e-13)


def test_transitions_from_another_level():
    _, ax = sch.plot.transitions(*pushed("propagators"), levels=[1], initial=1)
    mean = TIMES**2 / 4
    assert np.allclose(ax.lines[0].get_ydata(), np.exp(-mean) * (1 - mean) ** 2)


def test_a_single_time_is_visible():
    assert sch.plot.transitions(qutip.basis(3, 1))[1].lines[1].get_marker() == "o"


def test_trajectories_are_averaged():
    options = {"progress_bar": "", "keep_runs_results": True}
    problem = qutip.num(2), qutip.basis(2, 1), TIMES, [qutip.destroy(2)]
    result = qutip.mcsolve(*problem, ntraj=8, seeds=1, options=options)
    expected = np.mean([qutip.expect(qutip.num(2), run) for run in result.runs_states], axis=0)
    assert np.allclose(sch.plot.transitions(result)[1].lines[1].get_data(), [TIMES, expected])


def test_comparisons_draw_their_own_numbers():
    found = sch.compare_expm(20, 1)
    fig, axes = found.plot()
    fig.canvas.draw()
    assert np.allclose(axes[2].images[0].get_array(), np.abs(found.difference))
    assert axes[2].patches[0].get_width() == found.trusted_levels
    found, given = sch.compare_evolution(PUSH, qutip.basis(5, 0), TIMES), Figure().subplots(2)
    fig, axes = found.plot(axes=given)
    assert fig is given[0].figure and list(axes) == list(given)
    drawn = {line.get_label(): line.get_ydata()[1:] for line in axes[0].lines}
    assert np.array_equal(drawn["from the cutoff"], found.cutoff_error[1:])
    with pytest.raises(ValueError, match="axes must be 2"):
        found.plot(axes=given[0])


VACUUM, ONE = [qutip.basis(3, 0)], [sch.GaussianUnitary()]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: sch.plot.matrix(ONE[0]), "N must be given"),
        (lambda: sch.plot.matrix(np.eye(2), N=2), "N must be given only"),
        (lambda: sch.plot.matrix([1, 2]), "operator must be a matrix"),
        (lambda: sch.plot.matrix([[np.nan]]), "operator must be finite"),
        (lambda: sch.plot.matrix(np.eye(2), np.inf), "alpha must"),
        (lambda: sch.plot.matrix(np.eye(2), floor=0), "floor must"),
        (lambda: sch.plot.wavefunction(VACUUM, X[::-1]), "xvec must"),
        (lambda: sch.plot.wavefunction(VACUUM, X, TIMES), "tlist must"),
        (lambda: sch.plot.wavefunction(qutip.fock_dm(3), X, part="real"), "part must"),
        (lambda: sch.plot.ellipses([]), "states must"),
        (lambda: sch.plot.ellipses(VACUUM + ONE), "states must"),
        (lambda: sch.plot.ellipses(qutip.zero_ket(3)), "states must"),
        (lambda: sch.plot.ellipses(qutip.basis([2, 2], [0, 0])), "single mode"),
        (lambda: sch.plot.ellipses(sch.sesolve(PUSH, *VACUUM, X, e_ops=qutip.num(3))), "stored"),
        (lambda: sch.plot.transitions(VACUUM, levels=[3]), "levels must"),
        (lambda: sch.plot.transitions(sch.propagator(qutip.num(3), [0, np.pi])), "from evolve"),
        (lambda: sch.plot.ellipses(sch.propagator(PUSH, TIMES, N=3)), "from evolve"),
        (lambda: sch.plot.ellipses(ONE, fig=1), "fig must"),
        (lambda: sch.plot.transitions(ONE, levels=3), "levels must"),
        (lambda: sch.plot.transitions(VACUUM, initial=1), "initial must"),
    ],
)
def test_bad_input_leaves_no_figure(draw, message):
    with pytest.raises((ValueError, TypeError), match=message):
        draw()
    assert not plt.get_fignums()
