"""The generated files under docs/: JSON Schema, AsyncAPI, OpenAPI and the reference page."""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from fleetwire.contracts.catalogue import CHANNELS, JOB_MODELS
from fleetwire.contracts.reference import reference_page
from fleetwire.gateway.app import create_app
from schemas.base import SCHEMA_VERSION, Model
from schemas.settings.gateway import GatewaySettings
from schemas.settings.servers import ServerSettings
from schemas.topics import TOPICS

Json = dict[str, Any]


class _WithoutFieldTitles(GenerateJsonSchema):
    """They only repeat the names."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def documents() -> dict[str, str]:
    """Each file's text, by its path in the docs folder."""
    models: dict[str, type[Model]] = {f"messages/{topic}": each.model for topic, each in CHANNELS.items()}
    for kind, (problem, result) in JOB_MODELS.items():
        models |= {f"jobs/{kind}-problem": problem, f"jobs/{kind}-result": result}
    contracts = {name: _json_schema(model) for name, model in models.items()}
    contracts |= {"asyncapi": _asyncapi(), "openapi": create_app(GatewaySettings.model_construct()).openapi()}
    files = {
        f"contracts/{name}.json": json.dumps(content, indent=1, ensure_ascii=False) + "\n"
        for name, content in contracts.items()
    }
    return files | {"reference.md": reference_page()}


def stale_documents(folder: Path) -> dict[Path, str]:
    """The files that are missing or differ, with the text that they should have."""
    wanted = {folder / name: text for name, text in documents().items()}
    return {
        path: text for path, text in wanted.items() if not path.is_file() or path.read_text("utf-8") != text
    }


def _json_schema(model: type[Model]) -> Json:
    schema = model.model_json_schema(schema_generator=_WithoutFieldTitles)
    return {"$schema": _WithoutFieldTitles.schema_dialect} | schema


def _asyncapi() -> Json:
    defaults = ServerSettings.model_construct()
    channels, operations = {}, {}
    for topic, (model, key, incoming) in CHANNELS.items():
        message = {
            "payload": {"$ref": f"messages/{topic}.json"},
            "bindings": {"kafka": {"key": {"type": "string", "description": key}}},
        }
        channels[topic.value] = {
            "address": defaults.topic(topic),
            "description": TOPICS[topic].purpose,
            "messages": {model.__name__: message},
        }
        action = "receive" if incoming else "send"
        operations[f"{action}-{topic}"] = {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
    description = "Delivery is at least once. Ignore unknown fields. FLEETWIRE_PREFIX replaces `fleet`."
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Fleetwire", "version": str(SCHEMA_VERSION), "description": description},
        "defaultContentType": "application/json",
        "servers": {"local": {"host": defaults.kafka_servers, "protocol": "kafka"}},
        "channels": channels,
        "operations": operations,
    }
