"""The columns of a table of vehicles, and the headers that name them."""

from schemas.formats.columns import common
from schemas.formats.columns.headers import Column, Vocabulary

_BREAK = "break, lunch, lunch break, pausa, almoço, descanso, comida, pause, mittagspause, déjeuner, pranzo"

FLEET_COLUMNS = (
    common.VEHICLE_ID,
    common.CAPACITY,
    common.COUNT,
    Column(
        "vehicle_class",
        "text",
        "the class, which decides the roads",
        "class, classe, clase, klasse, fahrzeugklasse",
        "vehicle type, type, kind, tipo, tipo de veículo, typ, fahrzeugtyp, art, type de véhicule, "
        "tipo di veicolo",
    ),
    common.NUMBER,
    Column(
        "ready",
        "time",
        "the shift starts",
        "shift start, shift from, available from, início do turno, entrada, schichtbeginn, arbeitsbeginn, "
        "début de service, inizio turno",
        f"{common.STARTS}, {common.FROM}",
    ),
    Column(
        "due",
        "time",
        "the shift ends",
        "shift end, shift to, available until, fim do turno, saída, fin de turno, schichtende, arbeitsende, "
        "fin de service, fine turno",
        f"{common.ENDS}, {common.UNTIL}, finish",
    ),
    Column(
        "window",
        "window",
        "the shift",
        "working hours, shift hours, horário, arbeitszeit, horaires, orario",
        "shift, hours, turno, schicht, horaire, service",
    ),
    Column(
        "break_ready",
        "time",
        "the break starts no earlier",
        "break start, break from, break earliest, lunch start, início da pausa, inicio del descanso, "
        "pausenbeginn, pause von, début de pause, inizio pausa",
    ),
    Column("break_due", "time", "the break starts no later", "break latest"),
    Column(
        "break_end",
        "time",
        "the break is over by then",
        "break to, break until, lunch end, fim da pausa, fin del descanso, pausenende, pause bis, "
        "fin de pause, fine pausa",
    ),
    Column("break_window", "window", "the break lies within it", hints=_BREAK),
    Column(
        "break_duration",
        "duration",
        "the break's length",
        "break length, duração da pausa, duración del descanso, pausendauer, durée de pause, durata pausa",
        _BREAK,
    ),
    Column("rest", "text", "the rule for rests", "rest rule"),
    common.MAX_DURATION,
    Column(
        "max_driving", "duration", "the most driving", "max driving time, max drive, max lenkzeit, lenkzeit"
    ),
    Column(
        "max_distance",
        "length",
        "the longest distance",
        "max, range, autonomia, reichweite, autonomie, distância máxima, distance max, distanza massima",
    ),
    Column(
        "max_stops",
        "number",
        "the most stops",
        "max drops, max orders, max paragens, max paradas, max stopps, max arrêts, max fermate",
    ),
    Column(
        "max_trips",
        "number",
        "the most trips",
        "trips, viagens, max viagens, viajes, touren, max touren, tournées, viaggi",
    ),
    Column(
        "skills",
        "text",
        "what it has",
        "skill, equipment, competências, habilidades, ausstattung, compétences, competenze",
    ),
    Column("depot", "text", "its depot", "depósito, armazém, almacén, lager"),
    Column("open_end", "text", "it ends at its last stop"),
    Column("speed_factor", "number", "travel times are divided by it"),
    Column(
        "fixed_cost",
        "number",
        "paid if it is used",
        "cost per day, daily cost, custo fixo, coste fijo, costo fijo, fixkosten, coût fixe, costo fisso",
    ),
    Column(
        "cost_per_km",
        "number",
        "the cost of a kilometre",
        "€/km, custo por km, coste por km, costo por km, kosten pro km, coût par km",
    ),
    Column("cost_per_mile", "number", "the cost of a mile", "$/mile, cost per mi"),
    Column(
        "cost_per_hour",
        "number",
        "the cost of an hour",
        "cost per h, cost per hr, hourly cost, hourly rate, €/h, €/hour, custo por hora, coste por hora, "
        "costo por hora, kosten pro stunde, stundensatz, coût horaire, coût par heure, costo orario",
    ),
    Column("cost_per_m", "number", "the cost of a metre"),
    Column("cost_per_s", "number", "the cost of a second"),
    Column("cost_per_driving_s", "number", "the cost of a second's driving"),
    Column(
        "height", "length", "its height", "vehicle height, max height, altura, höhe, hoehe, hauteur, altezza"
    ),
    Column(
        "width",
        "length",
        "its width",
        "vehicle width, max width, largura, ancho, anchura, breite, largeur, larghezza",
    ),
    Column(
        "length",
        "length",
        "its length",
        "vehicle length, max length, comprimento, largo, länge, laenge, longueur, lunghezza",
    ),
    Column(
        "gross_weight",
        "weight",
        "its own weight when laden",
        "vehicle weight, gross vehicle weight, gvw, gvwr, peso bruto, pbt, mma, gesamtgewicht, "
        "zulässiges gesamtgewicht, zgg, ptac, massa complessiva",
    ),
    Column("axle_load", "weight", "its heaviest axle", "axle weight, achslast"),
    Column(
        "top_speed",
        "speed",
        "its top speed",
        "max speed, max, velocidade máxima, velocidad máxima, höchstgeschwindigkeit, vitesse max, "
        "velocità massima",
    ),
    Column("hazardous", "text", "it carries dangerous goods", "hazmat, adr, gefahrgut"),
    Column("hazards", "text", "which dangerous goods"),
    Column("tunnel_code", "text", "its load's ADR tunnel code"),
    Column(
        "emission_class",
        "text",
        "its emission class",
        "euro class, euro norm, euro standard, schadstoffklasse",
    ),
    Column("avoid", "text", "roads that it never takes"),
    *common.position_columns("start_", " of its start"),
    *common.position_columns("end_", " of its end"),
)
FLEET = Vocabulary(*FLEET_COLUMNS, titles=common.FLEET_TITLES)
