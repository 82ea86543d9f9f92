"""A table of orders and depots: its columns, and its rows as the problem's fields."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import Any

from schemas.errors import InputError
from schemas.formats.columns import common
from schemas.formats.columns.clocks import Clocks
from schemas.formats.columns.headers import Column, Vocabulary
from schemas.formats.columns.measures import Measure
from schemas.formats.columns.understanding import PlannerTable
from schemas.formats.columns.words import DEPOTS, PICKUPS, words_of
from schemas.limits import MAX_TEXT_CHARS
from schemas.problems.vrp import Depot, Order
from schemas.tables.numbers import parse_latitude, parse_longitude
from schemas.tables.table import Row

ORDER_ID = Column(
    "id",
    "id",
    "the order's name",
    "order id, order no, order nr, order number, order, order ref, order reference, stop id, job id, job no, "
    "encomenda, nº encomenda, número da encomenda, pedido, nº pedido, número de pedido, auftrag, auftragsnr, "
    "auftragsnummer, bestellnummer, bestellnr, commande, n° commande, numéro de commande, ordine, n ordine, "
    "numero ordine",
    "reference, ref, referência, referenz, riferimento, delivery no, job, stop, customer id, customer no, "
    "customer number, kundennummer, kundennr, code, código, codice, no, nr, number, número, customer, name, "
    "cliente, client, kunde, nome, nombre, nom, store, shop, site",
)
DETAIL_COLUMNS = (
    Column(
        "recipient",
        "detail",
        "the recipient, shown to the driver",
        "customer name, contact name, consignee, destinatário, nome do cliente, nombre del cliente, empfänger, "
        "kundenname, destinataire, nom du client, ragione sociale",
        "customer, name, cliente, client, kunde, nome, nombre, nom, contact",
    ),
    Column(
        "phone",
        "detail",
        "the phone number, shown to the driver",
        "phone number, phone no, telephone, tel, mobile, telefone, telemóvel, teléfono, móvil, telefon, "
        "telefonnummer, handy, portable, cellulare",
    ),
    Column(
        "note",
        "detail",
        "a note, shown to the driver",
        "notes, comment, comments, remarks, instructions, delivery notes, delivery instructions, nota, notas, "
        "observações, obs, observaciones, comentarios, bemerkung, bemerkungen, hinweis, notiz, remarque, "
        "remarques, commentaire, commentaires",
    ),
    Column(
        "address",
        "detail",
        "the address, looked up where there is no position",
        "delivery address, street address, address 1, address line 1, street, morada, endereço, rua, dirección, "
        "domicilio, calle, adresse, anschrift, lieferadresse, straße, rue, indirizzo, via",
    ),
    Column(
        "house_number",
        "detail",
        "part of the address",
        "house no, street number, nº porta, número da porta, hausnummer, hausnr, civico, numero civico",
    ),
    Column(
        "postcode",
        "detail",
        "part of the address",
        "postal code, zip, zip code, código postal, cp, cep, plz, postleitzahl, code postal, cap",
    ),
    Column(
        "city",
        "detail",
        "part of the address",
        "town, localidade, cidade, ciudad, localidad, población, ort, stadt, ville, città, comune, località",
    ),
)
ORDER_COLUMNS = (
    ORDER_ID,
    *common.position_columns(),
    Column(
        "quantity",
        "amount",
        "delivered",
        "demand, qty, delivery, load, quantidade, qtd, qtde, carga, cantidad, demanda, menge, anzahl, bedarf, "
        "quantité, qté, quantità, qta, domanda",
        "amount, size",
    ),
    Column("collect", "amount", "collected", "pickup, returns, recolha, recogida, abholung, collecte, ritiro"),
    Column("position", "text", "latitude and longitude", "coordinates, lat lon, lat lng, lat long, gps, coordenadas, koordinaten, coordonnées, coordinate"),
    Column("type", "text", "a depot, a pickup or a delivery", "kind, tipo, typ, art"),
    Column(
        "ready",
        "time",
        "the window opens",
        "earliest, window start, tw start, ready time, opens, time from, window from, slot start, slot from, "
        "time window start, time window from, delivery from, earliest time, earliest delivery, not before, "
        "início da janela, abertura, apertura, frühestens, zeit von, zeitfenster von, ouverture, au plus tôt",
        f"{common.STARTS}, {common.FROM}, open, after",
    ),
    Column(
        "due",
        "time",
        "the window closes",
        "latest, window end, tw end, due time, closes, deadline, deliver by, due by, time to, window to, slot end, "
        "slot to, time window end, time window to, delivery to, latest time, latest delivery, not after, "
        "fim da janela, fecho, hora limite, cierre, spätestens, zeit bis, zeitfenster bis, fermeture, "
        "au plus tard, heure limite, chiusura, entro",
        f"{common.ENDS}, {common.UNTIL}, close, before, due date, prazo, data limite, plazo, fecha límite, frist, "
        "date limite, scadenza",
    ),
    Column(
        "window",
        "window",
        "the window",
        "windows, time window, time windows, delivery window, slot, time slot, delivery slot, opening hours, "
        "janela, janela horária, janela de entrega, horário, horário de entrega, ventana, ventana horaria, franja, "
        "franja horaria, zeitfenster, lieferfenster, lieferzeitfenster, öffnungszeiten, créneau, créneau horaire, "
        "créneau de livraison, plage horaire, horaires, fascia oraria, fascia, finestra, finestra oraria, orario",
        "time, hours, delivery time, hora, hora de entrega, lieferzeit, zeit, uhrzeit, heure, horaire, ora",
    ),
    Column(
        "date",
        "date",
        "the day of the delivery",
        "delivery date, data de entrega, fecha de entrega, lieferdatum, date de livraison, data di consegna",
        "date, due date, data, fecha, datum, liefertermin",
    ),
    common.SERVICE,
    Column("setup", "duration", "time spent once for each address", "setup time, parking time, rüstzeit"),
    Column("max_on_board", "duration", "the longest time on board", "max time on board"),
    Column("release", "time", "when its goods can leave the depot", "release time"),
    Column("skills", "text", "what its vehicle must have", "skill, requirements, competências, habilidades, fähigkeiten, compétences, competenze"),
    Column("priority", "number", "higher ones go first", hints="prioridade, prioridad, priorität, priorité, priorità"),
    Column("skip_cost", "number", "the price of leaving it out"),
    Column("vehicle", "text", "the only vehicle that may serve it", "veículo, viatura, vehículo, fahrzeug, véhicule, veicolo"),
    Column("description", "text", "its description", "descrição, descripción, beschreibung, descrizione"),
    *common.position_columns("pickup_", " of the pickup"),
    Column("pickup_address", "text", "the pickup's address"),
    Column("pickup_ready", "time", "the pickup's window opens", "pickup from, pickup earliest"),
    Column("pickup_due", "time", "the pickup's window closes", "pickup to, pickup latest"),
    Column("pickup_window", "window", "the pickup's window", "pickup slot, pickup time window"),
    Column("pickup_service", "duration", "time at the pickup", "pickup service time"),
    *DETAIL_COLUMNS,
)
ORDER_TITLES = "orders encomendas pedidos auftrage bestellungen commandes ordini"
ORDERS = Vocabulary(*ORDER_COLUMNS, titles=ORDER_TITLES)


class Places:
    """Reads positions, all on a plane or all on the map."""

    def __init__(self, on_plane: bool) -> None:
        self.on_plane = on_plane

    def given(self, row: Row, prefix: str = "") -> bool:
        return any(row.has(prefix + name) for name in ("lat", "lon", "x", "y", "position"))

    def site(self, row: Row, prefix: str = "") -> dict[str, Any]:
        if self.on_plane:
            return {"x": row.number(f"{prefix}x"), "y": row.number(f"{prefix}y")}
        if row.has(f"{prefix}position") and not row.has(f"{prefix}lat"):
            return row.parse(f"{prefix}position", _parse_position)
        return {"lat": row.latitude(f"{prefix}lat"), "lon": row.longitude(f"{prefix}lon")}

    def site_if_known(self, row: Row, prefix: str = "") -> dict[str, Any]:
        """Geocoders leave blanks, or 0, 0, where they fail."""
        axes = ("x", "y") if self.on_plane else ("lat", "lon")
        if not row.has(f"{prefix}position") and not all(row.has(prefix + axis) for axis in axes):
            return {}
        site = self.site(row, prefix)
        return {} if site == {"lat": 0, "lon": 0} else site


def _parse_position(text: str) -> dict[str, Any]:
    pair = text.strip("()[] ")
    for between in (";", r",\s+", ",", r"(?<=[\dNS])\s+(?=[-\d])"):
        if len(parts := re.split(between, pair)) == 2:
            return {"lat": parse_latitude(parts[0].strip()), "lon": parse_longitude(parts[1].strip())}
    raise InputError(f"{text[:60]!r} is not a position; write it as 41.15, -8.61")


def given_cells(row: Row, read: Callable[[str], object], *columns: str) -> dict[str, Any]:
    return {column: read(column) for column in columns if row.has(column)}


def given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def skills_of(row: Row) -> list[str]:
    listed = re.split(r"[,;+|]", row.text("skills")) if row.has("skills") else []
    return [skill.strip() for skill in listed if skill.strip()]


def amount_of(measures: Sequence[Measure], read: Callable[[Measure], float | None]) -> float | dict[str, float] | None:
    """A plain number where there is one measure."""
    amounts = given({measure.name: read(measure) for measure in measures})
    return (next(iter(amounts.values())) if len(measures) == 1 else amounts) if amounts else None


def depot_rows(table: PlannerTable, has_depot: bool) -> list[Row]:
    """A row named `Warehouse` or `Armazém` may be a customer's, so it counts only where nothing else does."""

    def marked(words: frozenset[str], *columns: str) -> list[Row]:
        return [row for row in table.rows if any("".join(words_of(row.raw(name))) in words for name in columns)]

    plain = marked(frozenset(["depot"]), "id", "type", "recipient")
    return plain if plain or has_depot else marked(DEPOTS, "type") or marked(DEPOTS, "id", "recipient")


