import numpy as np
import pytest

from orbits.cities import find_city, largest_cities
from orbits.earth import WGS84, zenith
from orbits.errors import InputError
from orbits.sites import Site, is_land, land_coordinates, named_apart, uniform_coordinates


def test_wgs84_axes_and_normals():
    ends = WGS84.position_km(np.array([0.0, 90.0]), np.array([90.0, 0.0]), np.array([1000.0, 0.0]))
    assert ends == pytest.approx(np.array([[0, 6379.137, 0], [0, 0, 6356.752314]]), abs=1e-6)
    lat, lon = uniform_coordinates(50, np.random.default_rng(0))
    assert WGS84.surface_km(zenith(lat, lon)) == pytest.approx(WGS84.position_km(lat, lon, 0 * lat), abs=1e-8)


def test_land_mask():
    assert is_land(*uniform_coordinates(200_000, np.random.default_rng(0))).mean() == pytest.approx(0.29, abs=0.01)
    places = np.array([(23, 10), (-80, 0), (67, -178), (67, 178), (30, -40), (0, 180), (90, 0)], dtype=float)
    assert is_land(*places.T).tolist() == [True] * 4 + [False] * 3
    lat, lon = land_coordinates(5000, np.random.default_rng(0))
    assert len(lat) == 5000 and is_land(lat, lon).all() and lat.min() > -60


@pytest.mark.parametrize(
    ("query", "latitude"),
    [
        ("London", 51.5),
        ("london, ca", 43.0),
        ("London, Canada", 43.0),
        ("London, UK", 51.5),
        ("Sao Paulo", -23.5),
        ("New York", 40.7),
        ("Los Angeles, CA", 34.1),
        ("Portland, OR", 45.5),
        ("Portland, Oregon, USA", 45.5),
        ("London, Ontario", 43.0),
        ("Sydney, NSW", -33.9),
        ("Saint Louis", 38.6),
        ("St. Petersburg, Florida", 27.8),
        ("San Jose", 37.3),
        ("San José", 9.9),
        ("Bombay", 19.1),
        ("Cologne", 50.9),
        ("Москва", 55.8),
        ("東京", 35.7),
        ("Odessa", 46.5),
        ("York", 54.0),  # and not Toronto, which was once called that
    ],
)
def test_cities_by_name(query, latitude):
    assert find_city(query).city.site.lat_deg == pytest.approx(latitude, abs=0.1)


def test_a_second_city_of_like_size_is_named():
    assert find_city("Hyderabad").runner_up.country == "PK"
    assert find_city("Hyderabad, India").runner_up is find_city("London").runner_up is None


def test_unknown_cities_get_a_hint():
    with pytest.raises(InputError, match="Did you mean 'London'"):
        find_city("Londn")
    with pytest.raises(InputError, match="London, GB; London, CA"):
        find_city("London, FR")


def test_names_are_kept_apart():
    assert len({city.name for city in largest_cities(3000)}) == 3000
    assert [site.name for site in named_apart(Site(name, 0, 0) for name in ["a", "a", "a (2)"])] == [
        "a",
        "a (3)",
        "a (2)",
    ]
