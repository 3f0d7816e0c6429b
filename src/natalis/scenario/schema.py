"""The scenario: one frozen, validated economy with its grid."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from operator import getitem
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

import tomli_w
from pydantic import AfterValidator, ConfigDict, PrivateAttr, ValidationError, create_model, model_validator

from natalis.errors import InputError, suggest
from natalis.scenario.contradictions import contradictions
from natalis.scenario.fields import FrozenDict
from natalis.scenario.keys import assign, lookup, require_inherited_order
from natalis.scenario.located import is_one_location
from natalis.scenario.naming import Naming, naming_of, off_the_grid
from natalis.scenario.optional import Education, Skill
from natalis.scenario.references import with_tables
from natalis.scenario.registry import SECTIONS, heading, is_named, sections
from natalis.scenario.scaling import apply_scaling
from natalis.scenario.sections import DRAWN, LATER, Kind, Mark, Section, Sections, changed, kind_of
from natalis.tables.record import Reading, listening

_brief = reprlib.Repr()
_brief.maxlist = _brief.maxdict = 12
_brief.maxstring = 80


class Scenario(Sections):
    """An economy and its grid. Get one from `natalis.load`, and vary it with `replace`."""

    model_config = ConfigDict(extra="allow")
    _tables: tuple[Reading, ...] = PrivateAttr(())
    _naming: Naming | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _with_further_tables(cls, data: Any) -> Any:
        """Any further table must be a mechanism's. The word "none" takes an inherited one away."""
        if not isinstance(data, Mapping) or not (
            further := {k: x for k, x in data.items() if k not in cls.model_fields}
        ):
            return data
        known = tuple((name, SECTIONS[name]) for name in sorted(SECTIONS.keys() - cls.model_fields))
        given = {name: None if isinstance(x, str) and x == "none" else x for name, x in further.items()}
        tables = {name: x for name, x in _tables_model(known).model_validate(given) if x is not None and x != {}}
        return {k: x for k, x in data.items() if k not in further} | tables

    @property
    def tables(self) -> tuple[Reading, ...]:
        """What was read from each table on the way to this scenario: the rows used, and those set aside."""
        return self._tables

    @property
    def name(self) -> str:
        """What reports call it. It ends in "(changed)" once a key outside [grid] differs from the named scenario's."""
        if self._naming is None:
            return "Unnamed scenario"
        return self._naming.name + " (changed)" * bool(off_the_grid(self._naming.changed_in(self)))

    def replace(self, changes: Mapping[str, Any]) -> Scenario:
        """A validated copy with some keys changed, as in `replace({"housing.max_ltv": 0.9})`.

        A key can reach into a list or an age table: "fertility.parity_value.0", "fertility.age_value.22".
        The value {"scale": 2} doubles what is there. The key "name" names the copy.
        """
        if not isinstance(changes, Mapping):
            raise InputError(f'Changes are {_brief.repr(changes)}. Give a dict, such as {{"housing.max_ltv": 0.9}}.')
        if "name" in changes:
            return named(self.replace({key: x for key, x in changes.items() if key != "name"}), changes["name"])
        # A [locations] table may change their order, and such an entry counts in the new one.
        if "locations" in changes and (entries := {key: x for key, x in changes.items() if is_one_location(str(key))}):
            return self.replace({key: x for key, x in changes.items() if key not in entries}).replace(entries)
        data, before = self.to_dict(), self.to_dict()
        require_inherited_order(before, changes)
        for key, value in changes.items():
            assign(data, key, value)
        readings = list(self.tables)
        with listening(readings.append):
            data = with_tables(data, before, Path())
        return validate(apply_scaling(data, before), readings, self._naming)

    def __getitem__(self, key: str) -> Any:
        """The value of a dotted key, as `replace` takes it."""
        return lookup(self.to_dict(), key)

    def __eq__(self, other: object) -> bool:
        # The order of the locations gives the wedge matrix its meaning, and dicts compare without it.
        return isinstance(other, Scenario) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self.to_toml())

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, as nested dicts and lists.

        A location lacks the keys of a mechanism that is off, and coordinates that are not set.
        """
        data = plain(self)
        off = [mark for mark, kind in ((Mark.SKILLS, Skill), (Mark.EDUCATION, Education)) if not kind.of(self)]
        for name, place in self.locations.items():
            for key in (key for mark in (*off, DRAWN) for key, moved in changed(place, mark).items() if not moved):
                del data["locations"][name][key]
        return data

    def to_toml(self) -> str:
        """The fully resolved scenario, which `natalis.load` reads back unchanged."""
        return tomli_w.dumps(_without_none(self.to_dict()))


@lru_cache(maxsize=8)
def _tables_model(known: tuple[tuple[str, Any], ...]) -> type[Section]:
    def annotation(name: str, kind: Any) -> Any:
        several: Any = GenericAlias(dict, (str, kind))
        return Annotated[several, AfterValidator(lambda own: FrozenDict(own))] if is_named(name) else kind

    fields: Any = {name: (annotation(name, kind) | None, None) for name, kind in known}
    return create_model("Tables", __base__=Section, **fields)


def validate(data: Mapping[str, Any], readings: Sequence[Reading] = (), naming: Naming | None = None) -> Scenario:
    """The scenario that `data` states, or one InputError that lists what is wrong with it."""
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        problems = _explain(error)
    else:
        problems = list(contradictions(scenario))
    if problems:
        raise InputError("\n".join(problems))
    scenario._tables, scenario._naming = tuple(readings), naming
    return scenario


def named(scenario: Scenario, name: Any, changed_already: tuple[str, ...] = ()) -> Scenario:
    copy = scenario.model_copy()
    copy._naming = naming_of(scenario, name, changed_already)
    return copy


def stamped(scenario: Scenario) -> str:
    """`to_toml` for a result's files, from which the name can be read back."""
    return scenario._naming.stamp(scenario, scenario.to_toml()) if scenario._naming else scenario.to_toml()


