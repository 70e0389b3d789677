"""A layer's properties from standard penetration tests."""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.case.series import Series
from fem_pile.case.site import correlations
from fem_pile.case.site.cone import MIN_SHARE
from fem_pile.case.site.draft import Draft, Source, within
from fem_pile.case.tables.base import Invalid
from fem_pile.case.tables.readings import BlowCounts, Readings
from fem_pile.case.tables.soil import Origin

_TO_MIDDLE = 0.3  # m, from the depth of a test to the middle of its counted drive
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
    first, last = depth[rows].searchsorted([draft.top, draft.bottom])
    if last == len(rows) - 1 and depth[rows[last]] == draft.bottom and first < last:
        last += 1  # nothing lies below for it to stand for
    if first == last and 0 < first < len(rows):
        return rows[first - 1 : first + 1]
    return rows[first:last]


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
        for source in draft.sources:
            if not source.columns.keys() & {"N", "N60"}:
                continue
            counts = np.fmax(source.table.column("N"), source.table.column("N60"))
            rows = _rows_in_layer(draft, source.columns["depth"], counts)
            if len(rows):
                return cls(draft, source, rows)
        if draft.layer.spt is not None:
            raise Invalid(f"{draft.path}.spt", None, "no profile has an N in this layer; add one")
        return None

    def kind(self) -> str | None:
        """Clay or sand, as the layer's springs or the log say. Blows do not tell."""
        draft = self.draft
        layer = draft.layer
        beside = min(draft.bottom, draft.toe) if draft.toe > draft.top else draft.bottom
        if kind := draft.kind_of_springs:
            layer.fill("kind", kind, Origin((), f"its springs, which are for {kind}", True))
            return kind
        for kind in ("clay", "sand"):
            share = logged_share(self.source.table, draft.top, beside, kind)
            if share > 0.5:
                source = f"{self.source.name}, whose log describes {share:.0%} of it as {kind}"
                if share < MIN_SHARE:
                    source += "; split the layer, or give its kind"
                layer.fill("kind", kind, Origin(self.source.keys("strata"), source, True))
                return kind
        has_stiffness = any(draft.read(each, key) for each in draft.sources for key in ("E", "G0"))
        if draft.lacks("E", "G0", "py", "law") and not has_stiffness and draft.top < draft.toe:
            problem = 'is missing; blow counts need "clay" or "sand", and no log says which it is'
            raise Invalid(f"{draft.path}.kind", None, problem)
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
        if self.chosen.factor is not None:
            return series.scaled(self.chosen.factor), f"{words}, times {self.chosen.factor:g}"
        return series, words

    def fill(self, kind: str) -> bool:
        """Fill in what the layer lacks. Returns whether that included its strength."""
        draft = self.draft
        for key, soil in (("f1", "clay"), ("phi", "sand")):
            if soil != kind and (value := getattr(self.chosen, key)):
                problem = f"is for {soil}, and this is {kind}"
                raise Invalid(f"{draft.path}.spt.{key}", value, problem)
        other = self._in_other_soil(kind)
        skipped = self.source.columns["depth"][self.rows[other]].tolist()
        counts, corrections = self._N60(self.rows[~other])
        if skipped:
            corrections += f", without {len(skipped)} of its tests in other soil"
        top, bottom = np.clip([counts.depths[0], counts.depths[-1]], draft.top, draft.bottom)
        depth, N60 = counts.with_depths(np.linspace(top, bottom, _POINTS)).points

        def give(key: str, values: Array, citation: str, keys: Sequence[str] = ()) -> None:
            source = f"blow counts of {self.source.name} by {citation}"
            series = Series.of(depth, values)
            keys = (*self.keys, *keys)
            draft.fill(key, series, keys, source, measured=counts.depths, skipped=skipped)

        if draft.lacks("unit_weight"):
            give("unit_weight", correlations.olson_weight(N60, kind), f"Olson's rule for {kind}")
        if kind == "clay":
            if not draft.lacks("su"):
                return False
            f1, citation = self._f1(depth)
            give("su", f1 * N60, f"{citation}; {corrections}", ("spt.f1", "plasticity_index"))
            return True

        needs_phi = self.chosen.phi in _PHI and draft.lacks("phi")
        needs_density = draft.lacks("relative_density")
        if not needs_phi and not needs_density:
            return False
        N1 = correlations.liao_whitman_N1(N60, draft.stresses(depth, "a blow count")[1])
        corrections += "; overburden by Liao and Whitman (1986)"
        if needs_density:
            density = correlations.skempton_density(N1)
            give("relative_density", density, f"Skempton (1986); {corrections}", draft.stress_keys)
        if needs_phi:
            citation, formula = _PHI[str(self.chosen.phi)]
            give("phi", formula(N1), f"{citation}; {corrections}", ("spt.phi", *draft.stress_keys))
        return True

    def _f1(self, depth: Array) -> tuple[Array | float, str]:
        """su over N60, and its source."""
        if self.chosen.f1:
            return self.chosen.f1, f"su = {self.chosen.f1:g} N60"
        usual = correlations.PLASTICITY_INDEX
        f1 = correlations.salgado_f1(self.draft.value("plasticity_index", depth, usual))
        if self.draft.lacks("plasticity_index"):
            return f1, f"Salgado (2008), with plasticity_index = {usual:g}"
        return f1, "Salgado (2008)"
