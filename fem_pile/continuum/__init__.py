"""The 3D finite-element method."""

from fem_pile.continuum.analysis import check, solve

__all__ = ["check", "solve"]
