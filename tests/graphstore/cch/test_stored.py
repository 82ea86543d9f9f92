import numpy as np

from graphstore.cch.stored import hierarchy_arrays, hierarchy_of
from graphstore.importers.city import generate_city
from graphstore.network.folder import load_network, save_network


def test_a_stored_hierarchy_is_mapped_and_equals_a_built_one(tmp_path):
    network = generate_city(8)
    save_network(network, tmp_path, hierarchy_arrays(network))
    for mapped, built in zip(hierarchy_of(load_network(tmp_path)), hierarchy_of(network), strict=True):
        assert isinstance(mapped.base, np.memmap)
        assert (mapped.dtype, mapped.flags.writeable) == (built.dtype, built.flags.writeable)
        assert np.array_equal(mapped, built)


def test_a_hierarchy_of_another_version_is_built_again(tmp_path):
    network = generate_city(8)
    other = {name.replace("_v1_", "_v2_"): array[:1] for name, array in hierarchy_arrays(network).items()}
    save_network(network, tmp_path, other)
    assert np.array_equal(hierarchy_of(load_network(tmp_path)).upper, hierarchy_of(network).upper)
