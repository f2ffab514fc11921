"""Fit pages that are written to be read in the repository into the site."""

import re


def adapt(app, name, source):
    # The README of the repository is the front page of the site.
    up = "../" * name.count("/")
    source[0] = source[0].replace(f"]({up}../README.md", f"]({up}index.md")
    # The README of a folder lists the pages beside it, which become its branch of the menu.
    if name.endswith("/README"):
        pages = dict.fromkeys(re.findall(r"\]\(([\w-]+)\.md", source[0]))
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def setup(app):
    app.connect("source-read", adapt)
    return {"parallel_read_safe": True}
