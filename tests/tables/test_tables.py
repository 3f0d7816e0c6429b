from pathlib import Path

import pytest
from openpyxl import Workbook

import natalis
from natalis import InputError

CLEAN = "Region,Wage,Share\nZürich,1234.5,0.445\nBern,987.25,0.5\n"
WANTED = {"Zürich": (1.2345, 0.445), "Bern": (0.98725, 0.5)}
RAW = Path(__file__).parents[3] / "shared/data/raw"


def load(folder, content, extra="", columns='name = "Region", productivity = "Wage", amenity = "Share"'):
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "s.toml").write_text(
        f'base = "us"\n[locations]\nfile = "t.csv"\ncolumns = {{ {columns} }}\nscale = '
        f"{{ productivity = 0.001 }}\n{extra}",
        encoding="utf-8",
    )
    return {
        name: (round(own.productivity, 12), own.amenity)
        for name, own in natalis.load(folder / "s.toml").locations.items()
    }


VARIANTS = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "CRLF and tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "decimal commas": "sep=;\nRegion;Wage;Share\nZürich;1.234,5;0,445\nBern;987,25;0,5\n",
    "thousands and percent": 'Region,Wage,Share\nZürich,"1,234.50",44.5%\nBern,987.25,50 %\n',
    "spaces in numbers": "Region;Wage;Share\nZürich;1\u00a0234,5;44,5 %\nBern;987,25;0,5\n",
    "title and notes": "Wages by region, 2023\n,,\n" + CLEAN + "\nFigures are provisional\nSource: Office, 2024\n",
    "two header rows": "Region,2023,\n,Wage,Share\n" + CLEAN.split("\n", 1)[1],
    "a row of units": CLEAN.replace("Share\n", "Share\n,francs,of all\n"),
    "blank rows, case and spaces": " REGION , wage,share \n\n Zürich ,1234.5 , 0.445\n,,\nBern,987.25,0.5",
    "other columns and a total": "Code,Share,Region,Wage\n0,1,Total,9\n1,0.445,Zürich,1234.5\n2,0.5,Bern,987.25\n",
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_table_as_people_save_it(tmp_path, content):
    assert load(tmp_path, content, 'skip = ["total"]') == WANTED


def test_a_row_of_data_is_never_taken_for_a_note(tmp_path):
    assert list(load(tmp_path, CLEAN + "\n*Genf: city,1,1\n* provisional\n")) == ["Zürich", "Bern", "*Genf: city"]


def test_cp949_and_a_workbook(tmp_path):
    assert list(load(tmp_path, CLEAN.replace("Zürich", "서울특별시").encode("cp949"))) == ["서울특별시", "Bern"]
    book = Workbook()
    for row in (["Wages"], [], ["Region", "Wage", "Share"], ["Zürich", 1234.5, 0.445], ["Bern", "987.25", 0.5]):
        book.active.append(row)
    book.active["C4"].number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    assert load(tmp_path, (tmp_path / "book.xlsx").read_bytes()) == WANTED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("Zürich", "Москва").encode("cp1251"), "row 2: the encoding is not known"),
        (CLEAN + "bern,1,1\n", "row 4: 'bern' is also the name in row 3"),
        (CLEAN.replace("987.25", "-"), "row 3: column 'Wage': '-' is not a number"),
        (CLEAN + "Genf,,\n", "row 4: column 'Wage'"),
        (CLEAN + "Total,1,1\n", "row 4: 'Total' looks like a total"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2: it has more cells"),
        ("Region;Wage;Share\nBern;1.234;1\n", "row 2: .*could be 1.234 or 1234"),
        (CLEAN.replace("Wage", "Wages"), "no column 'Wage'. Did you mean 'Wages'"),
        ("Region,2022,2023,\n,Wage,Wage,Share\nBern,1,2,1\n", "2 columns 'Wage'.*2022 Wage"),
        ("Region,Wage,Share\n" + "".join(f"r{n},1,1\n" for n in range(1001)), "over 1,000 locations"),
        (b"x" * 20_000_001, "over 20 MB"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        ("", "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_what_is_ambiguous_names_file_row_and_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=rf"t\.csv.*{words}"):
        load(tmp_path, content)


def test_matrices_and_age_tables_are_matched_by_name(tmp_path):
    (tmp_path / "m.csv").write_text("from,Periphery,centre\nperiphery,-,0.02\nCentre,0.05,1\n")
    (tmp_path / "a.csv").write_text("Age;Rate\n100+;500\n15-19;0,5\n20–24 years;1,5\n", encoding="utf-8")
    ages = {"file": str(tmp_path / "a.csv"), "columns": {"age": "age", "value": "rate"}, "scale": 0.001}
    changes = {
        "mobility.moving_wedge": {"file": str(tmp_path / "m.csv")},
        "life.mortality": ages,
        "fertility.age_value": ages,
    }
    scenario = natalis.load("us").replace(changes)
    assert scenario["mobility.moving_wedge"] == [[1, 0.05], [0.02, 1]]
    assert scenario.life.mortality == {15: 0.0005, 20: 0.0015, 100: 0.5}
    assert list(scenario.fertility.age_value) == [17, 22, 100]

    (tmp_path / "l.csv").write_text("name,a\nPERIPHERY,2\ncentre,3\n")
    turned = scenario.replace(
        {"locations": {"file": str(tmp_path / "l.csv"), "columns": {"name": "name", "amenity": "a"}}}
    )
    assert turned["mobility.moving_wedge"] == [[1, 0.02], [0.05, 1]]
    assert (turned["locations.periphery.amenity"], turned["locations.periphery.supply_elasticity"]) == (2, 2)

    (tmp_path / "m.csv").write_text("from,periphery,centre\nperiphery,1,0.02\n")
    with pytest.raises(InputError, match=r"m\.csv has no row for 'centre'"):
        natalis.load("us").replace(changes)


@pytest.mark.skipif(not RAW.is_dir(), reason="the downloads are not part of the project")
def test_real_downloads(tmp_path):
    provinces = (RAW / "kosis_tfr_asfr_by_province_1993_2024_utf8.csv").read_bytes()
    read = load(tmp_path, provinces, 'skip = ["전국"]', 'name = "시도별", productivity = "2023 합계출산율"')
    assert (len(read), read["서울특별시"][0]) == (17, 0.000552)
    districts = (RAW / "kosis_tfr_by_district_2023_cp949.csv").read_bytes()
    read = load(tmp_path, districts, 'skip = ["전국"]', 'name = "행정구역별", productivity = "2023"')
    assert (len(read), read["부산-중구"][0]) == (278, 0.00032)
