"""A small copy of a font, which makes writing PDF files about twice as fast.

Matplotlib cuts the glyphs of each PDF out of the whole font, and most of that time goes into tables for other scripts.
So we cut out the usual letters once, and keep that copy in Matplotlib's cache. Other letters come from the whole font.
"""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager

USUAL_LETTERS = [*range(0x20, 0x17F), *map(ord, "–—‘’“”…→−∞β")]


def _write_small_copy(family: str, path: Path) -> None:
    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True, name_IDs=["*"])
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=USUAL_LETTERS)
    with subset.load_font(str(findfont(FontProperties(family=[family]))), options) as font:
        subsetter.subset(font)
        # Several workers may do this at once, and none of them may see half a file.
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            font.save(file)
    os.replace(file.name, path)


@cache
def quick_families(family: str) -> tuple[str, ...]:
    """Return the families in which Matplotlib should look for a letter: the small copy, and then the whole font."""
    name = f"netsim {family}"
    path = Path(matplotlib.get_cachedir(), f"{name}-{matplotlib.__version__}.ttf")
    with suppress(OSError):  # Without a cache, the figures only take longer.
        if not path.exists():
            _write_small_copy(family, path)
        fontManager.ttflist.append(FontEntry(fname=str(path), name=name, size="scalable"))
        return name, family
    return (family,)
