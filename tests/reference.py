"""The values that a separate implementation of the paper's model gives."""

import json
from pathlib import Path

REFERENCE = json.loads((Path(__file__).parent / "data" / "reference-values.json").read_text())
