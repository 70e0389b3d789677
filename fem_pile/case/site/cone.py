"""A layer's properties from a cone penetration test."""

from dataclasses import replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.caution import phrase
from fem_pile.case.series import Series
from fem_pile.case.site import correlations
from fem_pile.case.site.correlations import CLAY_INDEX, SAND_INDEX, Penetration
from fem_pile.case.site.draft import Draft, Source
from fem_pile.case.site.pushes import ConeRecord, Trace, sea_pressure
from fem_pile.case.tables.readings import Cone

MIN_SHARE = 0.7  # of a layer's readings, that must agree on clay or sand
_MAX_DESIGN_POINTS = 10  # readings in a layer; so few are a design line, and run on to its ends
_USUAL_K0 = 0.5  # for the mean stress, if the layer gives no K0
_SOIL_OF_KEY = {"Nkt": "clay", "relative_density": "sand", "phi": "sand"}
_STRENGTHS = ("su", "relative_density", "phi", "N", "N60")


def _in_layer(draft: Draft, source: Source, record: ConeRecord) -> Trace | None:
    """The readings that bear on a layer, with an fs at each if the cone has one there."""
    trace = record.trace
    first = int(trace.depth.searchsorted(draft.top, "right"))
    last = int(trace.depth.searchsorted(draft.bottom))
    if first == last:  # it has none of its own
        enclosed = 0 < first < len(trace.depth)
        blank = not (draft.read(source, "qc") or draft.read(source, "qt"))
        if not enclosed or (blank and any(draft.read(source, key) for key in _STRENGTHS)):
            return None
    if last - first > _MAX_DESIGN_POINTS:  # a reading on a boundary may be the other soil's
        part = trace.at(np.arange(first, last))
    else:
        part = trace.at(np.arange(max(first - 1, 0), min(last + 1, len(trace.depth))))
    sleeve = trace if first == last else part
    known = ~np.isnan(sleeve.fs)
    if not known.any():
        return part
    between = np.interp(part.depth, sleeve.depth[known], sleeve.fs[known])
    return replace(part, fs=np.where(np.isnan(part.fs), between, part.fs))


def _behaviour(cone: Penetration) -> tuple[str, float]:
    """The kind of soil as which most readings behave, and their share."""
    clay = float(np.mean(cone.Ic > CLAY_INDEX))
    return ("clay", clay) if clay > 0.5 else ("sand", 1 - clay)


