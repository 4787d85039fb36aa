"""The `schema` command: the study file's JSON Schema, with the short forms of its settings."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from bayespension.components.registry import MODELS, ROLES
from bayespension.readers.source import Source
from bayespension.spec import Spec
from bayespension.study.schema import Study

_NUMBER, _TEXT, _LIST = {"type": "number"}, {"type": "string"}, {"type": "array"}
_SCHEDULE = {"type": "object", "propertyNames": {"pattern": "^[0-9]+$"}}
_FILE = {"$ref": "#/$defs/Source"}
_SHORTHANDS: dict[str, list[dict[str, Any]]] = {
    "Source": [_TEXT, _NUMBER, _LIST],
    "EconomyData": [_FILE],
    "MarketData": [_FILE],
    "PipelineData": [_FILE],
    "Tables": [_FILE, _NUMBER],
    "StatusTable": [_FILE, _NUMBER],
    "Improvement": [_FILE, _NUMBER, _SCHEDULE],
    "Accrual": [_NUMBER, _SCHEDULE],
    "Factors": [_FILE, _NUMBER, _SCHEDULE],
    "GivenRates": [_FILE, _NUMBER, _SCHEDULE],
    "Growth": [_TEXT, _NUMBER, _SCHEDULE],
    "Rates": [_FILE, _NUMBER, _SCHEDULE],
    "Interval": [_LIST],
    "Change": [_NUMBER],
    "Smoothing": [_NUMBER],
    "MortalityShock": [_NUMBER],
}


class _Lenient(GenerateJsonSchema):
    def is_instance_schema(self, schema: Any) -> JsonSchemaValue:
        return {}

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """What is rewritten before it is checked may also be one item of its list or schedule."""
        full = super().function_before_schema(schema)
        options = full.get("anyOf", [full])
        items = [
            each[key]
            for each in options
            for key in ("items", "additionalProperties")
            if isinstance(each.get(key), dict)
        ]
        if "properties" in full or "$ref" in full:
            return full
        return {"anyOf": [*options, *items, {"type": ["number", "boolean"]}]} if items else {}


def study_schema() -> dict[str, Any]:
    kinds: list[type[Spec]] = [Study, *MODELS]
    references, schema = models_json_schema(
        [(kind, "validation") for kind in kinds], schema_generator=_Lenient
    )
    definitions = schema["$defs"]
    names = {kind: references[kind, "validation"]["$ref"].rpartition("/")[2] for kind in kinds}
    for definition in definitions.values():
        for key in ("rivals", *(["table"] if definition.get("title") == "Source" else [])):
            definition.get("properties", {}).pop(key, None)
        for each in definition.get("properties", {}).values():
            each.pop("default", None)
    for kind in MODELS:
        definitions[names[kind]]["properties"]["model"] = {"const": kind.model}
    options = definitions["Source"]["properties"]
    for key in ("where", "fill", "ignore", "missing", "as_of", "file"):  # each has several forms
        options[key] = {"description": Source.model_fields[key].description}
    for name, forms in _SHORTHANDS.items():
        definitions[name] = {"anyOf": [definitions[name], *forms]}
    listed = {"type": "object", "required": ["model"], "properties": {"model": _LIST}}
    by_role = {
        role: {
            "anyOf": [
                *({"$ref": f"#/$defs/{names[kind]}"} for kind in MODELS if kind.role == role),
                listed,
            ]
        }
        for role in ROLES
    }
    study = definitions.pop(names[Study])
    study["properties"]["components"] = {
        "type": "object",
        "properties": by_role,
        "additionalProperties": False,
    }
    return {"$schema": GenerateJsonSchema.schema_dialect, **study, "$defs": definitions}
