"""The hardening law of a layer, with what the layer leaves out taken from correlations."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.site.correlations import PHI_CV, PLASTICITY_INDEX
from fem_pile.case.traits import profiles
from fem_pile.errors import CaseError
from fem_pile.materials.elastic import moduli
from fem_pile.materials.hardening import deviators
from fem_pile.materials.hardening.backbone import HALF, SOFTEST_HALF, Backbone, Overlay, least_peak
from fem_pile.materials.hardening.nested import Clay
from fem_pile.materials.hardening.sand import (
    DEGREES_PER_INDEX,
    MOST_INDEX,
    Index,
    Sand,
    confinement,
    dilation_rate,
    strength_ratio,
)
from fem_pile.materials.law import Law
from fem_pile.materials.soil import SoilPoints, least_confinement, require_strength

REFERENCE_STRESS = 100.0  # kPa
_LEAST_PLASTICITY, _LEAST_STRESS = 10.0, 10.0  # the correlations of strain end about here
_ATMOSPHERE = 101.325
_CURVATURE = 0.919  # of Darendeli's hyperbola
_LEAST_HALF_RATIO, _PEAK_RATIO = 1 - 0.5**0.3, 0.02  # G/G0 of sand at half its strength, and at all
_CRUSHING = 10.0  # Bolton's Q, for quartz and feldspar
_VOID_RATIOS = (0.55, 0.9)  # the least and the greatest, of a uniform quartz sand
_MOST_AT_REST = 0.9  # of the strength; the last layer goes on down, where K0 cannot hold for ever


@dataclass
class Parameters:
    """Hands out a layer's parameters at its points, and lists each with its source."""

    points: SoilPoints
    listed: dict[str, tuple[Array, str]] = field(default_factory=dict)

    def note(self, key: str, value: Array | float, source: str) -> Array:
        self.listed[key] = np.broadcast_to(value, self.points.depth.shape), source
        return self.listed[key][0]

    def source(self, key: str) -> str:
        origin = self.points.layer.origin(key)
        return origin.source if origin else "given"

    def of_layer(self, key: str, default: Array | float = 0.0, source: str = "") -> Array:
        if getattr(self.points.layer, key) is None:
            return self.note(key, default, source)
        return self.note(key, self.points.varying(key), self.source(key))

    def setting(self, key: str, default: Array | float, source: str, scale: Any = 1.0) -> Array:
        """A key of the layer's `hardening` table; a given value is multiplied by `scale`."""
        given = getattr(self.points.layer.hardening, key)
        if given is None:
            return self.note(key, default, source)
        return self.note(key, scale * given, "given")

    def K0(self) -> Array:
        points = self.points
        usual = "1 - sin(phi) (Jaky 1944)" if points.layer.phi else "isotropic at rest"
        return self.of_layer("K0", points.profile.K0(points.index), usual)

    def strain(self, key: str, usual: Array, source: str, least: Array, scale: Any) -> Array:
        """A strain of the backbone, raised to the `least` that the ones before it allow."""
        value = self.setting(key, usual, source, scale)
        if (given := getattr(self.points.layer.hardening, key)) and (value < least).all():
            raise CaseError(
                f"{self.points.path}.hardening.{key} = {given:g}: too small for this soil's G0, "
                f"strength and other strains; give at least {np.min(least / scale):.2g}"
            )
        return self.note(key, np.maximum(value, least), self.listed[key][1])

    def overlay(
        self,
        strength: Array,
        reference: Array,
        half: tuple[Array, str],
        peak: tuple[Callable[[Array], Array], str],
        scale: Any = 1.0,
    ) -> Overlay:
        """For a `strength` in simple shear, and the usual strains with their sources.

        `reference` is Darendeli's strain. `peak` is found from the strain to half strength, both
        over strength / G0. Strains that the layer gives are multiplied by `scale`.
        """
        unit, usual = strength / self.points.G, reference * (3 / 7) ** (1 / _CURVATURE)
        small = self.setting("strain_70", usual, "Darendeli (2001)", scale) / unit
        middle = self.strain("strain_50", *half, SOFTEST_HALF * unit, scale) / unit
        usual, least = peak[0](middle) * unit, least_peak(middle) * unit
        large = self.strain("strain_peak", usual, peak[1], least, scale) / unit
        backbone = Backbone.through(small, middle, large)
        met = backbone.strain_at(0.7)
        if (np.abs(met / small - 1) > 0.02).any():
            source = self.listed["strain_70"][1] + ", as far as the other strains allow"
            self.note("strain_70", met * unit, source)
        return backbone.overlay()


