"""Whether a model fits in memory, decided before it is meshed."""

import math
import sys

from fem_pile.case import Case
from fem_pile.case.derive import derived_case
from fem_pile.case.traits import linear_in_3d, step_count
from fem_pile.elements import CELL_TYPES
from fem_pile.errors import CaseError
from fem_pile.meshing import MAX_UNKNOWNS
from fem_pile.solvers.limits import address_room
from fem_pile.solvers.linear.sparse import direct_name
from fem_pile.solvers.memory import address_left, available_bytes, factor_bytes
from fem_pile.solvers.threads import thread_count

_VTK_SPACE = 2.5e8  # address space, which counts only under `ulimit -v`


def needed_bytes(case: Case, unknowns: float, cells: str) -> float:
    """About the peak memory of a run, beyond the program's own. The constants are measured.

    A linear run on "auto" is held to multigrid's needs if its `cells` allow that: it factorises
    only if that fits too.
    """
    analysis, linear = case.analysis, linear_in_3d(case)
    frames = 120 * step_count(case) * analysis.fields
    more = 0 if case.mesh.order == 2 else 1.5e3  # linear cells: seven times as many per unknown
    kind = next(kind for kind in CELL_TYPES.values() if kind.name == cells)
    if linear and kind.multigrid and analysis.solver in ("auto", "multigrid"):
        return unknowns * (5.5e3 + more + frames)
    matrices = kind.matrix_bytes + more
    factorised = unknowns * matrices + factor_bytes(unknowns, direct_name(analysis.solver))
    return (1 if linear else 2) * factorised + unknowns * frames


def check_fits(case: Case, unknowns: float, cells: str) -> None:
    """Refuse a model that is too large for this machine."""
    needed, free = needed_bytes(case, unknowns, cells), available_bytes()
    cause = ""
    if address_room() < math.inf:
        space = address_left(direct_name(case.analysis.solver))
        writing = _VTK_SPACE * (case.analysis.fields and "vtkmodules" not in sys.modules)
        if space < writing:
            raise CaseError(
                "the limit on address space (ulimit -v) leaves no room for the libraries of a 3D "
                f"run; raise it by at least {(max(writing, needed) - space) / 1e9 + 0.05:.1f} GB"
                + ", or lower OMP_NUM_THREADS"
                * (thread_count() > 2)
            )
        if space < free:
            free, cause = space, " under ulimit -v"
    if needed <= free and unknowns <= MAX_UNKNOWNS:
        return
    fitting = min(unknowns, MAX_UNKNOWNS)
    while fitting > 1e3 and needed_bytes(case, fitting, cells) > free:
        fitting /= 2**0.5
    level = math.floor(case.mesh.refinement - math.log2(unknowns / fitting))
    field, fix = f"mesh.refinement = {case.mesh.refinement:g}", f"lower it to {level}"
    if case.mesh.file:
        field, fix = f"mesh.file = {case.mesh.file!r}", "use a coarser mesh"
    elif level < -1 or case.mesh.refinement > 100:
        fix = "lower it, or use fewer piles, layers or steps"
    automatic = derived_case(case, {"analysis.solver": "auto"})
    if unknowns <= MAX_UNKNOWNS and needed_bytes(automatic, unknowns, cells) <= free:
        fix += ', or set analysis.solver = "auto"'
    raise CaseError(
        f"{field}: the mesh would have some {unknowns:.2g} unknowns and need {needed / 1e9:.3g} GB "
        f"of memory, where {free / 1e9:.3g} GB is free{cause} (and the limit is {MAX_UNKNOWNS:.0g} "
        f"unknowns); {fix}"
    )
