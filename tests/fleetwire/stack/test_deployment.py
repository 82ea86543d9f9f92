"""The Docker, Prometheus and Grafana files, as far as they can be checked without running them."""

import importlib
import json
import os
import pkgutil
import re
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import httpx
import yaml
from prometheus_client import REGISTRY

import schemas.settings
from fleetwire.stack.jars import PINS
from fleetwire.stack.ports import free_port
from fleetwire.stack.supervisor import Child, Supervisor
from schemas.settings.base import EnvironmentSettings
from streams.bus.monitoring import metrics
from streams.state.store import Store

ROOT = Path(__file__).parents[3]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
RULES = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"][0]["rules"]


def test_compose_sets_only_settings_that_exist():
    for module in pkgutil.iter_modules(schemas.settings.__path__):
        importlib.import_module(f"schemas.settings.{module.name}")
    groups = EnvironmentSettings.__subclasses__()
    known = {f"FLEETWIRE_{name.upper()}" for group in groups for name in group.model_fields}
    for role in ("agents", "workers", "gateway"):
        assert SERVICES[role]["command"] == ["run", role]
        assert set(SERVICES[role]["environment"]) <= known


def test_services_are_checked_stay_on_loopback_and_mount_files_that_exist():
    for name, service in SERVICES.items():
        assert "healthcheck" in service or name == "network"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        mounts = [volume.split(":")[0] for volume in service["volumes"]]
        assert all((ROOT / mount).is_dir() for mount in mounts if mount.startswith("./deploy"))
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.M)
    assert f"kafka_2.13:{SERVICES['kafka']['image'].split(':')[1]} " in PINS.read_text()


def test_alerts_and_panels_use_only_metrics_that_exist():
    suffixes = {"counter": ["_total"], "histogram": ["_bucket", "_sum", "_count"]}
    declared = {each.name + end for each in REGISTRY.collect() for end in suffixes.get(each.type, [""])}
    assert metrics.READY.describe()[0].name in declared
    panels = json.loads((ROOT / "deploy/grafana/dashboards/fleetwire.json").read_text())["panels"]
    queries = [rule["expr"] for rule in RULES] + [t["expr"] for panel in panels for t in panel["targets"]]
    assert set(re.findall(r"fleetwire_\w+", " ".join(queries))) <= declared


def test_the_manual_says_what_to_do_for_each_alert():
    manual = (ROOT / "docs/operating.md").read_text()
    assert [rule["alert"] for rule in RULES if f"`{rule['alert']}`" not in manual] == []


def test_every_kind_of_rebuild_has_a_series_before_its_first_time():
    importlib.import_module("streams.process")
    counted = {store.name for store in Store.__subclasses__() if store.__module__.startswith("streams.")}
    assert {sample.labels["state"] for sample in metrics.REBUILDS.collect()[0].samples} == counted


def test_each_of_our_services_starts_from_the_compose_files_own_command_and_environment(
    server_settings, servers, tmp_path
):
    """What a container would provide is stood in for: its volume, its own ports, and the servers' names."""
    given = {"FLEETWIRE_TOKEN_SECRET": "s" * 32, "POSTGRES_PASSWORD": "secret"}
    elsewhere = {"/var/lib/fleetwire": str(tmp_path), "/tmp/": f"{tmp_path}/", "0.0.0.0": "127.0.0.1"}

    def here(text, port=""):
        text = re.sub(r"(?<!\$)\$\{(\w+)[^}]*\}", lambda found: given.get(found[1], ""), text)
        names = elsewhere | {"8080": str(port), "$$": "$"}
        return re.sub("|".join(map(re.escape, names)), lambda found: names[found[0]], text)

    programs = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    build = SERVICES["network"]
    variables = {name: here(value) for name, value in build["environment"].items()}
    subprocess.run(
        [*build["entrypoint"], *map(here, build["command"])],
        env=os.environ | programs | variables,
        check=True,
    )
    with Supervisor(tmp_path / "logs") as supervisor:
        for name in ("agents", "workers", "gateway"):
            service, port = SERVICES[name], free_port()
            variables = {key: here(value, port) for key, value in service["environment"].items()} | servers
            # A database that is down stops no role.
            variables["FLEETWIRE_DATABASE_URL"] = variables["FLEETWIRE_DATABASE_URL"].replace(
                "@postgres", f"@127.0.0.1:{free_port()}"
            )
            url = here(re.search(r"http://[^']+", service["healthcheck"]["test"][-1])[0], port)
            supervisor.start(
                Child(name, ["fleetwire", *service["command"]], partial(answers, url), programs | variables)
            )
        supervisor.wait_ready(*supervisor.children)
        assert "fleetwire_" in httpx.get(url.replace("readyz", "metrics"), trust_env=False).text


def answers(url):
    with suppress(httpx.HTTPError):
        return httpx.get(url, trust_env=False).is_success
