"""A layer's properties from standard penetration tests."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.case.caution import phrase
from fem_pile.case.series import Series
from fem_pile.case.site import correlations
from fem_pile.case.site.cone import MIN_SHARE
from fem_pile.case.site.draft import Draft, Source, within
from fem_pile.case.tables.readings import BlowCounts, Readings

_TO_MIDDLE = 0.3  # m, from the depth of a test to the middle of its counted drive
_SEATING = 0.15  # m, by which a test is driven before its blows count
_POINTS = 21  # along a design line, whose corrections change with depth
_PHI = {
    "wolff": ("Wolff (1989)", correlations.wolff_phi),
    "hatanaka_uchida": ("Hatanaka and Uchida (1996)", correlations.hatanaka_uchida_phi),
}


def logged_share(table: Readings, top: float, bottom: float, kind: str) -> float:
    """The share of the logged ground between two depths that is of this kind."""
    lengths = dict.fromkeys(("clay", "sand", "other"), 0.0)
    for upper, lower, logged in table.strata or ():
        lengths[logged] += max(min(lower, bottom) - max(upper, top), 0.0)
    total = sum(lengths.values())
    return lengths[kind] / total if total else 0.0


def _energy_ratios(table: Readings) -> tuple[Array, str]:
    """The ratio of each test, and where it comes from. One hammer serves a borehole."""
    stated = table.column("energy_ratios")
    if table.energy_ratio is not None:
        return np.full(len(stated), table.energy_ratio), f"{table.energy_ratio:g} % energy"
    if np.isnan(stated).all():
        usual = correlations.ENERGY_RATIO
        return np.full(len(stated), usual), f"an assumed {usual:g} % energy"
    ratios = np.where(np.isnan(stated), np.nanmedian(stated), stated)
    span = " to ".join(dict.fromkeys(f"{end:g}" for end in (ratios.min(), ratios.max())))
    return ratios, f"the file's {span} % energy"


def _rows_in_layer(draft: Draft, depth: Array, counts: Array) -> Indices:
    """The rows whose tests bear on the layer. A test is driven down from its depth."""
    rows = np.flatnonzero(~np.isnan(counts))
    has_steps = (np.diff(depth[rows]) == 0).any()
    is_of_strata = np.array_equal(counts[rows[::2]], counts[rows[1::2]])
    if has_steps or is_of_strata:  # a design line, not separate tests
        numbers = np.where(np.isnan(counts), np.nan, np.arange(len(depth)))
        near = within(depth, numbers, draft.top, draft.bottom)
        return np.array(near.values if near else (), int)
    counted_from = (depth[rows] + _SEATING).round(9)
    counted_from[-1:] = depth[rows[-1:]]  # the layer in which the borehole ends keeps its last test
    first, last = counted_from.searchsorted([draft.top, draft.bottom])
    if last == len(rows) - 1 and depth[rows[last]] == draft.bottom and first < last:
        last += 1  # nothing lies below for it to stand for
    if first == last and 0 < first < len(rows):
        return rows[first - 1 : first + 1]
    return rows[first:last]


class _Counts(NamedTuple):
    """N60 against depth in a layer, and its `corrections` in words.

    `tested` and `skipped` are the depths of the tests that were used and that were left out.
    """

    depth: Array
    N60: Array
    corrections: str
    tested: tuple[float, ...]
    skipped: list[float]


class PenetrationTests:
    """The blow counts of one borehole that lie in a layer."""

    def __init__(self, draft: Draft, source: Source, rows: Indices) -> None:
        self.draft = draft
        self.source = source
        self.rows = rows
        self.chosen = draft.layer.spt or BlowCounts()
        self.keys = source.keys("N", "N60", "energy_ratio", "energy_ratios", "strata")
        self.keys += ("spt.rod_correction", "spt.factor")

    @classmethod
    def of(cls, draft: Draft) -> "PenetrationTests | None":
        """The first borehole that has blow counts in the layer, if any has."""
        for source in draft.sources:
            if not source.columns.keys() & {"N", "N60"}:
                continue
            counts = np.fmax(source.table.column("N"), source.table.column("N60"))
            rows = _rows_in_layer(draft, source.columns["depth"], counts)
            if len(rows):
                return cls(draft, source, rows)
        if draft.layer.spt is not None:
            raise draft.invalid("spt", None, "no profile has an N in this layer; add one")
        return None

    def kind(self) -> str | None:
        """Clay or sand, as the layer's springs or the log say. Blow counts alone do not tell."""
        draft = self.draft
        kind = draft.kind_of_springs
        if kind:
            draft.fill_kind(kind, (), f"its springs, which are for {kind}")
            return kind
        for kind in ("clay", "sand"):
            share = logged_share(self.source.table, draft.top, draft.bottom_beside_pile, kind)
            if share > 0.5:
                template = "{}, whose log describes {:.0f}% of it as {}"
                source = phrase(template, self.source.name, 100 * share, kind)
                if share < MIN_SHARE:
                    source += "; split the layer, or give its kind"
                draft.fill_kind(kind, self.source.keys("strata"), source)
                return kind
        has_stiffness = any(draft.read(each, key) for each in draft.sources for key in ("E", "G0"))
        if draft.lacks("E", "G0", "py", "law") and not has_stiffness and draft.top < draft.toe:
            problem = 'is missing; blow counts need "clay" or "sand", and no log says which it is'
            raise draft.invalid("kind", None, problem)
        return None

    def _in_other_soil(self, kind: str) -> Mask:
        """Whether the log puts each test in the other kind of soil, unless it puts most there."""
        middle = self.source.columns["depth"][self.rows] + _TO_MIDDLE
        other = np.zeros(len(middle), bool)
        for top, bottom, logged in self.source.table.strata or ():
            if logged not in (kind, "other"):
                other |= (middle >= top) & (middle < bottom)
        return other if other.mean() <= 0.5 else np.zeros(len(middle), bool)

    def _N60(self, rows: Indices) -> tuple[Series, str]:
        """The counts at 60 % energy, and their corrections in words."""
        table = self.source.table
        depth = self.source.columns["depth"][rows]
        given = table.column("N60")[rows]
        energy, words = _energy_ratios(table)
        N60 = table.column("N")[rows] * energy[rows] / correlations.ENERGY_RATIO
        corrections = [words]
        if self.chosen.rod_correction is not False:
            water = self.draft.water
            above_ground = max(-water.depth, 0.0) if water else 0.0
            N60 = N60 * correlations.rod_factor(depth + above_ground)
            corrections.append("short rods by Skempton (1986)")
        words = f"N corrected for {' and '.join(corrections)}"
        if not np.isnan(given).any():
            words = "N60 as given"
        series = Series.of(depth, np.where(np.isnan(given), N60, given))
        factor = self.chosen.factor
        if factor is not None:
            return series.scaled(factor), phrase("{}, times {:g}", words, factor)
        return series, words

    def _counts(self, kind: str) -> _Counts:
        """The corrected counts of the tests in this kind of soil, and points between them."""
        in_other_soil = self._in_other_soil(kind)
        skipped = self.source.columns["depth"][self.rows[in_other_soil]].tolist()
        counts, corrections = self._N60(self.rows[~in_other_soil])
        if skipped:
            corrections = phrase(
                "{}, without {} of its tests in other soil", corrections, len(skipped)
            )
        ends = [counts.depths[0], counts.depths[-1]]
        top, bottom = np.clip(ends, self.draft.top, self.draft.bottom)
        depth, N60 = counts.with_depths(np.linspace(top, bottom, _POINTS)).points
        return _Counts(depth, N60, corrections, counts.depths, skipped)

    def _give(
        self, key: str, values: Array, counts: _Counts, citation: str, keys: Sequence[str] = ()
    ) -> None:
        """Give the layer a property. `keys` are those behind it, besides the blow counts'."""
        self.draft.fill(
            key,
            Series.of(counts.depth, values),
            (*self.keys, *keys),
            phrase("blow counts of {} by {}", self.source.name, citation),
            measured=counts.tested,
            skipped=counts.skipped,
        )

    def _fill_clay(self, counts: _Counts) -> bool:
        if not self.draft.lacks("su"):
            return False
        f1, citation = self._f1(counts.depth)
        citation = phrase("{}; {}", citation, counts.corrections)
        self._give("su", f1 * counts.N60, counts, citation, ("spt.f1", "plasticity_index"))
        return True

    def _fill_sand(self, counts: _Counts) -> bool:
        draft = self.draft
        needs_phi = self.chosen.phi in _PHI and draft.lacks("phi")
        needs_density = draft.lacks("relative_density")
        if not needs_phi and not needs_density:
            return False
        _, effective_stress = draft.stresses(counts.depth, "a blow count")
        N1 = correlations.liao_whitman_N1(counts.N60, effective_stress)
        corrections = counts.corrections + "; overburden by Liao and Whitman (1986)"
        if needs_density:
            density = correlations.skempton_density(N1)
            citation = phrase("Skempton (1986); {}", corrections)
            self._give("relative_density", density, counts, citation, draft.stress_keys)
        if needs_phi:
            author, formula = _PHI[str(self.chosen.phi)]
            citation = phrase("{}; {}", author, corrections)
            self._give("phi", formula(N1), counts, citation, ("spt.phi", *draft.stress_keys))
        return True

    def fill(self, kind: str) -> bool:
        """Fill in what the layer lacks. Returns whether that included its strength."""
        for key, soil in (("f1", "clay"), ("phi", "sand")):
            value = getattr(self.chosen, key)
            if value and soil != kind:
                raise self.draft.invalid(f"spt.{key}", value, f"is for {soil}, and this is {kind}")
        counts = self._counts(kind)
        if self.draft.lacks("unit_weight"):
            weight = correlations.olson_weight(counts.N60, kind)
            self._give("unit_weight", weight, counts, f"Olson's rule for {kind}")
        return self._fill_clay(counts) if kind == "clay" else self._fill_sand(counts)

    def _f1(self, depth: Array) -> tuple[Array | float, str]:
        """su over N60, and its source."""
        if self.chosen.f1:
            return self.chosen.f1, phrase("su = {:g} N60", self.chosen.f1)
        usual = correlations.PLASTICITY_INDEX
        f1 = correlations.salgado_f1(self.draft.value("plasticity_index", depth, usual))
        if self.draft.lacks("plasticity_index"):
            return f1, f"Salgado (2008), with plasticity_index = {usual:g}"
        return f1, "Salgado (2008)"
