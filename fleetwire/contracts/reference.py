"""Writes docs/reference.md from the commands, topics, settings and limits as they are."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import SecretStr
from pydantic.fields import FieldInfo

import schemas.settings
from fleetwire.cli.app import build_app
from fleetwire.contracts.catalogue import CHANNELS, JOB_MODELS
from fleetwire.contracts.limits import LIMITS
from schemas.settings.base import EnvironmentSettings
from schemas.topics import HOUR_S, TOPICS, TopicSpec

_OPENING = """# Reference

[Commands](#commands), [topics](#topics), [settings](#settings) and [limits](#limits). `fleetwire contracts`
writes this page from the code, together with the [AsyncAPI](contracts/asyncapi.json) and
[OpenAPI](contracts/openapi.json) documents and the JSON Schemas linked below."""

_COMMANDS = """## Commands

The exit status is 0 when done, 1 on failure, and 2 for bad usage or input. With `--json`, stdout
carries JSON only, one object a line, and progress goes to stderr."""

_TOPICS = """## Topics

Values are JSON with a `schema_version`; absent means 1. Readers ignore unknown fields. Times are RFC
3339, and units are in the names. `FLEETWIRE_PREFIX` replaces `fleet`."""

_SETTINGS = """## Settings

Settings are environment variables. `FLEETWIRE_CACHE_DIR` names the folder for compiled kernels and
downloads, by default the user's cache folder."""

_LIMITS = """## Limits

Input beyond a limit is refused with a message that names it. The JSON Schemas give each range."""


def reference_page() -> str:
    commands = _commands(typer.main.get_command(build_app()), "fleetwire")
    limits = (_table((group, "At most"), _amounts(rows)) for group, rows in LIMITS.items())
    blocks = [_OPENING, _COMMANDS, *commands, _TOPICS, *_topics(), _SETTINGS, *_settings(), _LIMITS, *limits]
    return "\n\n".join(blocks) + "\n"


def _commands(command: Any, path: str) -> Iterator[str]:
    for name, child in sorted(getattr(command, "commands", {}).items()):
        if not child.hidden:
            yield from _commands(child, f"{path} {name}")
    if hasattr(command, "commands"):
        return
    parameters = [each for each in command.params if not each.hidden]
    arguments = [_spelling(each) for each in parameters if each.param_type_name == "argument"]
    yield f"### `{' '.join([path, *arguments])}`"
    yield inspect.cleandoc(command.help or "")
    if parameters:
        rows = (
            (f"`{_spelling(each)}`", "required" if each.required else _value(each.default), each.help or "")
            for each in parameters
        )
        yield _table(("Parameter", "Default", "Meaning"), rows)


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    return " ".join(filter(None, [", ".join(parameter.opts + parameter.secondary_opts), parameter.metavar]))


def _topics() -> Iterator[str]:
    rows = []
    for topic, (model, key, incoming) in CHANNELS.items():
        schema, spec = f"[{model.__name__}](contracts/messages/{topic}.json)", TOPICS[topic]
        rows.append(
            (f"`fleet.{topic}`", "in" if incoming else "out", f"`{key}`", schema, _kept(spec), spec.purpose)
        )
    yield _table(("Topic", "Way", "Key", "Value", "Kept", "Holds"), rows)
    yield "A job's `problem` and its outcome's `result` depend on its `kind`:"
    link = "[{0.__name__}](contracts/jobs/{1}-{2}.json)".format
    jobs = (
        (f"`{kind}`", link(problem, kind, "problem"), link(result, kind, "result"))
        for kind, (problem, result) in JOB_MODELS.items()
    )
    yield _table(("Kind", "Problem", "Result"), jobs)
    yield "These topics are Fleetwire's own. Clients neither read nor write them."
    own = ((f"`fleet.{topic}`", _kept(spec), spec.purpose) for topic, spec in TOPICS.items() if spec.internal)
    yield _table(("Topic", "Kept", "Holds"), own)


def _kept(spec: TopicSpec) -> str:
    if spec.retention_s is None:
        return "compacted"
    hours = spec.retention_s // HOUR_S
    return f"{hours} h" if hours <= 24 else f"{hours // 24} days"


def _settings() -> Iterator[str]:
    for found in pkgutil.iter_modules(schemas.settings.__path__):
        module = importlib.import_module(f"schemas.settings.{found.name}")
        for _, group in inspect.getmembers(module, inspect.isclass):
            if (
                issubclass(group, EnvironmentSettings)
                and group.__module__ == module.__name__
                and group.model_fields
            ):
                rows = [
                    (f"`FLEETWIRE_{name.upper()}`", _value(field.default), _meaning(field))
                    for name, field in group.model_fields.items()
                ]
                yield f"### {found.name.capitalize()}"
                yield _table(("Variable", "Default", "Meaning"), rows)


def _meaning(field: FieldInfo) -> str:
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    return f"{field.description}: {', '.join(map(_value, choices))}" if choices else field.description or ""


def _amounts(limits: dict[str, float]) -> Iterator[tuple[str, str]]:
    for name, amount in limits.items():
        units = ((2**30, "Gi"), (2**20, "Mi"), (2**10, "Ki")) if name.startswith("Bytes") else ()
        shown = (f"{amount // size} {unit}B" for size, unit in units if amount % size == 0)
        yield name, next(shown, f"{amount:,.0f}")


def _value(value: object) -> str:
    if isinstance(value, SecretStr):
        value = value.get_secret_value()
    if isinstance(value, Enum):
        value = value.value
    return "" if value is None or value is False or value in ((), [], "") else f"`{value}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)
