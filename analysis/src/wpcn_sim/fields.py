"""Python values as scenario fields, in the syntax of `--set`."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sized
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from ._engine import InputError

Gains = ArrayLike | Mapping[str, Any]
Layout = tuple[ArrayLike, ArrayLike] | Mapping[str, Any]

# A word, a quantity, or a choice such as Periodic(1 s).
_PLAIN = re.compile(r"[\w.+\-/% ]+|[\w-]+\(.*\)", re.S)
_TEXT_FIELDS = ("name", "file", "label", "sheet")
# These name a file's columns, whose titles often end in a unit in brackets.
_COLUMN_FIELDS = ("value", "time", "input", "output", "columns", "ignore")


def _is_text(key: str, value: str) -> bool:
    """Whether a string needs quotes because of its field."""
    return key in _TEXT_FIELDS or (key in _COLUMN_FIELDS and "(" in value and value[0] not in '"[(')


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _is_choice(value: Mapping[str, Any]) -> bool:
    """Whether it is like {"Rician": {"k_factor": 3}}."""
    return len(value) == 1 and str(next(iter(value)))[:1].isupper()


def spelled(value: Any, key: str = "") -> str:
    match value.tolist() if isinstance(value, np.ndarray | np.generic) else value:
        case bool() as flag:
            return str(flag).lower()
        case None | int() | float() as number:
            return repr(number)
        case os.PathLike() as path:
            return quoted(os.fspath(path))
        case str() as text:
            return text if _PLAIN.fullmatch(text) and not _is_text(key, text) else quoted(text)
        case Mapping() as choice if _is_choice(choice):
            ((name, inner),) = choice.items()
            return str(name) + (
                spelled(inner) if isinstance(inner, Mapping | tuple) else f"({spelled(inner)})"
            )
        case Mapping() as fields:
            return f"({', '.join(f'{name}: {spelled(inner, name)}' for name, inner in fields.items())})"
        case tuple() as items if not key:
            return f"({', '.join(map(spelled, items))})"
        case Iterable() as items:
            inner_key = key if key in _COLUMN_FIELDS else ""
            return f"[{', '.join(spelled(item, inner_key) for item in items)}]"
    raise InputError(f"{key or 'a scenario'} cannot hold {value!r}")


def _recorded(gains: Gains, scratch: Path) -> dict[str, Any]:
    """Saves arrays by frame, user and HAP, and gives the options that name them."""
    options = dict(gains) if isinstance(gains, Mapping) else {"uplink": gains}
    path = scratch / f"gains-{len(os.listdir(scratch))}.h5"
    with h5py.File(path, "w") as file:
        for name in ("uplink", "downlink"):
            if name not in options:
                continue
            values = np.asarray(options.pop(name))
            if values.dtype.kind not in "iufc" or values.ndim not in (2, 3):
                raise InputError(
                    f"the {name} gains must be numbers by frame and user, or by frame, user and HAP"
                )
            values = np.abs(values) ** 2 if np.iscomplexobj(values) else values
            file[name] = np.atleast_3d(values).astype(float)
    return {"file": path, "axes": ["Frame", "User", "Hap"], **options}


def _sites(name: str, places: ArrayLike) -> list[dict[str, float]]:
    rows = np.atleast_2d(places)
    if rows.dtype.kind not in "iuf" or rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise InputError(
            f"the {name} of a layout must have a row of x, y or of x, y, z each, not the shape {rows.shape}"
        )
    return [dict(zip("xyz", row, strict=False)) for row in rows.tolist()]


def explicit(layout: Layout) -> dict[str, Any]:
    given: dict[str, Any] = (
        dict(layout) if isinstance(layout, Mapping) else dict(zip(("haps", "users"), layout, strict=True))
    )
    for name, places in given.items():
        if name in ("haps", "users") and not any(isinstance(place, Mapping) for place in places):
            given[name] = _sites(name, places)
    if "cell" in given:
        given["users"] = [
            {**user, "cell": cell} for user, cell in zip(given["users"], given.pop("cell"), strict=True)
        ]
    return {"Explicit": given}


def assignments(fields: Mapping[str, Any], scratch: Path, prefix: str = "") -> Iterator[str]:
    """A PATH=VALUE for each field. A nested dict changes only the fields that it names."""
    for key, value in fields.items():
        path = f"{prefix}{key}"
        name = path.split(".")[-1]
        is_file = isinstance(value, str | os.PathLike | None) or (
            isinstance(value, Mapping) and "file" in value
        )
        if path == "channel.recorded" and not is_file:
            yield f"{path}={spelled(_recorded(value, scratch))}"
        elif path == "topology" and isinstance(value, Mapping) and "users" in value:
            yield f"{path}={spelled(explicit(value))}"
        elif isinstance(value, Mapping) and not _is_choice(value):
            yield from assignments(value, scratch, f"{path}.")
        elif isinstance(value, str) and not _is_text(name, value):
            yield f"{path}={value}"
        else:
            yield f"{path}={spelled(value, name)}"


def variations(axes: Mapping[Any, Any]) -> list[str]:
    """A PATH=VALUES for each axis. A string is taken as on the command line, such as "log(1W,10W,5)".

    A tuple of paths, with a tuple of values for each point, gives paired axes.
    """

    def axis(paths: str | tuple[str, ...], values: Any) -> str:
        if isinstance(paths, str):
            return f"{paths}={values if isinstance(values, str) else ','.join(map(spelled, values))}"
        if any(
            isinstance(point, str) or not isinstance(point, Sized) or len(point) != len(paths)
            for point in values
        ):
            raise InputError(f"each point of the paired axes {', '.join(paths)} needs {len(paths)} values")
        return " & ".join(axis(path, [point[place] for point in values]) for place, path in enumerate(paths))

    return [
        axis(paths, values if isinstance(values, str) else list(values)) for paths, values in axes.items()
    ]