def _darendeli(plasticity: Array | float, mean: Array) -> Array:
    """The strain at which G/G0 is a half."""
    return np.asarray(1e-2 * (0.0352 + 0.001 * plasticity) * (mean / _ATMOSPHERE) ** 0.3483)


def _ngi_peak(half: Array) -> Array:
    return np.asarray(1 + (half - 0.5) / HALF**2)


def _clay(case: Case, given: Parameters) -> Law:
    points = given.points
    layer, su = points.layer, given.note("su", points.su, given.source("su"))
    require_strength(points, 'reduction = "none" for an elastic layer')
    K0, vertical = given.K0(), -points.effective_stress[:, 2]
    mean = np.maximum((1 + 2 * K0) / 3 * vertical, _LEAST_STRESS)
    plasticity = np.zeros(len(su))
    if None in (layer.hardening.strain_50, layer.hardening.strain_70):
        plasticity = given.of_layer("plasticity_index", PLASTICITY_INDEX, "assumed: medium")
    half = (np.maximum(plasticity, _LEAST_PLASTICITY) / 100) ** 0.45
    half *= 0.0109 * (su / mean) ** 0.59 * (mean / _ATMOSPHERE) ** 0.28
    if layer.hardening.strain_70 is None:
        plasticity = plasticity * given.of_layer("OCR", 1.0, "assumed") ** 0.3246
    overlay = given.overlay(
        su,
        _darendeli(plasticity, mean),
        (half, "Vardanega and Bolton (2011)"),
        (_ngi_peak, "from strain_50, as in NGI-ADP (Grimstad et al. 2012)"),
    )
    rest = np.clip((K0 - 1) * vertical / math.sqrt(3), -_MOST_AT_REST * su, _MOST_AT_REST * su)
    shape = deviators.tresca if layer.criterion == "tresca" else deviators.circle
    return Clay(overlay.share * points.G, overlay.strain * su / points.G, shape, rest, points.K)


def _bolton(density: Array, pressure: Array) -> Index:
    return Index(density * (_CRUSHING - np.log(pressure)) - 1, density)


def _friction_and_dilatancy(
    given: Parameters, pressure: Array
) -> tuple[Array, Index, Index, Array]:
    """The base angle in degrees, the indices of friction and of dilatancy, and the density.

    A layer's own `phi` or `dilation` is a peak value that holds at every stress.
    """
    layer, level = given.points.layer, np.zeros(len(pressure))
    origin = layer.origin("phi")
    if origin and "relative_density" in origin.keys:
        base = given.of_layer("phi_cv", PHI_CV, "quartz sand (Bolton 1986)")
        density = given.of_layer("relative_density")
        friction = dilatancy = _bolton(density, pressure)
        peak = base + DEGREES_PER_INDEX * friction(1.0, slice(None))[0]
        given.note("phi", peak, "peak, at the stress at rest (Bolton 1986)")
    else:
        base, friction = given.of_layer("phi"), Index(level, level)
        critical = given.of_layer("phi_cv", np.minimum(base, PHI_CV), "quartz sand (Bolton 1986)")
        dilatancy = Index(np.clip((base - critical) / DEGREES_PER_INDEX, 0, MOST_INDEX), level)
        implied = (dilatancy.at_rest + 1) / (_CRUSHING - math.log(REFERENCE_STRESS))
        density = given.of_layer("relative_density", implied, "from phi (Bolton 1986)")
        if layer.relative_density is not None:
            dilatancy = _bolton(density, pressure)
    source = "peak, at the stress at rest (Bolton 1986)"
    if layer.gives("dilation"):
        source = "given"
        sine = math.sin(math.radians(layer.dilation))
        dilatancy = Index(level + 2 * sine / (1 - sine) / 0.3, level)
    rate = 0.3 * dilatancy(1.0, slice(None))[0]
    given.note("dilation", np.degrees(np.arcsin(rate / (2 + rate))), source)
    return base, friction, dilatancy, density


def _sand_overlay(given: Parameters, strength: Array, pressure: Array) -> Overlay:
    elastic, reference = strength / given.points.G / 2, _darendeli(0.0, pressure)
    half = most = elastic / _LEAST_HALF_RATIO
    for _ in range(20):
        half = np.minimum(elastic * (1 + (half / reference) ** _CURVATURE), most)
    return given.overlay(
        strength,
        reference,
        (half, "Darendeli (2001), and no softer than Fahey and Carter (1993)"),
        (lambda half: np.maximum(_ngi_peak(half), 1 / _PEAK_RATIO), "Fahey and Carter (1993)"),
        np.sqrt(pressure / REFERENCE_STRESS),
    )


