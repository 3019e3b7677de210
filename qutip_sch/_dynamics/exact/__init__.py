"""Quadratic models, which move phase space by an affine map.

The rates of the classical equations (`generator`, `quadratures`) give such maps (`flows`): directly
if they are `constant`, and else once they are sampled (`search`), fitted by polynomials (`survey`)
and integrated (`slices`, `integrate`). The maps give `means`. Only then does a Fock space appear,
in the states (`trajectory`, `channel`, `binomial`). `route` puts these together, and `steady` and
`periodic` give the long run.
"""

from .flows import Flow
from .generator import Generator, only_quadratic
from .integrate import flow_at
from .means import Means
from .periodic import Floquet, floquet
from .route import solve_exactly
from .search import smooth_stretches
from .steady import gaussian_steady_state, steady_map
from .trajectory import Trajectory

__all__ = [
    "Floquet",
    "Flow",
    "Generator",
    "Means",
    "Trajectory",
    "floquet",
    "flow_at",
    "gaussian_steady_state",
    "only_quadratic",
    "smooth_stretches",
    "solve_exactly",
    "steady_map",
]
