"""Real extracts, against NetworkX on a graph of every node, with points joined by brute force."""

import functools
import itertools

import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pytest

from llptl_oss import read_territory
from llptl_oss.inputs.maps import access
from tests.maps import KM_PER_DEGREE, km_matrix
from tests.planner import haversine

pytestmark = pytest.mark.filterwarnings("ignore::llptl_oss.InputWarning")


def apart(first, second):
    return haversine(np.array([first]), np.array([second]))[0, 0]


@functools.cache
def on_one_level(source, folder):
    """Copy an extract's streets alone: no squares, water, platforms or levels, which move joins."""
    target = folder / f"{source.parent.name}-{source.name}"
    dropped = {"area", "bridge", "layer", "level", "location", "natural", "waterway"}
    with osmium.SimpleWriter(str(target)) as writer:
        osmium.apply(osmium.io.Reader(str(source), osmium.osm.NODE), writer)
        for item in osmium.FileProcessor(source, osmium.osm.WAY):
            if "highway" in item.tags and access.kind_of(item.tags) != "platform":
                tags = {key: value for key, value in item.tags if key not in dropped}
                writer.add_way(
                    item.replace(tags=tags | {"tunnel": "yes"} if "tunnel" in tags else tags)
                )
    return target


def plain_graph(path, travel):
    """Return the graph, its nodes' degrees, and the segments that a point may join."""
    graph, place, closed, fronts = nx.DiGraph(), {}, set(), set()
    for item in osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY):
        tags = dict(item.tags) if len(item.tags) else {}
        if item.is_node():
            place[item.id] = item.lon, item.lat
            if not access.passable(tags, travel):
                closed.add(item.id)
            continue
        allowed = access.directions(tags, travel)
        for pair in itertools.pairwise(node.ref for node in item.nodes):
            if any(allowed) and all(node in place for node in pair):
                a, b = ends = [(node, item.id, pair) if node in closed else node for node in pair]
                place.update(zip(ends, map(place.get, pair), strict=True))
                arcs = itertools.compress([(a, b), (b, a)], allowed)
                graph.add_edges_from(arcs, weight=apart(place[a], place[b]))
                fronts.update([(a, b)] * access.has_frontage(tags))
    pieces = list(nx.strongly_connected_components(graph))
    piece = {node: number for number, nodes in enumerate(pieces) for node in nodes}
    fronts = [(a, b) for a, b in fronts if piece[a] == piece[b]]
    size = np.bincount([piece[a] for a, _ in fronts], [apart(*map(place.get, s)) for s in fronts])
    least = min(5, size.max() / 2)
    return graph, place, [(a, b) for a, b in fronts if size[piece[a]] >= least]


def join(graph, place, segments, points):
    """Add each point to the graph as ("point", row), by way of the nearest foot on a segment."""
    ends, feet = np.array([[place[a], place[b]] for a, b in segments]), {}
    for row, point in enumerate(points):
        start, end = ((ends - point) * [np.cos(np.radians(point[1])), 1]).transpose(1, 0, 2)
        step = end - start
        part = np.clip(-(start * step).sum(1) / np.maximum((step**2).sum(1), 1e-30), 0, 1)
        best = np.hypot(*(start + part[:, None] * step).T).argmin()
        if part[best] in (0, 1):
            foot = segments[best][int(part[best])]
        else:
            place[foot := ("foot", row)] = ends[best].T @ [1 - part[best], part[best]]
            feet.setdefault(segments[best], []).append((part[best], foot))
        arcs = [(("point", row), foot), (foot, ("point", row))]
        graph.add_edges_from(arcs, weight=apart(point, place[foot]))
    for (a, b), cuts in feet.items():
        chain = [a, *(foot for _, foot in sorted(cuts)), b]
        for nodes in (chain, chain[::-1]):
            if graph.has_edge(nodes[0], nodes[-1]):
                for u, v in itertools.pairwise(nodes):
                    graph.add_edge(u, v, weight=apart(place[u], place[v]))


@pytest.mark.parametrize("travel", ["walk", "bike", "drive"])
@pytest.mark.parametrize(
    "name", ["porto_alegre/streets", "streets/helsinki", "streets/liechtenstein"]
)
def test_sampled_routes_agree_with_networkx(data, tmp_path_factory, name, travel):
    path = on_one_level(data / f"{name}.osm.pbf", tmp_path_factory.getbasetemp())
    graph, place, segments = plain_graph(path, travel)
    random = np.random.default_rng(0)
    nodes = list(graph)
    points = np.array([place[nodes[row]] for row in random.choice(len(nodes), 110)])
    points += random.normal(0, 0.04 / KM_PER_DEGREE, points.shape)
    join(graph, place, segments, points)
    expected = np.full((10, 100), np.inf)
    for zone in range(10):
        lengths = nx.single_source_dijkstra_path_length(graph, ("point", zone))
        expected[zone] = [lengths.get(("point", site), np.inf) for site in range(10, 110)]

    table = pd.DataFrame(points, columns=["longitude", "latitude"]).reset_index(names="id")
    found = km_matrix(read_territory(table[:10], table[10:], demand=1, streets=path, travel=travel))
    assert np.isfinite(expected).mean() > 0.7
    assert found == pytest.approx(expected, abs=1e-4)
    assert (found >= haversine(points[:10], points[10:])).all()


def test_porto_alegres_walks_are_a_quarter_to_a_half_longer_than_straight_lines(data):
    hexagons = data / "porto_alegre/hexagons.csv"
    territory = read_territory(hexagons, hexagons, streets=data / "porto_alegre/streets.osm.pbf")
    found, straight = km_matrix(territory), haversine(territory.zone_points, territory.site_points)
    assert (found >= straight).all()
    near = (straight >= 0.2) & (straight <= 1.5)
    assert 1.25 < np.median(found[near] / straight[near]) < 1.5
