"""Laboratory tests and vanes in an AGS file."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Mask
from fem_pile.inputs.ags.groups import Row
from fem_pile.inputs.ags.hole import Hole, plain_number
from fem_pile.inputs.readings import Reading

_TRIAXIAL_GROUPS = ("TRIG", "TRIT", "TRIX", "TREG", "TRET")
GROUPS = (*_TRIAXIAL_GROUPS, "SHBG", "LVAN", "IVAN", "LLPL", "LDEN", "CLSS")
_MAX_SAMPLE_LENGTH = 3.0  # m, where the file does not give the sample's base
_ROUNDING = 0.051  # m, by which a rounded depth may lie outside its sample
_SAME_SAMPLE = 0.5  # m, within which two specimens count as the same soil
_MIN_UNIT_WEIGHT = 8.0  # kN/m3, of peat
_MAX_UNIT_WEIGHT = 32.0  # kN/m3, of rock
_REMOULDED = re.compile(
    r"re-?mou?ld|compact|reconstit|\bdisturbed|unsuitable|^(r|rm|rem|rc|rec|d)$"
)
_REMOULDED_TYPE = re.compile(r"(?i)uu[ _-]?\(?r(em)?\)?")
_INTACT = re.compile(r"un-? ?dist|intact|not (re-?mou?ld|dist)")
_REMOULDED_IN_REMARK = re.compile(r"(?i)(?<!not )\b(re-?mou?lded|re-?compacted|reconstituted)")


def _sample(row: Row) -> tuple[str, ...]:
    """The cells that identify a row's sample."""
    top = str(plain_number(row.text("SAMP_TOP")))
    return top, row.text("SAMP_REF"), row.text("SAMP_TYPE"), row.text("SAMP_ID")


def _specimen(row: Row) -> tuple[str, ...]:
    """The cells that identify a row's specimen."""
    return *_sample(row), row.text("SPEC_REF"), str(plain_number(row.text("SPEC_DPTH")))


class _Tests:
    """The rows of one group, each with its depth and the `general` rows on its specimen."""

    def __init__(self, hole: Hole, name: str, general: str | None = None) -> None:
        self.hole = hole
        self.name = name
        self.general = general or name
        self.rows = hole.rows(name)
        samples = hole.rows("SAMP") if self.rows else []
        self._samples = {_sample(row): row for row in samples}
        self.depths = [self._depth(row) for row in self.rows]
        self.parents = self._parents() if general else [[row] for row in self.rows]

    def _depth(self, row: Row) -> float:
        """The depth of a test. A specimen must lie in its sample."""
        hole = self.hole
        if self.name == "IVAN":
            return hole.depth(row, "IVAN_DPTH")
        top = hole.depth(row, "SAMP_TOP")
        depth = hole.depth(row, "SPEC_DPTH")
        if math.isnan(top) or math.isnan(depth):
            return top if math.isnan(depth) else depth
        sample = self._samples.get(_sample(row))
        base = hole.lenient_depth(sample, "SAMP_BASE") if sample else math.nan
        if math.isnan(base) or base <= top:
            base = top + _MAX_SAMPLE_LENGTH
        if top - _ROUNDING <= depth <= base + _ROUNDING:
            return depth
        hole.remark("SPEC_DPTH lies outside the sample, so SAMP_TOP is taken", top)
        return top

    def _parents(self) -> list[list[Row]]:
        """Each test's general rows: those that agree with most of its specimen's key."""
        by_key = defaultdict(list)
        for row in self.hole.rows(self.general):
            for length in (6, 5, 4, 1):
                by_key[_specimen(row)[:length]].append(row)
        parents = []
        for row in self.rows:
            found = (by_key[_specimen(row)[:length]] for length in (6, 5, 4, 1))
            parents.append(next(filter(None, found), [])[:10])
        return parents

    def column(self, suffix: str, key: str) -> Reading:
        return self.hole.column(self.rows, self.depths, f"{self.name}_{suffix}", key)

    def _is_remoulded(self, row: Row, parent: Row) -> bool:
        condition = self.hole.meaning(parent, f"{self.general}_COND")
        if _INTACT.search(condition):
            return False
        if _REMOULDED.search(condition):
            return True
        if self.name in ("IVAN", "LVAN", "CLSS"):  # their remarks tell of the vane's second reading
            return False
        if not condition and _REMOULDED_TYPE.fullmatch(parent.text(f"{self.general}_TYPE")):
            return True
        remarks = (
            self.hole.meaning(parent, f"{self.general}_TYPE"),
            parent.text(f"{self.general}_REM"),
            row.text(f"{self.name}_REM"),
        )
        return not condition and bool(_REMOULDED_IN_REMARK.search(" ".join(remarks)))

    def remoulded(self) -> Mask:
        pairs = zip(self.rows, self.parents, strict=True)
        found = [
            any(self._is_remoulded(row, parent) for parent in parents or [row])
            for row, parents in pairs
        ]
        return np.array(found, bool)

    def of_type(self, pattern: str) -> Mask:
        """Whether the code of each test's type, or its meaning, starts with the pattern."""
        heading = f"{self.general}_TYPE"
        found = []
        for parents in self.parents:
            texts = [row.text(heading).lower() for row in parents]
            texts += [self.hole.meaning(row, heading) for row in parents]
            found.append(any(re.match(pattern, text) for text in texts))
        return np.array(found, bool)

    def keep_intact(self, reading: Reading) -> None:
        """Keep the values of undisturbed soil."""
        leave_out = self.hole.sounding.leave_out
        reading = leave_out(reading, self.remoulded(), "the specimen is not undisturbed")
        if reading.key == "unit_weight":
            odd = (reading.values < _MIN_UNIT_WEIGHT) | (reading.values > _MAX_UNIT_WEIGHT)
            reading = leave_out(reading, odd, "no soil has this density")
        self.hole.keep(leave_out(reading, reading.values == 0, "0 stands for no result"))


