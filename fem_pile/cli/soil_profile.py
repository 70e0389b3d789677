"""For ``fem-pile soil``: the soil against depth, and what its readings lack."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, coverage
from fem_pile.case.site.correlations import Penetration
from fem_pile.case.site.listing import layer_columns
from fem_pile.case.site.pushes import sea_pressure
from fem_pile.case.tables.quantities import CONE, MISSING, PROPERTIES, QUANTITIES
from fem_pile.case.traits import profiles
from fem_pile.case.wording import runs
from fem_pile.errors import CaseError
from fem_pile.inputs.readings import spans
from fem_pile.records.files import csv_text
from fem_pile.views.overview import aligned, printable

_UNITS = {key: quantity.unit for key, quantity in QUANTITIES.items()}
_UNITS["effective_stress"] = "kPa"
_UNITS["cohesion"] = _UNITS.pop("cohesion")  # the newest column of profile.csv comes last
_MIN_STRETCH = 0.1  # m; a shorter one is only the spacing of a cone's readings
_IN_MPA = ("G0", "E", "qc", "qt")


def _label(key: str) -> str:
    unit = "MPa" if key in _IN_MPA else _UNITS.get(key)
    name = key if key == "phi_cv" else key.replace("_", " ")
    return f"{name} ({unit})" if unit else name


def left_out_rows(case: Case) -> Iterator[list[Any]]:
    """Each reading that was left out: source, key, depth, value, unit, line and reason."""
    for site in coverage.sites(case):
        for entry in coverage.left_out(site):
            readings = zip_longest(coverage.depths_of(entry), entry.values, entry.lines)
            for depth, value, line in readings:
                value = math.nan if value == MISSING else value
                unit = _UNITS.get(entry.key, "")
                yield [site.source.name, entry.key, depth, value, unit, line, entry.reason]


def left_out_text(case: Case) -> str:
    rows = [["source", "quantity", "count", "at", "lines", "because"]]
    for site in coverage.sites(case):
        for entry in coverage.left_out(site):
            depths = [depth for depth in coverage.depths_of(entry) if not math.isnan(depth)]
            lines = runs(entry.lines)
            if len(lines) > 30:
                lines = f"{min(entry.lines)} ... {max(entry.lines)}"
            at = spans(depths) if depths else ""
            cells = [site.source.name, entry.key, str(len(entry.depth)), at, lines, entry.reason]
            rows.append([printable(cell) for cell in cells])
    return f"Readings left out:\n{aligned(rows, '<<><<<')}" if rows[1:] else ""


def _stretches(case: Case) -> list[coverage.Stretch]:
    return [each for each in coverage.bridged(case) if each.bottom - each.top > _MIN_STRETCH]


def stretches_text(case: Case) -> str:
    rows = [["where", "from (m)", "to (m)", "no readings of", "filled"]]
    for where, top, bottom, what, how in _stretches(case):
        rows.append([printable(where), f"{top:g}", f"{bottom:g}", what, how])
    return f"Ground without readings:\n{aligned(rows, '<>><<')}" if rows[1:] else ""


def _of_cone(case: Case) -> set[str]:
    """The cone's readings, and the properties that come from them."""
    keys = {"qc", "qt", "fs", "u2", "Ic"}
    for site in coverage.sites(case):
        for layer in site.layers.values():
            keys.update(site.keys_from(layer, "qc"))
    return keys


def _behaviour_index(case: Case, site: coverage.Site) -> Iterator[tuple[str, str, Array, Array]]:
    """Ic, if the cone has an fs and the ground a weight. Each layer has its own choice of cap."""
    ground = profiles(case)["layer"]
    if not site.source.cone or any(layer.unit_weight is None for layer in ground.layers):
        return
    trace = site.source.cone.trace.at(~np.isnan(site.source.cone.trace.fs))
    layer_of = ground.index(trace.depth)
    for index in np.unique(layer_of):
        part = trace.at(layer_of == index)
        total = ground.total_stress(part.depth) - sea_pressure(case.water)
        chosen = ground.layers[index].cpt
        cone = Penetration(
            part.qc,
            part.qt,
            part.fs,
            total,
            ground.effective_stress(part.depth),
            capped=chosen is not None and chosen.Ic == "capped",
        )
        yield "Ic", "derived", part.depth, cone.Ic


