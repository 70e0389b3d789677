"""The spring model as an OpenSeesPy script: its data as literals, then code that never changes."""

import math
from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

import numpy as np

from fem_pile.structure import cap
from fem_pile.structure.head import load_axes
from fem_pile.studies.export.model import SpringModel, SprungPile
from fem_pile.studies.export.study import Export

_RIGID_FACTOR = 1e4  # times the top element's stiffness: the springs of a joint that must not give
_TOLERANCE = 1e-5  # of the largest displacement, at each node
_MIN_TOLERANCE = 1e-14  # for a model that does not move

_HEADER = '''"""Piles on the secant springs of one load step, written by fem-pile export.

Units are kN, m and rad; z is up. The springs are linear, and hold for this load only.
Node 1 is the load point. Node {stride} p + n is node n of pile p, as in springs.csv.
"""

import itertools

import openseespy.opensees as ops
'''

_BODY = '''
tags = itertools.count(1)  # of materials, sections, transformations and elements
spare_nodes = itertools.count(STRIDE * (len(PILES) + 1))
ops.wipe()
ops.model("basic", "-ndm", 3, "-ndf", 6)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)


def dot(a, b):
    return sum(x * y for x, y in zip(a, b))


def springs(first, second, stiffness, axes):
    """Join two nodes by springs along and about the given axes."""
    used = {dof: next(tags) for dof, k in enumerate(stiffness, 1) if k}
    for dof, material in used.items():
        ops.uniaxialMaterial("Elastic", material, stiffness[dof - 1])
    options = "-mat", *used.values(), "-dir", *used, "-orient", *axes[0], *axes[1]
    ops.element("zeroLength", next(tags), first, second, *options)


def support(node, stiffness, axes, movement=(0.0,) * 6):
    """Springs to the ground. Its movement, in the springs' axes, becomes a load on the node."""
    ground = next(spare_nodes)
    ops.node(ground, *ops.nodeCoord(node))
    ops.fix(ground, 1, 1, 1, 1, 1, 1)
    springs(ground, node, stiffness, axes)
    if any(movement):
        pull = [k * u for k, u in zip(stiffness, movement)]
        parts = itertools.product((pull[:3], pull[3:]), zip(*axes))
        ops.load(node, *(dot(part, axis) for part, axis in parts))


def beam(first, second, section, transformation):
    """An elastic beam; without a GA it does not deform in shear."""
    EA, EI, GA, EI_across, GA_across, GJ = section
    tag = next(tags)
    if GA is None:
        properties = EA, 1.0, 1.0, GJ, EI, EI_across  # with E = G = 1
        ops.element("elasticBeamColumn", tag, first, second, *properties, transformation)
    else:  # not ElasticTimoshenkoBeam, which takes no notice of a P-delta transformation
        ops.section("Elastic", tag, 1.0, EA, EI_across, EI, 1.0, GJ, GA_across / EA, GA / EA)
        ops.beamIntegration("Lobatto", tag, tag, 3)
        ops.element("forceBeamColumn", tag, first, second, transformation, tag)


cap_nodes = []  # the cap's nodes over the piles
for number, pile in enumerate(PILES, 1):
    head, axes, transformation = STRIDE * number + 1, pile["axes"], next(tags)
    ops.geomTransf("PDelta" if P_DELTA else "Linear", transformation, *axes[0])
    for node, row in enumerate(pile["nodes"], head):
        ops.node(node, *row[:3])
        if any(row[3:9]):
            support(node, row[3:9], axes, row[9:] or (0.0,) * 6)
    for node, section in enumerate(pile["elements"], head):
        beam(node, node + 1, section, transformation)
    cap_nodes.append(head if JOINT is None else head - 1)
    if JOINT is not None:
        ops.node(head - 1, *ops.nodeCoord(head))
        springs(head - 1, head, JOINT, axes)

load = [force + locked for force, locked in zip(LOAD, LOCKED_IN)]
if CAP is None:
    ops.node(1, *LOAD_POINT)
    for cap_node in cap_nodes:
        ops.rigidLink("beam", 1, cap_node)
    ops.load(1, *load)
    if any(HEAD_SPRINGS):
        support(1, HEAD_SPRINGS, ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))
    for dof, tilt in zip((4, 5), TILTS or ()):
        ops.sp(1, dof, tilt)
else:
    transformation = next(tags)
    ops.geomTransf("Linear", transformation, 0.0, 0.0, 1.0)
    for i, j in CAP["members"]:
        beam(cap_nodes[i], cap_nodes[j], CAP["section"], transformation)
    forces = [dot(row, load) for row in CAP["sharing"]]
    for i, cap_node in enumerate(cap_nodes):
        ops.load(cap_node, *forces[6 * i : 6 * i + 6])

ops.constraints("Transformation")
ops.numberer("RCM")
ops.system("UmfPack")
ops.test("NormDispIncr", TOLERANCE, 100)
ops.algorithm("Newton")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
if ops.analyze(1) != 0:
    raise SystemExit("the analysis failed")

if CAP is None:
    movement = ops.nodeDisp(1)
else:  # the rigid motion that fits the heads best
    moved = [u for cap_node in cap_nodes for u in ops.nodeDisp(cap_node)]
    movement = [dot(column, moved) for column in zip(*CAP["sharing"])]
displacement = dot(movement[:2], HEADING)
print(f"head displacement = {displacement:.6g} m")
'''


