"""sites.csv, readings.csv, and skipped.csv for what could not be used."""

from pathlib import Path

import pandas as pd

from microzone.formats.tables.csv_output import write_csv
from microzone.messages.reasons import Reason
from microzone.result import Result


def write(result: Result, folder: Path) -> None:
    table = pd.DataFrame(result.sites.drop(columns=result.sites.geometry.name))
    decimals = dict.fromkeys(table.select_dtypes("float").columns, 5) | {"lon": 7, "lat": 7}
    write_csv(table.round(decimals), folder / "sites.csv")
    if result.observed:
        tables = {name: each.readings for name, each in result.observed.items()}
        readings = pd.concat(tables, names=["scenario"]).reset_index("scenario")
        decimals = dict.fromkeys(readings.select_dtypes("float").columns, 3) | {"lon": 7, "lat": 7}
        write_csv(readings.round(decimals), folder / "readings.csv")
    lists = [(name, each.skipped) for name, each in result.sources.items()]
    lists += [(name, each.skipped) for name, each in result.observed.items()]
    skipped = [
        (name, Path(each.path).name if each.path else "", each.row, each.site or "", each.reason)
        for name, entries in lists
        for each in entries
    ]
    if skipped:
        rows = pd.DataFrame(skipped, columns=["source", "file", "row", "site", "reason"])
        if (language := result.project.language) != "en":
            rows[f"reason_{language}"] = rows["reason"].map(
                {why: Reason(why).text(language) for why in set(rows["reason"])}
            )
        write_csv(rows.astype({"row": "Int64"}), folder / "skipped.csv")
