"""Finding and reading scenario and grid files."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from natalis.errors import InputError, suggest
from natalis.scenario.keys import assign, merge, require_inherited_order
from natalis.scenario.naming import checked_name, read_stamp
from natalis.scenario.references import with_tables
from natalis.scenario.registry import SECTIONS, is_named
from natalis.scenario.scaling import apply_scaling
from natalis.scenario.schema import Scenario, named, plain, validate
from natalis.tables.marks import marked_encoding, read_bytes
from natalis.tables.record import Reading, listening

Source = str | os.PathLike[str]
GridSource = Source | Mapping[str, Any]

_HERE = Path(__file__).parent
# A wheel holds the grids beside this file; a checkout keeps them at its root.
_FOLDERS = {
    "scenario": _HERE / "bundled",
    "grid": _HERE / "grids" if (_HERE / "grids").is_dir() else _HERE.parents[2] / "grids",
}
_LARGEST_FILE = 50_000_000


def bundled(kind: str) -> dict[str, Path]:
    """The bundled files of one kind, "scenario" or "grid", by name."""
    return {path.stem: path for path in sorted(_FOLDERS[kind].glob("*.toml"))}


def load(name_or_path: Source) -> Scenario:
    """Read and validate a bundled scenario, such as "us", or a TOML file."""
    return load_changed(name_or_path, [])


def load_changed(source: Source, changes: Sequence[tuple[str, Any]]) -> Scenario:
    """A file with some dotted keys changed. The changes may mend what is wrong with the file."""
    readings: list[Reading] = []
    path, edits = _find(source, "scenario", Path()), [change for change in changes if change[0] != "name"]
    with listening(readings.append):
        data = written = _inherit(path, ())
        for key, value in edits:
            before, data = _with_defaults(data), _with_defaults(data)
            assign(data, key, value)
            data = apply_scaling(with_tables(data, before, Path()), before)
    scenario = validate(data, readings)
    if len(edits) < len(changes):
        return named(scenario, dict(changes)["name"])
    name, changed = _name_in(path)
    try:
        original = named(validate(written) if edits else scenario, name, changed)
    except InputError:  # the changes have mended the file
        original = named(scenario, name, (*changed, *(key for key, _ in edits)))
    scenario._naming = original._naming
    return scenario


def _name_in(path: Path) -> tuple[str, tuple[str, ...]]:
    """With the keys that already differ from the scenario of that name."""
    text = _read_text(path)
    if "name" in (data := parse(text, str(path))):
        return checked_name(data["name"]), ()
    return read_stamp(text) or (" ".join(path.stem[:100].split()) or "scenario", ())


def from_stored(text: str, origin: str) -> Scenario:
    """The inverse of `stamped`."""
    scenario, stamp = validate(parse(text, origin)), read_stamp(text)
    return named(scenario, *stamp) if stamp else scenario


def _with_defaults(data: dict[str, Any]) -> dict[str, Any]:
    """A copy, with the defaults that a change can reach into or scale. It need not be whole or valid yet."""
    filled = deepcopy(data)
    for name, section in SECTIONS.items():
        defaults = {key: plain(field.default) for key, field in section.model_fields.items() if not field.is_required()}
        own = filled.setdefault(name, {}) if name in Scenario.model_fields else filled.get(name)
        for table in own.values() if is_named(name) and isinstance(own, dict) else [own]:
            if isinstance(table, dict):
                table.update(defaults | table)
    return filled


def as_scenario(scenario: Scenario | Source, grid: GridSource | None = None) -> Scenario:
    """A scenario given as itself, a name or a path, on another grid if one is given."""
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    return scenario if grid is None else scenario.replace({"grid": grid_keys(grid)})


def grid_keys(grid: GridSource) -> Mapping[str, Any]:
    """The keys that a named grid, a grid file or a dict sets. The scenario keeps its others."""
    data = grid if isinstance(grid, Mapping) else read_toml(_find(grid, "grid", Path()))
    return data.get("grid", data)


def parse(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}. Write key = value under a [section], with text in straight quotes "
            "and a point for decimals."
        ) from None


def read_toml(path: Path) -> dict[str, Any]:
    return parse(_read_text(path), str(path))


def _read_text(path: Path) -> str:
    raw = read_bytes(path, _LARGEST_FILE, "Check that it is the TOML file you meant.")
    try:
        text = raw.decode(marked_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8 or UTF-16. Save the file as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _find(source: Source, kind: str, folder: Path) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a {kind}. Give a bundled name ({', '.join(bundled(kind))}) or a path.")
    names = bundled(kind)
    if isinstance(source, str) and source in names:
        return names[source]
    path = folder / os.path.expanduser(source)
    if not os.path.exists(path):
        # A base written on Windows has backslashes.
        path = folder / os.fspath(source).replace("\\", "/")
    if not os.path.exists(path):
        nearby = [file.name for file in path.parent.glob("*.toml")] if os.path.isdir(path.parent) else []
        raise InputError(
            f"There is no {kind} {str(path)!r}, as a file or bundled. {suggest(path.name, [*names, *nearby])}"
        )
    return path


def _inherit(path: Path, heirs: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in [heir.resolve() for heir in heirs]:
        chain = " -> ".join(str(file) for file in (*heirs, path))
        raise InputError(f"The base keys form a cycle: {chain}. Remove base from one of these files.")
    data = read_toml(path)
    data.pop("name", None)  # it is not inherited
    if "base" not in data:
        return with_tables(data, {}, path.parent)
    try:
        base = _find(data.pop("base"), "scenario", path.parent)
    except InputError as error:
        raise InputError(f"base in {path}: {error}") from None
    inherited = _inherit(base, (*heirs, path))
    require_inherited_order(inherited, data)
    return apply_scaling(with_tables(merge(inherited, data), inherited, path.parent), _with_defaults(inherited))
