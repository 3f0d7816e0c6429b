"""Hints work when they are followed, the account is complete, and `natalis table` prints what can be pasted."""

import logging
import pickle
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from table_files import PLACES, M, deaths, fees, hints, located, wages, wedges, workbook, write
from typer.testing import CliRunner

import natalis
from natalis import InputError, NatalisWarning
from natalis.cli import app
from natalis.cli.transition import ages_from

RAW = Path(__file__).parents[3] / "shared/data/raw"
TWO = "Region,Wage\nNorth,1.1\nSouth,0.9\n"
READ = {"North": 1.1, "South": 0.9}
ROWS = [["Region", "Wage"], ["North", 1.1], ["Old", 1.05], ["South", 0.9]]
YEARS = (
    "Year,Sex,Age,Rate\n2022,all,15-49,0.1\n2022,all,50+,0.2\n2023,men,15-49,0.3\n,,50+,0.4\n,all,15-49,0.5\n,,50+,0.6"
)
DISTRICTS = "City,Region,Wage\nSeoul,Jung,1.3\n,Gangseo,1.1\nBusan,Jung,0.9\n,Gangseo,1\n"
PAIRS = [(a, b, M[m][n]) for m, a in enumerate(PLACES) for n, b in enumerate(PLACES) if m != n]
LONG = "from,to,wedge\n" + "".join(f"{a},{b},{x}\n" for a, b, x in PAIRS)
BLOCKS = "from,to,wedge\n" + "".join(f"{a * (n % 2 == 0)},{b},{x}\n" for n, (a, b, x) in enumerate(PAIRS))
TURNED = "centre,N/A,0.03,0.05\nperiphery,0.04,N/A,0.06\nrural,0.01,0.02,N/A\n"
MARGINS = (
    "Current residence,Residence 1 year ago,,,,,\n,centre,,periphery,,rural,\n,Estimate,MOE,Estimate,MOE,Estimate,MOE\n"
    + re.sub(r"(,[^,\n]+)", r"\1,9", TURNED)
)
SQUARE = ",centre,periphery,rural\ncentre,,0.04,0.01\nperiphery,0.03,,0.02\nrural,0.05,0.06,\n"
ZERO = [[1, 0.04, 0], *M[1:]]
HIDDEN = workbook(ROWS, lambda sheet: sheet.row_dimensions.group(3, hidden=True))
SHEETS = workbook(ROWS[:2], lambda sheet: sheet.parent.create_sheet("About").append(["Year", 2023]))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


# How to read, the file, and what each hint of the refusal leads to.
CASES = {
    "total": (wages, TWO + '"Total ""A"" {}\\",1\n', [READ, READ | {'Total "A" {}\\': 1}]),
    "two totals": (wages, TWO + "Total,1\nMean,2\n", [READ, READ | {"Total": 1, "Mean": 2}]),
    "missing": (wages, TWO + "East,:\nWest,\n", [READ]),
    "missing fee": (fees, "Region,Wage,Fees\nNorth,1,0.01\nSouth,1,:\n", [[0.01], [0.01, 0]]),
    "hidden": (wages, HIDDEN, [READ, READ | {"Old": 1.05}]),
    "sheet": (wages, SHEETS, [{"North": 1.1}]),
    "years above": (wages, "Title\n,2022,2023\nRegion,Wage,Wage\nNorth,1.1,2\nSouth,0.9,3\n", [READ]),
    "years below": (wages, "Region,Wage,Wage\n,2022,2023\nNorth,1.1,2\nSouth,0.9,3\n", [READ]),
    "three rows": (
        wages,
        "Region,2022,,2023,\n,Wage,,Wage,\n,All,Men,All,Men\nNorth,1.1,2,3,4\nSouth,0.9,5,6,8\n",
        [READ],
    ),
    "same heading": (wages, "Region,Wage,Wage\nNorth,1.1,2\nSouth,0.9,3\n", [READ]),
    "two labels": (wages, "Region,Wage,Region\nNorth,1.1,N\nSouth,0.9,S\n", [READ]),
    "decimal": (wages, "Region;Wage\nNorth;1.234\n", [{"North": 1.234}, {"North": 1234}]),
    "brackets": (fees, "Region,Wage,Fees\nNorth,1,(0.01)\n", [[-0.01], [0.01]]),
    "districts": (
        wages,
        DISTRICTS,
        [{"Seoul Jung": 1.3, "Seoul Gangseo": 1.1, "Busan Jung": 0.9, "Busan Gangseo": 1}, {"Jung": 0.9, "Gangseo": 1}],
    ),
    "years": (deaths, YEARS, [{15: 0.5, 50: 0.6}]),
    "not an age": (deaths, "Age,Rate\nTotal,0.3\n15+,0.1\nUnknown,0.2\n", [{15: 0.1}]),
    "long": (wedges, LONG, [M]),
    "blocks": (wedges, BLOCKS, [M]),
    "destination first": (wedges, "to,from,wedge\n" + "".join(f"{b},{a},{x}\n" for a, b, x in PAIRS), [M]),
    "long by year": (
        wedges,
        "year,from,to,x\n" + "".join(f"2022,{a},{b},9\n2023,{a},{b},{x}\n" for a, b, x in PAIRS),
        [M],
    ),
    "long with totals": (wedges, LONG + "centre,All,1\nAll,rural,1\n", [M]),
    "absent pair": (wedges, LONG.replace("centre,rural,0.01\n", ""), [ZERO]),
    "empty cell": (wedges, SQUARE.replace("0.01", ""), [ZERO]),
    "other rows": (wedges, SQUARE + "abroad,1,1,1\nTotal,2,2,2\n", [M]),
    "destinations": (
        wedges,
        "to\\from,centre,periphery,rural\n" + TURNED,
        [M, [list(row) for row in zip(*M, strict=True)]],
    ),
    "margins": (wedges, MARGINS, [M]),
}


