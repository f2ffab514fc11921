from types import SimpleNamespace

import numpy as np
import pytest

import scvx
from scvx._progress import _follow_path


class Bar:
    disable, n = False, 0.0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def set_postfix_str(self, text, refresh):
        pass

    def update(self, step):
        self.n += step


def test_the_bar_of_a_path_counts_halvings_and_never_goes_back():
    bar, fits = Bar(), [SimpleNamespace(n_clusters=count) for count in (16, 16, 4, 8, 2, 1)]
    assert [bar.n for _ in _follow_path(fits, bar)] == pytest.approx([0, 0, 0.5, 0.5, 0.75, 1])


def test_a_path_of_unknown_length_shows_an_estimate(capsys):
    X = np.random.default_rng(0).normal(size=(30, 2))
    assert scvx.solve_path(X, scvx.knn_graph(X), progress=True)[-1].n_clusters == 1
    assert "roughly" in capsys.readouterr().err
