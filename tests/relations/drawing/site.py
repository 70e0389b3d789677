"""What a site investigation says of each layer: typed values, tables, cones and files."""

import numpy as np

from tests.relations.drawing.dice import Dice, File, csv_file, rounded

SOURCES = ("typed", "typed", "typed", "typed", "table", "cone", "blows")


def _stiffness(dice: Dice, kind: str) -> dict:
    if dice.chance(50):
        return {"G0": dice.varying(1e4, 5e4)}
    return {"E": dice.varying(1e4, 6e4), "nu": dice.pick(0.49, 0.5) if kind == "clay" else 0.3}


def typed_properties(dice: Dice, kind: str, needs_modulus: bool) -> dict:
    layer = {"unit_weight": dice.number(17, 20)}
    if kind == "clay":
        layer["su"] = dice.varying(25, 100)
        layer |= dice.some(25, plasticity_index=dice.varying(15, 45), OCR=dice.varying(1, 4))
    else:
        phi = {"phi": dice.number(30, 39)}
        density = {"relative_density": dice.varying(0.45, 0.85)}
        layer |= dice.pick(phi, density, phi | density)
        layer |= dice.some(15, phi_cv=30, suction=dice.varying(5, 30))
    if needs_modulus or dice.chance(50):
        layer |= _stiffness(dice, kind)
    return layer | dice.some(20, K0=dice.number(0.5, 1))


def _line(dice: Dice, depth: np.ndarray, low: float, high: float) -> list[float]:
    """Readings that rise through a layer. Close ones are scattered about their line."""
    middle = (low + high) / 2
    values = np.linspace(dice.number(low, middle), dice.number(middle, high), len(depth))
    if len(depth) > 10:
        values *= 1 + 0.05 * (-1) ** np.arange(len(depth))
    return [rounded(value) for value in values]


def _table(dice: Dice, kind: str, depth: np.ndarray) -> dict:
    spans = {"unit_weight": (17, 19)} | dice.pick({"G0": (1e4, 5e4)}, {"E": (1e4, 6e4)})
    if kind == "clay":
        spans |= {"su": (25, 100)} | dice.some(30, plasticity_index=(15, 45), OCR=(1.2, 4))
    else:
        spans |= dice.pick({"relative_density": (0.45, 0.85)}, {"phi": (31, 38)})
        spans |= dice.some(30, phi_cv=(30, 32), suction=(5, 30), cohesion=(2, 6))
    spans |= dice.some(20, K0=(0.5, 0.9))
    return {key: _line(dice, depth, *span) for key, span in spans.items()}


def _cone(dice: Dice, kind: str, depth: np.ndarray, tip: str) -> dict:
    if kind == "clay":
        resistance = np.add(_line(dice, depth, 500, 1200), 20 * depth)
        friction_ratio = 0.05
        pressure_ratio = 0.3
    else:
        resistance = np.add(_line(dice, depth, 3000, 7000), 400 * depth)
        friction_ratio = 0.006
        pressure_ratio = 0.002
    columns = {tip: resistance, "fs": friction_ratio * resistance}
    if tip == "qc":
        columns["u2"] = pressure_ratio * resistance
    return {key: [rounded(value) for value in values] for key, values in columns.items()}


def _cone_options(dice: Dice, kind: str) -> dict:
    options = dice.some(20, Ic="capped")
    if kind == "clay":
        G0 = dice.pick("mayne_rix", "robertson")
        return options | dice.some(40, Nkt=dice.number(12, 18), G0=G0)
    return options | dice.some(
        40,
        G0=dice.pick("rix_stokoe", "robertson"),
        relative_density=dice.pick("jamiolkowski", "jamiolkowski_saturated", "baldi"),
        phi=dice.pick("bolton", "kulhawy_mayne"),
    )


def _blow_options(dice: Dice, kind: str) -> dict:
    options = dice.some(30, rod_correction=False, factor=1.1)
    if kind == "clay":
        return options | dice.some(40, f1=5)
    return options | dice.some(50, phi=dice.pick("bolton", "wolff", "hatanaka_uchida"))


