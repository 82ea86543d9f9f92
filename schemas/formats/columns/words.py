"""The words of headers in English, Portuguese, Spanish, German, French and Italian, without their accents."""

import re
import unicodedata


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


LINKS = _set("of the in per de do da dos das del di della der des du d l la le el em en por pro par al")
MONEY = _set("eur euro euros usd gbp chf brl")
FILLERS = _set(
    "total totale gross net bruto brutto brut lordo netto liquido neto order no nr n num number numero"
)

_MEASURES = {
    "weight": "weights wt mass peso gewicht gesamtgewicht bruttogewicht poids massa masse",
    "volume": "vol volumen cube cubage cubicagem",
    "pallets": "pallet plt plts pal palete paletes pale pales palet palets palette paletten palettes bancali",
    "crates": "crate grades kiste kisten caisses bacs cassette casse",
    "boxes": "box cartons cases caixa caixas cx caja cajas karton kartons scatole cartoni",
    "parcels": "parcel packages pkgs pacotes volumes bultos paquetes pakete packstucke colis colli pacchi",
    "items": "units pieces pcs unidades un uds pecas piezas stuck stk unites pezzi",
    "cages": "rollcages rollcontainer rolls",
    "totes": "tote",
    "ldm": "lademeter",
    "ambient": "ambiente seco secos trocken sec secco",
    "chilled": "refrigerated refrigerado refrigerados refrigeradas frescos gekuhlt frais refrigerati",
    "frozen": "congelado congelados congeladas tiefkuhl tk surgeles surgelati",
}
MEASURES = {word: name for name, others in _MEASURES.items() for word in (name, *others.split())}

TIME_WORDS = re.compile(
    r"times?|slots?|windows?|hours?|deadline|eta|date|duration|horas?|horario|janela|ventana|franja|prazo|plazo"
    r"|data|fecha|duracao|duracion|tempo|tiempo|\w*(zeit|zeiten|fenster|termin|datum|dauer|frist)|heures?"
    r"|horaires?|creneau|delai|duree|temps|ora|orario|fascia|durata|scadenza"
)
# Of columns whose numbers are names or prices.
CODE_WORDS = MONEY | _set("""
    id ref reference code sku ean barcode tracking invoice account customer client po vat tax nif siret
    phone tel telephone mobile fax zip postcode postal floor door house flat apartment unit zone area route
    region status year price value cost fee cod referencia codigo cliente fatura factura telefone telefono
    telemovel andar piso porta puerta zona rota ruta preco precio valor importe kunde kundennummer kundennr
    hausnummer hausnr etage stock plz gebiet tour preis wert betrag facture prix valeur montant codice piano
    civico prezzo valore importo
""")
NUMBER_WORDS = _set("no nr n num number numero nummer")
PARTS_OF_DAY = _set("""
    am pm morning afternoon evening night manha tarde noite manana noche vormittag vormittags nachmittag
    nachmittags morgens abends matin apresmidi soir mattina mattino pomeriggio sera
""")
DEPOTS = _set("depot deposito armazem almacen lager entrepot magazzino warehouse hub")
PICKUPS = _set(
    "pickup collect collection recolha coleta recogida abholung collecte enlevement ramasse ritiro"
)


def words_of(text: str) -> list[str]:
    """`Peso (kg)`, `peso_kg` and `PesoKg` all give `peso` and `kg`."""
    text = re.sub(r"(?i)mm:ss", " min ", re.sub(r"(?i)hh?:mm(:ss)?|\(24 ?h\)|wgs ?84", " ", text[:200]))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[º°]", " ", re.sub("[€$£]", " eur ", text))
    letters = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter)))
