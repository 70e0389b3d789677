"""The report on the prediction of Arta's groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import mean
from typing import Any

from fem_pile.errors import AnalysisError
from verification.arta import calibration, head_moments, measured, plots
from verification.arta.calibration import TARGET_DEFLECTIONS
from verification.arta.findings import NAMES, PUBLISHED, findings
from verification.arta.measured import HEADLINE, Values
from verification.arta.prediction import Prediction, errors, predict, scores
from verification.arta.site import LAYOUTS, METHODS, VARIANTS, Model
from verification.document import Block, Figure, Heading, Part, Table, extent, number, percent
from verification.jobs import Runner
from verification.solving import Solved

_FURTHER = tuple(key for key in NAMES if key not in HEADLINE)

Signed = Mapping[str, Mapping[str, Sequence[float]]]  # label -> quantity -> errors


def _attempt(runner: Runner, model: Model) -> Prediction | str:
    try:
        return predict(runner, model)
    except AnalysisError as error:
        return f"{model.label} has no prediction, because it could not be calibrated: {error}."


def _score_table(signed: Signed, keys: Sequence[str], detail: str = "") -> Table:
    """Each cell is the mean absolute error, and in brackets the mean error."""

    def cell(found: Sequence[float]) -> str:
        return f"{percent(mean(map(abs, found)), '.1f')} ({number(100 * mean(found), '+z.0f')})"

    rows = []
    for label, found in signed.items():
        if any(found.get(key) for key in keys):
            cells = [cell(found[key]) if found.get(key) else "–" for key in keys]
            rows.append([label, *cells])
    return Table(["Prediction", *(NAMES[key] for key in keys)], rows, 1, detail)


def _against_targets(single: Solved) -> list[float]:
    """The single pile's load at the two target deflections, and its moment over load."""
    return [*calibration.target_loads(single), calibration.moment_per_load(single)]


def _parameters(changes: Mapping[str, Any]) -> str:
    def words(key: str, value: Any) -> str:
        if key.endswith("phi"):
            return f"φ = {value:.1f}°"
        if key.endswith("py.k"):
            return f"k = {value / 1e3:.3g} MN/m³"
        if key.endswith("strain_50"):
            return f"`strain_50` = {value:.3g}"
        place = " at the surface" if key.endswith("E.1") else ""
        modulus = value[1] if isinstance(value, list) else value
        return f"E = {modulus / 1e3:.3g} MPa{place}"

    return ", ".join(words(key, value) for key, value in changes.items())


def _calibration_table(predictions: Sequence[Prediction], detail: str = "") -> Table:
    site = calibration.measured_single_pile()
    targets = [*map(site.load, TARGET_DEFLECTIONS.values()), site.moment_per_load]
    rows = [["Tests 1 to 3", "", *(number(value, "#.3g") for value in targets)]]
    for prediction in predictions:
        cells = [number(value, "#.3g") for value in _against_targets(prediction.single)]
        rows.append([prediction.model.label, _parameters(prediction.parameters), *cells])
    header = ["Method", "Fitted", "H at 3 mm (kN)", "H at 20 mm (kN)", "Moment/H (m)"]
    return Table(header, rows, 2, detail)


def _value_table(key: str, columns: Mapping[str, Values]) -> Table:
    columns = {label: values for label, values in columns.items() if key in values}
    rows = [
        [str(at), *(number(values[key].get(at), "#.3g") for values in columns.values())]
        for at in LAYOUTS
    ]
    return Table(["Group", *columns], rows, 1, f"{NAMES[key]} of each group")


def _statics_table(columns: Mapping[str, Values]) -> Table:
    rows = []
    for label, values in columns.items():
        if "axial_force" in values:
            ratios = measured.statics_ratios(values)
            shares = values.get("front_to_rear", {})
            share = number(mean(shares.values()) if shares else None, ".2f")
            rows.append([label, extent(ratios, ".2f"), share])
    return Table(["Source", "N s / (2M + H d)", "Mean front-to-rear ratio"], rows, 1, "Each source")


def _record(prediction: Prediction) -> dict[str, Any]:
    values = prediction.values
    return {
        "parameters": prediction.parameters,
        "errors": scores(prediction.errors()),
        "values": {key: {str(at): value for at, value in values[key].items()} for key in values},
        "stopped": {str(at): reason for at, reason in prediction.stopped.items()},
    }


def _stops(predictions: Sequence[Prediction]) -> list[str]:
    return [
        f"{p.model.label} did not bring group {at} to 20 mm, so it has no score there: {why}."
        for p in predictions
        for at, why in p.stopped.items()
    ]


