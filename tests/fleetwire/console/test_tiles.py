import math

import numpy as np
from google.protobuf.empty_pb2 import Empty
from google.protobuf.unknown_fields import UnknownFieldSet

from fleetwire.console.tiles import RoadTiles
from fleetwire.console.vector_tiles import Lines, encode_tile


def fields(data, number):
    """Read by Google's parser, which knows nothing of our writer."""
    return [field.data for field in UnknownFieldSet(Empty.FromString(data)) if field.field_number == number]


def packed(data):
    tagged = b"".join(bytes([byte]) + b"\x08" * (byte < 0x80) for byte in data)
    return fields(b"\x08" + tagged[:-1], 1)


def decode(tile):
    """Each feature's properties and lines."""
    (layer,) = fields(tile, 3)
    keys, values = fields(layer, 3), [(fields(value, 5) or fields(value, 1))[0] for value in fields(layer, 4)]
    for feature in fields(layer, 2):
        tags, numbers = packed(fields(feature, 2)[0]), iter(packed(fields(feature, 4)[0]))
        lines, x, y = [], 0, 0
        for command in numbers:
            lines += [[]] * (command & 7 == 1)
            for _ in range(command >> 3):
                dx, dy = ((n >> 1) ^ -(n & 1) for n in (next(numbers), next(numbers)))
                x, y = x + dx, y + dy
                lines[-1].append((x, y))
        yield {keys[k].decode(): values[v] for k, v in zip(tags[::2], tags[1::2], strict=True)}, lines


def test_the_specifications_multi_linestring_example():
    points = np.array([(2, 2), (2, 10), (10, 10), (1, 1), (3, 5)])
    (layer,) = fields(encode_tile("roads", [Lines({"rank": 2}, points, np.array([0, 0, 0, 1, 1]))]), 3)
    assert packed(fields(fields(layer, 2)[0], 4)[0]) == [9, 4, 4, 18, 0, 16, 16, 0, 9, 17, 17, 10, 4, 8]


def test_repeated_points_and_lines_of_no_length_are_dropped():
    points = np.array([(5, 5), (5, 5), (0, 0), (0, 0), (-70_000, 9), (7, 7)])
    features = [
        Lines({"a": 300}, points, np.array([0, 0, 1, 1, 1, 2])),
        Lines({"a": 1}, points[:0], points[:0, 0]),
    ]
    assert list(decode(encode_tile("roads", features))) == [({"a": 300}, [[(0, 0), (-70_000, 9)]])]


def test_roads_lie_where_the_map_has_them_and_traffic_is_by_direction(ascii_map):
    town = ascii_map("A--B\n   |\n   C", {"AB": {"highway": "primary"}, "BC": {}})

    def pixel(letter):
        lat, lon = town[letter]
        south = 1 - math.log(math.tan(math.pi / 4 + math.radians(lat) / 2)) / math.pi
        return np.array([(lon + 180) / 360, south / 2]) * 2**12 * 4096

    column, row = (pixel("B") // 4096).astype(int).tolist()
    at = {letter: tuple((pixel(letter) - (column * 4096, row * 4096)).round()) for letter in "ABC"}
    tiles = RoadTiles(town.network)
    roads = {
        each["rank"]: [set(line) for line in lines] for each, lines in decode(tiles.roads(12, column, row))
    }
    assert roads == {0: [{at["A"], at["B"]}], 2: [{at["B"], at["C"]}]}
    assert list(decode(tiles.roads(12, column + 2, row))) == []

    levels = np.zeros(town.network.edge_count, np.uint8)
    levels[town.edge("BA")] = 2
    assert list(decode(tiles.traffic(levels, 12, column, row))) == [
        ({"rank": 0, "level": 2}, [[at["B"], at["A"]]])
    ]


def test_a_street_is_named_once_along_its_whole_length_and_small_ones_only_close_up(ascii_map):
    ways = {"AB": {"name": "Rua São João"}, "CB": {"name": "Rua São João"}, "BD": {}}
    town = ascii_map("A-B-C\n  D", ways | {"DC": {"highway": "primary", "ref": "N 12"}}, cell_m=20)
    lat, lon = town["B"]
    x, y = (lon + 180) / 360, (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2

    def names(zoom):
        tile = RoadTiles(town.network).names(zoom, int(x * 2**zoom), int(y * 2**zoom))
        return {each["name"].decode(): list(map(len, lines)) for each, lines in decode(tile)}

    assert names(14) == {"Rua São João": [3], "N 12": [2]}
    assert names(13) == {"N 12": [2]}
