"""Tables of orders and vehicles, as dispatchers write them."""

import csv
import datetime as dt
import io
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.columns.fleet import FLEET
from schemas.formats.columns.mapping import ColumnChoices
from schemas.formats.columns.orders import ORDERS
from schemas.formats.columns.reading import Source, TableReading
from schemas.formats.vrp.spreadsheets import Tables, read_tables
from schemas.problems.vrp_resolver import resolve

LISBON, DEPOT = ZoneInfo("Europe/Lisbon"), Point(lat=41.17, lon=-8.64)
PLACE = {"id": "a", "lat": 41.15, "lon": -8.61}


def table(*rows):
    out = io.StringIO()
    csv.writer(out).writerows([rows[0], *(row.values() for row in rows)])
    return out.getvalue()


def source(name, content):
    content = table(content) if isinstance(content, dict) else content
    return Source(name, content.encode() if isinstance(content, str) else content)


def attempt(orders, fleet=400.0, columns=(), saved=None, depot=DEPOT, zone=LISBON, fleet_sheet=None):
    notes = []
    reading = TableReading(choices=ColumnChoices(saved, columns), note=notes.append, fleet_sheet=fleet_sheet)
    fleet = fleet if fleet is None or isinstance(fleet, float) else source("fleet.csv", fleet)
    orders = source("orders.csv", PLACE | orders if isinstance(orders, dict) else orders)
    return reading, read_tables(Tables(orders, fleet, depot, zone), reading), notes


def read(*arguments, **options):
    reading, result, _ = attempt(*arguments, **options)
    return reading.checked(result).problem


def resolved(problem):
    return resolve(problem.model_copy(update={"date": dt.date(2027, 7, 12)}), zone=LISBON)


def clock(seconds):
    return f"{dt.datetime.fromtimestamp(seconds, LISBON):%d %H:%M}" if 0 < seconds < 1e12 else ""


def workbook(**sheets):
    book, out = Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "header",
    [
        "Order No;Customer;Latitude;Longitude;Weight (kg);Earliest;Latest;Service (min);Phone",
        "Nº Encomenda;Cliente;Latitude;Longitude;Peso em kg;Início;Fim;Tempo de serviço (min);Telemóvel",
        "Nº de pedido;Nombre;Latitud;Longitud;Peso (kg);Desde;Hasta;Tiempo de servicio (minutos);Teléfono",
        "Auftrags-Nr.;Kunde;Breitengrad;Längengrad;Gewicht in kg;Von;Bis;Standzeit [Min];Telefon",
        "N° de commande;Client;Latitude;Longitude;Poids (kg);Début;Fin;Durée (min);Téléphone",
        "Numero ordine;Cliente;Latitudine;Longitudine;Peso kg;Dalle;Alle;Sosta (minuti);Telefono",
        "orderId;name;lat;lng;weightKg;readyTime;dueTime;serviceMin;tel",
    ],
)
def test_headers_in_six_languages(header):
    (order,) = read(f"{header}\n007;Café Sol;41,15;-8,61;120,5;9h30;11:00;5;912 000 000\n").orders
    assert (order.id, order.lon, order.quantity, order.service_s) == ("007", -8.61, 120.5, 300)
    assert (order.ready, order.due) == (dt.time(9, 30), dt.time(11))
    assert order.details == {"recipient": "Café Sol", "phone": "912 000 000"}


@pytest.mark.parametrize(
    ("goods", "capacity", "share"),
    [
        ({"Weight (t)": 1.2}, {"Capacity (kg)": 1500}, [0.8]),
        ({"weight_kg": 1200}, {"Nutzlast (t)": "1,5"}, [0.8]),
        ({"weight_lbs": 1000}, {"capacity_kg": 907.18474}, [0.5]),
        ({"Weight": "500 g"}, {"Max weight": "2 kg"}, [0.25]),
        ({"weight_kg": "0.3 t"}, {"capacity": 600}, [0.5]),
        ({"Volume (l)": 500}, {"Capacity m³": 2}, [0.25]),
        ({"Qty": "3 pallets"}, {"Pallets": 6}, [0.5]),
        ({"Paletes": 3, "Peso (kg)": 50}, {"capacity_pallets": 6, "Payload (t)": 0.5}, [0.5, 0.1]),
        (
            {"Ambient crates": 4, "Chilled crates": 1},
            {"capacity_chilled": 2, "capacity_ambient": 40},
            [0.5, 0.1],
        ),
        ({"Kegs": 2, "Quantity": 1}, {"Capacity kegs": 8, "Capacity": 2}, [0.25, 0.5]),
    ],
)
def test_amounts_meet_capacities_in_one_unit(goods, capacity, share):
    scenario = resolved(read(goods, {"id": "v"} | capacity))
    pairs = zip(scenario.orders[0].quantity, scenario.vehicles[0].capacity, strict=True)
    assert [load / limit for load, limit in pairs] == pytest.approx(share)