def _readings(site: coverage.Site) -> Iterator[tuple[str, str, Array, Array]]:
    """The table's columns, broken at the cone's gaps, and the readings that were left out."""
    source = site.source
    depth = source.columns["depth"]
    breaks = [(gap.top + gap.resumes) / 2 for gap in source.cone.gaps] if source.cone else []
    for key in source.table.given:
        held = ~np.isnan(source.columns[key])
        depths = depth[held]
        readings = source.columns[key][held]
        if key in CONE and breaks:
            rows = depths.searchsorted(breaks)
            depths = np.insert(depths, rows, breaks)
            readings = np.insert(readings, rows, np.nan)
        yield key, "read", depths, readings
    for entry in coverage.left_out(site):
        values = [math.nan if value == MISSING else value for value in entry.values]
        depths = np.array(coverage.depths_of(entry))
        placed = depths >= 0
        if entry.key in QUANTITIES and placed.any():
            yield entry.key, "left out", depths[placed], np.array(values)[placed]


def _traces(case: Case) -> Iterator[tuple[str, str, Array, Array]]:
    """Each quantity's key, its kind of line, its depths and its values."""
    for site in coverage.sites(case):
        yield from _readings(site)
        yield from _behaviour_index(case, site)
    for name, profile in profiles(case).items():
        for index, layer in enumerate(profile.layers):
            found = layer_columns(profile, index)
            depth = found.pop("depth")
            for key, values in found.items():
                origin = layer.origin(key)
                if key in ("E", "G0") and origin and "nu" in origin.keys:
                    continue  # it only restates the other modulus
                if name == "trench":
                    kind = "trench"
                elif key == "effective_stress" or (origin and origin.estimated):
                    kind = "derived"
                else:
                    kind = "given or read"
                yield key, kind, depth, values


def write_figure(case: Case, path: Path) -> None:
    from fem_pile.views.figures.soil import DepthLine, plot_profile

    order = ["qc", "qt", "fs", "u2", "Ic", "N", "N60", *PROPERTIES, "effective_stress"]
    panels: dict[str, list[DepthLine]] = {}
    for key, kind, depth, values in sorted(_traces(case), key=lambda line: order.index(line[0])):
        trace = DepthLine(kind, depth, values / 1e3 if key in _IN_MPA else values)
        panels.setdefault(_label(key), []).append(trace)
    levels = {
        "layers": np.array([layer.bottom for layer in case.layer]),
        "water": np.array([max(case.water.depth, 0.0)] if case.water else []),
        "toe": np.array([case.pile.length]),
    }
    if not panels:
        raise CaseError("layer: no layer has a soil property to show; give G0 or E, su or phi")
    bands: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for stretch in _stretches(case):
        keys = stretch.what.split(", ") if stretch.how != "bridged" else _of_cone(case)
        for key in keys:
            bands[_label(key)].append((stretch.top, stretch.bottom))
    plot_profile(path, case.title or "Soil profile", panels, levels, bands)


def heading(key: str, unit: str) -> str:
    return f"{key}_{unit.replace('/', '_').replace('%', 'percent')}" if unit else key


def profile_csv(case: Case) -> str:
    layers = {
        f"{profile.path}[{index + 1}]": layer_columns(profile, index)
        for profile in profiles(case).values()
        for index in range(len(profile.layers))
    }
    present = {key for columns in layers.values() for key in columns}
    keys = [key for key in ("depth", *_UNITS) if key in present]
    rows = []
    for path, columns in layers.items():
        for row in range(len(columns["depth"])):
            values = [float(columns[key][row]) if key in columns else None for key in keys]
            rows.append([path, *values])
    return csv_text(["layer", *(heading(key, _UNITS.get(key, "m")) for key in keys)], rows)
