"""Column headings as people write them: a name, and perhaps a unit."""

import re
from collections.abc import Collection, Iterator, Sequence

from fem_pile.inputs.units import looks_like_unit, unit_factor

# How well a heading fits a column's name. The lowest rank is the best.
EXACT = 0
SYNONYM = 1
TWO_NAMES = 2  # as in "Deflection y"
LOOSE = 3  # by a further name, or with added words, as in "Friction" or "Mean deflection"

_MAX_LISTED = 12  # headings in one warning

# Each string is a group of names for one quantity.
_SYNONYMS = [
    group.split()
    for group in (
        "depth z depth_below_ground depth_below_surface depth_below_mudline "
        "penetration_length penetration_depth tiefe diepte profondeur",
        "displacement deflection y u disp defl lateral_displacement lateral_deflection "
        "horizontal_displacement horizontal_deflection head_displacement head_deflection "
        "pile_deflection pile_head_deflection pile_head_displacement",
        "h load force p lateral_load horizontal_load applied_load head_load lateral_force "
        "horizontal_force",
        "p soil_reaction reaction soil_resistance resistance lateral_resistance",
        "strain shear_strain cyclic_shear_strain gamma γ",
        "ratio modulus_ratio g_g0 g_go g_gmax g_g_0 g_g_max gsec_g0 gsec_gmax modulus_reduction",
        "max_moment maximum_moment moment_max mmax m_max max_bending_moment maximum_bending_moment",
        "moment bending_moment m",
        "rotation head_rotation slope tilt theta θ",
        "g0 g_0 go gmax g_max small_strain_shear_modulus initial_shear_modulus",
        "e youngs_modulus young_s_modulus",
        "su s_u cu c_u undrained_strength undrained_shear_strength",
        "relative_density dr d_r i_d density_index",
        "phi φ ϕ friction_angle phi_peak peak_friction_angle",
        "phi_cv φcv φ_cv phicv phi_cs phi_crit critical_state_friction_angle",
        "unit_weight gamma γ total_unit_weight bulk_unit_weight gamma_total gamma_t gamma_bulk",
        "k0 k_0 ko",
        "plasticity_index pi ip i_p",
        "ocr overconsolidation_ratio",
        "qc q_c cone_resistance tip_resistance cone_tip_resistance",
        "qt q_t corrected_cone_resistance corrected_tip_resistance total_cone_resistance "
        "corrected_cone_tip_resistance corrected_tip_stress corrected_qc qc_corrected "
        "tip_stress_cor",
        "fs f_s sleeve_friction local_friction",
        "u2 u_2 pore_pressure_u2",
        "cohesion effective_cohesion c_eff ceff c_prime",
        "energy_ratio er etr hammer_efficiency hammer_energy_ratio ispt_erat",
        "axial_strain strain eps_a eps_1 ea εa ε_a ε1",
        "volumetric_strain eps_v eps_vol ev εv ε_v",
        "tau τ stress shear_stress",
        "deviator q stress deviator_stress deviatoric_stress",
    )
]
_OF_A_DISPLACEMENT = (
    "lateral horizontal horiz lat average avg ave mean total gross pile head pilehead top cap"
)
# For a group of synonyms: its further names, and the words that leave its meaning as it is.
# "Residual", "net", "vertical" and "predicted" change it, and an average load may be per pile.
_LOOSER_FORMS = {
    "depth": ("", "gauge below ground surface level line groundline mudline seabed gl bgl"),
    "qc": (
        "cone tip cone_tip point_resistance tip_stress cone_value cone_res tip_res cone_bearing "
        "conus conuswaarde conuswaarden conusweerstand spitzendruck scpt_res stcn_res",
        "uncorrected unc",
    ),
    "qt": ("scpt_qt", "cone tip resistance total"),
    "fs": (
        "friction sleeve sleeve_resistance sleeve_stress side_friction skin_friction "
        "friction_sleeve reibung mantelreibung wrijving kleef scpt_fres stcn_fres",
        "unit local",
    ),
    "u2": (
        "u pore_2 pore2 pore_pressure pore_pressure_2 porewater_pressure pwp pwp2 pp pore "
        "pw_druck porendruck waterspanning scpt_pwp2 stcn_pwp2",
        "water shoulder dynamic",
    ),
    "su": ("", "peak undisturbed intact"),
    "phi": ("angle_friction angle_internal_friction", "effective eff prime"),
    "displacement": ("movement displ deformation translation", _OF_A_DISPLACEMENT),
    "rotation": ("inclination rot", _OF_A_DISPLACEMENT),
    "h": ("f q", "lateral horizontal horiz lat applied total test jack pile head pilehead top"),
    "p": ("", "lateral horizontal soil"),
    "strain": ("", "cyclic shear amplitude"),
    "ratio": ("shear_modulus_ratio shear_modulus_reduction", "normalised normalized"),
    "moment": ("bm", "pile bending"),
    "max_moment": ("peak_moment max_bm max_m", "pile bending"),
}
_FILLERS = {"at", "of", "the", "measured", "observed", "corrected"}
_GROUND = re.compile(
    r"(?<![a-z])(ground_?(line|level|surface)|mud_?line|sea_?bed|gl|(?<=at_)ground|(?<=at_the_)"
    r"ground|ground(?=_deflection))(?![a-z])"  # but "ground movement" is the soil's own
)
_DEVIATION = re.compile(r"(?<![a-z])(sd|std_?dev|stdev|std|sigma|standard_deviation)(?![a-z])")
_BOOKKEEPING = re.compile(
    r"((load|elapsed|hold)_)?(id|no|nr|index|row|point|reading|test|stage|step|phase|increment|"
    r"date|time|timestamp|date_?time|duration|notes?|remarks?|comments?|description|source|"
    r"rec|record|unnamed_0)(_(no|nr|number|id|name|s|min|h))?|"
)
_NO_UNIT = {"", "-", "–", "—", "1", "none", "decimal", "fraction", "ratio", "dimensionless"}
_BRACKETED = re.compile(r"(.+?)[\s_,]*[(\[{](.*)[)\]}][\s:*]*", re.DOTALL)


