"""The published schemas, as a consumer would apply them."""

import json
from importlib.resources import files

from jsonschema import Draft202012Validator


def schema(name):
    return json.loads((files("edge.outputs") / "schemas" / f"{name}.json").read_text("utf-8"))


def conforms(name, message):
    """True, or an error that says why not."""
    Draft202012Validator(schema(name)).validate(message)
    return True
