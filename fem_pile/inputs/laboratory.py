"""Points from laboratory tests, to lay over a law's curves."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.tables import Columns, read_columns
from fem_pile.progress import log

_NAMES = {"axial_strain": "strain", "tau": "stress", "deviator": "stress", "ratio": "modulus_ratio"}


def _check_strains(path: Path, table: Columns, key: str) -> None:
    """Refuse strains that can only have been meant in per cent."""
    if key not in table.values:
        return
    too_large = np.abs(table.values[key]) > 1
    if too_large.any():
        row = int(np.argmax(too_large))
        raise CaseError(
            f"{path}, line {table.lines[row]}: {key} = {table.values[key][row]:g}: a strain is a "
            "fraction; for per cent, put (%) in the heading"
        )


def _layer_of_rows(path: Path, table: Columns, layers: Sequence[int]) -> Array:
    """The number of the layer to which each row belongs."""
    if "layer" not in table.values:
        if len(layers) != 1:
            raise CaseError(f"{path}: add a column layer, or test one layer alone with --depth")
        return np.full(len(table.lines), float(layers[0]))
    numbers = table.values["layer"]
    if np.isnan(numbers).any() or not np.isin(numbers, layers).any():
        row = int(np.argmax(np.isnan(numbers)))
        raise CaseError(
            f"{path}, line {table.lines[row]}: layer = {numbers[row]:g}: give the number of a "
            f"layer that is tested ({', '.join(map(str, layers))})"
        )
    return numbers


def read_laboratory(
    path: Path, triaxial: bool, layers: Sequence[int]
) -> dict[int, dict[str, Array]]:
    """Read the points of a triaxial or a simple shear test.

    Each of the `layers` that has points gets its `strain`, and what was measured against it:
    `stress` in kPa, `modulus_ratio` or `volumetric_strain`.
    """
    if triaxial:
        strain = "axial_strain"
        measured = {"deviator": "kPa", "volumetric_strain": ""}
    else:
        strain = "strain"
        measured = {"tau": "kPa", "ratio": "", "volumetric_strain": ""}
    table = read_columns(path, {strain: ""}, measured | {"layer": ""})
    for warning in table.warnings:
        log.warning("Warning: %s: %s", path, warning)
    if not measured.keys() & table.values.keys():
        raise CaseError(f"{path} has only strains; add a column {' or '.join(measured)}")
    _check_strains(path, table, strain)
    _check_strains(path, table, "volumetric_strain")

    layer_of_row = _layer_of_rows(path, table, layers)
    columns = {_NAMES.get(key, key): table.values[key] for key in table.values if key != "layer"}
    points = {}
    for layer in layers:
        rows = layer_of_row == layer
        if rows.any():
            points[layer] = {name: values[rows] for name, values in columns.items()}
    return points
