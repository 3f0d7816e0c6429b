"""HDF5 files with a stamped format, named axes and units."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

import h5py
import numpy as np

from natalis._version import __version__
from natalis.errors import InputError

T = TypeVar("T")


class _Guarded:
    """A file whose writes never fail in front of HDF5, which crashes if one does. The rest then go to memory."""

    def __init__(self, target: BinaryIO) -> None:
        self.target, self.error = target, cast(OSError | None, None)

    def __getattr__(self, name: str) -> Any:
        return lambda *args: self._call(name, *args)

    def _call(self, name: str, *args: Any) -> Any:
        position = self.target.tell()
        try:
            result = getattr(self.target, name)(*args)
            while name == "write" and result < len(args[0]):
                result += self.target.write(memoryview(args[0])[result:])
            return result
        except OSError as error:
            self.target.seek(0)
            self.target, self.error = io.BytesIO(self.target.read()), error
            self.target.seek(position)
            return getattr(self.target, name)(*args)


@contextmanager
def creating(target: BinaryIO, name: str, version: int) -> Iterator[h5py.File]:
    """A new HDF5 file on an unbuffered target, stamped with its format."""
    guarded = _Guarded(target)
    with h5py.File(guarded, "w") as file:
        file.attrs.update(format=name, format_version=version, natalis_version=__version__)
        yield file
    if guarded.error:
        raise guarded.error


def put_axis(file: h5py.File, name: str, values: Any, units: str, group: str = "") -> None:
    """An axis under /axes, and again in `group`: xarray looks for a scale only in a dataset's group and those above."""
    for home in ("axes", group):
        put(file, f"{home}/{name}", values, units).make_scale(name)


def put(file: h5py.File, name: str, values: Any, units: str, *axes: str) -> h5py.Dataset:
    """A dataset with its units, and its dimensions tied to the scales in its group or at the root."""
    is_text = isinstance(values, list) and isinstance(values[0], str)
    data = np.array(values, dtype=h5py.string_dtype()) if is_text else np.asarray(values)
    dataset = file.create_dataset(name, data=data, fletcher32=bool(data.ndim and data.size and not is_text))
    describe(dataset, units, axes)
    return dataset


def describe(dataset: h5py.Dataset, units: str, axes: tuple[str, ...]) -> None:
    dataset.attrs["units"] = units
    for dimension, axis in zip(dataset.dims, axes, strict=False):
        dimension.label = axis
        dimension.attach_scale((dataset.parent if axis in dataset.parent else dataset.file)[axis])


def read(path: Path, name: str, version: int, reader: Callable[[h5py.File], T]) -> T:
    if not path.is_file():
        raise InputError(f"There is no solution at {path}. Give a folder that natalis wrote, or its solution.h5.")
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != name:
                raise InputError(f"{path} is an HDF5 file, but not in the format {name}. Give one that natalis wrote.")
            if file.attrs["format_version"] > version:
                raise InputError(
                    f"{path} has format version {file.attrs['format_version']}, and natalis {__version__} reads up "
                    f"to {version}. Upgrade to natalis {file.attrs['natalis_version']} or later."
                )
            return reader(file)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a solution file ({error}). Solve the scenario.toml beside it again."
        ) from None
