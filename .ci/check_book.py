"""Checks the built book: links, anchors and pictures resolve, equations are rendered, and no page is left out.

Usage: check_book.py, in the root of the checkout after `mdbook build docs`. It also checks the README's links.
Links to other sites are not followed.
"""

import re
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

SOURCE = Path("docs/src").resolve()
BOOK = Path("docs/book").resolve()


class Page(HTMLParser):
    """The anchors of a page, and the links and the prose of its main part."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = set()
        self.links: list[str] = []
        self.prose = ""
        self.depth = {"main": 0, "code": 0, "math": 0}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in self.depth:
            self.depth[tag] += 1
        self.anchors.add(dict(attrs).get("id"))
        if self.depth["main"]:
            self.links += [value for name, value in attrs if name in ("href", "src") and value]

    def handle_endtag(self, tag: str) -> None:
        if tag in self.depth:
            self.depth[tag] -= 1

    def handle_data(self, data: str) -> None:
        if self.depth["main"] and not self.depth["code"] and not self.depth["math"]:
            self.prose += data


def broken_links(path: Path, links: list[str], pages: dict[Path, Page]) -> Iterator[str]:
    for link in links:
        parts = urlsplit(link)
        target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
        if target.is_relative_to(SOURCE) and target.suffix == ".md":
            target = built(target)
        anchored = not parts.fragment or target not in pages or unquote(parts.fragment) in pages[target].anchors
        if not parts.scheme and not (target.exists() and anchored):
            yield f"{path}: the link {link} leads nowhere"


def built(source: Path) -> Path:
    return BOOK / source.relative_to(SOURCE).with_suffix(".html")


def faults() -> Iterator[str]:
    pages = {}
    for source in sorted(SOURCE.rglob("*.md")):
        if built(source).exists():
            pages[built(source)] = Page(built(source))
        elif source.name != "SUMMARY.md" and source.parent.name != "tables":
            yield f"{source}: not listed in SUMMARY.md"
    for path, page in pages.items():
        yield from broken_links(path, page.links, pages)
        for match in re.finditer(r"(\$|\{\{#).{0,40}", page.prose):
            yield f"{path}: an equation or an include was left as text: {match[0]}"
    readme = Path("README.md").resolve()
    yield from broken_links(readme, re.findall(r"\]\(([^)\s]+)\)", readme.read_text(encoding="utf-8")), pages)
    print(f"checked {len(pages)} pages and {sum(len(page.links) for page in pages.values())} links")


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