class OrderRows:
    """Each method raises InputError with the row and the column."""

    def __init__(self, table: PlannerTable, measures: Sequence[Measure], places: Places, zone: dt.tzinfo) -> None:
        self._table, self._measures, self._places = table, measures, places
        self._clocks = Clocks(table, zone, places.on_plane)

    def depot(self, row: Row) -> Depot:
        hours = self._clocks.hours(row)
        if "windows" in hours:
            raise row.error("a depot has one window", "window")
        name = row.text("id") if row.has("id") else None
        entry = given({"id": name, "reload_s": self._clocks.duration_s(row, "service")})
        return Depot.parse(self._places.site(row) | hours | entry, row.place)

    def order(self, row: Row) -> Order:
        entry = self._call(row, "") | given_cells(row, row.text, "id", "vehicle", "description")
        entry |= given_cells(row, row.integer, "priority") | self._goods(row)
        entry |= {
            "skip_cost": common.money(row, "skip_cost"),
            "release": self._clocks.moment(row, "release"),
            "setup_s": self._clocks.duration_s(row, "setup", at_stop=True),
            "max_on_board_s": self._clocks.duration_s(row, "max_on_board"),
            "details": self._table.details(row) or None,
        }
        if self._places.given(row, "pickup_") or row.has("pickup_address"):
            entry["pickup"] = self._call(row, "pickup_")
        return Order.parse(given(entry) | {"skills": skills_of(row)}, row.place)

    def _call(self, row: Row, prefix: str) -> dict[str, Any]:
        site = self._places.site_if_known(row, prefix)
        service_s = self._clocks.duration_s(row, f"{prefix}service", at_stop=True)
        address = None if site else _address(row, prefix)
        return site | self._clocks.hours(row, prefix) | given({"service_s": service_s, "address": address})

    def _goods(self, row: Row) -> dict[str, Any]:
        quantity = amount_of(self._measures, lambda measure: measure.of_order(row, "quantity"))
        collect = amount_of(self._measures, lambda measure: measure.of_order(row, "collect"))
        if "".join(words_of(row.text("type", ""))) not in PICKUPS:
            return {"quantity": quantity, "collect": collect}
        if quantity and collect:
            raise row.error("a pickup gives its amount as quantity or as collect, not both")
        return {"collect": quantity or collect}


def _address(row: Row, prefix: str) -> str | None:
    if not row.has(f"{prefix}address"):
        return None
    lines = [("address", "house_number"), ("postcode", "city")]
    parts = (" ".join(row.text(prefix + name) for name in line if row.has(prefix + name)) for line in lines)
    return ", ".join(filter(None, parts))[:MAX_TEXT_CHARS]
