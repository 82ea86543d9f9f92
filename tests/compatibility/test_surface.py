"""Every command, flag, setting, topic, route, field and choice of a release is still there.

`surface-1.txt` is what `surface()` gave for release 1.0.0. A later release adds a file of its own.
"""

import importlib
import json
import pkgutil
from pathlib import Path

import pytest
import typer.main

import schemas.settings
from fleetwire.cli.app import build_app
from fleetwire.contracts.documents import documents
from schemas.settings.base import EnvironmentSettings
from schemas.topics import TOPICS


def commands(command, path="fleetwire"):
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} argument {rank} {each.name}" for rank, each in enumerate(arguments))
    for each in command.params:
        if each not in arguments:
            for flag in each.opts + each.secondary_opts:
                yield f"{path} {flag}" + ("" if each.required else " optional")
                yield f"{path} {flag}"
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{path} {name}")


def settings():
    for module in pkgutil.iter_modules(schemas.settings.__path__):
        importlib.import_module(f"schemas.settings.{module.name}")
    for group in EnvironmentSettings.__subclasses__():
        yield from (
            f"FLEETWIRE_{name.upper()} = {field.default!r}" for name, field in group.model_fields.items()
        )


def fields(schema, definitions, path, seen=()):
    """By their path from the top, so that a model may be renamed."""
    if reference := schema.get("$ref"):
        if reference not in seen:
            yield from fields(
                definitions[reference.rpartition("/")[2]], definitions, path, (*seen, reference)
            )
        return
    yield from (f"{path} may be {choice}" for choice in schema.get("enum", ()))
    for name, part in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        if name not in schema.get("required", ()):
            yield f"{path}.{name} optional"
        yield from fields(part, definitions, f"{path}.{name}", seen)
    parts = [
        *schema.get("anyOf", ()),
        *schema.get("oneOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]
    for part in parts:
        if isinstance(part, dict):
            yield from fields(part, definitions, path, seen)


def routes(api):
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield from (f"{route} takes {each['name']}" for each in operation.get("parameters", ()))
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    yield f"{route} {status}"
                    schema = answer.get("content", {}).get("application/json", {}).get("schema", {})
                    found = fields(schema, api["components"]["schemas"], f"{route} answer")
                    yield from (
                        line for line in found if line.count(".") < 3 and not line.endswith(" optional")
                    )


def surface():
    contracts = {name: json.loads(text) for name, text in documents().items() if name.endswith(".json")}
    lines = {
        *commands(typer.main.get_command(build_app())),
        *settings(),
        *routes(contracts["contracts/openapi.json"]),
    }
    lines |= {f"topic {topic} by_vehicle={spec.by_vehicle}" for topic, spec in TOPICS.items()}
    for name, schema in contracts.items():
        lines |= set(fields(schema, schema.get("$defs", {}), Path(name).stem))
    return lines


@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("surface-*.txt")), ids=lambda path: path.stem
)
def test_nothing_that_a_release_offered_is_gone(release):
    assert sorted(set(release.read_text().splitlines()) - surface()) == []
