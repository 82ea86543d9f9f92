"""messages-1/ holds what the first release wrote. Every later one must read it. Never edit those files."""

import json
from pathlib import Path

import jsonschema
import jwt
import pytest

from fleetwire.contracts.catalogue import CHANNELS, JOB_MODELS
from fleetwire.gateway.access.tokens import Grant, Scope, verify
from schemas.base import SCHEMA_VERSION
from schemas.errors import InputError
from schemas.topics import Topic

SAMPLES = Path(__file__).parent / "messages-1"


def stored(topic):
    samples = [json.loads(line) for line in (SAMPLES / f"{topic}.jsonl").read_bytes().splitlines()]
    assert samples
    return samples


def assert_kept(old, new, place=""):
    """Every field of `old` is in `new`, with its value. New fields may have come."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert name in new, f"{place}.{name} is gone"
            assert_kept(value, new[name], f"{place}.{name}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{place}[{index}]")
    else:
        assert old == new, place


@pytest.mark.parametrize("topic", CHANNELS)
def test_a_stored_message_keeps_every_field_and_fits_todays_schema(topic):
    model = CHANNELS[topic].model
    schema = jsonschema.Draft202012Validator(model.model_json_schema())
    for sample in stored(topic):
        assert_kept(sample, json.loads(model.decode(json.dumps(sample).encode()).encode()))
        schema.validate(sample)


@pytest.mark.parametrize("topic", CHANNELS)
def test_no_version_means_1_unknown_fields_are_ignored_and_a_newer_version_is_refused(topic):
    model, sample = CHANNELS[topic].model, stored(topic)[0]
    bare = {name: value for name, value in sample.items() if name != "schema_version"}
    assert model.parse(bare | {"from_a_later_release": [1]}) == model.parse(sample)
    with pytest.raises(InputError, match="newer than this Fleetwire reads"):
        model.parse(sample | {"schema_version": SCHEMA_VERSION + 1})


@pytest.mark.parametrize("kind", JOB_MODELS)
def test_a_stored_problem_and_result_keep_every_field(kind):
    parts = ((Topic.JOBS, "problem"), (Topic.RESULTS, "result"))
    for model, (topic, field) in zip(JOB_MODELS[kind], parts, strict=True):
        sample = next(message[field] for message in stored(topic) if message.get("kind") == kind)
        assert_kept(sample, model.parse(sample).model_dump(mode="json"))
        jsonschema.Draft202012Validator(model.model_json_schema()).validate(sample)


def test_a_token_of_the_first_release_is_accepted():
    secret, claims = "s" * 32, json.loads((SAMPLES / "token-claims.json").read_bytes())
    grant = verify(jwt.encode(claims, secret, "HS256"), secret)
    assert grant == Grant(Scope.VEHICLE, "van-7", "0123456789abcdef", 7_000_000_000)
