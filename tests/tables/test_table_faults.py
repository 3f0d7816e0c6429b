"""Tables that could be misread without a word: each is read rightly, or refused with its row."""

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from table_files import WAGE, M, deaths, fees, located, wages, wedges, workbook

from natalis import InputError, NatalisWarning

pytestmark = pytest.mark.filterwarnings("error")
TWO = "Region,Wage\nNorth,1.1\nSouth,0.9\n"
READ = {"North": 1.1, "South": 0.9}
ROWS = [["Region", "Wage", "Fees"], ["North", 1.1, 0.02], ["South", 0.9, 0.01]]
FORMULA = [*ROWS[:2], ["South", 0.9, "=C2/2"]]
CALCULATED = (rb' fullCalcOnLoad="1"', b"")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("place", ["{row}\nWest,1\n", "\n{row}\nWest,1\n", "{row}\n", "{row}\nSource: Office\n"])
@pytest.mark.parametrize(
    "row",
    [
        "Newcastle upon Tyne and North Tyneside,",
        "Newcastle upon Tyne and North Tyneside",
        "Rest of the northern region,",
        "Zone 4: East,..",
        "Zone 4: East,",
        "Unit 4: East,",
        "*East,",
        "(1) East,n/a",
        "East,suppressed",
        "#N/A,#N/A",
        "#BEZUG!,",
    ],
)
def test_a_row_without_its_value_is_refused(row, place):
    with pytest.raises(InputError, match=rf"t\.csv, row {5 if place[0] == chr(10) else 4}: column"):
        wages(TWO + place.format(row=row))


def test_an_age_without_its_value_is_refused():
    with pytest.raises(InputError, match=r"row 4: column 'Rate': '85 years old and over' has no value"):
        deaths("Age,Rate\n15-84,0.01\n\n85 years old and over\n")


@pytest.mark.parametrize(
    "notes",
    [
        "Source: Office, 2024",
        "* provisional",
        "1) Without the islands",
        "¹Without the islands",
        "\nFigures from the census, 2020",
        "All figures are rounded to one decimal.,",
        "\nSpecial values used here\n:,not available",
        '"Note: rounded, 2020\nand revised"',
        "자료: 통계청",
    ],
)
def test_notes_are_set_aside_and_accounted_for(notes):
    scenario = located(f"{TWO}{notes}\n")
    assert list(scenario.locations) == ["North", "South"]
    assert {reason[:6] for reason in scenario.tables[0].set_aside.values()} == {"a note"}


@pytest.mark.parametrize(
    "name",
    [
        *("All regions", "Total (1)", "TOTAL*", "Total²", "Total, all areas", "UK total", "National average"),
        *("Subtotal", "Insgesamt", "Ensemble", "Totale", "Totaal", "Total nacional", "Итого", "Ogółem", "Toplam"),
        *("全国", "全 国", "合計", "总计", "総数", "전국", "합 계", "소계", "전국1)", "Whole country", "Total 1/"),
    ],
)
def test_a_total_is_known_by_its_name(name):
    with pytest.raises(InputError, match=r"row 4: .* looks like a total"):
        wages(f'{TWO}"{name}",1\n')


@pytest.mark.parametrize("name", ["Allier", "Totnes", "Sumatra", "National Capital", "계룡시", "Somme", "All Saints"])
def test_a_place_is_not_a_total(name):
    assert wages(f"{TWO}{name},1\n") == READ | {name: 1}


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("Region,Wage,People\nRuritania,1,5321\nNorth,1.1,3210\nSouth,0.9,2111\n", 2),
        ("Region,Wage,People\nNorth,1.1,300\nSouth,0.9,200\nWest,0.8,400\nRuritania,1,900\n", 5),
        ("Region,Wage\nNorth,300\nSouth,200\nRuritania,500\n", 4),
        ("Region,Wage\nNorth,33.3\nSouth,33.3\nWest,33.3\nRuritania,100\n", 5),
        ("Region,Wage,People\nA,1,41234\nB,1,30111\nUpland,1,71345\nC,1,52001\nD,1,9002\nLowland,1,61003\n", 4),
    ],
)
def test_a_total_is_known_by_its_sum(content, line):
    with pytest.raises(InputError, match=rf"row {line}: .* looks like a total: its .* is the sum of"):
        wages(content)


