"""Verdicts in sentences. Every figure in them comes from `analysis.statistics`; nothing is computed here."""
