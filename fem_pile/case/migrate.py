"""Cases stored by an earlier release, brought up to date so that they keep their meaning."""

from collections.abc import Mapping
from typing import Any

# A stored case has all its defaults written out, and is known by that.
_STORED_TABLES = {"title", "analysis", "cap", "zone", "ground", "gap", "mesh", "winkler"}


def _layer(layer: Any) -> Any:
    """Up to release 0.2.0 a layer was stored with ``dilation = 0.0`` if it gave none.

    Results are still stored so. A zero that was given is stored with no `criterion` beside it.
    """
    if not isinstance(layer, Mapping):
        return layer
    if layer.get("dilation") != 0 or layer.get("criterion") != "tresca":
        return layer
    return {key: value for key, value in layer.items() if key not in ("dilation", "criterion")}


def _with_layers(table: Any) -> Any:
    """A case or a trench, with its layers brought up to date."""
    if not isinstance(table, Mapping) or not isinstance(table.get("layer"), list):
        return table
    return {**table, "layer": [_layer(layer) for layer in table["layer"]]}


def migrated(data: Any) -> Any:
    """The plain data of a case, as this release would have stored it."""
    if not isinstance(data, Mapping) or not data.keys() >= _STORED_TABLES:
        return data
    data = dict(_with_layers(data))
    if "trench" in data:
        data["trench"] = _with_layers(data["trench"])
    return data


def with_released_defaults(data: dict[str, Any]) -> dict[str, Any]:
    """Add in place the two defaults of a layer that `migrated` takes away again.

    Hardening soil finds its own dilation, so a zero would be untrue there.
    """
    if data["analysis"]["soil"] == "hardening":
        return data
    for layer in [*data["layer"], *data.get("trench", {}).get("layer", [])]:
        if "dilation" not in layer and layer.get("criterion", "tresca") == "tresca":
            layer |= {"dilation": 0.0, "criterion": "tresca"}
    return data
