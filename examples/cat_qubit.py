"""The bit flips of a cat qubit slow down exponentially with its size. It is written on 8 levels."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

LOSS, DEPHASING, STOP = 0.01, 0.05, 200  # in units of the rate of two-photon loss


def flip_rate(library, N, photons):
    """Return the rate at which the mean field of one of the two coherent states decays."""
    a, alpha = qutip.destroy(N), photons**0.5
    c_ops = [a**2 - photons, LOSS**0.5 * a, DEPHASING**0.5 * a.dag() * a]
    start = sch.coherent(40, alpha) if library is sch else qutip.coherent(N, alpha)
    options = {"nsteps": 10**6, "atol": 1e-12, "rtol": 1e-10}
    (field,) = library.mesolve(0 * a, start, [0, 20, STOP], c_ops, e_ops=a, options=options).expect
    return np.log(field[1].real / field[2].real) / (STOP - 20)


sizes = np.arange(1, 7)
ours = [flip_rate(sch, 8, photons) for photons in sizes]
cut = [flip_rate(qutip, 8, photons) for photons in sizes]

a = qutip.destroy(24)  # the slowest eigenvalue of a large Liouvillian is an independent check
large = qutip.liouvillian(0 * a, [a**2 - 3, LOSS**0.5 * a, DEPHASING**0.5 * a.dag() * a])
slowest = np.sort(-np.linalg.eigvals(large.full()).real)[1]
print(f"at 3 photons the bit flips at the rate {ours[2]:.6e}; the Liouvillian has {slowest:.6e}")
assert abs(ours[2] / slowest - 1) < 1e-5

fig, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
ax.semilogy(sizes, ours, "o-", color="#0072B2", label="qutip_sch, written on 8 levels")
ax.semilogy(sizes, cut, "s--", color="#D55E00", label="QuTiP on 8 levels")
ax.set(xlabel=r"$|\alpha|^2$", ylabel="rate of bit flips", title="A dissipative cat qubit")
ax.legend(frameon=False)
fig.savefig("cat_qubit.png", dpi=120)
