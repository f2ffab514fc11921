"""Every link in the README and the docs leads somewhere when the pages are read in the repository."""

import re
from urllib.parse import unquote

import pytest

from support.pages import PAGES, read, relative

FENCED = re.compile(r"^ *```.*?^ *```|\$\$.*?\$\$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"""\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"|^\[[^\]^]+\]: +(\S+)""", re.MULTILINE)


def anchors(page):
    """The fragment that GitHub gives each heading."""
    headings = re.findall(r"^#+ +(.*)", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`|\$[^$\n]*\$", "", FENCED.sub("", read(page)))
    broken = []
    for link in ("".join(groups) for groups in LINK.findall(prose)):
        if re.match(r"[a-z]+:", link):
            continue
        name, _, fragment = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (fragment and target.suffix == ".md" and fragment not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_missing_files_and_headings_are_broken_links(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `gap`, exactly\n[a](#the-gap-exactly) [b](page.md#gone) [c](gone.md) `f[0](x)`\n")
    assert broken_links(page) == ["page.md#gone", "gone.md"]