def _either(first: Reading, second: Reading) -> Reading:
    """The first reading, with its missing values taken from the second."""
    return first._replace(values=np.where(np.isnan(first.values), second.values, first.values))


def _undrained(tests: _Tests) -> Reading:
    """su as stated, or else half the deviator stress of an unconsolidated test."""
    stated = tests.column("CU", "su")
    unconsolidated = tests.of_type("u")
    if tests.name == "TRIT":  # a group for such tests
        unconsolidated = ~tests.of_type("c")
    needed = np.isnan(stated.values) & unconsolidated
    rows = [row for row, need in zip(tests.rows, needed, strict=True) if need]
    deviator = tests.hole.column(rows, stated.depth[needed].tolist(), f"{tests.name}_DEVF", "su")
    values = stated.values.copy()
    values[needed] = deviator.values / 2
    return stated._replace(values=values)


def _total_stress_tests(hole: Hole) -> None:
    """Add su and the unit weight from undrained triaxial tests."""
    leave_out = hole.sounding.leave_out
    general = _Tests(hole, "TRIG")
    summary = leave_out(general.column("CU", "su"), general.of_type("cd"), "the test is drained")
    general.keep_intact(summary)
    summarised = {row.line for row, su in zip(general.rows, summary.values, strict=True) if su > 0}
    for name, other_types in (("TRIT", "cd"), ("TRIX", "c")):
        tests = _Tests(hole, name, "TRIG")
        su = _undrained(tests)
        su = leave_out(su, tests.of_type(other_types), "the specimen was consolidated")
        repeated = [any(row.line in summarised for row in parents) for parents in tests.parents]
        tests.keep_intact(su._replace(values=np.where(repeated, np.nan, su.values)))
        tests.keep_intact(tests.column("BDEN", "unit_weight"))


