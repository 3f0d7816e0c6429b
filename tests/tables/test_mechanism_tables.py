"""Tables for skills, commuting and sectors, and what follows the locations when a table reorders them."""

from math import inf
from pathlib import Path

import pytest
from table_files import PLACES, M, hints, wedges, workbook, write
from typer.testing import CliRunner

import natalis
from natalis import InputError
from natalis.cli import app
from natalis.cli.options import scenario_from
from natalis.scenario.registry import SECTIONS
from natalis.scenario.sections import Section
from natalis.tables import shapes
from natalis.tables.description import Reference, inline
from natalis.tables.guess import guess

CASES = Path(__file__).parents[1] / "cases/extensions"
COST = [[0, 0.5, inf], [0.3, 0, 0.7], [inf, 0.9, 0]]
TRADE = [[1, 1.5, inf], [1.3, 1, 1.7], [inf, 1.9, 1]]
BASE = f"""
base = {inline(str(CASES / "together.toml"))}
mobility.moving_wedge = {M}
commuting.cost = {COST}
sectors.goods = {{ border_cost = [1.3, 1.4, inf], productivity = [0.8, 0.9, 0.7], labour_weight = [0.3, 0.4, 0.5] }}
sectors.services = {{ trade_cost = {TRADE}, productivity = 1, labour_weight = 1 }}
start = {{ price = [3, 2, 1], pension = 0.3, relative_wage = [[1, 2], [3, 4], [5, 6]] }}
locations.rural = {{ productivity = 0.7, skill_amenity = 1.5 }}
"""
SQUARE = "Home,rural,centre,periphery\nperiphery,0.7,0.3,-\nRURAL,,∞,0.9\ncentre,Inf,,0.5\n"
LONG = (
    "Workplace,Residence,Cost\nrural,periphery,0.7\nperiphery,centre,0.5\nperiphery,rural,0.9\ncentre,periphery,0.3\n"
)
PAIRS = {"origin": "Residence", "destination": "Workplace", "value": "Cost"}
REGIONS = "Region,Wage,BA,HS\nrural,0.7,1.3,0.3\ncentre,1.2,1.1,0.1\nperiphery,0.9,1.2,0.2\n"
WAGE = {"name": "Region", "productivity": "Wage"}
VALUE = {"name": "Region", "value": "X"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(BASE, "base.toml")


def replaced(changes):
    return natalis.load("base.toml").replace(changes)


def from_file(changes):
    write("\n".join(['base = "base.toml"', *(f"{key} = {inline(x)}" for key, x in changes.items())]), "heir.toml")
    return natalis.load("heir.toml")


def from_set(changes):
    return scenario_from("base.toml", None, [f"{key}={inline(value)}" for key, value in changes.items()])


every_way = pytest.mark.parametrize("change", [replaced, from_file, from_set])


def read(key, content, **parts):
    return replaced({key: {"file": write(content), **parts}})[key]


def regions(content=REGIONS, **columns):
    return {"file": write(content, "regions.csv"), "columns": WAGE | columns}


def refusal(function, *arguments, **parts):
    with pytest.raises(InputError) as caught:
        function(*arguments, **parts)
    return str(caught.value)


@every_way
def test_each_key_from_a_table(change):
    sellers = "Exporter;periphery;rural;centre\nrural;2,9;;inf\ncentre;2,5;inf;\nperiphery;1,1;2,7;2,3\n"
    by_place = write("Region,X,Y\nrural,3,inf\nCentre,1,1.5\nperiphery,2,∞\n", "x.csv")
    ages = write("Age,X\n40-49,2\n20-29,1\n", "ages.csv")
    scenario = change(
        {
            "commuting.cost": {"file": write(SQUARE), "scale": 2},
            "sectors.goods.trade_cost": {"file": write(sellers, "trade.csv")},
            "sectors.goods.border_cost": {"file": by_place, "columns": VALUE | {"value": "Y"}},
            "sectors.goods.productivity": {"file": by_place, "columns": VALUE},
            "sectors.services.labour_weight": {"file": by_place, "columns": VALUE, "scale": 10},
            "skills.college.age_profile": {"file": ages, "columns": {"age": "Age", "value": "X"}},
        }
    )
    assert scenario["commuting.cost"] == [[0, 1, inf], [0.6, 0, 1.4], [inf, 1.8, 0]]
    assert scenario["sectors.goods.trade_cost"] == [[1, 2.5, inf], [2.3, 1.1, 2.7], [inf, 2.9, 1]]
    assert scenario["sectors.goods.border_cost"] == [1.5, inf, inf]
    assert scenario["sectors.goods.productivity"] == [1, 2, 3]
    assert scenario["sectors.services.labour_weight"] == [10, 20, 30]
    assert scenario["skills.college.age_profile"] == {"24": 1, "44": 2}
    assert scenario["skills.school.age_profile"] is None
    assert len(scenario.tables) == 6


@pytest.mark.parametrize(("content", "parts"), [(LONG, {"columns": PAIRS}), (SQUARE.replace("∞", ""), {})])
def test_a_missing_pair_is_never_free(content, parts):
    for key in ("sectors.goods.trade_cost", "commuting.cost"):
        for blank in ({}, {"blank": {"value": 0}}):
            assert hints(refusal(read, key, content, **parts, **blank)) == [{"blank": {"value": inf}}]
    assert read("commuting.cost", content, **parts, blank={"value": inf}) == COST


def test_rows_of_inf_are_data():
    closed = LONG + "\nrural,centre,inf\ncentre,rural,inf\n"
    assert read("commuting.cost", closed, columns=PAIRS, blank={"value": 5}) == COST
    rows = [["", *PLACES], *([a, *(None if a == b else "inf" for b in PLACES)] for a in PLACES)]
    cost = replaced({"commuting.cost": {"file": write(workbook(rows), "t.xlsx")}})["commuting.cost"]
    assert cost == [[0, inf, inf], [inf, 0, inf], [inf, inf, 0]]


def test_inf_is_refused_elsewhere():
    column = "Region,X\ncentre,1\nperiphery,inf\nrural,2\n"
    assert "is not a number" in refusal(read, "mobility.moving_wedge", SQUARE)
    assert "is not a number" in refusal(read, "sectors.goods.productivity", column, columns=VALUE)
    assert "is not a number" in refusal(read, "commuting.cost", SQUARE.replace("Inf", "-inf"))
    assert "diagonal" in refusal(read, "commuting.cost", SQUARE.replace("-", "inf"))
    for key, x in (("mobility.moving_wedge", inf), ("sectors.goods.labour_weight", inf), ("commuting.cost", -inf)):
        assert "is not allowed" in refusal(read, key, LONG, columns=PAIRS, blank={"value": x})


@pytest.mark.parametrize("corner", ["Workplace", "Place of work", "Buyer", "Importer", "To"])
def test_rows_that_seem_to_be_destinations(corner):
    content = SQUARE.replace("Home", corner)
    turned = hints(refusal(read, "commuting.cost", content))[0]
    assert read("commuting.cost", content, **turned) == [list(column) for column in zip(*COST, strict=True)]


def test_a_residence_begins_a_commute_and_ends_a_move():
    for corner in ("Current residence", "Workers' residence", "Home to work", "Seller"):
        assert read("commuting.cost", SQUARE.replace("Home", corner)) == COST
    over = ",Residence,,\n" + SQUARE.replace("Home", "")
    assert "rows are destinations" in refusal(read, "commuting.cost", over)
    assert hints(refusal(read, "commuting.cost", LONG)) == [{"columns": PAIRS}]
    moves = "".join(f"\n{name},{','.join(map(str, row))}" for name, row in zip(PLACES, M, strict=True))
    assert wedges(f"Work,{','.join(PLACES)}{moves}") == M
    assert "rows are destinations" in refusal(wedges, f"Current residence,{','.join(PLACES)}{moves}")


@pytest.mark.parametrize("content", [LONG, SQUARE])
def test_a_guessed_description_gives_the_costs(content):
    described = guess({"file": write(content)}, None, "productivity").description
    assert replaced({"commuting.cost": described})["commuting.cost"] == COST
    assert "[commuting.cost]" in CliRunner().invoke(app, ["table", "t.csv"]).output


def test_a_list_needs_each_location_and_no_other():
    key, content = "sectors.goods.productivity", "Region,X\nrural,30\ncentre,10\nperiphery,20\n"
    assert "no row for 'rural'" in refusal(read, key, content.replace("rural", "rurals"), columns=VALUE)
    (skip,) = hints(refusal(read, key, content + "Total,60\n", columns=VALUE))
    assert read(key, content + "Total,60\n", columns=VALUE, **skip) == [10, 20, 30]


@every_way
def test_columns_by_skill(change):
    table = regions(**{"skill_productivity.college": "BA"}, skill_amenity={"school": "HS"})
    scenario = change({"locations": table | {"scale": {"skill_amenity": {"school": 2}}}})
    assert {name: (own.skill_productivity, own.skill_amenity) for name, own in scenario.locations.items()} == {
        "centre": ((0.85, 1.1), (0.2, 1)),
        "periphery": ((0.9, 1.2), (0.4, 1)),
        "rural": ((1, 1.3), (0.6, 1.5)),
    }


def test_columns_by_skill_beside_other_values():
    table = regions(**{"skill_productivity.phd": "BA"})
    added = {"skills.phd": {"fee": 1}, "skills.college.effort": 0, "locations": table}
    assert from_file(added)["locations.centre.skill_productivity"] == [0.85, 0.8, 1.1]
    table = regions(skill_productivity="HS", **{"skill_productivity.college": "BA"})
    scenario = replaced({"locations": table | {"rural": {"skill_productivity": [2, 3]}}})
    assert [own.skill_productivity for own in scenario.locations.values()] == [(2, 3), (0.1, 1.1), (0.2, 1.2)]


def test_faulty_columns_by_skill():
    table = regions(**{"skill_amenity.colege": "BA"})
    assert "no skill 'colege'. Did you mean 'college'?" in refusal(replaced, {"locations": table})
    assert "[skills.NAME]" in refusal(natalis.load("us").replace, {"locations": table})
    twice = regions(**{"skill_amenity.college": "BA"}, skill_amenity={"college": "HS"})
    assert "given twice" in refusal(replaced, {"locations": twice})


def test_dotted_columns_of_any_key():
    columns, sectors = {"name": "Region", "output": {"b": "HS", "a": "BA"}}, ["a", "b"]
    reference = Reference.parse("data", {"file": write(REGIONS), "columns": columns}, Path())
    row = shapes.by_location(reference, shapes.dotted(reference, ["output"], sectors, "sector"))["rural"]
    assert shapes.gathered(row, "output", sectors, "t.csv") == [1.3, 0.3]
    assert shapes.gathered(row, "exports", sectors, "t.csv") is None
    assert "no column for output.c" in refusal(shapes.gathered, row, "output", [*sectors, "c"], "t.csv")


@every_way
def test_what_is_inherited_follows_the_locations(change):
    scenario = change({"locations": regions()})
    assert list(scenario.locations) == ["rural", "centre", "periphery"]
    assert scenario["mobility.moving_wedge"] == [[1, 0.05, 0.06], [0.01, 1, 0.04], [0.02, 0.03, 1]]
    assert scenario["commuting.cost"] == [[0, inf, 0.9], [inf, 0, 0.5], [0.7, 0.3, 0]]
    assert scenario["sectors.services.trade_cost"] == [[1, inf, 1.9], [inf, 1, 1.5], [1.7, 1.3, 1]]
    goods = [scenario[f"sectors.goods.{key}"] for key in ("border_cost", "productivity", "labour_weight", "inputs")]
    assert goods == [[inf, 1.3, 1.4], [0.7, 0.8, 0.9], [0.5, 0.3, 0.4], [0.35, 0.2]]
    assert scenario["start.price"] == [1, 3, 2]
    assert scenario["start.relative_wage"] == [[5, 6], [1, 2], [3, 4]]


@every_way
def test_what_is_scaled_follows_too_and_what_is_stated_stays(change):
    scenario = change(
        {
            "locations": regions(),
            "mobility.moving_wedge": {"scale": 2, "into": "rural"},
            "sectors.goods.productivity": {"scale": 2},
            "sectors.goods.labour_weight": [7, 8, 9],
            "commuting.cost": {"file": write(SQUARE), "scale": 2},
        }
    )
    assert scenario["mobility.moving_wedge"] == [[1, 0.05, 0.06], [0.02, 1, 0.04], [0.04, 0.03, 1]]
    assert scenario["sectors.goods.productivity"] == [1.4, 1.6, 1.8]
    assert scenario["sectors.goods.labour_weight"] == [7, 8, 9]
    assert scenario["commuting.cost"] == [[0, inf, 1.8], [inf, 0, 1], [1.4, 0.6, 0]]
    assert "single entries" in refusal(from_file, {"locations": regions(), "start.price": [{"scale": 2}, 1, 1]})


@every_way
def test_other_locations_cannot_inherit_lists(change):
    message = refusal(change, {"locations": regions(REGIONS.replace("rural", "coast"))})
    for part in ("adds 'coast' and lacks 'rural'", "commuting.cost", "sectors.goods.border_cost", "start.price"):
        assert part in message


def test_a_mechanism_keeps_a_table_that_it_has_taken():
    class Keys(Section):
        cost: list[float] | dict[str, str]

    SECTIONS["commuting"] = Keys
    for cost in ([1, 2], {"file": "mine.bin"}):
        own = natalis.load("us").replace({"commuting.cost": cost})
        moved = own.replace({"locations": regions("Region,Wage\nperiphery,1\ncentre,2\n")})
        assert moved["commuting.cost"] == cost


@pytest.mark.parametrize("source", ["heir.toml", CASES / "capital.toml"])
def test_the_template_holds_every_table(source):
    no_lists = {"skills.college.effort": 1} | {f"locations.{name}.skill_productivity": 1 for name in PLACES}
    from_file({"skills.college.age_profile": {"20": 1, "50": 2}, 'skills."no school"': {}} | no_lists)
    assert CliRunner().invoke(app, ["init", "new.toml", "--from", str(source)]).exit_code == 0
    assert natalis.load("new.toml") == natalis.load(source)
