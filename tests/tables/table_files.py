"""Writing small tables, reading them through a scenario, and following the hints of a message."""

import io
import re
import tomllib
import zipfile
from contextlib import suppress

from openpyxl import Workbook

import natalis

WAGE = {"name": "Region", "productivity": "Wage"}
PLACES = ["centre", "periphery", "rural"]
M = [[1, 0.04, 0.01], [0.03, 1, 0.02], [0.05, 0.06, 1]]


def write(content, name="t.csv"):
    """In the working folder."""
    with open(name, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return name


def workbook(rows, change=lambda sheet: None, edits=()):
    """`edits` replace bytes in its XML, for what openpyxl cannot write."""
    book, saved, edited = Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for pattern, replacement in edits:
                part = re.sub(pattern, replacement, part)
            new.writestr(name, part)
    return edited.getvalue()


def located(content, **parts):
    return natalis.load("us").replace({"locations": {"file": write(content), "columns": WAGE, **parts}})


def wages(content, **parts):
    return {name: round(own.productivity, 12) for name, own in located(content, **parts).locations.items()}


def fees(content, **parts):
    scenario = located(content, **{"columns": WAGE | {"child_cost": "Fees"}, **parts})
    return [round(own.child_cost, 12) for own in scenario.locations.values()]


def deaths(content, key="life.mortality", **parts):
    described = {"file": write(content), "columns": {"age": "Age", "value": "Rate"}, **parts}
    return {int(age): value for age, value in natalis.load("us").replace({key: described})[key].items()}


def wedges(content, **parts):
    changes = {"locations.rural": {"productivity": 1}, "mobility.moving_wedge": {"file": write(content), **parts}}
    return natalis.load("us").replace(changes)["mobility.moving_wedge"]


def hints(message):
    """Each `part = value` in the text of a message, read as TOML."""
    found, text = [], str(message)
    for start in re.finditer(r"\b(skip|keep|where|columns|blank|sheet|encoding|decimal|brackets) = ", text):
        for end in re.finditer(r'["\]}]', text[start.end() :]):
            with suppress(tomllib.TOMLDecodeError):
                found.append(tomllib.loads(text[start.start() : start.end() + end.end()]))
                break
    return found
