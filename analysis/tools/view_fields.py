"""Writes the engine's list of a view's fields into the files that repeat it.

Run it after adding an entry to `src/policy/fields/list.rs` and building the binding. In each file it replaces
the lines between the two that name this script.
"""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wpcn_sim._engine import FIELDS

if TYPE_CHECKING:
    from wpcn_sim._engine import _Field

ROOT = Path(__file__).resolve().parents[2]
MARK = "analysis/tools/view_fields.py"
LINE_LENGTH = 110
INDENT = " " * 4
# Fields after this one have defaults, since the first release of the command does not send them.
LAST_OF_FIRST_RELEASE = "reserve_j"
EMPTY_LIST = "field(default_factory=list)"
MESSAGES = {"Run": "start", "Frame": "new_frame", "Decision": "decide"}


class Types(NamedTuple):
    with_arrays: str
    with_lists: str
    default: str


TYPES = {
    "flag": Types("bool", "bool", "False"),
    "integer": Types("int", "int", "0"),
    "number": Types("float", "float", "0.0"),
    "number or null": Types("float | None", "float | None", "None"),
    "list of users": Types("NDArray[np.int64]", "list[int]", EMPTY_LIST),
    "flag per user": Types("NDArray[np.bool_]", "list[bool]", EMPTY_LIST),
    "integer per user": Types("NDArray[np.int64]", "list[int]", EMPTY_LIST),
    "number per user": Types("_Floats", "list[float]", EMPTY_LIST),
    "number per HAP": Types("_Floats", "list[float]", EMPTY_LIST),
    "number per user and HAP": Types("_Floats", "list[list[float]]", EMPTY_LIST),
    "list of numbers per user": Types("_Floats", "list[list[float]]", EMPTY_LIST),
    "number per pending user": Types("_Floats", "dict[int, float]", "field(default_factory=dict)"),
}


def quoted_choices(field: "_Field") -> list[str]:
    return [f'"{choice}"' for choice in field["choices"]]


def types(field: "_Field") -> Types:
    if choices := quoted_choices(field):
        return Types(f"Literal[{', '.join(choices)}]", "str", choices[0])
    return TYPES[field["shape"]]


def docstring(field: "_Field") -> list[str]:
    text = '"""' + field["doc"] + '"""'
    return textwrap.wrap(text, LINE_LENGTH, initial_indent=INDENT, subsequent_indent=INDENT)


def stub_lines() -> list[str]:
    lines = []
    for field in FIELDS:
        lines.append(f"{INDENT}{field['name']}: {types(field).with_arrays}")
        lines += docstring(field)
    return lines


def dataclass_lines() -> list[str]:
    lines = []
    has_default = False
    for field in FIELDS:
        default = f" = {types(field).default}" if has_default else ""
        lines.append(f"{INDENT}{field['name']}: {types(field).with_lists}{default}")
        lines += docstring(field)
        has_default = has_default or field["name"] == LAST_OF_FIRST_RELEASE
    return lines


def table_lines() -> list[str]:
    lines = ["", "| key | sent in | value | meaning |", "|---|---|---|---|"]
    for holds, message in MESSAGES.items():
        for field in FIELDS:
            if field["holds"] == holds:
                shape = " or ".join(f"`{choice}`" for choice in quoted_choices(field)) or field["shape"]
                lines.append(f"| `{field['name']}` | `{message}` | {shape} | {field['doc']} |")
    return [*lines, ""]


FILES: dict[Path, Callable[[], list[str]]] = {
    ROOT / "analysis/src/wpcn_sim/_engine.pyi": stub_lines,
    ROOT / "analysis/src/wpcn_analysis/policy.py": dataclass_lines,
    ROOT / "docs/plug-ins.md": table_lines,
}


def updated_text(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    first, last = (number for number, line in enumerate(lines) if MARK in line)
    return "\n".join([*lines[: first + 1], *FILES[path](), *lines[last:], ""])


if __name__ == "__main__":
    for file in FILES:
        file.write_text(updated_text(file), encoding="utf-8")
