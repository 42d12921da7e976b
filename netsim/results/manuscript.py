"""The files for a manuscript: the main table as LaTeX, and a paragraph on the methods."""

import re

from analysis.manuscript import run_table, sweep_table, validation_table
from analysis.report.keys import key_name
from analysis.report.latex import latex_table
from analysis.report.tables import Table
from analysis.report.wording import PAPER_REFERENCE
from analysis.run.verdict import Verdict
from analysis.sweep.verdict import SweepVerdict
from analysis.text import listed, printable
from netsim.results.pages import stored_scenario
from netsim.results.stored import RUN, StoredResults
from netsim.world.methods import method_sentences

MANUSCRIPT_FILES = SUMMARY_TEX, METHODS = "summary.tex", "methods.md"
KINDS_FOR_MANUSCRIPTS = RUN, "sweep", "validate"


def _main_table(stored: StoredResults) -> Table:
    name, kind = stored.manifest["scenario"]["name"], stored.manifest["kind"]
    if kind == RUN:
        return run_table(name, stored.full_summary, stored.verdict(Verdict)["rank_by"])
    if kind == "sweep":
        return sweep_table(name, stored.table("sweep"), stored.verdict(SweepVerdict))
    return validation_table(name, stored.table("validation"))


def _as_markdown_text(text: str) -> str:
    """Escape what Markdown or HTML would act on, because the text has the user's names in it."""
    return re.sub(r"[\\`*_\[\]<>&$~|#]", r"\\\g<0>", printable(text).replace("\n", " "))


def _methods(stored: StoredResults) -> str:
    manifest = stored.manifest
    options = manifest.get("options", {})
    scenario, varied = stored_scenario(stored), options.get("vary", {})
    simulates = not options.get("theory_only")
    verb = "simulated" if simulates else "analysed"
    sentences = [f"We {verb} the network with netsim {manifest['versions']['netsim']}."]
    sentences += method_sentences(scenario, varied, simulates)
    for key, values in varied.items():
        name = key_name(key)
        shown = (
            listed(list(map(str, values)))
            if len(values) <= 12
            else f"{len(values):,}, from {values[0]} to {values[-1]}"
        )
        sentences.append(
            f"We varied the {name.noun} over these values{f' (in {name.unit})' if name.unit else ''}: {shown}."
        )
    if manifest["kind"] == "validate":
        sentences.append(
            "To test the theory, we began with the model of the reference, and replaced its assumptions "
            "by those above, one at a time."
        )
    sentences.append("Relay selection and its stochastic-geometry theory are those of Wang et al.")
    return f"{_as_markdown_text(' '.join(sentences))} [1].\n\n[1] {PAPER_REFERENCE}.\n"


def manuscript_files(stored: StoredResults) -> dict[str, bytes]:
    """Return summary.tex and methods.md by name, or nothing for results that have no such files."""
    if stored.manifest["kind"] not in KINDS_FOR_MANUSCRIPTS or not stored.has_verdict:
        return {}
    table = latex_table(_main_table(stored), f"tab:netsim-{stored.manifest['kind']}")
    return {SUMMARY_TEX: table.encode(), METHODS: _methods(stored).encode()}
