import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def _as_a_new_reader(tmp_path, monkeypatch):
    """Examples write files and draw figures. Give each an empty folder, and no window."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")
