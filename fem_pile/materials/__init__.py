"""Constitutive laws. Each works on many material points at once."""

from fem_pile.materials.law import Law, Prediction, Response

__all__ = ["Law", "Prediction", "Response"]
