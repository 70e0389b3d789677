"""The JSON Schema of the case file, for completion and checks in an editor."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import PydanticOmit, core_schema

from fem_pile.case.model import Case
from fem_pile.case.tables.display import meanings, summary


class _ForToml(GenerateJsonSchema):
    """A case file holds no null and no Python function, and may use the synonyms of keys."""

    def callable_schema(self, schema: core_schema.CallableSchema) -> JsonSchemaValue:
        raise PydanticOmit

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def function_before_schema(
        self, schema: core_schema.BeforeValidatorFunctionSchema
    ) -> JsonSchemaValue:
        entry = super().function_before_schema(schema)
        validator = schema["function"]["function"]
        unit = getattr(validator, "keywords", {}).get("unit")
        if unit:
            return entry | {"description": f"In {unit}, or a string with a unit."}
        return entry

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        entry = super().generate_inner(schema)
        for bound in ("ge", "gt", "le", "lt"):  # pydantic's own words, on a quantity
            entry.pop(bound, None)
        return entry

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        table = super().model_schema(schema)
        if summary(schema["cls"]):
            table["description"] = summary(schema["cls"])  # the keys have their own, below
        keys = table.get("properties", {})
        for entry in keys.values():
            if "default" in entry and entry["default"] is None:
                del entry["default"]
        for key, meaning in meanings(schema["cls"]).items():
            if key in keys:
                keys[key]["description"] = f"{meaning} {keys[key].get('description', '')}".strip()
        for synonym, name in getattr(schema["cls"], "synonyms", {}).items():
            if name in keys:
                keys[synonym] = keys[name] | {"description": f"The same as {name}."}
            if name in table.get("required", ()):
                table["required"].remove(name)
                either = {"anyOf": [{"required": [name]}, {"required": [synonym]}]}
                table.setdefault("allOf", []).append(either)
        return table


def case_schema() -> dict[str, Any]:
    """The schema. It knows each key and its kind; only reading the case checks the values."""
    return {"$schema": _ForToml.schema_dialect, **Case.model_json_schema(schema_generator=_ForToml)}
