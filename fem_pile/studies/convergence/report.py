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
        The limit for no cell size and no far boundary, and the half-width of its band.
    order
        The observed order in the cell size; None where scatter hides it.
    mesh_band, boundary_band
        The two parts of `error`.
    finest_error, boundary_error
        How far the finest mesh lies above the limit, through its cells and through its box.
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
class Level:
    refinement: float
    unknowns: int
    seconds: float


def _percent(fraction: float | None, sign: str = "") -> str:
    if fraction is None:
        return "-"
    return f"{100 * fraction:{sign}{'.1e' if 0 < abs(fraction) < 1e-5 else '.3f'}}"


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
    levels: tuple[Level, ...]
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
        if not METHODS[method := self.case["analysis"]["method"]].in_3d:
            return f"{method} method"
        return "quadratic cells" if self.case["mesh"]["order"] == 2 else "linear cells"

    def _studies(self) -> list[Convergence]:
        return [self, *([self.other_order] if self.other_order else [])]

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
            "other_order": self.other_order and self.other_order.summary(),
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

    def _table(self) -> str:
        units = {name: own.unit.replace("/", "_") for name, own in self.quantities.items()}
        header = ["order", "refinement", "unknowns", *(f"{n}_{unit}" for n, unit in units.items())]
        rows = []
        for study in self._studies():
            cells = METHODS[study.case["analysis"]["method"]].in_3d
            for i, level in enumerate(study.levels):
                values = [study[n].values[i] if n in study.quantities else None for n in units]
                order = study.case["mesh"]["order"] if cells else None
                rows.append([order, level.refinement, level.unknowns, *values])
        return csv_text(header, rows)

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write convergence.json, .csv and .png into `folder`, wholly or not at all."""
        files = {SUMMARY: json_text(self.summary()), "convergence.csv": self._table()}
        return write_folder(folder, {**files, "convergence.png": self.plot})

    def _blocks(self) -> list[str]:
        shown = {name: own for name, own in self.quantities.items() if own.status != "zero"}
        levels = [["refinement", "unknowns", *shown]] + [
            [f"{level.refinement:g}", f"{level.unknowns:,}"]
            + [f"{own.values[i]:.6g}" for own in shown.values()]
            for i, level in enumerate(self.levels)
        ]
        limits = [["", "value", "", "error (%)", "order", "finest (%)", "boundary (%)", "status"]]
        for name, own in self.quantities.items():
            errors = [_percent(own.finest_error, "+"), _percent(own.boundary_error, "+")]
            value = [f"{own.value:.6g}", own.unit, _percent(own.error), figure(own.order)]
            limits.append([name, *value, *errors, own.status])
        notes = [
            f"{', '.join(names)}: {meaning}"
            for status, meaning in _MEANINGS.items()
            if (names := [name for name, own in shown.items() if own.status == status])
        ]
        notes += [f"Refinement stopped: {printable(self.stop)}"] * bool(self.stop)
        tables = [f"{self.label}\n{aligned(levels)}", aligned(limits, "<><>>>><")]
        return [*tables, "\n".join(notes)]

    def __str__(self) -> str:
        verdict = "Converged" if self.converged else "NOT converged"
        blocks = [printable(self.case["title"])]
        blocks += [block for study in reversed(self._studies()) for block in study._blocks()]
        blocks += ["\n".join(f"Warning: {printable(warning)}" for warning in self.warnings)]
        blocks += [f"{verdict} to {100 * self.tolerance:g} % ({self.label})"]
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        return f"<Convergence over {len(self.levels)} levels, converged={self.converged}>"


def _study(data: Any, folder: Path) -> Convergence:
    records = {name: data[name] for name in data["quantities"]}
    return Convergence(
        case=data["case"],
        tolerance=data["tolerance"],
        levels=tuple(Level(**level) for level in data["levels"]),
        quantities={
            name: Estimate(**record | {"values": tuple(record["values"])})
            for name, record in records.items()
        },
        stop=data["stop"],
        extents=tuple(data["extents"]),
        warnings=tuple(data["warnings"]),
        other_order=data["other_order"] and _study(data["other_order"], folder),
    )


def read_convergence(folder: str | PathLike[str]) -> Convergence:
    """Read what `converge` or ``fem-pile converge`` wrote. Raises `CaseError`."""
    return read_stored(folder, SUMMARY, FORMAT, _study)