@pytest.mark.parametrize(
    ("cells", "windows"),
    [
        ({"Delivery slot": "18:00-20:00"}, ["12 18:00-12 20:00"]),
        ({"Janela": "das 9h às 11h30"}, ["12 09:00-12 11:30"]),
        ({"Zeitfenster": "9 – 11 Uhr"}, ["12 09:00-12 11:00"]),
        ({"Créneau": "entre 9h et 11h"}, ["12 09:00-12 11:00"]),
        ({"Time": "2-4pm"}, ["12 14:00-12 16:00"]),
        ({"Slot": "11 - 1 PM"}, ["12 11:00-12 13:00"]),
        ({"Slot": "0900-1100; 14:00 to 16:00"}, ["12 09:00-12 11:00", "12 14:00-12 16:00"]),
        ({"Slot": "9-11 and 11-13"}, ["12 09:00-12 13:00"]),
        ({"Slot": "before 12:00"}, ["-12 12:00"]),
        ({"Slot": "a partir das 14h"}, ["12 14:00-"]),
        ({"Slot": "any time"}, ["-"]),
        ({"Slot": "23:00-01:00"}, ["12 23:00-13 01:00"]),
        ({"Slot": "14/07/2027 22:00-00:00"}, ["14 22:00-15 00:00"]),
        ({"Slot": "2027-07-14T08:00:00Z/2027-07-14T10:00:00Z"}, ["14 09:00-14 11:00"]),
        ({"ready": "9-11"}, ["12 09:00-12 11:00"]),
        ({"ready": "2027-07-14T09:00:00-03:00"}, ["14 13:00-"]),
        ({"ready": 32400, "due": 46800}, ["12 09:00-12 13:00"]),
        ({"Due (s)": 46800}, ["-12 13:00"]),
        ({"Due date": "2027-07-14"}, ["-14 23:59"]),
        ({"Due date": "2027-07-14 00:00:00"}, ["-14 23:59"]),
        ({"ready": "2027-07-13 22:00", "due": "2027-07-14 00:00"}, ["13 22:00-14 00:00"]),
        ({"Due date": 46582}, ["-14 23:59"]),
        ({"Due date": "14 Jul 2027 9:30"}, ["-14 09:30"]),
        ({"Due date": "14.07.2027", "From": "9:00", "To": "11:00"}, ["14 09:00-14 11:00"]),
        ({"Due date": "2027-07-14", "Slot": "9-11"}, ["14 09:00-14 11:00"]),
        ({"Delivery date": "2027-07-14"}, ["14 00:00-14 23:59"]),
        ({"To": "Mrs Silva", "Due": "11:00"}, ["-12 11:00"]),
    ],
)
def test_windows(cells, windows):
    found = resolved(read(cells)).orders[0].call.windows
    assert [f"{clock(ready)}-{clock(due)}" for ready, due in found] == windows


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [({"service_min": "10:00"}, 600), ({"service_min": "0:15"}, 900), ({"Service": "1:30"}, 5400)],
)
def test_a_service_written_as_a_clock(cells, seconds):
    assert read(cells).orders[0].service_s == seconds


