"""Picks the kind of matrix that suits a system."""

import numpy as np

from fem_bioheat.solver.linear import LinearChoice
from fem_bioheat.solver.matrix import Matrix
from fem_bioheat.solver.space import Space
from fem_bioheat.solver.sweeps import SweptMatrix
from fem_bioheat.solver.symmetric import SymmetricMatrix


def matrix_for(space: Space, held: np.ndarray, choice: LinearChoice) -> Matrix:
    """For tangents that tie only nodes of one cell."""
    phases = held.shape[1]
    if not choice.is_plain(space.dimension, space.degree, phases, space.index_map.size_global * phases):
        return Matrix(space, held, choice)
    return (SweptMatrix if choice.lumped else SymmetricMatrix)(space, held, choice)
