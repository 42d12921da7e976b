"""MkDocs hooks: the README as the first page, the API reference, and the tutorials' pictures."""

import contextlib
import re
import tempfile
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import netsim

ROOT = Path(__file__).resolve().parent.parent
NOTICE = "orbits/data/NOTICE.md"
PYTHON_BLOCK = re.compile(r"```python\n(.*?)```\n", re.S)
SAVED_PICTURE = re.compile(r'savefig\("([\w-]+\.png)"')


def _first_page() -> str:
    return (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](").replace(NOTICE, "credits.md")


def _reference() -> str:
    names = [name for name in netsim.__all__ if not name.startswith("_")]
    return "# API reference\n\n" + "".join(f"::: netsim.{name}\n\n" for name in names)


def _pictures(markdown: str) -> dict[str, bytes]:
    """Run each example that saves a picture, by itself and in an empty folder."""
    pictures = {}
    for code in PYTHON_BLOCK.findall(markdown):
        names = SAVED_PICTURE.findall(code)
        if names:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                exec(code, {})
                pictures |= {name: Path(name).read_bytes() for name in names}
    return pictures


def on_files(files: Files, config: MkDocsConfig) -> Files:
    made: dict[str, str | bytes] = {}
    for page in files.documentation_pages():
        made |= _pictures(page.content_string)
    made |= {"index.md": _first_page(), "reference.md": _reference()}
    made["credits.md"] = (ROOT / NOTICE).read_text(encoding="utf-8")
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def with_pictures(block: re.Match[str]) -> str:
        return block[0] + "".join(f"\n![What this code draws]({name})\n" for name in SAVED_PICTURE.findall(block[1]))

    return PYTHON_BLOCK.sub(with_pictures, markdown)