def followed(read, content, parts):
    """The result, once the first hint of every further refusal is followed too."""
    for _ in range(3):
        try:
            return read(content, **parts)
        except InputError as error:
            parts = parts | hints(error)[0]
    return read(content, **parts)


@pytest.mark.parametrize(("read", "content", "results"), CASES.values(), ids=CASES)
def test_every_hint_works(read, content, results):
    with pytest.raises(InputError, match=r"t\.csv") as refusal:
        read(content)
    assert [followed(read, content, hint) for hint in hints(refusal.value)] == results


def test_every_encoding_that_is_offered_gives_what_it_promises():
    content = "Region,Wage\n北京,1.4\n".encode("gbk")
    with pytest.raises(InputError) as refusal:
        wages(content)
    promised = re.findall(r"gives '(.*?)'", str(refusal.value))
    assert [next(iter(wages(content, **hint))) for hint in hints(refusal.value)] == promised
    assert promised[0] == "北京"


@pytest.mark.parametrize(
    ("content", "results"),
    [
        (TWO + "\nIslands,\n", [["North", "South"]]),
        (TWO + "of which city,1\n", [["North", "South"], ["North", "South", "of which city"]]),
        (TWO + "Taken from a census, 2020\n", [["North", "South"], ["North", "South", "Taken from a census"]]),
        (TWO + "EU27_2020,1\n", [["North", "South"], ["North", "South", "EU27_2020"]]),
        ("Region,Wage\nA,0.5\nB,0.7\nC,1.2\n", [["A", "B"], ["A", "B", "C"]]),
        ("Region,Wage\nGenève,1\n".encode("cp1252"), [["Genève"]]),
        ("Region,Wage\n서울,1\n".encode("cp949"), [["서울"]]),
    ],
)
def test_the_hints_of_a_warning_end_it(content, results):
    with pytest.warns(NatalisWarning) as caught:
        wages(content)
    scenarios = [located(content, **hint) for hint in hints(caught[0].message)]
    assert [(list(each.locations), each.tables[0].warnings) for each in scenarios] == [(own, []) for own in results]


def test_a_hint_keeps_what_is_already_skipped():
    with pytest.raises(InputError) as refusal:
        wages(TWO + "West,1\nTotal,1\n", skip=["West"])
    assert wages(TWO + "West,1\nTotal,1\n", **hints(refusal.value)[0]) == READ


def test_where():
    assert deaths(YEARS, where={"Year": 2023, "sex": "MEN"}) == {15: 0.3, 50: 0.4}
    assert wages(TWO + "West,1\n", where={"Region": ["South", "North"]}) == READ
    with pytest.raises(InputError, match=r"has 'man' under 'Sex'\. Did you mean 'men'"):
        deaths(YEARS, where={"Sex": "man"})


def test_where_warns_if_a_column_may_only_mark_some_rows():
    with pytest.warns(NatalisWarning, match="an empty 'Kind' repeats the one above"):
        assert wages("Kind,Region,Wage\ncity,North,1.1\n,South,0.9\nfarm,West,1\n", where={"Kind": "city"}) == READ


def test_an_option_without_a_description_gets_no_hint_for_one():
    with pytest.raises(InputError, match="row 3: 'Total' is not an age") as refusal:
        ages_from(Path(write("age,households\n20,1\nTotal,1\n")))
    assert hints(refusal.value) == []


