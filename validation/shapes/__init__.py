"""Sweeps of random densities, whose bounds are compared with the function on a dense grid.

That finds errors far too small for a test of fit. ``python -m validation.shapes`` is the long one.
"""

from validation.shapes import faulty, mixtures, valid
from validation.shapes.trial import Outcome, run_kind

KINDS = faulty.KINDS | valid.KINDS | mixtures.KINDS

__all__ = ["KINDS", "Outcome", "run_kind"]
