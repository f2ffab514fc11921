from pathlib import Path

import pytest

from scvx.cli import _figures, main


@pytest.fixture
def cluster(tmp_path, monkeypatch, capsys):
    """Run ``scvx cluster`` on a table or text: the status, the output on one line, and the errors."""
    monkeypatch.chdir(tmp_path)

    def cluster(content, *options, k=2):
        Path("in.csv").write_text(
            content if isinstance(content, str) else content.to_csv(index=False), "utf-8"
        )
        try:
            status = main(["cluster", "in.csv", *(["--clusters", str(k)] if k else []), *options])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, " ".join(out.split()), err

    return cluster


@pytest.fixture
def _unrendered(monkeypatch):
    """Figures are drawn but not turned into pixels, which takes most of a report's time."""
    monkeypatch.setattr(_figures.Figure, "savefig", lambda *arguments, **options: None)
