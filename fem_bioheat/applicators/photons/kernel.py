"""The C kernel that follows photons."""

from typing import Any

import numpy as np

from fem_bioheat.solver.native import compiled


def kernel() -> Any:
    # No fused products, so that a photon takes the same path on every processor.
    return compiled("fem_bioheat.applicators.photons", "-ffp-contract=off")


def pointer(kind: str, array: np.ndarray) -> Any:
    return kernel().ffi.from_buffer(f"{kind}[]", array)