def test_small_numbers_may_add_up_by_chance():
    assert wages("Code,Region,Wage\n1,A,1\n2,B,1\n3,C,2\n") == {"A": 1, "B": 1, "C": 2}


@pytest.mark.parametrize(
    "cell", ["41²", "41 ¹⁾", "41*", "41†", "41 p", "41 bep", "41e", "41 E", "41 (p)", "41 (2)", "41[1]", "41 1)", "41①"]
)
def test_a_flag_is_no_part_of_the_number(cell):
    scenario = located(f"Region,Wage\nNorth,52\nSouth,{cell}\n")
    assert scenario["locations.South.productivity"] == 41
    assert "read without the flags" in str(scenario.tables[0])


@pytest.mark.parametrize("cell", ["41k", "41 m", "41 bn", "41 B", "10³", "41 2", "4½", "41₂", "<41", "40-42", "41 (k)"])
def test_what_may_change_the_number_is_no_flag(cell):
    with pytest.raises(InputError, match=r"row 3: .* is not a number"):
        wages(f"Region,Wage\nNorth,52\nSouth,{cell}\n")


@pytest.mark.parametrize("cell", ["", ":", ": c", "..", "-", "n/a", "(X)", "…"])
def test_blank_covers_the_signs_for_a_missing_value(cell):
    assert fees(f"Region\tWage\tFees\nA\t1\t0.02 e\nB\t1\t{cell}\n", blank={"child_cost": 0}) == [0.02, 0]


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("上海 四川 山东", "gbk"),
        ("北京 河北 广东", "gbk"),
        ("東京都 大阪府", "cp932"),
        ("東京 大阪", "euc-jp"),
        ("台北 高雄", "big5"),
        ("Łódź Śląsk", "cp1250"),
        ("Αθήνα Κρήτη", "cp1253"),
        ("Zürich Genève", "cp850"),
        ("Zürich Köln", "mac-roman"),
    ],
)
def test_another_code_page_is_refused_with_what_it_would_give(names, page):
    content = ("Region,Wage\n" + "".join(f"{name},1\n" for name in names.split())).encode(page)
    with pytest.raises(InputError, match=f"row 2: the encoding is not known.* gives '{names}'"):
        wages(content)
    assert list(wages(content, encoding=page)) == names.split()


@pytest.mark.parametrize(
    "rows", ['B,1,"revised\nC,1,final\n', 'B,1,"\nC,1,"\nD,1,x\n', 'B,1,"a\nC,1,"b"\n', '"B,1,x\n"C",1,y\n', 'B,1,"a']
)
def test_a_quote_does_not_swallow_rows(rows):
    with pytest.raises(InputError, match="row 3: a quote is not closed"):
        wages(f"Region,Wage,Remark\nA,1,final\n{rows}")


def test_a_cell_may_have_several_lines():
    assert wages('Region,Wage,Remark\nNorth,1.1,"new,\nrevised in May, 2020"\nSouth,0.9,5" pipe\n') == READ


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#SPILL!"])
def test_an_error_is_not_blank(error):
    with pytest.raises(InputError, match=f"row 3: column 'Fees': the cell holds the error {error}"):
        fees(workbook([*ROWS[:2], ["South", 0.9, error]]), blank={"child_cost": 0})


@pytest.mark.parametrize("edits", [[], [CALCULATED], [(rb"<v ?/>|<v></v>", b"<v>0</v>")]])
def test_a_formula_that_was_never_calculated_is_refused(edits):
    with pytest.raises(InputError, match=r"row 3: .*formula has no value\. Open the workbook"):
        fees(workbook(FORMULA, edits=edits), blank={"child_cost": 0})


