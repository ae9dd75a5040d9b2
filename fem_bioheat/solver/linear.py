"""Which of PETSc's linear solvers suits a matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from petsc4py import PETSc

Method = Literal["auto", "direct", "iterative", "multigrid"]

_LARGEST_DIRECT = {1: 10**9, 2: 150_000, 3: 1_500}
_SMALLEST_MULTIGRID = 40_000
_SMALL = 1_000
"""Factoring a system this small anew is quicker than iterating."""
_LARGEST_REDUNDANT = 30_000
"""Up to here each rank factors the whole system, which is faster than sharing the work."""
_LARGEST_SMOOTHED = 500_000
"""Up to here a few sweeps solve the coarse level of a time step well enough."""
_LARGEST_PLAIN = 3_000_000
"""Up to here more of those sweeps cost less than further levels."""


@dataclass(frozen=True)
class LinearChoice:
    method: Method = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    symmetric: bool = True
    advective: bool = True
    """Of a matrix that is not symmetric: whether that is because of a flow."""
    elliptic: bool = False
    """No mass term bounds the condition number."""
    lumped: bool = False
    """Of linear elements on stretched cells, with a matrix that changes at every solve."""

    def resolve(self, dimension: int, degree: int, size: int) -> Method:
        if "pc_type" in self.options:
            return "iterative"
        if self.method != "auto":
            return self.method
        if self.lumped:
            return "direct" if dimension == 1 else "iterative"
        if size <= _LARGEST_DIRECT[dimension]:
            return "direct"
        worthwhile = self.elliptic or dimension < 3 or (degree > 1 and size >= _SMALLEST_MULTIGRID)
        return "multigrid" if self.symmetric and worthwhile else "iterative"

    def is_plain(self, dimension: int, degree: int, phases: int, size: int) -> bool:
        """Whether our own conjugate gradients serve, which have at most a smoothed coarse level."""
        if not self.symmetric or self.options or phases > (1 if self.lumped else 2):
            return False
        method = self.resolve(dimension, degree, size)
        shallow = (dimension, degree) == (3, 2) and not self.elliptic and size <= _LARGEST_PLAIN
        return method == "iterative" or (method == "multigrid" and shallow)

    def in_blocks(self, method: Method, phases: int) -> bool:
        """Products are twice as fast in blocks, but not every preconditioner takes them."""
        return phases > 1 and method == "iterative" and not (self.options or self.lumped)

    def petsc_options(
        self, method: Method, dimension: int, degree: int, phases: int, size: int, ranks: int
    ) -> dict[str, Any]:
        """Multigrid on elements of a higher degree has linear ones as its second level."""
        gmres = {"ksp_type": "gmres", "ksp_gmres_restart": 60}
        krylov = {"ksp_type": "cg"} if self.symmetric else gmres
        if "pc_type" in self.options:
            own = krylov
        elif method == "direct":
            anew = dimension == 1 or size < _SMALL
            own = {"ksp_type": "preonly" if anew else "fgmres"} | _factorisation(dimension, size, ranks)
        elif method == "multigrid" and degree == 1:
            own = krylov | {"pc_type": "gamg"}
        elif method == "multigrid":
            own = krylov | _two_levels(self.elliptic or dimension < 3 or size > _LARGEST_SMOOTHED, phases)
        elif self.symmetric and self.lumped:
            # Incomplete factors are nearly exact across thin layers, where Jacobi takes hundreds of sweeps.
            own = krylov | (
                {"pc_type": "icc"} if ranks == 1 else {"pc_type": "bjacobi", "sub_pc_type": "icc"}
            )
        elif self.symmetric or not self.advective:
            jacobi = "pbjacobi" if self.in_blocks(method, phases) else _jacobi(phases)
            own = {"ksp_type": "cg" if self.symmetric else "bcgs", "pc_type": jacobi}
        else:
            own = gmres | {"pc_type": "asm", "sub_pc_type": "ilu", "sub_pc_factor_shift_type": "nonzero"}
        return own | dict(self.options)


def _jacobi(phases: int) -> str:
    """On each node's block of phases, which takes in their coupling.

    Not `pbjacobi`, which in PETSc 3.25 keeps its first inverses however a plain matrix changes.
    """
    return "jacobi" if phases == 1 else "vpbjacobi"


def _factorisation(dimension: int, size: int, ranks: int) -> dict[str, Any]:
    shared = size > _LARGEST_REDUNDANT if ranks > 1 else dimension == 3 and size > 5 * _SMALL
    if shared and PETSc.Sys.hasExternalPackage("mumps"):
        return {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    return {"pc_type": "lu" if ranks == 1 else "redundant"}


def _two_levels(deep: bool, phases: int) -> dict[str, Any]:
    """Jacobi plus a coarse correction: hardly dearer than Jacobi alone, at a fraction of the iterations."""
    fine = {"pc_type": "mg", "pc_mg_type": "additive", "pc_mg_galerkin": "both"}
    fine |= {"mg_levels_1_ksp_type": "preonly", "mg_levels_1_pc_type": _jacobi(phases)}
    if deep:
        return fine | {"mg_coarse_ksp_type": "preonly", "mg_coarse_pc_type": "gamg"}
    # Fixed bounds make it the same on any number of ranks, and an odd degree positive whatever they miss.
    chebyshev = {"ksp_type": "chebyshev", "ksp_max_it": 5, "ksp_chebyshev_eigenvalues": f"0.15,{3 * phases}"}
    chebyshev |= {"ksp_norm_type": "none", "pc_type": "jacobi"}
    return fine | {f"mg_coarse_{key}": value for key, value in chebyshev.items()}
