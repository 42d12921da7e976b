"""Verdicts as plain data, which JSON can hold."""

import json
import math
from collections.abc import Mapping
from typing import Any


def finite(value: Any) -> float | None:
    """Return a number as Python's own, or None in place of NaN and infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def json_bytes(verdict: Mapping[str, Any]) -> bytes:
    """Return a verdict as the text of verdict.json."""
    return json.dumps(verdict, indent=2, allow_nan=False).encode() + b"\n"