def test_a_calculated_formula_is_read():
    assert fees(workbook(FORMULA, edits=[CALCULATED, (rb"<v ?/>|<v></v>", b"<v>0</v>")])) == [0.02, 0]
    with pytest.warns(NatalisWarning, match="row 3 may be out of date"):
        assert fees(workbook(FORMULA, edits=[(rb"<v ?/>|<v></v>", b"<v>0.01</v>")])) == [0.02, 0.01]


def test_a_hidden_column_and_a_merged_value():
    with pytest.warns(NatalisWarning, match="column B, 'Wage', is hidden"):
        assert wages(workbook(ROWS, lambda sheet: sheet.column_dimensions.group("B", hidden=True))) == READ
    with pytest.raises(InputError, match=r"row 3: .*merged with C2"):
        fees(workbook(ROWS, lambda sheet: sheet.merge_cells("C2:C3")), blank={"child_cost": 0})


@pytest.mark.parametrize(("style", "value"), [("0.0_%", 110), ("0*%", 110), ('0"%"', 110), (r"0\%", 110), ("0%", 1.1)])
def test_only_a_true_percent_format_stands_in_for_the_scale(style, value):
    content = workbook([ROWS[0], ["North", value]], lambda sheet: setattr(sheet["B2"], "number_format", style))
    assert wages(content, scale=0.01) == {"North": 1.1}


def test_raised_text_in_a_workbook_is_a_flag():
    cell = CellRichText("41000", TextBlock(InlineFont(vertAlign="superscript"), "2"))
    assert wages(workbook([ROWS[0], ["South", cell]]), scale=2e-5) == {"South": 0.82}


def test_workbooks_of_other_programs():
    assert wages(workbook(ROWS, edits=[(rb"<cellStyles.*</cellStyles>", b"")])) == READ
    strict = (rb"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main")
    with pytest.raises(InputError, match=r"Strict Open XML workbook\. Save it as"):
        wages(workbook(ROWS, edits=[strict]))


@pytest.mark.parametrize("values", [("1.1", "1.2"), ("2010", "2020")])
def test_a_row_of_data_is_never_part_of_a_heading(values):
    content = f"Wages\n,2022,2023\nRegion,Wage,Wage\nNorth,{','.join(values)}\nSouth,1,2\n"
    with pytest.raises(InputError, match=r"no column .*2023 Wage"):
        wages(content, columns=WAGE | {"productivity": f"wage {values[1]}"})
    assert wages(content, columns=WAGE | {"productivity": "2023 Wage"}) == {"North": float(values[1]), "South": 2}


@pytest.mark.parametrize("after", [["Price"], []])
def test_a_heading_over_several_columns_names_none(after):
    rows = [["Region", "Wage", None, None, *after], [None, "Men", "Women", "All"], ["North", 1.3, 1.1, 1.2]]
    content = workbook(rows, lambda sheet: sheet.merge_cells("B1:D1"))
    with pytest.raises(InputError, match="'Wage Men', 'Wage Women', 'Wage All'"):
        wages(content)
    assert wages(content, columns=WAGE | {"productivity": "Wage All"}) == {"North": 1.2}


@pytest.mark.parametrize(
    "content",
    [
        "Region,Wage,Region,Price\nNorth,1.1,North,7\nSouth,0.9,South,5\n",
        "Region,Wage\nNorth,1.1\n\nRegion,Wage\nSouth,0.9\n",
        "Region,Wage\n(1),(2)\nNorth,1.1\nSouth,0.9\n",
        "Region,Wage¹\nNorth,1.1\nSouth,0.9\n",
        ",Wage\nRegion,\nNorth,1.1\nSouth,0.9\n",
        "Wages, both sexes\n\nRegion   Rent   Wage\n------   ----   ----\nNorth            1.1\nSouth     0.5    0.9\n",
        "Region,Wage\n,-\nNorth\0,1.1\nSouth,0.9\n",
        pytest.param(workbook(ROWS, lambda sheet: sheet.parent.create_sheet("About", 0).append(["Hi"])), id="notes"),
        "Region Wage\nNorth 1.1\nSouth 0.9\n",
        "| Region | Wage |\n|---|---|\n| North | 1.1 |\n| South | 0.9 |\n",
    ],
)
def test_layouts(content):
    assert wages(content) == READ


