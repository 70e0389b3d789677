"""The outcome of a mesh study, and its files. They are described in docs/mesh-studies.md."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fem_pile._version import __version__
from fem_pile.case.choices import METHODS
from fem_pile.errors import CaseError
from fem_pile.records.files import csv_text, json_data, json_text, read_stored, write_folder
from fem_pile.views.overview import aligned, figure, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
SUMMARY = "convergence.json"

Status = Literal[
    "converged", "minor", "zero", "unsettled", "not_converging", "singular", "too_few_levels"
]
ACCEPTED = ("converged", "minor", "zero")

_MEANINGS = {
    "minor": "small beside the largest of its kind, and within the tolerance of that",
    "unsettled": "the error band is still wider than the tolerance",
    "not_converging": "NOT CONVERGING: the values approach no limit, so there is no error band",
    "singular": "SINGULAR, or far from resolved: each refinement changes it as much as the last",
    "too_few_levels": "too few meshes for an error band; the value is that of the finest",
}


@dataclass(frozen=True)
class Estimate:
    """What refinement says of one quantity. Errors are fractions of `value`, or None if unknown.

    Attributes
    ----------
    value, error
        The limit for infinitely small cells and an infinitely far boundary, and the half-width of
        its error band.
    order
        The observed order in the cell size; None where scatter hides it.
    mesh_band, boundary_band
        The two parts of `error`.
    finest_error, boundary_error
        How far the finest mesh lies above the limit, because of its cells and of its boundary.
    values
        The quantity at each level.
    """

    value: float
    unit: str
    status: Status
    values: tuple[float, ...]
    error: float | None = None
    order: float | None = None
    mesh_band: float | None = None
    boundary_band: float | None = None
    finest_error: float | None = None
    boundary_error: float | None = None
    pile: int | None = None


@dataclass(frozen=True)
class MeshLevel:
    """One mesh of a study, and the time that its solve took."""

    refinement: float
    unknowns: int
    seconds: float


def _percent(fraction: float | None, sign: str = "") -> str:
    if fraction is None:
        return "-"
    is_tiny = 0 < abs(fraction) < 1e-5  # three decimals would show it as zero
    digits = ".1e" if is_tiny else ".3f"
    return format(100 * fraction, sign + digits)


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """A mesh study. ``study["stiffness"]`` is the `Estimate` of that quantity.

    Attributes
    ----------
    case
        The case as plain data.
    stop
        Why refinement ended before its target; empty if it did not.
    extents
        The distance to the far boundary in m, and those that it was compared with.
    other_order
        The same study with linear cells in place of quadratic ones, or the reverse, if asked for.
    """

    case: dict[str, Any]
    tolerance: float
    levels: tuple[MeshLevel, ...]
    quantities: dict[str, Estimate]
    stop: str = ""
    extents: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    other_order: Convergence | None = None

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.quantities:
            raise CaseError(f"{name!r}: this study follows {', '.join(self.quantities)}")
        return self.quantities[name]

    @property
    def converged(self) -> bool:
        """Whether every error band is within the tolerance."""
        return all(estimate.status in ACCEPTED for estimate in self.quantities.values())

    @property
    def label(self) -> str:
        """The kind of cell, or the one-dimensional method."""
        if self._cell_order is None:
            return f"{self.case['analysis']['method']} method"
        return "quadratic cells" if self._cell_order == 2 else "linear cells"

    @property
    def _cell_order(self) -> int | None:
        """1 for linear cells, 2 for quadratic ones, and None for a one-dimensional method."""
        if not METHODS[self.case["analysis"]["method"]].in_3d:
            return None
        return int(self.case["mesh"]["order"])

    def _studies(self) -> list[Convergence]:
        if self.other_order is None:
            return [self]
        return [self, self.other_order]

    def summary(self) -> dict[str, Any]:
        """The content of convergence.json, as plain JSON data."""
        data = {
            "format": FORMAT,
            "version": __version__,
            "converged": self.converged,
            "tolerance": self.tolerance,
            "stop": self.stop,
            "quantities": list(self.quantities),
            **{name: asdict(estimate) for name, estimate in self.quantities.items()},
            "levels": [asdict(level) for level in self.levels],
            "extents": self.extents,
            "warnings": self.warnings,
            "other_order": self.other_order.summary() if self.other_order else None,
            "case": self.case,
        }
        return dict(json_data(data))

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Each quantity's distance from its limit against the unknowns, on logarithmic axes.

        The figure is saved if there is a `path`, and is otherwise pyplot's current figure.
        """
        from fem_pile.views.figures.studies import plot_convergence

        studies = {study.label: study.summary() for study in self._studies()}
        return plot_convergence(self.case["title"], studies, path)

    def _csv(self) -> str:
        """The content of convergence.csv: each quantity on each mesh."""
        header = ["order", "refinement", "unknowns"]
        for name, estimate in self.quantities.items():
            header.append(f"{name}_{estimate.unit.replace('/', '_')}")
        rows = []
        for study in self._studies():
            for index, level in enumerate(study.levels):
                row: list[float | None] = [study._cell_order, level.refinement, level.unknowns]
                for name in self.quantities:
                    row.append(study[name].values[index] if name in study.quantities else None)
                rows.append(row)
        return csv_text(header, rows)

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write convergence.json, .csv and .png into `folder`, wholly or not at all."""
        files = {SUMMARY: json_text(self.summary()), "convergence.csv": self._csv()}
        return write_folder(folder, {**files, "convergence.png": self.plot})

    def _nonzero(self) -> dict[str, Estimate]:
        return {name: found for name, found in self.quantities.items() if found.status != "zero"}

    def _table_of_levels(self) -> str:
        shown = self._nonzero()
        rows = [["refinement", "unknowns", *shown]]
        for index, level in enumerate(self.levels):
            values = [f"{estimate.values[index]:.6g}" for estimate in shown.values()]
            rows.append([f"{level.refinement:g}", f"{level.unknowns:,}", *values])
        return f"{self.label}\n{aligned(rows)}"

    def _table_of_limits(self) -> str:
        rows = [["", "value", "", "error (%)", "order", "finest (%)", "boundary (%)", "status"]]
        for name, estimate in self.quantities.items():
            rows.append(
                [
                    name,
                    f"{estimate.value:.6g}",
                    estimate.unit,
                    _percent(estimate.error),
                    figure(estimate.order),
                    _percent(estimate.finest_error, "+"),
                    _percent(estimate.boundary_error, "+"),
                    estimate.status,
                ]
            )
        return aligned(rows, "<><>>>><")

    def _notes(self) -> str:
        """What the statuses in the table mean, and why refinement stopped."""
        notes = []
        for status, meaning in _MEANINGS.items():
            names = [name for name, found in self.quantities.items() if found.status == status]
            if names:
                notes.append(f"{', '.join(names)}: {meaning}")
        if self.stop:
            notes.append(f"Refinement stopped: {printable(self.stop)}")
        return "\n".join(notes)

    def __str__(self) -> str:
        verdict = "Converged" if self.converged else "NOT converged"
        blocks = [printable(self.case["title"])]
        for study in reversed(self._studies()):
            blocks += [study._table_of_levels(), study._table_of_limits(), study._notes()]
        blocks.append("\n".join(f"Warning: {printable(warning)}" for warning in self.warnings))
        blocks.append(f"{verdict} to {100 * self.tolerance:g} % ({self.label})")
        return "\n\n".join(block for block in blocks if block)

    def __repr__(self) -> str:
        return f"<Convergence over {len(self.levels)} levels, converged={self.converged}>"


def _from_json(data: Any, folder: Path) -> Convergence:
    quantities = {}
    for name in data["quantities"]:
        record = data[name] | {"values": tuple(data[name]["values"])}
        quantities[name] = Estimate(**record)
    other_order = data["other_order"]
    return Convergence(
        case=data["case"],
        tolerance=data["tolerance"],
        levels=tuple(MeshLevel(**level) for level in data["levels"]),
        quantities=quantities,
        stop=data["stop"],
        extents=tuple(data["extents"]),
        warnings=tuple(data["warnings"]),
        other_order=_from_json(other_order, folder) if other_order else None,
    )


def read_convergence(folder: str | PathLike[str]) -> Convergence:
    """Read what `converge` or ``fem-pile converge`` wrote. Raises `CaseError`."""
    return read_stored(folder, SUMMARY, FORMAT, _from_json)