def _explain(error: ValidationError) -> list[str]:
    found = error.errors()
    # A misspelt key also leaves the right one missing, which is the same mistake.
    unknown = [problem for problem in found if problem["type"] == "extra_forbidden"]
    lines = []
    for problem in unknown or found:
        path = [str(part) for part in problem["loc"]]
        key, value = ".".join(path), _brief.repr(problem["input"])
        if problem["type"] == "extra_forbidden":
            lines.append(f"{key} = {value} is not a scenario key. {_nearest_key(path)}")
        elif problem["type"] == "missing":
            what = f"Add a [{key}] section" if len(path) == 1 else "It has no default: add it"
            inherit = ', or inherit it with base = "us_families"' * (path[0] in Sections.model_fields)
            lines.append(f"{key} is missing. {what}{inherit}.")
        elif problem["type"] == "value_error":
            remedy = str(problem["ctx"]["error"])
            lines.append(f"{key} = {value} is not allowed. {remedy}{'' if remedy[-1] in '.?' else '.'}")
        else:
            lines.append(
                f"{key} = {value} is not a section. Put its keys under a {heading(''.join(path[:1]))} heading."
            )
    return lines


def _nearest_key(path: list[str]) -> str:
    homes = [name for name, section in SECTIONS.items() if path[-1] in section.model_fields]
    if homes:
        return f"It belongs under {' or '.join(map(heading, homes))}."
    if path[-1] == "name" and path[0] != "locations":
        return "A scenario's name goes at the top of its file, above the first heading."
    if path[0] == "income" and path[-1] in ("persistence", "shock_variance", "states"):
        return "Write types = { persistence = 0.9, shock_variance = 0.04, states = 3 } for an AR(1)."
    if len(path) == 1:
        own = "If a mechanism of yours brings it, import that file first, or run natalis --with FILE."
        return f"{suggest(path[0], SECTIONS)} {own}"
    return suggest(path[-1], SECTIONS[path[0]].model_fields)


def keys_of(scenario: Scenario, kind: Kind) -> dict[str, Any]:
    """The values of all keys of any of these kinds, by dotted key."""
    tables = {".".join([path[0], *(f'"{name}"' for name in path[1:])]): own for path, own in sections(scenario)}
    return {f"{name}.{key}": x for name, own in tables.items() for key, x in own if kind & kind_of(own, key)}


def economic_keys(scenario: Scenario) -> dict[str, Any]:
    """`to_dict`, without the keys that no result depends on."""
    data = scenario.to_dict()
    for name, place in scenario.locations.items():
        for key in changed(place, DRAWN):
            data["locations"][name].pop(key, None)
    return data


def fingerprint(scenario: Scenario) -> str:
    """Text that tells scenarios apart. A new key at its default leaves it as the first release wrote it."""
    data = economic_keys(scenario)
    for path, section in sections(scenario):
        table = reduce(getitem, path, data)
        table.update({key: None for key, moved in changed(section, LATER).items() if not moved})
    return tomli_w.dumps(_without_none(data))


def plain(value: Any) -> Any:
    if isinstance(value, Section):
        value = dict(value)
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, tuple) else value


def _without_none(data: dict[str, Any]) -> dict[str, Any]:
    return {k: _without_none(v) if isinstance(v, dict) else v for k, v in data.items() if v is not None}
