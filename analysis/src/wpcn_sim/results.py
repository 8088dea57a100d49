"""What a study returns."""

import html
import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from wpcn_analysis import Trace


# A notebook stores what it shows twice, as text and as HTML.
_MOST_SHOWN_CHARACTERS = 8000


class Report:
    """A result's `report.html`. A notebook shows it in a frame, and stores its 1.3 MB or more."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __repr__(self) -> str:
        return f"Report({str(self.path)!r})"

    def _repr_html_(self) -> str:
        page = html.escape(self.path.read_text(encoding="utf-8"))
        style = "width:100%;height:720px;border:1px solid #d9dee3"
        return f'<iframe sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{page}"></iframe>'


class _Finished:
    def __init__(
        self, folder: Path, json_text: str, text: str, messages: list[str], brief: str | None = None
    ) -> None:
        self.folder = Path(folder).resolve()
        self.json: dict[str, Any] = json.loads(json_text)
        """What `--json` prints."""
        self.messages = messages
        """The notes and warnings that the command line would have printed."""
        self._text = text
        self._brief = brief or text

    def _table(self, name: str) -> "pd.DataFrame":
        # Loaded on first use, so that the command and an environment start without it.
        import pandas as pd

        # Only an empty cell is missing, since a label may be None or NA.
        table = pd.read_csv(self.folder / name, dtype={"policy": str}, keep_default_na=False, na_values=[""])
        # The CSV guards names against spreadsheets, and the JSON has them as they are.
        names = {policy["name"] for policy in self.json.get("policies", [])}
        names |= {answer["policy"] for answer in self.json.get("answers", [])}
        table["policy"] = table["policy"].replace(
            {f"'{name}": name for name in names if f"'{name}" not in names}
        )
        texts = pd.read_csv(self.folder / name, dtype=str)
        # The parser of some pandas versions is off in the last digit.
        for column in table.select_dtypes(float):
            table[column] = texts[column].to_numpy(object, na_value="nan").astype(float)
        return table

    def __fspath__(self) -> str:
        return str(self.folder)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        is_long = len(self._brief) > _MOST_SHOWN_CHARACTERS
        return self._brief[:_MOST_SHOWN_CHARACTERS] + "…\n`print` gives the rest." * is_long

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def report(self) -> Report:
        """The full report, for a notebook to show."""
        return Report(self.folder / "report.html")


class Result(_Finished):
    """A finished study. It is displayed as its verdict and one table, and `print` gives every table.

    `summary` is a DataFrame like summary.csv, `json` a dict like summary.json, `folder` the result folder,
    and `messages` the notes and warnings. It can be used wherever the path of its folder can.
    """

    def __init__(
        self, folder: Path, json_text: str, text: str, messages: list[str], brief: str | None = None
    ) -> None:
        super().__init__(folder, json_text, text, messages, brief)
        self.summary = self._table("summary.csv")
        """One row for each point and policy."""
        # The CSV guards names against spreadsheets, and the JSON has them as they are.
        self.summary["policy"] = [policy["name"] for policy in self.json["policies"]]

    @cached_property
    def users(self) -> "pd.DataFrame":
        """`per_user.csv`, which a run of several frames has. In a sweep it has a column `point`."""
        import pandas as pd

        if not (points := self.json.get("points")):
            return self._table("per_user.csv")
        tables = (
            self._table(f"{point['folder']}/per_user.csv").assign(point=at) for at, point in enumerate(points)
        )
        return pd.concat(tables, ignore_index=True)

    def trace(self, point: int = 0) -> "Trace":
        """Open the trace, or that of one point of a sweep."""
        from wpcn_analysis import open_trace

        points = self.json.get("points")
        return open_trace(self.folder / points[point]["folder"] if points else self.folder)


class Sizing(_Finished):
    """What a search for a size found."""

    def __init__(
        self, folder: Path, json_text: str, text: str, messages: list[str], brief: str | None = None
    ) -> None:
        super().__init__(folder, json_text, text, messages, brief)
        self.value: float | None = self.json["value"]
        """The first answer in SI, or None; printing this object says why."""
        self.summary = self._table("size.csv")
        """One row for each point and policy."""
