"""Undrained clay on nested surfaces (docs/theory/hardening.md, "Clay")."""

import math
from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.site.correlations import PLASTICITY_INDEX
from fem_pile.materials.elastic import TRACE
from fem_pile.materials.hardening import deviators
from fem_pile.materials.hardening.backbone import ngi_adp_strain_peak
from fem_pile.materials.hardening.nested import (
    MAX_MOBILISED_AT_REST,
    NestedSurfaces,
    TrialStrains,
    VolumeResponse,
)
from fem_pile.materials.hardening.parameters import (
    ATMOSPHERE,
    DefaultStrains,
    LayerParameters,
    darendeli_strain,
)
from fem_pile.materials.law import State
from fem_pile.materials.soil import require_strength

_MIN_PLASTICITY = 10.0  # per cent; the correlation of strain_50 ends about here
_MIN_MEAN_STRESS = 10.0  # kPa; both correlations of strain end about here


@dataclass(frozen=True)
class Clay(NestedSurfaces):
    """Its strength and stiffness do not depend on the mean stress. `K` (n,) is in kPa."""

    K: Array

    @property
    def symmetric(self) -> bool:
        return self.shape is deviators.circle

    def _volume(
        self, volumetric: Array, trials: TrialStrains, state: State, points: slice
    ) -> VolumeResponse:
        """The variable is the volumetric strain itself."""
        K = self.K[points]
        return VolumeResponse(
            mean_stress=K * volumetric,
            modulus_factor=1.0,
            radius_factor=1.0,
            mean_stress_slope=K,
            modulus_slope=0.0,
            radius_slope=0.0,
            gradient=np.broadcast_to(TRACE[:, None], (6, len(K))),
            state={},
        )


def _default_strains(parameters: LayerParameters, su: Array, mean_stress: Array) -> DefaultStrains:
    """See docs/theory/hardening.md, "The strains of clay".

    The plasticity index and OCR are looked up, and so listed, only if a default strain needs them.
    """
    given = parameters.points.layer.hardening
    plasticity = np.zeros(len(su))
    if given.strain_50 is None or given.strain_70 is None:
        plasticity = parameters.of_layer("plasticity_index", PLASTICITY_INDEX, "assumed: medium")
    strain_50 = (np.maximum(plasticity, _MIN_PLASTICITY) / 100) ** 0.45
    strain_50 *= 0.0109 * (su / mean_stress) ** 0.59 * (mean_stress / ATMOSPHERE) ** 0.28
    if given.strain_70 is None:
        plasticity = plasticity * parameters.of_layer("OCR", 1.0, "assumed") ** 0.3246
    return DefaultStrains(
        darendeli=darendeli_strain(plasticity, mean_stress),
        strain_50=strain_50,
        source_50="Vardanega and Bolton (2011)",
        strain_peak=ngi_adp_strain_peak,
        source_peak="from strain_50, as in NGI-ADP (Grimstad et al. 2012)",
    )


def clay_law(parameters: LayerParameters) -> Clay:
    """The law of a layer that has `su`."""
    points = parameters.points
    su = parameters.record("su", points.su, parameters.source("su"))
    require_strength(points, 'reduction = "none" for an elastic layer')
    K0 = parameters.K0()
    vertical = -points.effective_stress[:, 2]
    mean_stress = np.maximum((1 + 2 * K0) / 3 * vertical, _MIN_MEAN_STRESS)
    overlay = parameters.overlay(su, _default_strains(parameters, su, mean_stress))
    max_shear = MAX_MOBILISED_AT_REST * su
    return Clay(
        moduli=overlay.share * points.G,
        radii=overlay.strain * su / points.G,
        shape=deviators.tresca if points.layer.criterion == "tresca" else deviators.circle,
        shear_at_rest=np.clip((K0 - 1) * vertical / math.sqrt(3), -max_shear, max_shear),
        K=points.K,
    )
