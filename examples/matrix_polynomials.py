"""Draw the 2 x 2 matrix polynomials P_n(k) and check that they are orthonormal."""

import matplotlib.pyplot as plt
import numpy as np

from qutip_sch.polynomials import MatrixPolynomials

P = MatrixPolynomials(v=1.0, w=0.5)  # real parameters give real polynomials
degrees, levels = range(5), np.arange(140)

# Sum P_n(k) W(k) P_m(k)† over k; each 2 x 2 block should be the identity or zero.
values = np.array([P(n, levels) for n in degrees])
weight = P.weight(levels)
gram = np.einsum("nkab,kbc,mkdc->namd", values, weight, values.conj()).reshape(10, 10)
error = np.abs(gram - np.eye(10))
print(f"largest departure from orthonormality, summed in doubles: {error.max():.1e}")
assert error.max() < 1e-10

# The library does the infinite sum in closed form, and there the zeros are exact.
assert np.array_equal(P.inner(P.polynomial(4), P.polynomial(4)), np.eye(2))
assert not P.inner(P.polynomial(4), P.polynomial(3)).any()

fig, axes = plt.subplots(2, 3, figsize=(12, 6.5), layout="constrained")
for ax in axes.flat:
    ax.set_prop_cycle(color=["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#000000"])
fig.suptitle(f"Matrix orthogonal polynomials at v = {P.v:g}, w = {P.w:g}")
k = np.linspace(0, 12, 121)
curves = [P(n, k).real for n in degrees]
for i, j in np.ndindex(2, 2):
    for n in degrees:
        axes[i, j].plot(k, curves[n][:, i, j], label=f"n = {n}")
    axes[i, j].set(title=f"$P_n(k)_{{{i}{j}}}$", xlabel="k", ylim=(-12, 12))
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)

for i, j in [(0, 0), (0, 1), (1, 1)]:
    axes[0, 2].plot(levels[:13], weight[:13, i, j].real, "o-", label=f"$W_{{{i}{j}}}$")
axes[0, 2].set(title="Weight W(k)", xlabel="k")
axes[0, 2].legend()
image = axes[1, 2].imshow(gram.real, cmap="Blues", vmin=0, vmax=1)
axes[1, 2].set(title=r"$\Sigma_k\, P_n W P_m^\dagger$", xlabel="2m + column", ylabel="2n + row")
fig.colorbar(image)
fig.savefig("matrix_polynomials.png", dpi=120)
