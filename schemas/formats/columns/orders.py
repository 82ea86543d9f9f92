"""The columns of a table of orders, and the headers that name them."""

from schemas.formats.columns import common
from schemas.formats.columns.headers import Column, Vocabulary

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
        "customer name, contact name, consignee, destinatário, nome do cliente, nombre del cliente, "
        "empfänger, "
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
        "notes, comment, comments, remarks, instructions, delivery notes, delivery instructions, nota, "
        "notas, "
        "observações, obs, observaciones, comentarios, bemerkung, bemerkungen, hinweis, notiz, remarque, "
        "remarques, commentaire, commentaires",
    ),
    Column(
        "address",
        "detail",
        "the address, looked up where there is no position",
        "delivery address, street address, address 1, address line 1, street, morada, endereço, rua, "
        "dirección, "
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
        "demand, qty, delivery, load, quantidade, qtd, qtde, carga, cantidad, demanda, menge, anzahl, "
        "bedarf, "
        "quantité, qté, quantità, qta, domanda",
        "amount, size",
    ),
    Column(
        "collect", "amount", "collected", "pickup, returns, recolha, recogida, abholung, collecte, ritiro"
    ),
    Column(
        "position",
        "text",
        "latitude and longitude",
        "coordinates, lat lon, lat lng, lat long, gps, coordenadas, koordinaten, coordonnées, coordinate",
    ),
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
        "latest, arrive by, window end, tw end, due time, closes, deadline, deliver by, due by, time to, "
        "window to, slot end, "
        "slot to, time window end, time window to, delivery to, latest time, latest delivery, not after, "
        "fim da janela, fecho, hora limite, cierre, spätestens, zeit bis, zeitfenster bis, fermeture, "
        "au plus tard, heure limite, chiusura, entro",
        f"{common.ENDS}, {common.UNTIL}, close, before, due date, prazo, data limite, plazo, fecha límite, "
        "frist, "
        "fälligkeit, date limite, scadenza",
    ),
    Column(
        "window",
        "window",
        "the window",
        "windows, deliver between, time window, time windows, delivery window, slot, time slot, "
        "delivery slot, opening hours, janela, janela horária, janela de entrega, horário, "
        "horário de entrega, ventana, ventana horaria, franja, "
        "franja horaria, zeitfenster, lieferfenster, lieferzeitfenster, öffnungszeiten, créneau, "
        "créneau horaire, "
        "créneau de livraison, plage horaire, horaires, fascia oraria, fascia, finestra, finestra oraria, "
        "orario",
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
    Column(
        "skills",
        "text",
        "what its vehicle must have",
        "skill, requirements, competências, habilidades, fähigkeiten, compétences, competenze",
    ),
    Column(
        "priority",
        "number",
        "higher ones go first",
        hints="prioridade, prioridad, priorität, priorité, priorità",
    ),
    Column("skip_cost", "number", "the price of leaving it out"),
    Column(
        "vehicle",
        "text",
        "the only vehicle that may serve it",
        "veículo, viatura, vehículo, fahrzeug, véhicule, veicolo",
    ),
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
