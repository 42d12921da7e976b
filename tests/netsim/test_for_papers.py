"""Figures, the table and the paragraph that go into a paper."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib.text import Text

import netsim
from analysis.report.keys import key_name
from analysis.report.latex import escaped
from analysis.text import number
from netsim.cli.hints import _dotted_keys
from netsim.store.version import __version__
from tests.helpers import ROOT, cli, scenario_file, small

NAME = r"50% of $x_1 & {\input{secret}} [*] Łódź ~^# 東京"
QUICK = {"name": NAME, "routing.strategies": ["relay", "greedy"], "seed": 7, "replications": 2, "time.duration_s": 120}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "sweep"
    return netsim.sweep(
        small(QUICK), folder, vary={"constellation.0.altitude_km": [900, 1100]}, workers=1, report=False
    )


def test_an_ieee_figure_fits_a_column_and_can_be_read_in_grey(sweep):
    figure = sweep.figures(style="ieee")["efficiency"]
    figure.savefig("figure.pdf")
    assert (
        figure.get_figwidth() == 3.5 and not figure.get_suptitle() and b"/Type3" not in Path("figure.pdf").read_bytes()
    )
    assert {text.get_fontsize() for text in figure.findobj(Text) if text.get_text()} == {8}
    axes = figure.axes[-1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Altitude (km)", "Efficiency (bit/J)")
    simulated = [container.lines[0] for container in axes.containers if container.has_yerr]
    assert len({line.get_marker() for line in simulated}) == 2 and {line.get_linestyle() for line in simulated} == {
        "None"
    }
    assert any(line.get_linestyle() == "--" and line.get_marker() == "none" for line in axes.lines)
    with pytest.raises(netsim.InputError, match="Choose from report, ieee"):
        sweep.figures(style="acm")


def test_a_repeated_command_draws_its_figures_again_in_another_style(tmp_path, monkeypatch):
    monkeypatch.setattr("netsim.results.figures.draw", lambda chart, style: {"png": str(style.width_in).encode()})
    command = "run", scenario_file(tmp_path, {"time.duration_s": 0}), "-o", "out", "--workers", 1
    for options, width in ([], "5.8"), (["--figure-style", "ieee"], "3.5"), ([], "3.5"):
        cli(*command, *options)
        assert Path("out/figures/hops.png").read_text() == width
    assert "no effect" in cli(*command, "--figure-style", "ieee", "--no-figures", status=2).stderr
    assert netsim.open_run("out").figures(style="ieee")["route-map"].get_figwidth() == 7.16

    written = Path("out/summary.tex").read_text()
    Path("out/summary.tex").unlink()
    cli(*command)
    assert Path("out/summary.tex").read_text() == written


def test_the_table_and_the_methods_state_the_results_and_the_scenario(sweep):
    table, methods = ((sweep.path / name).read_text(encoding="utf-8") for name in ("summary.tex", "methods.md"))
    rows = sweep.summary[(sweep.summary["constellation.0.altitude_km"] == 900) & (sweep.summary["mode"] == "isr")]
    digits, power = number(rows.query("strategy == 'greedy'")["mean_efficiency"].mean()).split("e")
    assert re.search(rf"900 & ISR & greedy & .* & {digits}\$\\times 10\^\{{{power}\}}", table)
    assert table.isascii() and escaped(NAME) in table and r"\input" not in table
    facts = "Walker delta 65°:256/16/3", "3,000 km", "link budget", "3 snapshots 60 s apart in each of 2 replications"
    assert all(fact in methods for fact in (*facts, "seed 7", __version__, "900 and 1100", "Alouini"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_accepts_the_table(sweep):
    shutil.copy(sweep.path / "summary.tex", ".")
    Path("a.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{summary}\end{document}"
    )
    assert subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, input=b"").returncode == 0


def test_every_key_has_a_name_of_its_own():
    assert key_name("constellation.0.count").heading == "Number of satellites"
    assert key_name("channel.uplink.power_dbw").heading == "Uplink power (dBW)"
    assert key_name("constellation.1.altitude_km").with_value(550) == "altitude of shell 1 = 550\u00a0km"
    numeric = [key for key in _dotted_keys() if key_name(key).unit]
    assert len({key_name(key).heading for key in numeric}) == len(numeric) > 50


def test_the_citation_file_has_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
