"""Describes what the web API takes, from its OpenAPI document."""

# OpenAPI's words for the traits of a value, and ours.
TRAITS = {
    "type": "type",
    "default": "default",
    "enum": "choices",
    "minimum": "minimum",
    "maximum": "maximum",
    "maxLength": "maximum",
    "maxItems": "maximum",
}


def describe_routes(document):
    schemas = document.get("components", {}).get("schemas", {})
    entries = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            entries[route] = {}
            for parameter in operation.get("parameters", []):
                name = f"{route}: {parameter['in']} {parameter['name']}"
                entries |= describe_field(name, parameter["schema"], parameter["required"], schemas)
            body = operation.get("requestBody", {})
            for media_type, content in body.get("content", {}).items():
                name = f"{route}: {media_type}"
                entries |= describe_field(name, content["schema"], body.get("required"), schemas)
    return entries


def describe_field(name, schema, required, schemas):
    """The field, and the fields inside it."""
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]]
    traits = {trait: schema[word] for word, trait in TRAITS.items() if word in schema}
    if required:
        traits["required"] = True

    entries = {name: traits}
    if "items" in schema:
        entries |= describe_field(f"{name}: each", schema["items"], False, schemas)
    for key, inner in schema.get("properties", {}).items():
        needed = key in schema.get("required", [])
        entries |= describe_field(f"{name}: {key}", inner, needed, schemas)
    return entries
