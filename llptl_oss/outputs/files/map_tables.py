"""The files of `llptl distances` and `llptl candidates`, which other commands read."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from llptl_oss.model.text.wording import count_text
from llptl_oss.outputs.files import ownership, writing

DISTANCES = ownership.table("zone,site,distance", is_editable=True)
CANDIDATES = {
    "sites.csv": ownership.table("id,name,kind,latitude,longitude", is_editable=True),
    "rivals.csv": ownership.table("id,name,operator,brand,latitude,longitude", is_editable=True),
}

_MOST_LISTED = 8


def write_distances(path: Path, table: pd.DataFrame) -> Path:
    """Write what `distances` returns as `csv_bytes` would, but fast enough for millions of rows."""
    columns, plain, quoted = {}, True, False
    for name in ("zone", "site"):
        ids = [writing.spreadsheet_text(str(each)) for each in table[name].cat.categories]
        text = "".join(ids)
        plain, quoted = plain and text.isascii(), quoted or any(mark in text for mark in ',"\r\n')
        columns[name] = pa.DictionaryArray.from_arrays(table[name].cat.codes.to_numpy(), ids)
    stream = pa.BufferOutputStream()
    stream.write(f"{','.join(table.columns)}\n".encode("ascii" if plain else "utf-8-sig"))
    options = csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    csv.write_csv(pa.table(columns | {"km": table.iloc[:, 2].to_numpy()}), stream, options)
    contents = {path.name: stream.getvalue().to_pybytes()}
    return ownership.replace_files(path.parent, {path.name: DISTANCES}, contents)[0]


def distances_summary(table: pd.DataFrame) -> str:
    """Say how many pairs there are, and which zones have none."""
    zones = table["zone"].value_counts(sort=False)
    text = count_text(len(table), "pair")
    if len(lacking := zones.index[zones == 0]):
        text += f" (none for {count_text(len(lacking), 'zone')}, such as {lacking[0]!r})"
    return text


def write_candidates(folder: Path, sites: pd.DataFrame, rivals: pd.DataFrame) -> list[Path]:
    contents = {"sites.csv": writing.csv_bytes(sites), "rivals.csv": writing.csv_bytes(rivals)}
    return ownership.replace_files(folder, CANDIDATES, contents)


def candidates_summary(sites: pd.DataFrame, rivals: pd.DataFrame) -> str:
    """Count the hosts by kind and the lockers by operator."""
    lines = [f"{count_text(len(sites), 'likely host')}: {_tally(sites['kind'])}."]
    if len(rivals):
        operators = _tally(rivals["operator"].replace("", "no operator given"))
        lines.append(f"{count_text(len(rivals), 'mapped parcel locker')}: {operators}.")
        lines.append("Move any of your own from rivals.csv to sites.csv, and mark them required.")
    else:
        lines.append("No parcel locker is mapped.")
    return "\n".join(lines)


def _tally(values: pd.Series) -> str:
    counts = values.value_counts()
    shown = [
        f"{''.join(filter(str.isprintable, str(name)))} {count:,}"
        for name, count in counts.iloc[:_MOST_LISTED].items()
    ]
    rest = counts.iloc[_MOST_LISTED:].sum()
    return ", ".join(shown) + f", others {rest:,}" * bool(rest)
