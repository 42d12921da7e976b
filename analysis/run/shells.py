"""The section of a run's report that says which shells carry the routes."""

from analysis.report.charts.builders import stacked_chart
from analysis.report.page import Section
from analysis.report.tables import SERIES_CELLS, share_cell, tabulate
from analysis.run.data import RunData
from analysis.summary.means import SERIES


def shell_section(run: RunData) -> list[Section]:
    if "shell_use" not in run.tables:
        return []
    uses = run.tables["shell_use"]
    shells = uses.drop_duplicates("shell")[["shell", "description"]].to_numpy().tolist()
    labels = {f"shell_{number}_share": f"Shell {number}" for number, _ in shells}
    shares = uses["hop_share"].to_numpy().reshape(-1, len(shells))
    rows = uses[SERIES].drop_duplicates().assign(**dict(zip(labels, shares.T, strict=True)))
    meaning = " ".join(f"Shell {number} is {description}." for number, description in shells)
    meaning += " A ground link counts for its satellite's shell, and an ISL between two shells counts half for each."
    columns = SERIES_CELLS | {label: share_cell(column) for column, label in labels.items()}
    table = tabulate("Share of the hops, all pairs", rows, columns, 2, marks_best=False)
    chart = stacked_chart("shells", "Hops by shell, all pairs", rows, labels, "Share of the hops (%)")
    return [Section("Shells", [meaning], [table], [chart])]
