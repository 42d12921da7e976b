import colorsys
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from scipy.spatial.distance import pdist

import netsim
from analysis.report.style import palette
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


@pytest.mark.parametrize("simulation", ["normal", "protanopia", "deuteranopia"])
def test_the_usual_strategies_have_colours_that_can_be_told_apart(simulation):
    # Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
    matrix = {
        "normal": np.eye(3),
        "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    }[simulation]
    colours = palette([])
    usual = np.array([to_rgb(colours[name]) for name in small().routing.strategies])
    seen = np.clip(usual**2.2 @ np.transpose(matrix), 0, 1) ** (1 / 2.2)
    assert pdist(seen).min() > 0.15
    hues = np.sort([360 * colorsys.rgb_to_hsv(*to_rgb(colour))[0] for colour in colours.values()])
    assert np.diff(hues, append=hues[0] + 360).min() > 12


def test_a_notebook_shows_runs_scenarios_and_figures(stored):
    run = netsim.open_run(stored[0])
    for shown in run._repr_html_(), small({"name": NAME})._repr_html_():
        assert "<table" in shown and "&lt;img src=x&gt;" in shown and "<img" not in shown
    assert "is the most efficient" in run._repr_html_()
    assert run.figures()["hops"]._repr_png_().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("no Chromium is installed")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=BROWSER, args=QUIET) as own:
        yield own


@pytest.fixture
def page(browser):
    """A page at 1280×800, which must neither complain nor ask the network for anything."""
    complaints, requests = [], []
    own = browser.new_page(viewport={"width": 1280, "height": 800})
    own.on("console", complaints.append)
    own.on("pageerror", complaints.append)
    own.on("request", lambda request: requests.append(request.url))
    yield own
    own.close()
    assert complaints == [] and [url for url in requests if not url.startswith(("file:", "data:", "blob:"))] == []


def drawn(page):
    page.wait_for_selector("body[data-charts=drawn]")


def test_the_globe_responds(stored, page):
    page.goto((stored[0] / "report.html").as_uri())
    drawn(page)

    def state():
        return page.inner_text("#routes"), page.evaluate("document.getElementById('globe').toDataURL()")

    for part in "#headline", ".tiles", "#globe":
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 800
    routes = netsim.open_run(stored[0]).routes.query("mode == 'isr' and strategy == 'dijkstra-energy'")
    first = state()
    page.fill("#time", "4")
    assert f"{routes['latency_ms'].iloc[0]:.1f} ms" in first[0]
    assert f"{routes['latency_ms'].iloc[4]:.1f} ms" in state()[0]
    assert state()[1] != first[1] and page.inner_text("#clock") == "t = 240 s"
    unzoomed = state()[1]
    page.click("#zoom-in")
    assert state()[1] != unzoomed
    page.click("#zoom-out")
    page.select_option("#view", "map")
    canvas = page.locator("#globe")
    box = canvas.bounding_box()
    canvas.hover(position={"x": box["width"] * 320 / 360, "y": box["height"] * 55 / 180})
    assert re.search(r"hop \d of .*→.*km.*SNR", page.inner_text("#tip"), re.S)
    page.fill("#time", "2")
    page.select_option("#mode", "str")
    assert "no route: no_coverage" in state()[0]
    assert page.locator("tr[data-mode=isr]:visible, .panel[data-mode=isr]:visible").count() == 0
    page.click("#play")
    page.wait_for_function("document.getElementById('clock').textContent != 't = 120 s'")
    page.set_viewport_size({"width": 390, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390 and page.inner_text("h1") == NAME


def test_charts_and_tables_respond(page):
    tagged = "<b>x</b> <a href='http://127.0.0.1/'>y</a>"
    own = {tagged: lambda snapshot, *demand: snapshot.shortest_path(*demand)}
    run = netsim.run(small({"routing.strategies": "relay", "gateways": None}), strategies=own, workers=1)
    page.goto(run.write_report("page.html").absolute().as_uri())
    drawn(page)

    plot = page.locator(".plot[data-chart=efficiency-latency]")
    assert (
        plot.locator(".legendtext").first.text_content() == "relay" and plot.locator("a[href], a[*|href]").count() == 0
    )
    assert plot.locator(".legendtext").nth(1).text_content().startswith("<b>x</b>")
    plot.scroll_into_view_if_needed()
    plot.locator(".scatterlayer .point").first.hover(force=True)
    efficiency = run.summary.query("strategy == 'relay'")["mean_efficiency"].mean()
    assert f"{efficiency:.4g}" in plot.locator(".hovertext").text_content()
    span = "plot => plot._fullLayout.xaxis.range[1] - plot._fullLayout.xaxis.range[0]"
    whole, box = plot.evaluate(span), plot.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 160, steps=3)
    page.mouse.up()
    assert plot.evaluate(span) < whole / 2
    plot.locator(".legendtoggle").first.click()
    page.wait_for_function("plot => plot.data[0].visible == 'legendonly'", arg=plot.element_handle())

    page.select_option("#pair", "1")
    assert page.locator(".plot[data-chart=latency-time-pair2]").is_visible()
    assert not page.locator(".plot[data-chart=latency-time-pair1]").is_visible()
    table = page.locator("table:visible").first
    table.get_by_text("Hops").click()
    rising = [float(text) for text in table.locator("td[data-heading=Hops]").all_inner_texts()]
    table.get_by_text("Hops").click()
    falling = [float(text) for text in table.locator("td[data-heading=Hops]").all_inner_texts()]
    assert rising[0] < rising[1] and falling == rising[::-1]
