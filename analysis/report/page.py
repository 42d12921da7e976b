"""The parts of a report page. The pages of all commands have the same layout."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.report.charts.marks import Chart
from analysis.report.tables import Table
from analysis.text import Setting, short_paths

ALL_PAIRS = "all pairs"


class Tile(NamedTuple):
    """One of the large numbers at the top of a page."""

    label: str
    value: str
    detail: str = ""


@dataclass
class Section:
    """A heading, then paragraphs, charts, tables, and text to copy: any of them may be absent.

    If it ``depends_on_pairs``, its charts and tables without a group are about all pairs together.
    """

    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    listing: str = ""
    comes_first: bool = False
    depends_on_pairs: bool = True


@dataclass
class Page:
    """A report.

    Its first screen has the ``headline`` with its ``caveats``, the ``settings`` (one for each scenario), the ``tiles``,
    and the ``globe`` or else the chart named ``lead``.
    The ``answer`` is the whole verdict in sentences. A section that ``comes_first`` stands before it.
    ``tiles_by_choice`` replaces the tiles for a choice of group and mode. The mode "" stands for all modes.
    ``notes`` say what was left out to keep the page small.
    The groups of the charts are either pairs or the settings of a sweep.
    """

    title: str
    subtitle: str
    answer: list[str]
    sections: list[Section]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headline: str = ""
    settings: list[Setting] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    tiles: list[Tile] = field(default_factory=list)
    tiles_by_choice: dict[tuple[str, str], list[Tile]] = field(default_factory=dict)
    globe: dict[str, Any] | None = None
    lead: str = ""
    groups_are_pairs: bool = True

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]

    @property
    def saved_charts(self) -> list[Chart]:
        return [chart for chart in self.charts if chart.saved]


def repeat_section(scenario_toml: str, manifest: Mapping[str, Any], how: str) -> Section:
    """Return the section that tells the reader how to get the same results again."""
    tables = [Table("Versions", ["Package", "Version"], [list(item) for item in manifest["versions"].items()], 2)]
    inputs = manifest.get("inputs")
    if inputs:
        rows = [[name, inputs[path]] for path, name in short_paths(inputs).items()]
        tables.append(Table("Input files", ["File", "SHA-256"], rows, 2))
    notes = " ".join(manifest.get("notes", [])[:100])
    return Section(
        "Repeat this", [how, notes] if notes else [how], tables, listing=scenario_toml, depends_on_pairs=False
    )
