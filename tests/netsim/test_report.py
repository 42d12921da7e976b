import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import netsim
from tests.helpers import cli, made_up_elements, scenario_file, small, tle_text

NAME = "=1+1 </script><img src=x> $x_$ [red] 東京"
OVERRIDES = {
    "name": NAME,
    "pairs": [{"from": {"name": NAME, "lat_deg": 35, "lon_deg": 140}, "to": "Honolulu"}],
    "routing.strategies": ["relay", "dijkstra-energy"],
    "failures.0": {"share": 1, "start_s": 120, "end_s": 180},
    "capacity": {},
    "coverage.grid_deg": 15,
}
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (sky := folder / "sky.tle").write_text(tle_text(made_up_elements(2, name=NAME)))
    path = scenario_file(folder, OVERRIDES | {"constellation.1": {"kind": "catalogue", "file": sky}})
    result = cli("run", path, "-o", folder / "run", "--workers", 1)
    sky.unlink()
    return folder / "run", result


def test_names_stay_text(stored):
    folder, result = stored
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert NAME in result.stdout and "<img src=x>" not in html and "&lt;/script&gt;" in html
    assert (
        pd.read_csv(folder / "summary.csv")["source"][0]
        == "'" + NAME
        == "'" + netsim.open_run(folder).summary["source"][0]
    )
    assert not re.search(r"(src|href)=\"(?!data:|#)", html) and str(folder.parent) not in html


def test_the_report_opens_with_the_answer_and_saves_its_figures(stored):
    html = (stored[0] / "report.html").read_text(encoding="utf-8")
    answer = html.partition('id="answer"')[2].partition("</div>")[0]
    assert all(words in answer for words in ("is the most efficient", "interval", "of Dijkstra", "theory", "too weak"))
    assert all(f"<h2>{title}</h2>" in html for title in ("Churn", "Failures", "Capacity", "Coverage", "Repeat this"))
    names = re.findall(r'class="file">(.*?)<', html)
    assert len(names) > 12 and all(
        (stored[0] / f"figures/{name}.{end}").stat().st_size for name in names for end in ("pdf", "png", "csv")
    )
    for name in names:
        pdf = (stored[0] / f"figures/{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf  # an embedded TrueType font


def test_runs_side_by_side_need_no_input_files(stored):
    netsim.run(small(OVERRIDES | {"channel.price_ratio": 1}), "cheap", report=False)
    assert "cheap reaches the highest efficiency" in cli("report", stored[0], "cheap", "-o", "both.html").stdout
    assert "channel.price_ratio" in Path("both.html").read_text(encoding="utf-8")


def test_a_report_of_one_snapshot_with_no_route():
    netsim.run(
        small({"links.max_stl_km": 10, "time.duration_s": 0, "pairs": OVERRIDES["pairs"], "gateways": None}),
        "out",
        report=False,
    )
    assert "No strategy ever found a route" in cli("report", "out").stdout
    assert "figures/hops.png" in netsim.open_run("out").manifest["files"]


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
def test_in_a_browser(stored):
    playwright = pytest.importorskip("playwright.sync_api")
    complaints, requests = [], []
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=BROWSER, args=QUIET) as browser:
        page = browser.new_page()
        page.on("console", complaints.append)
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((stored[0] / "report.html").as_uri())

        def state():
            return page.inner_text("#routes"), page.evaluate("document.getElementById('globe').toDataURL()")

        routes = netsim.open_run(stored[0]).routes.query("mode == 'isr' and strategy == 'dijkstra-energy'")
        first = state()
        page.fill("#time", "4")
        assert (
            f"{routes['latency_ms'].iloc[0]:.1f} ms" in first[0]
            and f"{routes['latency_ms'].iloc[4]:.1f} ms" in state()[0]
        )
        assert state()[1] != first[1] and page.inner_text("#clock") == "t = 240 s"
        page.select_option("#view", "map")
        canvas = page.locator("#globe")
        box = canvas.bounding_box()
        canvas.hover(position={"x": box["width"] * 320 / 360, "y": box["height"] * 55 / 180})
        assert re.search(r"hop \d of .*→.*km.*SNR", page.inner_text("#tip"), re.S)
        page.fill("#time", "2")
        page.select_option("#mode", "str")
        assert "no route: no_coverage" in state()[0]
        page.click("#play")
        playwright.expect(page.locator("#clock")).not_to_have_text("t = 120 s")
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360 and page.inner_text("h1") == NAME
    assert complaints == [] and [url for url in requests if not url.startswith(("file:", "data:"))] == []