def _outcome(methods: Sequence[Prediction], signed: Signed) -> list[Block]:
    site = measured.site_values()
    scatter = measured.scatter()
    counts = [len(site[key]) for key in HEADLINE]
    repeats = ", ".join(f"{percent(x)} on {NAMES[key].lower()}" for key, x in scatter.items())
    return [
        Figure(
            "arta_prediction",
            "The 3D predictions of Arta's groups, beside his measurements and his own predictions",
            (8.4, 6),
            partial(plots.headline, methods),
        ),
        "Each score is the mean absolute error against the site, with the mean signed error in "
        f"brackets. It covers the {min(counts)} to {max(counts)} groups that he does not reject. "
        "For scale, a repeated test lies this far "
        f"from its group's mean: {repeats}. The repeated shaft moments come from his stage "
        "readings, which do not always agree with his printed summary.",
        _score_table(signed, HEADLINE),
        *_stops(methods),
    ]


def part(runner: Runner, quick: bool) -> Part:
    models = [m for m in METHODS if not m.costly] if quick else [*METHODS, *VARIANTS]
    outcomes = runner.together(partial(_attempt, runner), models)
    predictions = [outcome for outcome in outcomes if isinstance(outcome, Prediction)]
    methods = [p for p in predictions if p.model in METHODS]
    variants = [p for p in predictions if p.model in VARIANTS]
    published = measured.published_predictions()
    signed = {p.model.label: p.errors() for p in methods}
    signed |= {PUBLISHED[name]: errors(values) for name, values in published.items()}
    columns = {"Measured": measured.site_values()} | {p.model.label: p.values for p in methods}
    columns |= {PUBLISHED[name]: values for name, values in published.items()}
    excess = measured.statics_ratios(measured.site_values())

    blocks: list[Block] = [
        Heading("Prediction of Arta's groups"),
        "Each method is calibrated on Arta's (1992) single-pile tests 1 to 3, and then predicts "
        "his twelve two-pile groups, in 3D at the default mesh. No parameter is fitted to a group, "
        "but the prediction is not blind: the language model that set it up knew the measurements. "
        "The [protocol](../verification/protocol.md#what-was-known) says which choices were made "
        "with which results known, and what each is worth. "
        "A group is named by its spacing in widths and its cap's height in mm.",
        *_outcome(methods, signed),
        *(outcome for outcome in outcomes if isinstance(outcome, str)),
        findings(methods),
        *head_moments.blocks(methods),
        Heading("Calibration", 4),
        "E is the sand's modulus at the floor of the trench, at small strain in nonlinear 3D. "
        "The moments were not fitted.",
        _calibration_table(methods),
        Figure(
            "arta_calibration",
            "The calibrated single pile against tests 1 to 3",
            (9, 3.8),
            partial(plots.single_pile, methods),
            detail=True,
        ),
        Heading("Every quantity", 4),
        Figure(
            "arta_quantities",
            "Six quantities of each group, by cap height in mm and spacing",
            (9.6, 9),
            partial(plots.every_quantity, methods),
        ),
        Figure(
            "arta_load_curves",
            "Load against deflection for each group",
            (9.6, 7),
            partial(plots.load_curves, methods),
        ),
        _score_table(signed, _FURTHER, "Further scores"),
        *(_value_table(key, columns) for key in (*HEADLINE, "front_to_rear")),
        Heading("Cap statics", 4),
        "The cap needs N s = 2M + H d, for an axial force N, a spacing s and a head moment M read "
        f"d below the load. Arta's measured N is {extent(excess, '.1f')} times that, so no correct "
        "model can match both his moments and his axial forces. His equation 4.4 would double the "
        "site's forces, so they are also compared halved.",
        _statics_table(columns),
    ]
    if variants:
        blocks += [
            Heading("Variants", 4),
            "Each variant shows what one choice of the protocol is worth. None replaces its "
            "method's score, because a variant that is picked for its score is no prediction.",
            _score_table({p.model.label: p.errors() for p in variants}, HEADLINE),
            *_stops(variants),
            _calibration_table(variants, "Calibration of the variants"),
        ]
    complete = [p for p in methods if p.groups]
    return Part(
        blocks,
        {
            "field_errors": {
                p.model.name: {key: scores(p.errors()).get(key) for key in HEADLINE}
                for p in complete
            },
            "arta": {
                "methods": {p.model.name: _record(p) for p in methods},
                "variants": {p.model.name: _record(p) for p in variants},
                "his_errors": {name: scores(errors(values)) for name, values in published.items()},
                "scatter": measured.scatter(),
                "finer_mesh": {},  # format 1 has this key
            },
        },
    )
