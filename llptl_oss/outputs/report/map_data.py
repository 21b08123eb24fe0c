"""What the report's script needs to draw the map, as compact columns."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan import Plan, fallbacks_of
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.outputs.files.plan_tables import Tables
from llptl_oss.outputs.plots import style
from llptl_oss.outputs.plots.site_layers import Layer
from llptl_oss.outputs.report.backdrop import backdrop_data

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

MOST_ZONES = 150_000
"""Past this, neighbouring zones are drawn as one, so that the page stays light."""

_MOST_LINKS = 300_000
_GRID = 1_000_000  # coordinates are stored as whole numbers up to this


class Frame:
    """The map's own coordinates, in which the places lie between 0 and `_GRID`."""

    def __init__(self, territory: "Territory") -> None:
        self._territory, layers = territory, style.map_layers(territory)
        self._first = next(iter(layers.values()))[0].copy()
        everything = np.concatenate([self._flat(points) for points in layers.values()])
        self._origin, extent = everything.min(axis=0), np.ptp(everything, axis=0)
        self._cell = (float(extent.max()) or 1.0) / _GRID
        self._corner = extent / self._cell
        self.layers = {name: self.project(points) for name, points in layers.items()}

    @classmethod
    def of(cls, territory: "Territory") -> "Frame | None":
        """Return None if neither zones nor sites have coordinates."""
        has_none = territory.zone_points is None and territory.site_points is None
        return None if has_none else cls(territory)

    def project(self, points: FloatArray) -> FloatArray:
        return (self._flat(points) - self._origin) / self._cell

    def place(self, x: float, y: float) -> tuple[float, float]:
        """Return the territory's own coordinates of a point on the map."""
        east, north = self._origin + self._cell * np.array([x, y])
        if self._territory.geographic:
            east = (math.degrees(east / style.EARTH_RADIUS_KM) + 180) % 360 - 180
            north = math.degrees(math.asin(math.tanh(north / style.EARTH_RADIUS_KM)))
        return float(east), float(north)

    def data(self) -> dict[str, Any]:
        is_globe = self._territory.geographic
        return {
            "cell": self._cell,
            "west": float(self._origin[0]),
            "south": float(self._origin[1]),
            "earthRadius": style.EARTH_RADIUS_KM if is_globe else None,
            "unit": "km" if is_globe else self._territory.unit,
        }

    def backdrop(self, is_open: np.ndarray) -> dict[str, Any]:
        """Return the streets, of which those near the open sites are the last to be left out."""
        assert self._territory.streets is not None
        metre = 1e-3 / self._cell / math.cos(math.radians(min(abs(self._first[1]), 89)))
        shapes, opened = self._territory.streets.backdrop, self.layers["sites"][is_open]
        return backdrop_data(shapes, self.project, metre, opened, self._corner)

    def _flat(self, points: FloatArray) -> FloatArray:
        is_globe = self._territory.geographic
        return _mercator(style.near_meridian(points, self._first[0])) if is_globe else points


def map_data(
    plan: Plan, tables: Tables, territory: "Territory", kinds: list[Layer]
) -> dict[str, Any] | None:
    """Return the map's layers, or None if there is no map."""
    if (frame := Frame.of(territory)) is None:
        return None
    streets = {"backdrop": frame.backdrop(open_mask(plan))} if territory.streets else {}
    return places_data(frame, plan, tables, territory, kinds) | streets


def places_data(
    frame: Frame,
    plan: Plan,
    tables: Tables,
    territory: "Territory",
    kinds: list[Layer],
    most_links: int = 12,
) -> dict[str, Any]:
    """A zone is linked to at most so many of the sites that it uses."""
    layers, sites = frame.layers, tables.sites
    data: dict[str, Any] = frame.data() | {
        "baseline": labels_of(plan.problem).baseline.replace("the ", "in the "),
        "colours": style.COLOURS | {"shares": style.SHARE_COLOURS},
    }
    if "zones" in layers:
        data |= _zones(plan, tables, layers["zones"], most_links)
    if "sites" in layers:
        data["sites"] = _places(sites["site"], layers["sites"]) | {
            "name": sites["name"].fillna("").tolist() if "name" in sites else None,
            "open": sites["open"].astype(int).tolist(),
            "status": sites["status"].replace(["candidate", "current"], "").tolist(),
            "layer": sites["layer"].tolist(),
            "layers": [layer._asdict() for layer in kinds],
            "demand": _short(sites["demand"]),
            "demandToday": _short(sites["demand_today"].where(sites["demand_today"] > 0)),
            "added": _short(sites["demand_added"]),
            "worth": _short(sites["max_cost"]),
            "fallbacks": fallbacks_of(plan),
            "cost": _short(sites["cost"]),
            "loss": _short(sites["loss_if_closed"]),
        }
        if plan.problem.size_ids:
            data["sites"]["room"] = {
                "size": ["" if size is None else str(size) for size in sites["size"]],
                "full": sites["site"].isin(plan.full_sites).astype(int).tolist(),
                "capacity": _short(sites["capacity"]),
                "use": _whole(1000 * sites["use"].fillna(0)),
                "turnedAway": _short(sites["turned_away"]),
                "shareTurnedAway": _whole(1000 * sites["share_turned_away"].fillna(0)),
                "value": _short(sites["value_of_room"]),
            }
    if "rivals" in layers:
        data["rivals"] = _places(territory.rival_ids, layers["rivals"])
    return data


