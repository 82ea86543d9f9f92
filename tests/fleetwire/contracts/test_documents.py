import json
import re
from pathlib import Path

import jsonschema

from fleetwire.contracts.catalogue import CHANNELS, JOB_MODELS
from fleetwire.contracts.documents import stale_documents
from schemas import limits
from schemas.messages.jobs import JobKind
from schemas.topics import TOPICS

ROOT = Path(__file__).parents[3]
CONTRACTS = ROOT / "docs" / "contracts"


def test_the_committed_documents_are_current():
    assert not list(stale_documents(ROOT / "docs")), "run `fleetwire contracts`"


def test_the_check_names_a_stale_file_and_the_command_mends_it(cli, tmp_path):
    cli("contracts", "--out", tmp_path)
    assert not stale_documents(tmp_path)
    (tmp_path / "contracts" / "messages" / "trips.json").write_text("{}")
    assert "trips.json" in cli("contracts", "--out", tmp_path, "--check", status=1).stderr


def test_every_public_topic_job_kind_and_shared_limit_is_described():
    assert set(CHANNELS) == {topic for topic, spec in TOPICS.items() if not spec.internal}
    assert set(JOB_MODELS) == set(JobKind.__args__)
    described = (ROOT / "fleetwire" / "contracts" / "limits.py").read_text()
    assert [name for name in vars(limits) if name.isupper() and f"limits.{name}," not in described] == []


def test_the_schemas_are_valid_and_every_reference_resolves():
    for path in CONTRACTS.rglob("*.json"):
        text = path.read_text("utf-8")
        document = json.loads(text)
        if "$schema" in document:
            jsonschema.Draft202012Validator.check_schema(document)
        for reference in re.findall(r'"\$ref": "(.*)"', text):
            file, _, pointer = reference.partition("#")
            assert (path.parent / file).exists()
            target = document
            for name in pointer.split("/")[1:]:
                target = target[name]


def test_no_problem_has_a_field_for_a_file_or_url():
    for problem, _ in JOB_MODELS.values():
        schema = json.dumps(problem.model_json_schema())
        fields = set(re.findall(r'"(\w+)": {', schema))
        assert "lat" in fields
        assert not {word for name in fields for word in name.split("_")} & {"file", "path", "folder", "url"}
        assert not re.search(r'"format": "[\w-]*(path|uri)"', schema)
