"""A sweep's folder as DataFrames."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from .trace import Trace, TraceError


def read_summary(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """The `summary.json` of a result folder."""
    path = Path(folder) / "summary.json"
    try:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise TraceError(f"cannot read {path}; did the run finish? ({error})") from error
    return summary


def _levels(texts: list[str]) -> tuple[str, list[float]] | None:
    """The unit and the numbers of values that are all in dB, all in dBm, or the like."""
    units = set()
    numbers = []
    for text in texts:
        level = re.fullmatch(r"([-+.\de]+) ?(dB\w*)", text)
        if not level:
            return None
        numbers.append(float(level[1]))
        units.add(level[2])
    return (units.pop(), numbers) if len(units) == 1 else None


class Sweep:
    """A sweep's result folder. Points that a partial sweep has not reached are left out of its tables."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        try:
            points = json.loads((self.folder / "sweep.json").read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise TraceError(f"{self.folder} is not a sweep's folder: {error}") from error
        self.units: dict[str, str] = {setting["path"]: setting["unit"] for setting in points[0]["settings"]}
        """Each swept field and the unit of its column."""
        self.leaders: dict[str, str] = {}
        """For each swept field, the first of the fields that are paired with it, or else the field itself."""
        leader = ""
        for setting in points[0]["settings"]:
            if not setting.get("paired", False):
                leader = setting["path"]
            self.leaders[setting["path"]] = leader
        self.points = pd.DataFrame({"point": range(len(points))})
        """One row per point, with a column for each swept field: SI numbers, or the values as written."""
        self.levels: dict[str, tuple[str, list[float]]] = {}
        """For each field that was swept in dB, dBm or the like: that unit, and its value at each point."""
        for axis, path in enumerate(self.units):
            texts = [point["settings"][axis]["text"] for point in points]
            values = [point["settings"][axis]["value"] for point in points]
            is_numeric = None not in values and len(set(values)) == len(set(texts))
            self.points[path] = values if is_numeric else texts
            if is_numeric and (levels := _levels(texts)):
                self.levels[path] = levels

    def _folder(self, point: int) -> Path:
        return self.folder / f"point-{point:03}"

    def trace(self, point: int) -> Trace:
        """One point's trace."""
        return Trace(self._folder(point))

    def summary(self) -> pd.DataFrame:
        """A row for each point and policy, with the columns of `summary.csv`."""
        path = self.folder / "summary.csv"
        if not path.exists():
            raise TraceError(f"{self.folder} has no summary.csv; finish the sweep with --resume")
        table = pd.read_csv(path).drop(columns=list(self.units))
        # The CSV guards names against spreadsheets, and the JSON has them as they are.
        table["policy"] = [policy["name"] for policy in read_summary(self.folder)["policies"]]
        return self._with_settings(table)

    def _with_settings(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.points.merge(table, on="point", suffixes=("_setting", ""))

    def chunks(self, table: str, rows: int = 500_000) -> Iterator[pd.DataFrame]:
        """A table of every point's trace in pieces, with the swept fields joined in."""
        traced = [point for point in self.points["point"] if (self._folder(point) / "trace.h5").exists()]
        if not traced:
            raise TraceError(f"{self.folder} has no traces")
        has_table = False
        for point in traced:
            with self.trace(point) as trace:
                # Some points may lack a table, such as `charging`. If all do, the last says so.
                if table not in trace.rows and (has_table or point != traced[-1]):
                    continue
                has_table = True
                pieces = trace.chunks(table, rows) if trace.rows.get(table) else [trace.table(table)]
                yield from (self._with_settings(piece.assign(point=point)) for piece in pieces)

    def table(self, table: str) -> pd.DataFrame:
        """The same, whole."""
        return pd.concat(self.chunks(table), ignore_index=True)


def open_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open a sweep's result folder."""
    return Sweep(folder)
