from fleetwire.console.roads import Click, street_at
from fleetwire.console.search import Entry, best_matches, fold


def test_search_ignores_case_and_accents_and_puts_the_nearest_name_first():
    texts = {"van-10": "", "VAN-1": "", "order-7": "João, Rua do Van-1", "van-2": ""}
    entries = [Entry(fold(name), fold(f"{name} {text}"), name) for name, text in texts.items()]
    assert best_matches(entries, " van-1 ") == ["VAN-1", "van-10", "order-7"]
    assert best_matches(entries, "rua JOAO") == ["order-7"]


def test_a_whole_street_crosses_a_square_but_leaves_out_its_namesake(ascii_map):
    high = {"name": "High Street"}
    ways = {
        "AB": high,
        "BC": {"name": "Square"},
        "CD": high | {"oneway": "yes"},
        "DE": {},
        "EF": high,
        "DGA": {},
    }
    town = ascii_map("A---B-C---D------E---F\n\n\n     G", ways)
    letter_at = {round(town[letter][1], 6): letter for letter in "ABCDEF"}
    lines = street_at(town.network, Click(town["B"][0] + 1e-4, town["B"][1] - 1e-3, 50))
    assert sorted("".join(letter_at[lon] for lon, _ in line) for line in lines) == ["AB", "BA", "CD"]
