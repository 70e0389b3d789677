"""The numbers of a case that a fit varies, and the scale on which it varies them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fem_pile.case import Case, Layer, lookup
from fem_pile.case.traits import method_of, profiles
from fem_pile.errors import CaseError

Wanted = str | Iterable[str] | Mapping[str, Any] | None

MAX_COORDINATE = math.log(1e6)  # how far an unbounded parameter may go from its start

_MAX_EXPONENT = 600  # `math.exp` overflows a little above this
_MAX_START = 1e30  # a larger start counts as infinite
_LIMIT_TOLERANCE = 1e-6  # of the coordinate, in the search for where a case ceases to be valid
_MIN_RANGE = 1e-5  # of the coordinate: a parameter with less room cannot be fitted
_SETTINGS = re.compile(r"(?i)(analysis|mesh)\b|load\.(h|displacement(_depth)?|steps|history)\b")


@dataclass(frozen=True)
class Parameter:
    """One or more keys of a case that share one factor.

    Its value is that of the first key, at the bottom of the layer if the key is a pair. The search
    varies a coordinate x, which is 0 at the start.

    Attributes
    ----------
    ratios
        Each key's number, or its [top, bottom], divided by the parameter's value.
    unit
        If None, x = log(value / start). Otherwise x = (value - start) / unit.
    low, high
        The bounds on x.
    """

    name: str
    ratios: dict[str, Any]
    start: float
    unit: float | None
    low: float = -MAX_COORDINATE
    high: float = MAX_COORDINATE

    def value(self, x: float) -> float:
        if self.unit is not None:
            return self.start + self.unit * float(x)
        return self.start * math.exp(x) if x < _MAX_EXPONENT else math.inf

    def coordinate(self, value: float) -> float:
        if self.unit is not None:
            return (value - self.start) / self.unit
        return math.log(value / self.start) if value > 0 else -math.inf

    def changes(self, x: float) -> dict[str, Any]:
        """The value of each key at this coordinate."""
        return {key: (self.value(x) * ratio).tolist() for key, ratio in self.ratios.items()}

    def small_change(self) -> dict[str, Any]:
        """The keys' values a little way from the start, towards the further bound."""
        return self.changes(max(self.low, self.high, key=abs) / 100)


class _Request(NamedTuple):
    """The start and the bounds that a user gave. A bound that was left out is infinite."""

    low: float
    start: float | None
    high: float

    @property
    def middle(self) -> float:
        """Midway between the bounds. It is not finite unless both are."""
        if self.low > 0:
            return math.sqrt(self.low * self.high)
        return (self.low + self.high) / 2


def case_at(case: Case, parameters: Sequence[Parameter], x: Iterable[float]) -> Case:
    """The case with each parameter at its coordinate in `x`."""
    changes: dict[str, Any] = {}
    for parameter, coordinate in zip(parameters, x, strict=True):
        changes |= parameter.changes(coordinate)
    return case.updated(changes)


def _modulus_keys(case: Case, layers: dict[str, Layer]) -> tuple[Case, list[str]]:
    """The key that scales each layer's modulus, and the case with all of them set."""
    keys = []
    unset = {}
    for path, layer in layers.items():
        if not layer.E:
            continue
        if layer.gives("E"):
            keys.append(f"{path}.E")
        elif layer.gives("G0"):
            keys.append(f"{path}.G0")
        else:  # the modulus comes from readings or a correlation, so it can only be scaled
            keys.append(f"{path}.modulus_factor")
            if layer.modulus_factor is None:
                unset[f"{path}.modulus_factor"] = 1.0
    return case.updated(unset), keys


def _spring_keys(case: Case, layers: dict[str, Layer]) -> tuple[Case, list[str]]:
    """The keys that scale each layer's p-y curves, and the case with all of them set."""
    curves = {f"{path}.py": layer.py for path, layer in layers.items() if layer.py}
    if all(py.model == "linear" and not py.profile for py in curves.values()):
        keys = []
        for path, py in curves.items():
            keys += [f"{path}.{term}" for term in ("k", "k0", "k1") if getattr(py, term)]
        return case, keys
    multipliers = {f"{path}.p_multiplier": py.p_multiplier for path, py in curves.items()}
    unset = {key: 1.0 for key, value in multipliers.items() if value is None}
    return case.updated(unset), [key for key, value in multipliers.items() if value != 0]