def _sand(case: Case, given: Parameters) -> Law:
    points = given.points
    layer, K0 = points.layer, given.K0()
    if layer.relative_density is None and not layer.phi:
        raise CaseError(
            f"{points.path}.su is missing; give su (clay), or relative_density or phi (sand), "
            'or reduction = "none" for an elastic layer'
        )
    given.of_layer("suction", 0.0, "assumed")
    vertical = -(points.effective_stress + points.suction_stress)[:, 2]
    bond = layer.cohesion / math.tan(math.radians(layer.phi or PHI_CV))
    attraction = least_confinement(case, points)
    pressure = confinement((1 + 2 * K0) / 3 * vertical + bond, attraction)
    base, friction, dilatancy, density = _friction_and_dilatancy(given, pressure)
    phi = np.radians(base + DEGREES_PER_INDEX * friction(1.0, slice(None))[0])
    strength, shape = strength_ratio(phi) * pressure, deviators.van_eekelen(phi)

    overlay = _sand_overlay(given, strength * shape(0 * phi, slice(None))[0], pressure)

    index = dilatancy(1.0, slice(None))[0]
    onset = np.maximum(phi - np.radians(DEGREES_PER_INDEX * np.maximum(index, 0.1)), phi / 2)
    critical = strength_ratio(onset) / strength_ratio(phi)
    middles = np.vstack([(overlay.stress[1:] + overlay.stress[:-1]) / 2, overlay.stress[-1:]])
    parts = np.diff(np.clip((middles - critical) / (1 - critical), 0, 1), axis=0, prepend=0)
    least, greatest = _VOID_RATIOS
    loosening = np.maximum(density - 1 / np.maximum(_CRUSHING - np.log(pressure), 1), 0.01)
    usual = loosening * (greatest - least) / (1 + greatest - density * (greatest - least))
    most = given.setting("max_dilation", usual, "to Bolton's (1986) critical density")
    fading = np.maximum(dilation_rate(index), 1e-3) / most

    rest = (K0 - 1) * vertical / math.sqrt(3)
    limit = _MOST_AT_REST * strength * shape(np.where(rest > 0, 1.0, -1.0), slice(None))[0]
    if (failed := (np.abs(rest) > limit / _MOST_AT_REST) & (points.depth < layer.bottom)).any():
        raise CaseError(
            f"{points.path}.K0 = {K0[failed][0]:.3g}: the soil would fail at rest, "
            f"{points.depth[failed].min():.3g} m down; bring K0 nearer to 1"
        )
    return Sand(
        overlay.share * points.G,
        overlay.strain * strength / points.G,
        shape,
        np.clip(rest, -limit, limit),
        points.K,
        pressure,
        attraction,
        np.radians(base),
        friction,
        dilatancy,
        parts,
        fading,
    )


def _law(case: Case, given: Parameters) -> Law:
    return (_sand if given.points.layer.su is None else _clay)(case, given)


def hardening(case: Case, points: SoilPoints) -> Law:
    """A layer with `su` is undrained clay, and any other is drained sand."""
    return _law(case, Parameters(points))


def wall_angle(points: SoilPoints) -> Array:
    """Sand that slides on a rough wall has done dilating: it is at its critical state."""
    critical = points.varying("phi_cv") if points.layer.phi_cv else PHI_CV
    return np.minimum(critical, points.varying("phi")) if points.layer.phi else 0 * points.depth


def listing(case: Case) -> list[dict[str, Any]]:
    """Each hardening layer's parameters at its top, middle and bottom, and where they come from."""
    rows = []
    for profile in profiles(case).values():
        for index, layer in enumerate(profile.layers):
            unmeshed = case.domain is not None and profile.tops[index] >= case.domain.depth
            if unmeshed or layer.law is not None or layer.reduction.model == "none":
                continue
            span = profile.tops[index], profile.bottoms[index]
            depth = np.interp([1e-3, 0.5, 1 - 1e-3], [0, 1], span)
            G, K = moduli(profile.in_layer(index, "E", depth), profile.nu(index))
            given = Parameters(SoilPoints(profile, index, depth, G, K))
            given.of_layer("G0")
            given.of_layer("nu")
            _law(case, given)
            for key, (values, source) in given.listed.items():
                ends = (float(f"{value:.4g}") for value in values)
                row = dict(zip(("top", "middle", "bottom"), ends, strict=True))
                rows.append({"layer": given.points.path, "parameter": key, **row, "source": source})
    return rows
