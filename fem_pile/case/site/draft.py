"""A layer while its properties are filled in, with the readings that lie in it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array
from fem_pile.case.profile import Profile
from fem_pile.case.series import Series
from fem_pile.case.site.pushes import ConeRecord, cone_record
from fem_pile.case.tables.base import Invalid
from fem_pile.case.tables.readings import Readings
from fem_pile.case.tables.soil import Layer, Origin, Water
from fem_pile.errors import CaseError

_TAIL = 0.5  # m of close readings, whose mean goes on below the last of them
_CLOSE = 10  # readings in that length
_OF_THE_FILE = ("location", "left_out", "from_file", "read_from")  # used with any of its columns


@dataclass(frozen=True)
class Source:
    """A table of readings and its key, as in `Origin.keys`."""

    key: str
    table: Readings
    water: Water | None = None

    @cached_property
    def cone(self) -> ConeRecord | None:
        return cone_record(self.table, self.water)

    @cached_property
    def columns(self) -> dict[str, Array]:
        return {key: self.table.column(key) for key in ("depth", *self.table.given)}

    def keys(self, *columns: str) -> tuple[str, ...]:
        return tuple(f"{self.key}.{column}" for column in ("depth", *columns, *_OF_THE_FILE))

    @property
    def name(self) -> str:
        return self.table.name or "the profile"


def within(depth: Array, values: Array, top: float, bottom: float) -> Series | None:
    """The readings that bear on a layer: those in it, and the row next to it on either side.

    None unless one lies inside it, or two lie at its ends, or two rows in turn enclose it.
    """
    first, last = int(depth.searchsorted(top, "right")), int(depth.searchsorted(bottom))
    rows = np.arange(max(first - 1, 0), min(last + 1, len(depth)))
    rows = rows[~np.isnan(values[rows])]
    enclosed = len(rows) == 2 and (first == last or depth[rows].tolist() == [top, bottom])
    if not enclosed and not ((rows >= first) & (rows < last)).any():
        return None
    return Series.of(depth[rows], values[rows])


@dataclass(frozen=True)
class Draft:
    """`layer` lies under the layers `above`, down to `bottom`, at the key `column` of the case."""

    layer: Layer
    above: Sequence[Layer]
    column: str
    bottom: float
    toe: float
    water: Water | None
    sources: Sequence[Source]

    @property
    def top(self) -> float:
        return self.above[-1].bottom if self.above else 0.0

    @property
    def path(self) -> str:
        return f"{self.column}[{len(self.above) + 1}]"

    @cached_property
    def profile(self) -> Profile:
        return Profile([*self.above, self.layer], self.water, self.column)

    @property
    def kind_of_springs(self) -> str | None:
        """Clay or sand, if the layer's p-y curves are for one of them."""
        model = self.layer.py.model if self.layer.py else ""
        return next((kind for kind in ("clay", "sand") if kind in model), None)

    def lacks(self, *keys: str) -> bool:
        return all(getattr(self.layer, key) is None for key in keys)

    def series(self, key: str) -> Series:
        return self.profile.series(len(self.above), key)

    def value(self, key: str, depth: Array, default: float) -> Array | float:
        return default if self.lacks(key) else self.series(key)(depth)

    def read(self, source: Source, key: str) -> Series | None:
        """A column of a table, if it bears on the layer."""
        if key not in source.columns:
            return None
        return within(source.columns["depth"], source.columns[key], self.top, self.bottom)

    def stresses(self, depth: Array, purpose: str) -> tuple[Array, Array]:
        """Total and effective vertical stress."""
        depth = np.clip(depth, self.top, self.bottom)
        for number, layer in enumerate(self.profile.layers, 1):
            if layer.unit_weight is None:
                key = f"{self.column}[{number}].unit_weight"
                raise Invalid(key, None, f"is missing; {purpose} needs it")
        try:
            return self.profile.total_stress(depth), self.profile.effective_stress(depth)
        except CaseError as error:
            key, _, problem = str(error).partition(": ")
            raise Invalid(key, None, problem) from None

    @property
    def stress_keys(self) -> tuple[str, ...]:
        weights = (f".{self.column}.{n}.unit_weight" for n in range(1, len(self.above) + 2))
        return (*weights, ".water.depth", ".water.unit_weight")

    def fill(
        self,
        key: str,
        series: Series,
        keys: Iterable[str],
        source: str,
        estimated: bool = True,
        measured: ArrayLike | None = None,
        skipped: Iterable[float] = (),
    ) -> None:
        """Give the layer a property. Its single value is the mean beside the pile.

        `measured` are the depths of its readings; by default all those of the series. `skipped` is
        as in `Origin`.
        """
        depths = np.asarray(series.depths if measured is None else measured)
        read = float(depths[0]), float(depths[-1])
        enclosed = not ((depths >= self.top) & (depths <= self.bottom)).any()
        end = min(self.bottom, series.depths[-1])
        close = np.ptp(np.searchsorted(series.points[0], [end - _TAIL, end])) > _CLOSE
        series = series.between(self.top, end if close else self.bottom)
        if close and end - _TAIL > self.top:  # one reading must not stand for all the ground below
            tail = float(series.mean(end - _TAIL, end))
            series = Series((*series.depths, end, self.bottom), (*series.values, tail, tail))
        if key in ("E", "G0") and self.layer.modulus_factor is not None:
            series, keys = series.scaled(self.layer.modulus_factor), (*keys, "modulus_factor")
            source += f", times {self.layer.modulus_factor:g}"
        beside = min(self.bottom, self.toe) if self.toe > self.top else self.bottom
        uniform = min(series.values) == max(series.values)
        mean = series.values[0] if uniform else float(series.mean(self.top, beside))
        keys = (*keys, "kind")
        of_table = keys[0].endswith("depth")
        origin = Origin(
            keys, source, estimated, series, read if of_table else None, tuple(skipped), enclosed
        )
        self.layer.fill(key, mean, origin)