def _default_parameter(case: Case) -> tuple[Case, str]:
    """The name of one factor on all the soil: its modulus, or the resistance of its p-y curves."""
    layers = {}
    for profile in profiles(case).values():
        for number, layer in enumerate(profile.layers, 1):
            layers[f"{profile.path}.{number}"] = layer
    soil_key = method_of(case).soil_key
    if soil_key == "E":
        case, keys = _modulus_keys(case, layers)
    else:
        case, keys = _spring_keys(case, layers)
    if not keys:
        raise CaseError(f"layer[1].{soil_key} is missing; the fit starts from it")
    return case, "+".join(keys)


def _single_number(value: Any) -> float:
    """The number that stands for a key: of a [top, bottom] pair the bottom, unless that is 0."""
    if not isinstance(value, list):
        return float(value)
    top, bottom = value
    return float(bottom if bottom else top)


def _value_in_case(case: Case, key: str) -> Any:
    """The number or the pair that a key has. Any other kind of value is refused."""
    value = lookup(case.to_dict(), key)
    is_pair = isinstance(value, list) and len(value) == 2
    numbers = value if is_pair else [value]
    if not all(isinstance(item, float) for item in numbers):
        raise CaseError(
            f"{key} = {str(value)[:60]}: only a continuous number or a [top, bottom] pair can be "
            "fitted; name one, such as layer.1.E"
        )
    return value


def _typed_number(case: Case, key: str, typed: Any) -> float | None:
    """A start or a bound, which may carry a unit; None if it is left out."""
    if typed is None or (isinstance(typed, str) and not typed.strip()):
        return None
    with suppress(TypeError, ValueError):
        if not hasattr(typed, "units") and not math.isnan(float(typed)):
            return float(typed)
    # It is no plain number. The case converts its unit, or says what is wrong with it.
    return _single_number(_value_in_case(case.updated({key: typed}), key))


def _request(case: Case, name: str, key: str, options: Any) -> _Request:
    """Read START, LOW:HIGH or LOW:START:HIGH, from text or from a sequence."""
    if isinstance(options, str):
        typed = options.split(":")
    elif isinstance(options, list | tuple):
        typed = list(options)
    else:
        typed = [options]
    if not 1 <= len(typed) <= 3:
        raise CaseError(f"{name} = {options!r}: give START, LOW:HIGH or LOW:START:HIGH")
    given = [_typed_number(case, key, item) for item in typed]
    if len(given) == 1:
        given = [None, given[0], None]
    elif len(given) == 2:
        given = [given[0], None, given[1]]
    low, start, high = given
    if low is None:
        low = -math.inf
    if high is None:
        high = math.inf
    start_is_valid = start is None or (low <= start <= high and abs(start) < _MAX_START)
    if not (low < high and start_is_valid):
        raise CaseError(f"{name} = {options!r}: give finite numbers in rising order")
    return _Request(low, start, high)


def _with_key_set(case: Case, key: str, request: _Request) -> Case:
    """The case with a value for this key. One that it lacks comes from the request."""
    try:
        lookup(case.to_dict(), key)
    except CaseError as error:
        if request.start is not None:
            return case.updated({key: request.start})
        if math.isfinite(request.middle):
            return case.updated({key: request.middle})
        raise CaseError(f"{error}; correct the key, or start it: {key}=VALUE") from None
    return case


def _ratios(case: Case, keys: list[str]) -> tuple[float, dict[str, Any]]:
    """The first key's number in the case, and the ratio of each key to it."""
    values = {key: _value_in_case(case, key) for key in keys}
    zero_keys = [key for key in keys if _single_number(values[key]) == 0]
    if zero_keys and len(keys) > 1:
        raise CaseError(f"{zero_keys[0]} = 0: a shared factor cannot change it; give it a value")
    if zero_keys:
        return 0.0, {keys[0]: np.ones(())}
    first = _single_number(values[keys[0]])
    return first, {key: np.array(value) / first for key, value in values.items()}