def _zones(plan: Plan, tables: Tables, points: FloatArray, most_links: int) -> dict[str, Any]:
    problem, choices = plan.problem, tables.choices
    zones = tables.zones.assign(x=points[:, 0], y=points[:, 1])
    links = choices.assign(
        zone=pd.Index(zones["zone"]).get_indexer(pd.Index(choices["zone"])),
        site=pd.Index(problem.site_ids).get_indexer(pd.Index(choices["site"])),
    )
    merged = len(zones) > MOST_ZONES
    if merged:
        zones, links = _merged(zones, links)
    links = links[links["probability"] >= 0.0005]
    links = links.iloc[np.argsort(2 * links["zone"] - links["probability"], kind="stable")]
    links = links.groupby("zone").head(min(most_links, _MOST_LINKS // len(zones)))
    points = zones[["x", "y"]].to_numpy()
    classes, labels = style.share_classes(zones["share"].to_numpy())
    return {
        "merged": merged,
        "spacing": style.spacing(points),
        "shareLabels": labels,
        "zones": _places(zones["zone"], points)
        | {
            "demand": _short(zones["demand"]),
            "size": _whole(10 * style.relative_sizes(zones["demand"].to_numpy())),
            "share": _whole(1000 * zones["share"]),
            "shade": classes.tolist(),
            "covered": _whole(1000 * zones["covered"]) if "covered" in zones else None,
        },
        "links": {
            "count": np.bincount(links["zone"], minlength=len(zones)).tolist(),
            "site": links["site"].tolist(),
            "share": _whole(1000 * links["probability"]),
        },
    }


def _merged(zones: pd.DataFrame, links: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Group zones into columns, then rows, that hold equally many."""
    side = math.isqrt(MOST_ZONES)
    size = math.ceil(len(zones) / side**2)
    column = (zones["x"].rank(method="first") - 1) // (side * size)
    row = (zones["y"].groupby(column).rank(method="first") - 1) // size
    group = (column * side + row).to_numpy(dtype=int)
    merged = zones.groupby(group).agg(
        count=("x", "size"),
        x=("x", "mean"),
        y=("y", "mean"),
        demand=("demand", "sum"),
        won=("demand_won", "sum"),
    )
    if "covered" in zones:
        merged["covered"] = zones["covered"].groupby(group).mean()
    merged["zone"] = merged["count"]
    merged["share"] = (merged["won"] / merged["demand"]).fillna(0)
    links = links.assign(zone=group[links["zone"]]).groupby(["zone", "site"], as_index=False).sum()
    links["probability"] = links["demand"] / merged["demand"].to_numpy()[links["zone"]]
    return merged, links


def _mercator(points: FloatArray) -> FloatArray:
    longitude, latitude = np.radians(points[:, 0]), np.radians(np.clip(points[:, 1], -89, 89))
    return style.EARTH_RADIUS_KM * np.column_stack([longitude, np.arcsinh(np.tan(latitude))])


def _places(ids: Any, points: FloatArray) -> dict[str, Any]:
    return {"id": list(map(str, ids)), "x": _whole(points[:, 0]), "y": _whole(points[:, 1])}


def _whole(values: Any) -> list[int]:
    return np.rint(np.asarray(values)).astype(int).tolist()


def _short(values: Any) -> list[float | None]:
    """Keep as many digits as the map's hover details show. JSON has no NaN or infinity."""
    distinct, place = np.unique(np.asarray(values, dtype=np.float64), return_inverse=True)
    short = [
        None if not math.isfinite(v) else round(v) if abs(v) >= 100 else float(f"{v:.3g}")
        for v in distinct.tolist()
    ]
    return [short[each] for each in place.tolist()]