@pytest.mark.parametrize(
    ("orders", "fleet", "message"),
    [
        ({"Volume (m3)": 2}, {"Capacity (kg)": 900}, r"column 'Volume \(m3\)': no vehicle has a capacity"),
        ({"Pallets": 2}, {"Capacity (kg)": 900}, "column 'Pallets': no vehicle has a capacity"),
        ({"Weight (cwt)": 2}, {"Capacity (kg)": 900}, r"column 'Weight \(cwt\)'"),
        (
            {"Weight (t)": 2},
            {"Capacity": 900},
            "fleet.csv, row 2, column 'Capacity': the orders are in tonnes",
        ),
        ({"Weight": 2, "Volume": 1}, 9.0, "does not say which of 'Weight' and 'Volume'"),
        ({"weight_kg": "2 m3"}, 9.0, "row 2, column 'weight_kg': '2 m3' is not an amount of weight"),
        ({"qty": "lots"}, 9.0, "row 2, column 'qty': 'lots' is not a number"),
        ({"qty": 3, "Unit weight (kg)": 9}, {"Capacity (kg)": 900}, "column 'qty': no vehicle"),
        ({"qty": -1}, 9.0, "must be at least 0"),
        ({"qty": 1, "Trays": 3}, 9.0, "column 'Trays': it looks like amounts.*--column 'Trays=MEANING'"),
        ({"Promised": "18:00-20:00"}, 9.0, "column 'Promised': it looks like times"),
        ({"Order date": "2027-01-02"}, 9.0, "column 'Order date': it looks like times"),
        ({"service_min": 5, "service_s": 300}, 9.0, "both it and 'service_min' mean service"),
        ({"service": 5}, 9.0, "'5' has no unit"),
        ({"service_min": "10:00:00"}, 9.0, "may start with hours or with minutes"),
        ({"Slot": "morning"}, 9.0, "row 2, column 'Slot': 'morning' is not a time window"),
        ({"Slot": "11-1"}, 9.0, "may end in the afternoon or at night"),
        ({"Slot": "9-12, 11-13"}, 9.0, "overlap"),
        ({"Slot": "9-11", "due": "10:00"}, 9.0, "keep one"),
        ({"ready": "11:00", "due": "09:00"}, 9.0, "row 2, column 'due': '09:00' ends before the start"),
        ({"due": 46800}, 9.0, "may be 13:00:00 in seconds or the date 2028"),
        ({}, "Number,Capacity\n7,400\n12,400\n", "column 'Number': 7, 12 may number the vehicles"),
        ({}, {"id": "v", "Weight (kg)": 900}, "what the vehicle carries .* or what it weighs"),
        ({}, {"id": "v", "class": "Sprinter"}, "row 2, column 'class': 'Sprinter' is not a class"),
        ({}, {"id": "v", "Overtime": "17:00"}, "fleet.csv, column 'Overtime': it looks like times"),
        ({}, {"id": "v", "Break (min)": 30}, "fleet.csv, row 2: a break needs its hours"),
        ({"qty": 1}, "id,capacity,class\nVans\nA,9,van\n", "row 2, column 'id': it has only a name"),
        ({"Wish": "Evening"}, 9.0, "column 'Wish': it looks like times"),
        ({}, {"id": "v", "max_waiting_min": 5}, "column 'max_waiting_min': it looks like a limit"),
        ({}, None, "there is no fleet"),
        ("id,lat,lon\na,41,-8\nb,41,-8\na,41,-8\n", 9.0, "row 4, column 'id': 'a' is also the id of row 2"),
        ("id,X,Y\na,530000,4550000\n", 9.0, "x and y are not degrees"),
        ("id,where,qty\na,here,1\n", 9.0, "no column for lat and lon.*'where'"),
        ("id,lat,lon\n" + "a,1,1\n" * 15_001, 9.0, "limit of 15,000 rows"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_ambiguous_is_refused_by_its_place(orders, fleet, message):
    with pytest.raises(InputError, match=message):
        read(orders, fleet)


def test_a_row_of_units_belongs_to_the_header():
    problem = read("id,lat,lon,Weight,Service\n,deg,deg,[t],min\na,41,-8,0.5,5\n", {"Capacity (kg)": 900})
    assert (problem.orders[0].service_s, problem.vehicles[0].capacity) == (300, 0.9)


def test_other_columns_are_details():
    others = {"Customer ref": "002598", "Floor": "3", "Price (€)": "12.50", "Gate": "4471#", "Bell": "2B"}
    (order,) = read(others | {"Notes": "after 10:00", "Postcode": "4400-363"}).orders
    assert order.details == others | {"note": "after 10:00", "postcode": "4400-363"}


def test_every_fault_is_listed_with_its_row_and_column():
    reading, result, _ = attempt("id,lat,lon,Qty\na,41,-8,x\nb,41,-8,1\nc,141,-8,1\n", depot=None)
    assert result is None
    assert [(fault.role, fault.row, fault.column) for fault in reading.faults] == [
        ("orders", 2, "Qty"),
        ("orders", 4, "lat"),
        ("depot", None, None),
    ]


def test_columns_can_be_mapped_and_the_mapping_saved():
    orders = {"Promised": "9-11", "Mass on scale (t)": 0.3, "A": 2, "B": 3, "Packed": "08:00", "Qty": 9}
    fleet = {"id": "v", "Capacity (kg)": 600, "Qty": 2, "Racks": 10}
    options = ["promised=window", "Mass on scale (t)=weight", "A=crates", "B=crates", "Packed=details"]
    reading, result, _ = attempt(orders, fleet, [*options, "orders:Qty=ignore", "Racks=capacity_crates"])
    problem = reading.checked(result).problem
    scenario = resolved(problem)
    assert (scenario.orders[0].quantity, scenario.vehicles[1].capacity) == ((0.3, 5), (0.6, 10))
    assert (problem.orders[0].due, problem.orders[0].details) == (dt.time(11), {"Packed": "08:00"})
    shown = {column.header: column for report in reading.reports() for column in report.columns}
    assert (shown["Capacity (kg)"].unit, shown["Mass on scale (t)"].meaning) == ("kg", "weight_t")
    assert "converted to t" in shown["Capacity (kg)"].says
    assert read(orders, fleet, saved=reading.mapping().tables) == problem


@pytest.mark.parametrize(
    ("option", "message"),
    [("Nope=window", "no table has such a column"), ("id=colour", "not a meaning"), ("id", "HEADER=MEANING")],
)
def test_a_mapping_that_changes_nothing_is_refused(option, message):
    with pytest.raises(InputError, match=message):
        read({}, columns=[option])


@pytest.mark.parametrize("vocabulary", [ORDERS, FLEET])
def test_every_meaning_on_offer_reads_back_as_itself(vocabulary):
    for choice in vocabulary.choices():
        assert str(ColumnChoices({"t": {"A": choice}}).meanings("t", "", ["A"], vocabulary)[0]) == choice


@pytest.mark.parametrize(
    ("last_row", "ids"),
    [
        ("Total,,,320", ["a", "b"]),
        ("Gesamt:,,,999", ["a", "b"]),
        (",,,320", ["a", "b"]),
        ("TOTAL,82,-16,320", ["a", "b"]),
        ("Total 2 orders,,,320", ["a", "b"]),
        ("Total,41.1,-8.1,40", ["a", "b", "Total"]),
        ("Total Matosinhos,,,40", ["a", "b", "Total Matosinhos"]),
    ],
)
def test_totals_are_not_a_customer_but_a_customer_may_be_called_total(last_row, ids):
    reading, result, notes = attempt(f"id,lat,lon,kg\na,41,-8,120\nb,41,-8,200\n{last_row}\n")
    assert [order.id for order in reading.checked(result).problem.orders] == ids
    assert notes == ["orders.csv, row 4: skipped as a row of totals"] * (len(ids) == 2)


@pytest.mark.parametrize(
    ("fleet", "ids"),
    [
        ("Number,Capacity\n101,400\n102,400\nTotal,800\n", ["101", "102"]),
        ("Vehicle,Capacity\nA,400\nB,400\n,800\n", ["A", "B"]),
        ("Vehicles,Capacity\n101,400\n102,400\n,800\n", ["101", "102"]),
        ("Name,Capacity\nA,400\nB,400\n2 vehicles,800\n", ["A", "B"]),
        ("Driver,No,Capacity\nA,7,400\nB,3,400\nAll,,800\n", ["A", "B"]),
        ("id,Capacity\nA,400\nExported: 14 July\n```\n", ["A"]),
        ("Capacity\n400\n400\n800\n", [1, 2, 3]),
        ("Plate,Number,Capacity\nAA-1,101,400\nAA-2,102,400\n", ["AA-1", "AA-2"]),
        ("Name,Number,Capacity\nvan,2,400\ntruck,1,900\n", ["van-1", "van-2", "truck"]),
        ("Nombre,Cantidad,Capacidad\nfurgo,2,400\nreserva,0,900\n", ["furgo-1", "furgo-2"]),
    ],
)
def test_how_many_vehicles_there_are(fleet, ids):
    assert [vehicle.id for vehicle in resolved(read({"qty": 1}, fleet)).vehicles] == ids


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Class": "Cargo bike"}, ("bike", 1.8, 0.25)),
        ({"Fahrzeugtyp": "LKW 7,5 t", "Höhe (cm)": 320}, ("truck", 3.2, 7.5)),
        ({"class": "truck,height_m=3.2,weight_t=12"}, ("truck", 3.2, 12)),
        ({"class": "truck", "height_m": 3.2, "weight_t": 7.5, "capacity_kg": 900}, ("truck", 3.2, 7.5)),
        ({"class": "Sprinter", "Gross weight (kg)": 3200}, ("van", 2.6, 3.2)),
        ({"Type": "Leased"}, ("car", 1.6, 1.8)),
    ],
)
def test_a_class_may_have_its_own_size(cells, expected):
    found = read({}, {"id": "v"} | cells).vehicles[0].vehicle_class
    assert (found.kind, found.height_m, found.weight_t) == expected


@pytest.mark.parametrize(
    ("cells", "hours", "seconds"),
    [
        ({"break_ready": "01:00", "break_due": "02:00", "Break (min)": 30}, ("13 01:00", "13 02:00"), 1800),
        ({"Break start": "23:30", "Break end": "00:15"}, ("12 23:30", "12 23:30"), 2700),
        ({"Pausa": "01:00-03:00", "Break length": "45 min"}, ("13 01:00", "13 02:15"), 2700),
    ],
)
def test_a_night_shift_and_its_break(cells, hours, seconds):
    fleet = {"id": "v", "Shift": "22:00-06:00", "Max km": 80, "Cost per km (€)": "0,50 €"} | cells
    (shift,) = resolved(read({}, fleet)).vehicles
    assert (clock(shift.due), shift.max_distance_m, shift.cost_per_m) == ("13 06:00", 80_000, 0.0005)
    assert (tuple(map(clock, shift.breaks[0].windows[0])), shift.breaks[0].service_s) == (hours, seconds)


def test_a_workbooks_window_may_close_at_midnight():
    hours = [dt.datetime.fromisoformat(text) for text in ("2027-07-13 22:00", "2027-07-14 00:00")]
    (order,) = read(workbook(Day=[["lat", "lon", "ready", "due"], [41, -8, *hours]])).orders
    assert order.due - order.ready == dt.timedelta(hours=2)


def test_a_workbook_with_too_many_cells_is_refused(monkeypatch):
    monkeypatch.setattr("schemas.formats.columns.reading.MAX_WORKBOOK_CELLS", 3)
    with pytest.raises(InputError, match="limit of 3 cells"):
        read(workbook(Day=[["lat", "lon"], [41, -8]]))


def test_positions():
    rows = "id,lat,lon,Morada,Nº porta,Código postal\na,,,Rua Nova,12,4000-001\nb,0,0,,,\nc,41,#N/A,,,\n"
    orders = read(rows).orders
    assert [order.has_position for order in orders] == [False] * 3
    assert orders[0].address == "Rua Nova 12, 4000-001"
    for text in ("id,X,Y\na,-8.61,41.15\n", 'id,Coordinates\na,"41.15, -8.61"\n'):
        assert [(order.lat, order.lon, order.x) for order in read(text).orders] == [(41.15, -8.61, None)]
    assert "look like degrees" in attempt("id,x,y\ndepot,-8.6101,41.1501\n", zone=None, depot=None)[2][0]


def test_a_depots_row_may_take_its_position_from_the_option():
    rows = "id,address,due\ndepot,Yard 1,18:00\na,Rua Nova 12,\n"
    assert [(depot.lat, depot.due) for depot in read(rows).depots] == [(DEPOT.lat, dt.time(18))]
    with pytest.raises(InputError, match="row 2: the depot needs a position"):
        read(rows, depot=None)


def test_depots_and_collections():
    rows = "id,type,x,y,quantity,collect,service\nArmazém,,0,0,,,20\na,Recolha,1,1,3,,\nb,pickup,2,2,,5,\n"
    problem = read(rows, depot=None, zone=None)
    assert [(depot.id, depot.reload_s) for depot in problem.depots] == [("Armazém", 20)]
    assert [(order.quantity, order.collect) for order in problem.orders] == [(0, 3), (0, 5)]
    with pytest.raises(InputError, match=r"row 5: .* not both"):
        read(rows + "c,pickup,3,3,1,2,\n", depot=None, zone=None)


def test_a_workbook_holds_both_tables_and_no_sheet_is_chosen_silently():
    monday = [["id", "lat", "lon", "demand"], [5, 41.1, -8.6, 3]]
    tuesday = [[*monday[0], "due"], [6, 41.1, -8.6, 3, dt.time(9)]]
    problem = read(workbook(Frota=[["id", "capacity"], ["a", 7]], Tuesday=tuesday, Notes=[["none"]]), None)
    assert (problem.vehicles[0].capacity, problem.orders[0].due) == (7, dt.time(9))
    with pytest.raises(InputError, match=r"--sheet .* 'Monday', 'Tuesday'"):
        read(workbook(Monday=monday, Tuesday=tuesday))
    fleets = workbook(Summer=[["capacity"], [5]], Winter=[["capacity"], [6]])
    assert read({"qty": 1}, fleets, fleet_sheet="winter").vehicles[0].capacity == 6
    with pytest.raises(InputError, match="--vehicles-sheet"):
        read({"qty": 1}, fleets)
    with pytest.raises(InputError, match="row 2, column 'demand': the formula =1\\+2 has no saved value"):
        read(workbook(Monday=[monday[0], [5, 41.1, -8.6, "=1+2"]]))


def test_a_grocers_export_reads_as_the_same_day_written_by_hand(shared_data):
    from schemas.formats.vrp.reader import read_problem

    folder = shared_data.parent / "cases" / "grocer"
    tables = read_problem(folder / "export.csv", fleet=folder / "fleet.csv", depot=DEPOT, zone=LISBON)
    read, written = resolved(tables.problem), resolved(read_problem(folder / "day.json").problem)
    assert len(read.orders) == 400
    for order, same in zip(read.orders, written.orders, strict=True):
        assert (order.id, order.quantity, order.call.windows) == (same.id, same.quantity, same.call.windows)
    for shift, same in zip(read.vehicles, written.vehicles, strict=True):
        assert (shift.capacity, shift.due, shift.breaks) == (same.capacity, same.due, same.breaks)


HEADERS = st.sampled_from([*ORDERS.choices(), *FLEET.choices(), "", "Weight", "Number", "To", "kg", "(", "€"])
PIECES = [
    *"-:,./ +=²",
    "0",
    "1",
    "9",
    "24",
    "32400",
    "1e400",
    "9" * 30,
    "2027-07-14",
    "31/02/27",
    "9999-12-31",
]
CELLS = st.lists(
    st.sampled_from([*PIECES, "pm", "h", "kg", "t", "Z", "Total", "depot", "{", "}"]), max_size=4
)
ROWS = st.lists(HEADERS, max_size=4).flatmap(
    lambda header: st.lists(
        st.fixed_dictionaries(dict.fromkeys(header, CELLS.map("".join))), min_size=1, max_size=2
    )
)


@settings(max_examples=150)
@given(ROWS, st.booleans(), st.booleans())
def test_any_table_is_read_or_refused(rows, as_fleet, on_plane):
    place = {"x": 1, "y": 2} if on_plane else PLACE
    orders = table(place | {"id": "depot"}) if as_fleet else table(*(place | row for row in rows))
    fleet = table(*({"capacity": 1} | row for row in rows)) if as_fleet else 9.0
    reading, result, _ = attempt(orders, fleet, zone=None if on_plane else LISBON)
    assert (result is None) == bool(reading.faults)
    assert all(".csv" in fault.message for fault in reading.faults)
    assert len(reading.reports()) <= 2