def _start(request: _Request, in_case: float) -> float:
    """The start that was asked for, or else the case's number within the bounds."""
    if request.start is not None:
        return request.start
    if in_case == 0 and math.isfinite(request.middle):
        return request.middle
    return min(max(in_case, request.low), request.high)


def _linear_unit(name: str, request: _Request, start: float) -> float | None:
    """The `unit` of a parameter that may be zero or negative. A positive one has None."""
    has_negative_bound = -math.inf < request.low < 0
    if start > 0 and not has_negative_bound:
        return None
    width = request.high - request.low
    unit = width / 4 if math.isfinite(width) else abs(start)
    if not unit:
        raise CaseError(f"{name} = 0 gives the fit no scale; start it: {name}=VALUE")
    return unit


def _is_valid_at(case: Case, parameter: Parameter, x: float) -> bool:
    try:
        case.updated(parameter.changes(x))
    except CaseError:
        return False
    return True


def _valid_limit(case: Case, parameter: Parameter, bound: float) -> float:
    """The coordinate nearest to a `bound` at which the case is still valid, as for phi or nu."""
    limit = min(max(parameter.coordinate(bound), -MAX_COORDINATE), MAX_COORDINATE)
    if _is_valid_at(case, parameter, limit):
        return limit
    valid = 0.0
    invalid = limit
    while abs(invalid - valid) > _LIMIT_TOLERANCE:
        middle = (valid + invalid) / 2
        if _is_valid_at(case, parameter, middle):
            valid = middle
        else:
            invalid = middle
    return valid


def _parameter(case: Case, name: str, options: Any) -> tuple[Case, Parameter]:
    """The parameter that `name` and its `options` describe, and the case with it at its start."""
    keys = [key.strip() for key in name.split("+")]
    for key in keys:
        if _SETTINGS.match(key):
            raise CaseError(f"{key} is a setting or comes from the data; fit the soil, pile or cap")
    request = _request(case, name, keys[0], options)
    case = _with_key_set(case, keys[0], request)
    in_case, ratios = _ratios(case, keys)
    start = _start(request, in_case)
    unbounded = Parameter("+".join(keys), ratios, start, _linear_unit(name, request, start))
    case = case.updated(unbounded.changes(0.0))
    low = _valid_limit(case, unbounded, request.low)
    high = _valid_limit(case, unbounded, request.high)
    if high - low < _MIN_RANGE:
        raise CaseError(f"{name} cannot move from {start:g}; widen its bounds, or do not fit it")
    return case, replace(unbounded, low=low, high=high)


def _names_and_options(wanted: Wanted) -> list[tuple[str, Any]]:
    """Each parameter's name, with its start and bounds as they were typed."""
    if wanted is None:
        return []
    if isinstance(wanted, Mapping):
        return list(wanted.items())
    texts = [wanted] if isinstance(wanted, str) else wanted
    entries = []
    for text in texts:
        name, _, options = str(text).partition("=")
        entries.append((name, options))
    return entries


def _refuse_overlap(case: Case, parameters: list[Parameter]) -> None:
    """No number may belong to two parameters.

    A key has several spellings, and a pair contains its two ends. So names are not compared:
    each parameter is changed, to see whether a key of a later one changes with it.
    """
    for index, first in enumerate(parameters):
        changed = case.updated(first.small_change()).to_dict()
        for later in parameters[index + 1 :]:
            for key in later.ratios:
                before = _value_in_case(case, key)
                if not np.allclose(lookup(changed, key), before, rtol=1e-12, atol=0):
                    raise CaseError(f"{key} is already fitted as {first.name}; name it once")


def choose_parameters(case: Case, wanted: Wanted) -> tuple[Case, list[Parameter]]:
    """The case with each parameter at its start, and the parameters that `wanted` names."""
    entries = _names_and_options(wanted)
    if not entries:
        case, name = _default_parameter(case)
        entries = [(name, None)]
    parameters = []
    for name, options in entries:
        case, parameter = _parameter(case, name, options)
        parameters.append(parameter)
    _refuse_overlap(case, parameters)
    return case, parameters
