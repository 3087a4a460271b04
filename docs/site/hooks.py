"""Bring the README, the notebook and the files that pages link to from outside docs/ into the site.

The pages are written to be read in the repository too, so their links are paths in the repository.
"""

import logging
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[2]
NOTEBOOK = "examples/tour.ipynb"
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", NOTEBOOK: "tour.md"}
_LINK = re.compile(r'(?:(?<=\]\()|(?<=<img src="))(?![a-z]+:)[^)"#\s]+')
_REMOTE = re.compile(r"""(?:\bsrc=|<link [^>]*href=|url\(|@import )["']?((?:https?:)?//[^"')\s>]+)""")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages from outside, and point every link at its target's place in the site."""
    for source, name in PAGES.items():
        if (ROOT / source).exists():
            text = _notebook() if source == NOTEBOOK else (ROOT / source).read_text(encoding="utf-8")
            files.append(File.generated(config, name, content=text))
    files.append(File.generated(config, "tour.ipynb", abs_src_path=str(ROOT / NOTEBOOK)))
    sources = {name: source for source, name in PAGES.items()}
    for page in list(files.documentation_pages()):
        folder = posixpath.dirname(sources.get(page.src_uri, f"docs/{page.src_uri}"))
        text = _LINK.sub(lambda link, at=folder: _placed(f"{at or '.'}/{link[0]}", files, config), page.content_string)
        page.content_string = text + "\n\n[Download the notebook](tour.ipynb)\n" * (page.src_uri == PAGES[NOTEBOOK])
    return files


def on_post_build(config: MkDocsConfig) -> None:
    """Warn of all that a page or a style sheet would load from another host."""
    for path in Path(config.site_dir).rglob("*"):
        if path.suffix in (".html", ".css"):
            for address in _REMOTE.findall(path.read_text(encoding="utf-8")):
                logging.getLogger("mkdocs.hooks").warning(f"{path.name} loads {address}, and so needs a network.")


def _placed(path: str, files: Files, config: MkDocsConfig) -> str:
    """Return the site's name for a file of the repository. One that is missing stays so, for MkDocs to report."""
    path = posixpath.normpath(path)
    if path in PAGES or path.startswith("docs/"):
        return PAGES.get(path, path.removeprefix("docs/"))
    name = f"files/{path.lstrip('.')}.txt"  # a browser shows text, and would download any other kind
    if (ROOT / path).is_file() and not files.get_file_from_path(name):
        files.append(
            File.generated(config, name, content=(ROOT / path).read_text(encoding="utf-8").encode("utf-8-sig"))
        )
    return name


def _notebook() -> str:
    """Return the notebook with its stored outputs, as Markdown with the pictures inside."""
    text, _ = MarkdownExporter(config={"ExtractOutputPreprocessor": {"enabled": False}}).from_filename(
        str(ROOT / NOTEBOOK)
    )
    return str(text)