ACCOUNTED = "Wages\nYear,Region,Wage\n2022,North,1\n2023,North,1.1\n2023,Total,1\n\n2023,South,0.9\nSource: Office\n"
CHOSEN = {"where": {"Year": 2023}, "skip": ["Total"]}


def test_every_row_is_accounted_for(caplog):
    with caplog.at_level(logging.INFO, "natalis.tables"):
        scenario = located(ACCOUNTED, **CHOSEN)
    (reading,) = pickle.loads(pickle.dumps(scenario.replace({"housing.max_ltv": 0.7}))).tables
    assert (reading.file.name, reading.header, reading.used) == ("t.csv", [2], [4, 7])
    reasons = {1: "above the header", 3: "'Year' is not '2023'", 5: "skip has 'Total'", 8: "a note, 'Source: Office'"}
    assert reading.set_aside == reasons
    assert caplog.messages == [str(reading)]


@pytest.mark.parametrize("quiet", [[], ["--quiet"]])
def test_commands_say_what_was_read(quiet):
    write(workbook([*ROWS, ["EU", 1]]), "t.xlsx")
    columns = 'columns = { name = "Region", productivity = "Wage" }'
    write(f'base = "us"\n[locations]\nfile = "t.xlsx"\n{columns}\nskip = ["Old"]', "s.toml")
    said = CliRunner().invoke(app, ["solve", "s.toml", "--set", "housing.max_ltv=9", *quiet]).stderr
    assert ("t.xlsx, sheet 'Sheet': header in row 1; used rows 2, 4-5" in said) == (not quiet)
    assert ("set aside row 3: skip has 'Old'" in said) == (not quiet)
    assert said.count("Warning: t.xlsx, row 5: 'EU' may be a total") == 1


def pasted(file, *options, places=PLACES):
    result = CliRunner().invoke(app, ["table", str(file), *options])
    assert result.exit_code == 0, result.output
    sections = "".join(f'[locations."{name}"]\nproductivity = 1\n' for name in places)
    matrix = "mobility" in tomllib.loads(result.stdout)
    return natalis.load(write(f'base = "us"\n{sections * matrix}{result.stdout}', "s.toml"))


@pytest.mark.parametrize("case", [case for case in CASES if case not in ("decimal", "brackets", "missing fee")])
def test_the_printed_description_works_when_pasted(case):
    read, content, results = CASES[case]
    scenario = pasted(write(content))
    assert results[0] == {
        wages: {name: own.productivity for name, own in scenario.locations.items()},
        deaths: scenario.life.mortality,
        wedges: scenario["mobility.moving_wedge"],
    }[read]  # fmt: skip


@pytest.mark.parametrize(
    ("content", "options", "wanted"),
    [
        ("Region;Wage\nNorth;1.234\n", [], {"North": 1.234}),
        ("Region,Wage\n北京,1.4\n".encode("gbk"), [], {"北京": 1.4}),
        (",2022,2023\nRegion,Wage,Wage\nNorth,1.1,2\n", ["--column", "Wage"], {"North": 1.1}),
    ],
)
def test_the_command_gives_its_hints_as_options(content, options, wanted):
    result = CliRunner().invoke(app, ["table", write(content), *options])
    option = shlex.split(re.search(r'--\w+ ".*?"', result.stderr)[0])
    assert result.exit_code == 2
    assert {name: own.productivity for name, own in pasted("t.csv", *option).locations.items()} == wanted


@pytest.mark.skipif(not RAW.is_dir(), reason="the downloads are not part of the project")
def test_real_downloads():
    from natalis.tables.guess import guess

    def read(name, column=None):
        return guess({"file": str(RAW / name)}, column, "productivity").values

    states = read("census_state_to_state_migration_2022.xlsx")
    assert (len(states), states["Alaska to Alabama"], states["Alabama to Alaska"]) == (52 * 51, 714, 151)
    moves = read("kosis_migration_od_2000_2024.xlsx", "2023 이동자수 (명)")
    assert (moves["서울특별시 to 부산광역시"], moves["부산광역시 to 서울특별시"]) == (11748, 18432)
    europe = pasted(RAW / "eurostat_tps00199_tfr_2008_2019.tsv", "--column", "2019").locations
    assert (europe["TOTFERRT,FR"].productivity, europe["TOTFERRT,IT"].productivity) == (1.86, 1.27)
    assert len(pasted(RAW / "kosis_tfr_asfr_by_province_1993_2024_utf8.csv").locations) == 17
    assert pasted(RAW / "kosis_tfr_by_district_2023_cp949.csv").locations["부산-중구"].productivity == 0.32
