from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import qutip

import qutip_sch as sch

ALPHAS = np.linspace(-2, 2j, 1500)  # enough at N = 30 to be split between threads


def vacuum_elements(scale):
    return sch.fock_matrix(30, scale * ALPHAS)[:, 0, 0]


def check_vacuum_elements(results, scales):
    for result, scale in zip(results, scales, strict=True):
        assert np.abs(result - np.exp(-(np.abs(scale * ALPHAS) ** 2) / 2)).max() < 1e-15


def test_a_batch_mixes_all_schemes():
    alphas, zs = np.array([0, 1 + 1j, 23j])[:, None], (0, -0.5, 9j)
    blocks = sch.fock_matrix((40, 7), alphas, zs, offset=200)
    assert blocks.shape == (3, 3, 40, 7)
    for i, j in np.ndindex(3, 3):
        assert np.array_equal(
            blocks[i, j], sch.fock_matrix((40, 7), alphas[i, 0], zs[j], offset=200)
        )


def test_empty_batch():
    assert sch.fock_matrix(4, []).shape == (0, 4, 4)
    assert sch.fock_gradient(4, z=np.empty((2, 0))).shape == (2, 0, 4, 4, 4)


@pytest.mark.parametrize("threads", [1, 3])
def test_any_number_of_threads(threads, monkeypatch):
    monkeypatch.setattr("qutip_sch._base.threads.thread_count", lambda: threads)
    check_vacuum_elements([vacuum_elements(1)], [1])


def test_calls_from_several_python_threads():
    scales = np.linspace(0.1, 2, 8)
    with ThreadPoolExecutor(4) as pool:
        check_vacuum_elements(pool.map(vacuum_elements, scales), scales)


def test_parallel_map_after_the_parent_has_used_threads():
    vacuum_elements(1)
    scales = [0.5, 1, 1.5]
    options = {"num_cpus": 2, "timeout": 120}
    check_vacuum_elements(qutip.parallel_map(vacuum_elements, scales, map_kw=options), scales)


@pytest.mark.parametrize("function", [sch.fock_matrix, sch.fock_gradient])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((2, 3, 4),), "shape"),
        (((2, 0),), "shape"),
        ((2.5,), "shape"),
        (("3",), "shape"),
        ((3, [1, np.nan]), "alpha must be finite"),
        ((3, 0, ["a"]), "z must be a number"),
        ((3, [[1], [1, 2]]), "alpha"),
        ((3, [1, 2], [1, 2, 3]), "broadcast"),
        ((3, 0, [1, 800]), "z must have a modulus"),
        ((10**7,), "GB"),
        ((1000, np.zeros((10**5, 1)), np.zeros(10**5)), "GB"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(*arguments)
