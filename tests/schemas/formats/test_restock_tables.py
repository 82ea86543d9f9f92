import pytest

from schemas.errors import InputError
from schemas.formats.restock import read_restock_problem

ROADS = "From,To,Distance (m),Time\nnorth,crossing,12000,15 min\ncrossing,shop,7000,0:10\n"


def read(tmp_path, sites, trucks=None, roads=ROADS, capacity=20):
    paths = [tmp_path / name for name in ("sites.csv", "trucks.csv", "roads.csv")]
    for path, text in zip(paths, (sites, trucks, roads), strict=True):
        path.write_text(text or "", encoding="utf-8")
    return read_restock_problem(paths[0], None, capacity, trucks and paths[1], roads and paths[2])


@pytest.mark.parametrize(
    "sites",
    [
        "id,supply_milk,supply_bread,Milk demand,Bread demand\nshop,,,25,5\n"
        "north,40,10,,\nTotal,40,10,25,5\n",
        "Site;Product;Stock;Needed\nshop;milk;;25\nshop;bread;;5\nnorth;milk;40;\nnorth;bread;10;\n",
        "Loja,Tipo,Produto,Quantidade\nshop,,milk,25\nshop,,bread,5\n"
        "north,Armazém,milk,40\nnorth,Armazém,bread,10\n",
    ],
)
def test_goods_by_column_or_by_row(tmp_path, sites):
    problem = read(tmp_path, sites)
    shop, north, crossing = problem.nodes
    assert (shop.demand, north.supply) == ({"milk": 25, "bread": 5}, {"milk": 40, "bread": 10})
    assert (crossing.kind, problem.trucks[0].start, problem.trucks[0].capacity) == ("joint", "north", 20)
    assert [(road.distance_km, road.time_min) for road in problem.roads] == [(12, 15), (7, 10)]


def test_sites_on_the_map_and_trucks_in_one_unit(tmp_path):
    sites = "id,lat,lon,Supply (t),Demand (t)\nnorth,41.2,-8.6,4,\nshop,41.1,-8.6,,2.5\n"
    problem = read(tmp_path, sites, "id,count,Capacity (kg),End,Max hours\nt,2,900,north,8\n", None)
    assert (problem.nodes[1].demand, problem.roads) == ({"goods": 2500}, None)
    assert [(t.id, t.capacity, t.end, t.max_duration_s) for t in problem.trucks][1] == (
        "t-2",
        900,
        "north",
        28_800,
    )


@pytest.mark.parametrize(
    ("sites", "trucks", "message"),
    [
        (
            "id,supply,demand\nnorth,9,\nshop,,2.5\n",
            None,
            "row 3, column 'demand': 2.5 is not a whole number",
        ),
        (
            "id,supply,demand\nshop,,1\nshop,,2\n",
            None,
            "row 3, column 'id': an earlier row gives this demand",
        ),
        ("id,supply,Demand (pallets)\nshop,,2\n", "id,Capacity (kg)\nt,900\n", "cannot be compared"),
        ("id,supply,demand,Opens\nshop,,2,09:00\n", None, "column 'Opens': it looks like times"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, sites, trucks, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, sites, trucks)