def _folded(text: str) -> str:
    """A text's words in lower case, joined by underscores."""
    return "_".join(re.findall(r"[^\W_]+", text.lower().replace("₀", "0")))


def _synonyms(name: str) -> list[list[str]]:
    """The groups of synonyms that a column's name belongs to."""
    # "P" may head a load, but a load is never the soil reaction p.
    groups = [group for group in _SYNONYMS if name == group[0]]
    return groups or [group for group in _SYNONYMS if name in group]


def _among(typed: str, words: set[str]) -> bool:
    """Whether a text is one of the words, or two of them together ("Deflection y")."""
    return typed in words or any(typed.removeprefix(f"{word}_") in words for word in words)


def _rank(text: str, name: str, others: Collection[str]) -> int | None:
    """How well a text fits the column `name`, from `EXACT` to `LOOSE`; None if it does not.

    `others` are the other wanted columns, whose names are no synonyms of this one. The name X_sd
    is the standard deviation of X, and groundline_X is X at the ground.
    """
    if text.strip() == "e" and name == "E":  # the void ratio
        return None
    typed = _folded(text)
    name = name.lower()
    if typed == name:
        return EXACT

    spaced = _folded(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", text))  # parts "HeadDeflection"
    for base, qualifier in (
        (name.removesuffix("_sd"), _DEVIATION),
        (name.removeprefix("groundline_"), _GROUND),
    ):
        if base != name:
            rest, found = qualifier.subn("", spaced, count=1)
            return _rank(rest, base, set(others) - {base}) if found else None

    groups = _synonyms(name)
    words = {word for group in groups for word in group}
    words -= {other.lower() for other in others}
    if typed in words:
        return SYNONYM
    words.add(name)
    if _among(typed, words):
        return TWO_NAMES
    for group in groups:
        further_names, neutral_words = _LOOSER_FORMS.get(group[0], ("", ""))
        ignored = _FILLERS.union(neutral_words.split())
        kept = [word for word in spaced.split("_") if word not in ignored]
        if _among("_".join(kept), words.union(further_names.split())):
            return LOOSE
    return None


def _names_and_units(heading: str) -> Iterator[tuple[str, str | None]]:
    """The ways to part a heading into a name and a unit, the likeliest first."""
    for inner in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", heading):
        if looks_like_unit(inner[1]):
            yield f"{heading[: inner.start()]} {heading[inner.end() :]}", inner[1].strip()
    if bracketed := _BRACKETED.fullmatch(heading):
        if re.fullmatch("[A-Za-z ]{3,}", bracketed[2]) and not looks_like_unit(bracketed[2]):
            yield heading, None  # "Deflection (average)"
        yield bracketed[1], bracketed[2].strip()
        return
    for gap in re.finditer(r"[\s_,:/]+(?:in\s+)?|(?=%$)", heading):
        name = heading[: gap.start()]
        unit = heading[gap.end() :]
        if looks_like_unit(unit) and not _folded(name).endswith("_at"):  # "Deflection at 2 m"
            yield name, unit
    yield heading, None


def match(heading: str, name: str, wanted: Collection[str]) -> tuple[int, str | None] | None:
    """How well a heading fits the column `name` (lower is better), and the unit it states."""
    others = set(wanted) - {name}
    for text, unit in _names_and_units(heading.strip("# ")[:200]):
        rank = _rank(text, name, others)
        if rank is not None:
            return rank, unit
    return None


def with_place(heading: str, above: str) -> str:
    """A heading with the cell above it, if that says no more than that it is at the ground."""
    rest, found = _GROUND.subn("", _folded(above[:200]))
    says_no_more = set(rest.split("_")) <= {"", *_FILLERS}
    return f"{above} {heading}" if found and says_no_more else heading


def is_bookkeeping(heading: str) -> bool:
    """Whether a column only numbers, dates or annotates the rows, so that nobody misses it."""
    without_unit = re.sub(r"[(\[].*", "", heading[:200])
    return bool(_BOOKKEEPING.fullmatch(_folded(without_unit)))


def names_the_test(heading: str) -> bool:
    """Whether a column tells the tests of one file apart."""
    return bool(re.fullmatch("test(_?(no|nr|number|id|name))?", _folded(heading[:200])))


def not_read(headings: Sequence[str], read: Sequence[str]) -> str:
    """A sentence that names the columns which were passed over, and those which were not."""
    listed = ", ".join(repr(heading[:60]) for heading in headings[:_MAX_LISTED])
    if len(headings) > _MAX_LISTED:
        listed += f" and {len(headings) - _MAX_LISTED} more"
    subject = f"column {listed} is" if len(headings) == 1 else f"columns {listed} are"
    return f"the {subject} not read (only {', '.join(map(repr, read))})"


def is_unit_cell(text: str) -> bool:
    """Whether a cell below a heading can only be meant as its unit, known or not."""
    return not re.match(r"(?i)[-+]?[.,]?\d(?!/)|#|n/?a", text)


def heading_factor(unit: str, target: str) -> float:
    """The number of `target` units in a heading's unit, where ``_`` may divide or multiply."""
    unit = unit.strip("[] ")
    if unit.startswith("(") and unit.endswith(")"):
        unit = unit[1:-1]
    if unit.lower() in _NO_UNIT:
        return unit_factor("", target)
    unit = re.sub(r"[_ ]per[_ ]", "/", unit)
    try:
        return unit_factor(unit.replace("_", "."), target)
    except ValueError:
        return unit_factor(unit.replace("_", "/"), target)
