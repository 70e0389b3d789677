"""Constitutive laws. Each works on many material points at once."""

from fem_pile.materials.law import Law, Response, StressPrediction

__all__ = ["Law", "Response", "StressPrediction"]
