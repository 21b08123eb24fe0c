import pytest

from llptl_oss import InputError, InputWarning, candidates, read_territory
from tests.maps import Map


@pytest.fixture
def high_street(tmp_path):
    drawn = Map()
    drawn.node((0, 0), shop="supermarket", name="Corner")
    drawn.node((1, 0), amenity="fuel", brand="Octane")
    drawn.node((1.01, 0), shop="convenience")  # the filling station's shop
    drawn.node((2, 0), railway="station", name="Central")
    drawn.node((2.1, 0), public_transport="station", name="central")
    drawn.node((3, 0), shop="convenience", name="Ann's")
    drawn.node((3.06, 0), shop="convenience", name="Bob's")
    drawn.node((4, 0), shop="bakery", name="Crust")
    drawn.node((5, 0), amenity="fuel", access="private")
    drawn.way((6, 0), (6.1, 0), (6.1, 0.04), (6, 0.04), (6, 0), amenity="post_office")
    halves = [[(7, 0), (7.2, 0), (7.2, 0.1)], [(7.2, 0.1), (7, 0.1), (7, 0)]]
    drawn.area(*(drawn.way(*half, note="wall") for half in halves), shop="supermarket", name="Big")
    drawn.node((0, 0.01), amenity="parcel_locker", operator="Red")
    drawn.node((0.002, 0.01), amenity="parcel_locker", operator="Red")
    drawn.node((0, 0.012), amenity="parcel_locker", brand="Blue")
    drawn.node((9, 0), amenity="vending_machine", vending="parcel_pickup;parcel_mail_in")
    drawn.node((9, 1), amenity="vending_machine", vending="drinks")
    return drawn.save(tmp_path)


def test_points_and_buildings_are_listed_once_with_names_and_kinds(high_street):
    sites, rivals = candidates(high_street)
    assert dict(zip(sites["name"], sites["kind"], strict=True)) == {
        "Corner": "supermarket",
        "Big": "supermarket",
        "Ann's": "convenience",
        "Bob's": "convenience",
        "Octane": "fuel",
        "Central": "station",
        "Post office": "post_office",
    }
    assert len(sites) == 7
    places = sites.set_index("id")[["longitude", "latitude"]]
    assert tuple(places.loc["way/1"]) == pytest.approx(Map().degrees((6.05, 0.02)), abs=2e-7)
    assert tuple(places.loc["relation/1"]) == pytest.approx(Map().degrees((7.1, 0.05)), abs=2e-7)
    assert rivals["operator"].tolist() == ["Red", "Blue", ""]

    territory = read_territory(Map().table("z", [(0, 0)], demand=1), sites, rivals=rivals)
    assert territory.site_ids == tuple(sites["id"])
    assert territory.site_names == tuple(sites["name"])
    assert territory.rival_ids == tuple(rivals["id"])


def test_the_user_chooses_the_kinds_and_the_area(high_street):
    assert set(candidates(high_street, hosts="shop=bakery, Post Office").sites["name"]) == {
        "Crust",
        "Post office",
    }
    west, east = (Map().degrees((km, 0))[0] for km in (2.5, 3.03))
    sites, rivals = candidates(high_street, within=(west, -1, east, 1))
    assert (sites["name"].tolist(), len(rivals)) == (["Ann's"], 0)
    with pytest.warns(InputWarning, match='no host of the kind "library"'):
        candidates(high_street, hosts=["fuel", "library"])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"hosts": "bakery"}, "shop=bakery"),
        ({"hosts": ""}, "not a kind of host"),
        ({"hosts": "library"}, "has no host"),
        ({"within": "1,2,3"}, "WEST,SOUTH,EAST,NORTH"),
        ({"within": "1,2,3,4"}, "check any --within"),
    ],
)
def test_a_search_that_cannot_succeed_says_why(high_street, keywords, words):
    with pytest.raises(InputError, match=words):
        candidates(high_street, **keywords)


@pytest.mark.parametrize("tags", [{"parcel_pickup": "no"}, {"parcel_mail_in": "only"}], ids=str)
def test_a_locker_that_only_takes_parcels_in_is_no_rival(tmp_path, tags):
    drawn = Map()
    drawn.node((0, 0), shop="supermarket")
    drawn.node((1, 0), amenity="parcel_locker", operator="Both", parcel_mail_in="returns_only")
    drawn.node((2, 0), amenity="parcel_locker", operator="Send", **tags)
    assert candidates(drawn.save(tmp_path)).rivals["operator"].tolist() == ["Both"]
