from matplotlib.figure import Figure

from fleetwire.pictures.routes import draw_routes


def test_places_on_one_line_get_a_map_with_some_height(plan_for):
    plan = plan_for({"depot": {"x": 0, "y": 0}, "vehicles": [{}], "orders": [{"x": 40, "y": 0}]})
    axes = Figure().subplots()
    draw_routes(axes, plan.routes)
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    assert west < 0 < 40 < east < 50 and 10 < north - south < 40
