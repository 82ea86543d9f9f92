"""A folder with the first release's speed profile and hierarchy.

a-b is a motorway of 100 s, which has half its speed at 08:30 on workdays in Lisbon.
"""

import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from graphstore.network.folder import load_network
from graphstore.network.ids import places_at
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError


@pytest.fixture
def network(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("profile_v1.zip"), tmp_path)
    return load_network(tmp_path)


@pytest.mark.parametrize(("utc_hour", "seconds"), [(7, 200), (2, 100)])
def test_a_version_1_profile_still_holds(network, utc_hour, seconds):
    summer_monday = datetime(2026, 7, 6, utc_hour, 30, tzinfo=UTC).timestamp()
    leg = router_for(Weights(network)).leg(places_at(network, "a"), places_at(network, "b"), summer_monday)
    assert leg.duration_s == seconds


def test_a_newer_profile_is_refused(network):
    extras = {name.replace("profile_v1", "profile_v999"): array for name, array in network.extras.items()}
    with pytest.raises(InputError, match="format 999, newer than"):
        Weights(replace(network, extras=extras))
