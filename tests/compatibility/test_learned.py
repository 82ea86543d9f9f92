"""A folder with format 1 of the travel-time model: a generated city that has learned 40 made-up drives."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from graphstore.learning.evidence import stored_evidence
from graphstore.learning.model import stored_correction, taught
from graphstore.network.folder import load_network
from graphstore.traffic.profile import stored_profile
from graphstore.traffic.weights import Weights

MONDAY_0830 = 1_748_845_800.0


def test_a_version_1_model_holds_and_its_evidence_can_be_fitted_again(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("learned_v1.zip"), tmp_path)
    network = load_network(tmp_path)
    weights, evidence, edges = Weights(network), stored_evidence(network), np.arange(network.edge_count)
    assert weights.seconds(edges, MONDAY_0830).sum() == pytest.approx(4454.57, abs=0.01)
    assert (weights.pull_out_s, weights.park_s, round(weights.spread.late, 3)) == (19, 20, 0.209)
    assert (len(evidence.drives), stored_correction(network).numbers[0]) == (40, 19)
    again = Weights(taught(network, stored_profile(network), evidence))
    assert again.seconds(edges, MONDAY_0830).sum() == pytest.approx(4454.57, rel=0.15)
