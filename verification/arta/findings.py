"""What the scores of the prediction say. Every outcome here is read from the numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from verification.arta import calibration, measured
from verification.arta.prediction import Prediction, errors, scores
from verification.arta.site import LAYOUTS, TRIAXIAL_PHI, TRIAXIAL_STRAIN_50
from verification.document import extent, listed, percent, span

AIM = measured.HEADLINE[:4]  # without the axial forces, whose measurements break statics
PUBLISHED = {
    "finite_elements": "Arta's finite elements",
    "poulos": "Arta's Poulos",
    "randolph": "Arta's Randolph",
}
NAMES = {
    "tangent_stiffness": "Tangent stiffness",
    "secant_stiffness": "Secant stiffness",
    "shaft_moment": "Shaft moment",
    "head_moment": "Head moment",
    "axial_force": "Axial force",
    "stage_loads": "Stage loads",
    "front_to_rear": "Front-to-rear ratio",
    "shaft_moment_from_stages": "Shaft moment, from the stages",
    "axial_force_halved": "Axial force, halved",
    "axial_force_from_moments": "Axial force, by statics",
}


def _label(prediction: Prediction) -> str:
    label = prediction.model.label
    if prediction.stopped:
        label += f" (on {len(prediction.groups)} of {len(LAYOUTS)} groups)"
    return label


def _scored(methods: Sequence[Prediction], key: str) -> dict[str, float]:
    found = {_label(p): scores(errors(p.values)).get(key) for p in methods}
    return {label: score for label, score in found.items() if score is not None}


def _comparison(quantity: str, ours: Mapping[str, float], best: float, source: str) -> str:
    """The methods whose error is below Arta's smallest, or else the one that comes nearest."""
    opening = f"{NAMES[quantity]}: the smallest error in the thesis is {percent(best, '.1f')}"
    opening += f" ({source})."
    ranked = sorted(ours, key=ours.__getitem__)
    entries = {label: f"{label} ({percent(ours[label], '.1f')})" for label in ranked}
    smaller = [entries[label] for label in ranked if ours[label] < best]
    if not smaller:
        return f"{opening} No method here has a smaller one. The nearest is {entries[ranked[0]]}."
    return f"{opening} It is smaller with {listed(smaller)}."


def _against_the_thesis(methods: Sequence[Prediction]) -> Iterator[str]:
    """A sentence for each quantity, and one on the four quantities of the aim."""
    published = {
        PUBLISHED[name]: scores(errors(values))
        for name, values in measured.published_predictions().items()
    }
    closer_counts = {_label(prediction): 0 for prediction in methods}
    for quantity in measured.HEADLINE:
        ours = _scored(methods, quantity)
        if not ours:
            continue
        best, source = min(
            (found[quantity], source) for source, found in published.items() if quantity in found
        )
        yield _comparison(quantity, ours, best, source)
        for label, score in ours.items():
            if quantity in AIM and score < best:
                closer_counts[label] += 1
    most = max(closer_counts.values())
    leaders = listed(label for label, count in closer_counts.items() if count == most)
    aim = "The aim is a smaller error than the thesis's in both stiffnesses and both moments."
    if most == len(AIM):
        yield f"{aim} It is met by {leaders}."
    elif most == 0:
        yield f"{aim} No method meets it in any of them."
    else:
        yield f"{aim} No method meets it. The most is {most} of the {len(AIM)}, by {leaders}."


def _fitted_values(methods: Sequence[Prediction], ending: str) -> list[float]:
    """Every method's fitted values of the keys that have this ending."""
    found = []
    for prediction in methods:
        found += [value for key, value in prediction.parameters.items() if key.endswith(ending)]
    return found


def _single_pile(methods: Sequence[Prediction]) -> Iterator[str]:
    site = calibration.measured_single_pile().moment_per_load
    moments = span(calibration.moment_per_load(p.single) / site - 1 for p in methods)
    yield f"The single pile's moment, which is not fitted, is in error by {moments}."
    angles = _fitted_values(methods, "phi")
    if angles:
        yield (
            f"The fitted φ is {extent(angles, '.1f')}°, against Arta's triaxial {TRIAXIAL_PHI}°. "
            "It absorbs whatever else the model lacks, and is not a property of the sand."
        )
    ratios = [strain / TRIAXIAL_STRAIN_50 for strain in _fitted_values(methods, "strain_50")]
    if ratios:
        yield (
            "Hardening soil keeps the triaxial φ, and its `strain_50` absorbs the difference "
            f"instead: it is {extent(ratios, '.1f')} times the {TRIAXIAL_STRAIN_50} that follows "
            "from the triaxial modulus."
        )


def findings(methods: Sequence[Prediction]) -> list[str]:
    """Sentences about the methods that brought at least one group to 20 mm."""
    methods = [prediction for prediction in methods if prediction.groups]
    if not methods:
        return []
    return [*_against_the_thesis(methods), *_single_pile(methods)]
