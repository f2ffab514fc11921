"""One HTML page that needs no other file, and runs nothing."""

import base64
import re
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

from scvx import __version__
from scvx.cli._answer import Answer, Cluster
from scvx.cli._console import printable
from scvx.cli._figures import Picture
from scvx.cli._words import list_names
from scvx.diagnostics._summary import Summary

_MAX_ROWS, _MEMBERS_WIDTH = 50, 200


def make_report(answer: Answer, pictures: Iterable[Picture], details: list[Summary]) -> bytes:
    page = Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).substitute(
        headline=_text(answer.headline),
        clusters=_clusters(answer.heading, answer.clusters),
        facts="\n".join(f"<dt>{topic}</dt><dd>{_mark_options(text)}</dd>" for topic, text in answer.facts),
        figures="\n".join(map(_figure, pictures)),
        details="\n".join(summary.as_html(_MAX_ROWS) for summary in details),
        version=__version__,
    )
    return page.encode()


def _text(text: str) -> str:
    return escape(printable(text))


def _mark_options(text: str) -> str:
    """A line must not break after the dashes of an option."""
    return re.sub(r"(?<![^ (])--[a-z][a-z-]{1,16}\b", r"<code>\g<0></code>", _text(text))


def _clusters(heading: str, clusters: list[Cluster]) -> str:
    rows = [f"<tr><th>cluster</th><th>rows</th><th>{heading}</th></tr>"]
    for label, size, traits, members in clusters:
        names = f"<small>Rows {_text(list_names(members, _MEMBERS_WIDTH))}</small>" if members else ""
        rows.append(
            f"<tr><td>{label}</td><td>{size:,}</td><td>{'<br>'.join(map(_text, traits))}{names}</td></tr>"
        )
    return "\n".join(['<table id="clusters">', *rows, "</table>"]) if clusters else ""


def _figure(picture: Picture) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    return (
        f'<figure><img alt="{escape(picture.title)}" src="{source}">'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
    )