class ConeTest:
    """The readings of one cone that lie in a layer."""

    def __init__(self, draft: Draft, source: Source, record: ConeRecord, trace: Trace) -> None:
        self.draft = draft
        self.source = source
        self.record = record
        self.trace = trace
        self.chosen = draft.layer.cpt or Cone()
        self.has_fs = not np.isnan(trace.fs).all()
        columns = ["qc", "qt", "fs", "trim", "pushes"]
        if record.corrected_here:
            columns += ["u2", "area_ratio", "area_ratios"]
        if sea_pressure(draft.water):
            columns.append("zero")
        self.keys = source.keys(*columns)

    @classmethod
    def of(cls, draft: Draft) -> "ConeTest | None":
        """The first cone that has readings in the layer, if any has."""
        for source in draft.sources:
            if source.cone is None:
                continue
            trace = _in_layer(draft, source, source.cone)
            if trace:
                return cls(draft, source, source.cone, trace)
        if draft.layer.cpt is not None:
            raise draft.invalid("cpt", None, "no profile has a qc in this layer; add one")
        return None

    def penetration(self, trace: Trace) -> Penetration:
        """The readings together with the stresses at their depths."""
        total, effective = self.draft.stresses(trace.depth, "a cone's correlation")
        return Penetration(
            trace.qc,
            trace.qt,
            trace.fs,
            total - sea_pressure(self.draft.water),
            effective,
            K0=self.draft.value("K0", trace.depth, _USUAL_K0),
            Nkt=self.chosen.Nkt or correlations.NKT,
            capped=self.chosen.Ic == "capped",
        )

    @property
    def _index(self) -> str:
        """Which behaviour index is used."""
        return f"{self.chosen.Ic or 'uncapped'} Ic"

    def fill_weight(self) -> None:
        """Estimate the unit weight, if the layer lacks it."""
        if self.has_fs and self.draft.lacks("unit_weight"):
            weight = correlations.robertson_cabal_weight(self.trace.qt, self.trace.fs)
            source = f"{self.source.name} by Robertson and Cabal (2010)"
            self.draft.fill("unit_weight", Series.of(self.trace.depth, weight), self.keys, source)

    def kind(self) -> str:
        """Clay or sand, as most of the readings behave."""
        if not self.has_fs:
            problem = 'is missing; a cone with no fs needs "clay" or "sand"'
            raise self.draft.invalid("kind", None, problem)
        cone = self.penetration(self.trace)
        kind, share = _behaviour(cone)
        other_kind, other_share = _behaviour(replace(cone, capped=not cone.capped))
        other_index = "uncapped Ic" if cone.capped else "capped Ic"
        template = "{}, where {:.0f}% of the readings behave as {} by the {}"
        source = phrase(template, self.source.name, 100 * share, kind, self._index)
        if other_kind != kind:
            template = ", but {:.0f}% as {} by the {}"
            source += phrase(template, 100 * other_share, other_kind, other_index)
            if self.draft.kind_of_springs == other_kind and self.chosen.Ic is None:
                kind = other_kind
                source += f"; its springs are for {kind}, which decides it"
            else:
                source += "; give its kind"
        elif share < MIN_SHARE:
            source += "; split the layer, or give its kind"
        self.draft.fill_kind(kind, (*self.keys, "cpt.Ic"), source)
        return kind

    def _correlations(self, kind: str) -> dict[str, str]:
        """The name of the correlation for each property that the layer lacks."""
        draft = self.draft
        chosen = self.chosen
        for key, soil in _SOIL_OF_KEY.items():
            value = getattr(chosen, key)
            if value and soil != kind:
                raise draft.invalid(f"cpt.{key}", value, f"is for {soil}, and this is {kind}")
        if chosen.G0 == "robertson" and not self.has_fs:
            raise draft.invalid("cpt.G0", chosen.G0, "needs fs; choose another")
        if kind == "clay":
            names = {"su": "Nkt", "OCR": "OCR", "G0": chosen.G0 or "mayne_rix"}
        else:
            names = {"relative_density": chosen.relative_density or "jamiolkowski"}
            if chosen.phi == "kulhawy_mayne":
                names["phi"] = "kulhawy_mayne"
            names["G0"] = chosen.G0 or "rix_stokoe"
        if not draft.lacks("E"):
            del names["G0"]
        return {key: name for key, name in names.items() if draft.lacks(key)}

    def _without_seams(self, kind: str) -> tuple[Trace, Array]:
        """The readings, and the depths of those in sand, which would make a clay far too strong."""
        seams = self.penetration(self.trace).Ic < SAND_INDEX
        if kind != "clay" or seams.mean() >= 0.5:
            return self.trace, np.empty(0)
        return self.trace.at(~seams), self.trace.depth[seams]

    def _keys_behind(self, key: str, correlation: str, kind: str) -> list[str]:
        """The keys of the case from which the property `key` follows."""
        choice = "cpt.Nkt" if key == "su" else f"cpt.{key}"
        keys = [*self.keys, choice, *self.draft.stress_keys]
        if correlation == "robertson" or (kind == "clay" and self.has_fs):
            keys.append("cpt.Ic")
        if correlation.startswith("jamiolkowski"):
            keys.append("K0")
        return keys

    def fill(self, kind: str) -> None:
        """Fill in what the layer lacks."""
        draft = self.draft
        names = self._correlations(kind)
        measured, seams = self._without_seams(kind)
        trace = measured.bridged(self.record.gaps, draft.top, draft.bottom)
        trace = trace.cut(draft.top, draft.bottom)  # so that each qc meets the stress at its depth
        is_continued = kind == "sand" and trace.depth[0] - draft.top > self.record.min_gap
        if is_continued:
            trace = trace.continued_up(draft.top)
        cone = self.penetration(trace)
        depths = measured.depth
        if not draft.above and self.record.trace.depth[0] == 0:  # the top was measured, if not used
            depths = np.append(0.0, depths)
        for key, name in names.items():
            citation, formula = correlations.CONE[name]
            source = phrase("{} by {}", self.source.name, citation)
            if key == "su":
                source += phrase(", with Nkt = {:g}", cone.Nkt)
            if is_continued and key != "G0":
                first = measured.depth[0]
                source += phrase(", with qc held above {:g} m, which may overrate it", first)
            if len(seams):
                source += phrase(", without {} readings in sand", len(seams))
            if len(seams) or name == "robertson":
                source += f", by the {self._index}"
            keys = self._keys_behind(key, name, kind)
            series = Series.of(trace.depth, formula(cone))
            draft.fill(key, series, keys, source, measured=depths, skipped=seams.tolist())
