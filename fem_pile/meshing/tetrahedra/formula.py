"""Arithmetic that runs on arrays, or writes itself out as a formula for Gmsh.

The size field is then written only once. Gmsh meshes by its formula, and NumPy evaluates it to
predict the number of cells.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np


class Formula:
    """An expression in x, y and z, in the syntax of Gmsh's MathEval field.

    Adding zero and multiplying by zero are left out, which keeps the text short.
    """

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to us

    def __init__(self, text: str) -> None:
        self.text = text

    def __add__(self, other: Any) -> Formula:
        return self if other == 0 else Formula(f"({self.text}+{_text(other)})")

    def __sub__(self, other: Any) -> Formula:
        return self if other == 0 else Formula(f"({self.text}-{_text(other)})")

    def __mul__(self, other: Any) -> Any:
        return 0.0 if other == 0 else Formula(f"({self.text}*{_text(other)})")

    def __pow__(self, power: int) -> Formula:
        return Formula(f"({self.text}^{power})")

    def __abs__(self) -> Formula:
        return Formula(f"abs({self.text})")

    def __neg__(self) -> Any:
        return self * -1

    __radd__ = __add__
    __rmul__ = __mul__


def _text(value: Any) -> str:
    return value.text if isinstance(value, Formula) else f"({value:.12f})"


def _call(name: str, on_arrays: Any, *values: Any) -> Any:
    """Write a call to Gmsh's function `name`, or apply its NumPy equal if no value is a formula."""
    if any(isinstance(value, Formula) for value in values):
        return Formula(f"{name}({','.join(map(_text, values))})")
    return reduce(on_arrays, values)


def smallest(*values: Any) -> Any:
    return _call("min", np.minimum, *values)


def largest(*values: Any) -> Any:
    return _call("max", np.maximum, *values)


def norm(*values: Any) -> Any:
    """The length of the vector with these components."""
    square = sum(value**2 for value in values)
    return Formula(f"sqrt({square.text})") if isinstance(square, Formula) else np.sqrt(square)
