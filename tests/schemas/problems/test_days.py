import pytest

from schemas.errors import InputError
from schemas.problems.days import DaysProblem
from schemas.problems.weekdays import parse_days


def problem(customer, **fields):
    customers = [{"id": "a", "x": 1, "y": 1} | customer]
    return DaysProblem.parse({"depot": {"x": 0, "y": 0}, "vehicles": [{}], "customers": customers} | fields)


@pytest.mark.parametrize("text", ["Mon+Thu", "mon, THU", "Mo/Th", "Monday and Thursdays", " Mon. + Thurs "])
def test_days_as_planners_write_them(text):
    assert parse_days(text) == ["Mon", "Thu"]


def test_ranges_of_days():
    assert parse_days("Sat - Mon, 2-3") == ["Sat", "Sun", "Mon", 2, 3]


@pytest.mark.parametrize(
    ("customer", "days", "patterns"),
    [
        ({"frequency": 3}, 5, [(1, 3, 5)]),
        ({"frequency": 2, "min_spacing_days": 3}, 5, [(1, 4), (1, 5), (2, 5)]),
        ({"frequency": 2, "closed_days": "Tue-Sat"}, 7, [(1, 7)]),  # consecutive, for want of a choice
        ({"frequency": 2, "closed_days": "Tue-Fri"}, 7, [(1, 6)]),  # Sunday is followed by Monday
        ({"current_days": "Mon+Tue", "closed_days": "Thu+Fri"}, 5, [(1, 3)]),
        (
            {"patterns": ["Mon+Tue", "Tue+Thu", "Wed+Fri"], "min_spacing_days": 2, "closed_days": 5},
            5,
            [(2, 4)],
        ),
        ({"patterns": ["Tue", [9]]}, 14, [(2, 9), (9,)]),
    ],
)
def test_the_patterns_that_rules_allow(customer, days, patterns):
    week = problem(customer, days=days)
    assert list(week.patterns_of(week.customers[0])) == patterns


@pytest.mark.parametrize(
    ("customer", "fields", "message"),
    [
        ({"patterns": ["Mon+Sat"]}, {}, r"customer 'a': Mon\+Sat needs more than 5 days"),
        ({"patterns": ["T"]}, {}, "'t' is not a day"),
        ({"frequency": 3, "min_spacing_days": 3}, {}, "customer 'a': no days fit"),
        ({"due": "2027-03-01T08:00:00Z"}, {}, r"customers\[0\]: give times of day"),
        ({"quantity": float("nan")}, {}, r"customers\[0\].quantity"),
        ({}, {"max_changes": 1}, "current_days"),
        ({}, {"start_date": "2027-03-02"}, "not a Monday"),
        ({}, {"vehicles": [{"max_stops": 2}]}, "max_stops is not honoured"),
    ],
)
def test_contradictions_are_refused_by_name(customer, fields, message):
    with pytest.raises(InputError, match=message):
        problem(customer, **fields)
