"""The tutorial's commands, run as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text()


async def test_the_tutorial_leads_from_a_map_to_the_report(roles, tmp_path, cli, eventually):
    """The test's own roles stand in for `fleetwire up`."""
    variables = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"}

    def run(part):
        script = "\n".join(re.findall(r"```sh\n(.*?)```", part, re.S))
        done = subprocess.run(
            ["bash", "-ec", script], cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    def counts():
        report = json.loads(cli("report", "monday", "--json").stdout)
        return report["delivered"], report["failed"]

    morning, day, evening = re.split(r"^## [46]\.", PAGE, flags=re.M)
    planned = run(morning)
    assert "Castle Lane" in planned.stdout + planned.stderr and (tmp_path / "sheets.pdf").stat().st_size
    roles.start("agents", "gateway", FLEETWIRE_NETWORK=tmp_path / "city")
    variables["GATEWAY"] = roles.urls["gateway"]
    assert "tracking_url" in run(day).stdout
    await eventually(
        lambda: (
            subprocess.run(
                [sys.executable, "-m", "fleetwire", "report", "monday"], capture_output=True
            ).returncode
            == 0
        )
    )
    await eventually(lambda: counts() == (2, 1))
    assert "nobody home" in run(evening).stdout and (tmp_path / "monday.xlsx").stat().st_size
