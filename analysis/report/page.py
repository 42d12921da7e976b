"""The one page layout that every command's report uses."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import jinja2

from analysis.report.chart import Chart
from analysis.report.tables import Table
from analysis.text import csv_bytes, file_name, printable

Drawer = Callable[[list[Chart], list[str]], list[dict[str, bytes]]]


def draw_in_turn(charts: list[Chart], formats: list[str]) -> list[dict[str, bytes]]:
    return [chart.images(formats) for chart in charts]


@dataclass
class Section:
    """A heading, then paragraphs, tables, the globe's data, charts, and text to copy: any of them may be absent."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    globe: dict[str, Any] | None = None
    listing: str = ""


@dataclass
class Page:
    """``answer`` opens the page. ``notes`` say what was thinned out."""

    title: str
    subtitle: str
    answer: list[str]
    sections: list[Section]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]

    def render(self, save_figures: bool = True, draw: Drawer = draw_in_turn) -> dict[str, bytes]:
        """Return report.html and, for each figure, its PNG, PDF and CSV, by file name."""
        files: dict[str, bytes] = {}
        pictures = {}
        for chart, images in zip(
            self.charts, draw(self.charts, ["png", "pdf"] if save_figures else ["png"]), strict=True
        ):
            pictures[chart.name] = base64.b64encode(images["png"]).decode()
            if save_figures:
                images["csv"] = csv_bytes(chart.data)
                files |= {f"figures/{chart.name}.{suffix}": data for suffix, data in images.items()}
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("analysis.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=lambda value: printable(value) if type(value) is str else value,
        )
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        html = environment.get_template("page.html").render(page=self, pictures=pictures, saved=save_figures)
        return {"report.html": html.encode(), **files}


def repeat_section(scenario_toml: str, manifest: Mapping[str, Any], how: str) -> Section:
    """Return what it takes to get the same results again."""
    tables = [Table("Versions", ["Package", "Version"], [list(item) for item in manifest["versions"].items()], 2)]
    inputs = manifest.get("inputs")
    if inputs:
        rows = [[file_name(path), digest] for path, digest in inputs.items()]
        tables.append(Table("Input files", ["File", "SHA-256"], rows, 2))
    return Section(
        "Repeat this", [how, *filter(None, [" ".join(manifest.get("notes", [])[:100])])], tables, listing=scenario_toml
    )