def _literal(value: float) -> str:
    """A float as Python text, with None for an infinite one."""
    if math.isinf(value):
        return "None"
    return repr(float(value) + 0.0)  # adding 0.0 turns -0.0 into 0.0


def _numbers(values: Iterable[Any]) -> str:
    """A tuple of floats as Python text."""
    return f"({', '.join(map(_literal, values))})"


def _rows(name: str, remark: str, rows: Iterable[Iterable[Any]], indent: str) -> list[str]:
    """The lines of one entry of a dict: a list of tuples."""
    inner = [f"{indent}    {_numbers(row)}," for row in rows]
    return [f'{indent}"{name}": [  # {remark}', *inner, f"{indent}],"]


def _cap_lines(model: SpringModel) -> list[str]:
    if not model.cap_bends:
        return ["CAP = None  # rigid"]
    case = model.case
    heads = cap.head_points(case)
    sharing = cap.load_sharing(heads, case.pile.width)
    return [
        "CAP = {  # a grillage, without a node 1; LOAD includes any restraint of its tilt",
        f'    "section": {_numbers(astuple(cap.member_section(case.cap, case.pile)))},',
        f'    "members": {cap.members(heads)},',
        *_rows("sharing", "each force on each head, for unit loads", sharing, "    "),
        "}",
    ]


def _pile_lines(pile: SprungPile) -> list[str]:
    indent = " " * 8
    columns = [pile.beam.points, pile.springs]
    remark = "x, y, z; kx, ky, kz, krx, kry, krz"
    if pile.soil.any():
        columns.append(pile.soil)
        remark += "; the soil's six movements"
    sections = map(astuple, pile.beam.sections)
    return [
        "    {",
        *_rows("axes", "the x, y and z of its springs", pile.beam.axes, indent),
        *_rows("nodes", remark, np.hstack(columns), indent),
        *_rows("elements", "EA, EI, GA, EI across, GA across, GJ", sections, indent),
        "    },",
    ]


def _joint_springs(model: SpringModel) -> str:
    """The six springs between a head and the cap. They give way only in bending."""
    if model.joint is None:
        return "None"
    beam = model.piles[0].beam
    tie = _RIGID_FACTOR * beam.sections[0].EA / beam.lengths[0]
    twist = _RIGID_FACTOR * beam.sections[0].GJ / beam.lengths[0]
    return _numbers([tie, tie, tie, model.joint, model.joint, twist])


def _stride(model: SpringModel) -> int:
    """The step in node numbers from one pile to the next: a power of ten, 10000 or more."""
    max_nodes = max(len(pile.springs) for pile in model.piles)
    return int(10 ** max(4, len(str(max_nodes))))


def _tolerance(model: SpringModel) -> float:
    """The tolerance on the norm of a Newton correction, in m."""
    deflections = [np.abs(pile.deflection).max() for pile in model.piles]
    largest = max(np.abs(model.displacement).max(), *deflections)
    node_count = sum(len(pile.springs) for pile in model.piles)
    return float(max(_TOLERANCE * largest * math.sqrt(node_count), _MIN_TOLERANCE))


def opensees_script(export: Export) -> str:
    """The text of the script."""
    model = export.model
    case = model.case
    stride = _stride(model)
    tilts = _numbers(model.displacement[3:5]) if model.tilts_imposed else "None"
    lines = [
        _HEADER.format(stride=stride),
        f"TITLE = {case.title!a}",
        f"METHOD, STEP = {case.analysis.method!a}, {export.step}",
        f"EXPECTED = {_numbers(model.displacement)}  # the load point's movement in fem_pile",
        "",
        f"LOAD_POINT = {_numbers(case.load_point)}",
        f"HEADING = {_numbers(load_axes(case.load)[0, :2])}  # of the load, in plan",
        f"LOAD = {_numbers(model.load)}  # Fx, Fy, Fz, Mx, My, Mz",
        f"LOCKED_IN = {_numbers(model.locked)}  # for a movement that springs alone cannot give",
        f"TILTS = {tilts}  # imposed about x and y",
        f"HEAD_SPRINGS = {_numbers(model.restraint)}",
        f"JOINT = {_joint_springs(model)}  # head to cap",
        f"P_DELTA = {model.p_delta}",
        f"TOLERANCE = {_tolerance(model):.1e}  # on the norm of a correction",
        f"STRIDE = {stride}",
        *_cap_lines(model),
        "PILES = [",
    ]
    for pile in model.piles:
        lines += _pile_lines(pile)
    lines += ["]", _BODY]
    return "\n".join(lines)