def _instrument(dice: Dice, columns: dict) -> dict:
    """What may be typed of the cone or the hammer, beside the readings or their file."""
    options = {}
    if "u2" in columns:
        options |= dice.some(60, area_ratio=0.6)
    if "fs" in columns:
        options |= dice.some(15, zero=dice.pick("seabed", "water_surface"), trim=False)
    if "N" in columns:
        options |= dice.some(40, energy_ratio=75)
    return options


def _remarks(dice: Dice, columns: dict) -> dict:
    """What a file may say of its readings, typed in."""
    depth = columns["depth"]
    remarks = {}
    if "u2" in columns:
        remarks |= dice.some(25, area_ratios=[0.7] * len(depth), pushes=[depth[len(depth) // 2]])
    if "N" in columns:
        strata = [[depth[0], depth[-1], "other"]]
        remarks |= dice.some(40, energy_ratios=[70] * len(depth), strata=strata)
    return remarks


def _joined(tables: list[dict]) -> dict:
    """One table for the site, with a step at each boundary."""
    keys = dict.fromkeys(key for table in tables for key in table)
    return {
        key: [cell for table in tables for cell in table.get(key, ["-"] * len(table["depth"]))]
        for key in keys
    }


def _ags_file(columns: dict) -> File:
    rows = [
        ["GROUP", "SCPT"],
        ["HEADING", "LOCA_ID", "SCPG_TESN", "SCPT_DPTH", "SCPT_RES", "SCPT_FRES", "SCPT_PWP2"],
        ["UNIT", "", "", "m", "kPa", "kPa", "kPa"],
        ["TYPE", "ID", "X", "3DP", "1DP", "1DP", "1DP"],
    ]
    for location, factor in (("CPT1", 2), ("CPT2", 1)):
        readings = zip(*(columns[key] for key in ("depth", "qc", "fs", "u2")), strict=True)
        rows += [["DATA", location, 1, z, factor * qc, fs, u2] for z, qc, fs, u2 in readings]
    return File(".ags", "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))


def _profile(dice: Dice, columns: dict) -> dict:
    """The readings, typed into the case or in a file."""
    options = dice.some(20, name="borehole 1", notes=["made up"])
    options |= _instrument(dice, columns)
    if "u2" in columns and dice.chance(30):
        return {"file": _ags_file(columns), "location": "CPT2"} | options
    if dice.chance(40):
        return {"file": csv_file(columns)} | options
    return columns | options | _remarks(dice, columns)


def investigate(dice: Dice, layers: list[dict], kinds: list[str], needs_modulus: bool) -> dict:
    """Give the layers their properties. Returns the case's `profile` key, if it has one."""
    source = dice.pick(*SOURCES)
    if source == "typed":
        for layer, kind in zip(layers, kinds, strict=True):
            layer |= typed_properties(dice, kind, needs_modulus)
        return {}

    tables = []
    tip = dice.pick("qc", "qc", "qt")
    blows = dice.pick("N", "N", "N60")
    top = 0.0
    for layer, kind in zip(layers, kinds, strict=True):
        close = min(round((layer["bottom"] - top) / 0.04) + 2, 150)
        count = dice.pick(3, 5, 5 if source == "blows" else close)
        depth = np.linspace(top, layer["bottom"], count).round(4)
        top = layer["bottom"]
        if source == "table":
            columns = _table(dice, kind, depth)
            layer |= {"nu": 0.49 if kind == "clay" else 0.3} if "E" in columns else {}
        elif source == "blows":
            columns = {blows: [round(value) for value in _line(dice, depth, 10, 30)]}
            layer |= {"kind": kind} | dice.some(50, spt=_blow_options(dice, kind))
            layer |= _stiffness(dice, kind) if needs_modulus else {}
        else:
            columns = _cone(dice, kind, depth, tip)
            layer |= dice.some(50, unit_weight=dice.number(17, 20), cpt=_cone_options(dice, kind))
        if source != "blows":
            layer |= dice.some(40, kind=kind, modulus_factor=0.5)
        tables.append({"depth": depth.tolist()} | columns)
    if dice.chance(70):
        return {"profile": _profile(dice, _joined(tables))}
    for layer, table in zip(layers, tables, strict=True):
        layer["profile"] = _profile(dice, table)
    return {}