def test_a_label_column_without_a_heading():
    assert wages(",Wage,\nNorth,1.1,\nSouth,0.9,\n", columns=WAGE | {"name": ""}) == READ


@pytest.mark.parametrize(
    "content",
    [
        "Region Wage Rent\nNorth 1.1 2\nZone 2 0.9 3\n",
        "Region\t\tWage\tRent\nNorth\t\t1.1\t2\nSouthernmost\t0.9\t3\n",
        "Region,Wage,Rent,\nNorth,900,2,\nSouth,1,234,3\n",
        "Region,Wage,Rent\nNorth,1.1,2\nRegion,2023,2024\nSouth,1,1\n",
    ],
)
def test_cells_that_are_not_under_their_headings_are_refused(content):
    with pytest.raises(InputError, match="row 3"):
        wages(content)


@pytest.mark.parametrize(
    "ages",
    [
        "15-39|40-64|65+",
        "[15,40)|[40,65)|[65,inf)",
        "[15;40[|[40;65[|≥65",
        "15 to under 40|40 to under 65|65 years and over",
        "15-40|40-65|65+",
        "15-<40|40-<65|>=65",
        "15-39|40-64|over 64",
        "15-39|40-64|over 65",
        "Y15-39|Y40-64|Y_GE65",
        "15 bis unter 40 Jahre|40 bis unter 65 Jahre|65 Jahre und mehr",
        "De 15 a 39 años|40 à 64 ans|65 ans ou plus",
        "15～39歳|40 - 64세|65歳以上",
        "Aged 15 to 39²|40-64 (1)|65+*",
    ],
)
def test_age_brackets(ages):
    content = "Age\tRate\n" + "".join(f"{age}\t{n / 10}\n" for n, age in enumerate(ages.split("|"), 1))
    assert deaths(content) == {15: 0.1, 40: 0.2, 65: 0.3}
    assert deaths(content, "fertility.age_value") == {27: 0.1, 52: 0.2, 65: 0.3}


@pytest.mark.parametrize("ages", ["15-20|20-24|25-29", "15-39|(40,65]", "15-39|over 65", "15-39|30-49", "15|49-40"])
def test_age_brackets_in_doubt(ages):
    with pytest.raises(InputError, match="row 3"):
        deaths("Age\tRate\n" + "".join(f"{age}\t0.1\n" for age in ages.split("|")))


def test_the_diagonal():
    content = "From,centre,periphery,rural\ncentre,0.9,0.04,0.01\nperiphery,0.03,{},0.02\nrural,0.05,0.06,-\n"
    assert [row[n] for n, row in enumerate(wedges(content.format("0.8 p")))] == [0.9, 0.8, 1]
    for cell in ("0.8 or so", "#REF!"):
        with pytest.raises(InputError, match="row 3: column 'periphery'"):
            wedges(content.format(cell))
    abroad = "From,abroad,centre,periphery,rural\nabroad,N/A,2,1,1\n"
    rows = "centre,3,N/A,0.04,0.01\nperiphery,2,0.03,N/A,0.02\nrural,1,0.05,0.06,N/A\n"
    assert wedges(abroad + rows, skip=["abroad"]) == M


def test_the_names_of_a_matrix_may_stand_last():
    assert wedges("rural,centre,periphery,From\n0.01,,0.04,centre\n0.02,0.03,,periphery\n,0.05,0.06,rural\n") == M