def _envelopes(hole: Hole) -> list[tuple[Reading, Reading, Mask]]:
    """phi, the cohesion, and whether each specimen was remoulded, for each group of tests."""
    envelopes = []
    for name, cohesion_suffix in (("TREG", "COH"), ("TRIG", "COH"), ("SHBG", "PCOH")):
        tests = _Tests(hole, name)
        phi = tests.column("PHI", "phi")
        cohesion = tests.column(cohesion_suffix, "cohesion")
        faults = {"no soil has this angle": (phi.values <= 0) | (phi.values > 60)}
        if name == "TRIG":
            faults = {"the envelope is not of effective stress": ~tests.of_type("c")} | faults
        if name == "SHBG":
            faults["the test is of a rock joint, or a ring shear"] = tests.of_type(
                r".*\b(rock|ring)"
            )
        for reason, rows in faults.items():
            phi = hole.sounding.leave_out(phi, rows, reason)
            cohesion = hole.sounding.leave_out(cohesion, rows, reason)
        cohesion = hole.sounding.leave_out(cohesion, np.isnan(phi.values), "it has no phi")
        envelopes.append((phi, cohesion, tests.remoulded()))
    return envelopes


def _effective_stress_tests(hole: Hole) -> None:
    """Add phi and the cohesion.

    Sand can be tested only remoulded, so a remoulded test is kept unless its sample also has an
    undisturbed one.
    """
    envelopes = _envelopes(hole)
    intact = np.sort(
        np.concatenate(
            [phi.depth[~remoulded & ~np.isnan(phi.values)] for phi, _, remoulded in envelopes]
        )
    )
    has_cohesion = any((cohesion.values > 0).any() for _, cohesion, _ in envelopes)
    for phi, cohesion, remoulded in envelopes:
        bounds = np.searchsorted(intact, [phi.depth - _SAME_SAMPLE, phi.depth + _SAME_SAMPLE])
        superseded = remoulded & (bounds[1] > bounds[0])
        phi = hole.sounding.leave_out(phi, superseded, "the specimen is not undisturbed")
        cohesion = hole.sounding.leave_out(cohesion, superseded, "the specimen is not undisturbed")
        tested = ~np.isnan(phi.values)
        for depth in phi.depth[remoulded & tested]:
            hole.remark("the effective strength is that of a remoulded specimen", depth)
        hole.keep(phi)
        if has_cohesion:  # an envelope that states none, or a negative one, has none
            values = np.where(tested, np.fmax(cohesion.values, 0.0), np.nan)
            hole.keep(cohesion._replace(values=values))
    stages = _Tests(hole, "TRET", "TREG")
    stages.keep_intact(stages.column("BDEN", "unit_weight"))


def _plasticity(tests: _Tests) -> None:
    """The index as stated, or else from the two limits. Soil that is not plastic has none."""
    limits = [
        [plain_number(row.text(f"{tests.name}_{suffix}")) for row in tests.rows]
        for suffix in ("LL", "PL")
    ]
    liquid, plastic = np.array(limits)
    stated = tests.column("PI", "plasticity_index")
    between = np.where((plastic > 0) & (liquid < 999), liquid - plastic, np.nan)
    index = _either(stated, stated._replace(values=between))
    tests.hole.keep(tests.hole.sounding.leave_out(index, index.values <= 0, "it is not plastic"))


def _keep_all(tests: _Tests, columns: Sequence[tuple[str, str]]) -> None:
    for suffix, key in columns:
        reading = tests.column(suffix, key)
        if key == "su":
            pocket = tests.of_type("pp$|pocket")
            reading = tests.hole.sounding.leave_out(reading, pocket, "by a pocket penetrometer")
        tests.keep_intact(reading)


def read_laboratory_tests(hole: Hole) -> None:
    """Add the strengths, unit weights and plasticity indices to the hole's sounding."""
    _total_stress_tests(hole)
    _effective_stress_tests(hole)
    _keep_all(_Tests(hole, "IVAN"), [("IVAN", "su")])
    _keep_all(_Tests(hole, "LVAN"), [("VNPK", "su")])
    _keep_all(_Tests(hole, "LDEN"), [("BDEN", "unit_weight")])
    classification = _Tests(hole, "CLSS")
    _keep_all(classification, [("VNPK", "su"), ("HVP", "su"), ("BDEN", "unit_weight")])
    _plasticity(classification)
    _plasticity(_Tests(hole, "LLPL"))
