"""The tree of fusions along a path."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import fcluster, is_valid_linkage, leaves_list

from scvx._labels import renumber
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_matrix, as_scalar
from scvx.diagnostics._as_path import path_if_result
from scvx.plot._style import (
    GAMMA,
    INK,
    MAX_NAMED_ROWS,
    Group,
    as_names,
    group_legend,
    make_groups,
    name_ticks,
    prepare_axes,
    scale_penalty_axis,
)
from scvx.solvers._linkage import count_splits
from scvx.solvers._path import Path

_MIXED = -1


class Tree(NamedTuple):
    """A checked linkage matrix, the height at which to cut it, and what it hides of its path."""

    linkage: FloatArray
    cut: float | None
    is_path: bool
    caveats: list[str]

    @property
    def order(self) -> IntArray:
        """The rows in the order of the leaves."""
        return np.asarray(leaves_list(self.linkage) if len(self.linkage) else [0], dtype=np.intp)

    @property
    def labels(self) -> IntArray | None:
        """The clusters at the cut, numbered as in a fit."""
        if self.cut is None:
            return None
        return renumber(fcluster(self.linkage, self.cut, "distance") if len(self.linkage) else [0])

    def title(self, name: str) -> str:
        return f"{name} ({'; '.join(self.caveats)})" if self.caveats else name


def dendrogram(
    tree: Path | ArrayLike,
    labels: ArrayLike | None = None,
    *,
    cut: float | None = None,
    row_names: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the tree of a path, in which clusters join at the gamma that fuses them.

    A tree cannot show a cluster that splits again, nor a path that stops short of one cluster. The title
    then says so, as does the warning of ``linkage``.

    Parameters
    ----------
    tree : Path or array_like of shape (n - 1, 4)
        A path, or a linkage matrix in SciPy's format, such as the ``linkage_`` of ``BiconvexClustering``.
    labels : array_like of shape (n,), optional
        A branch takes the colour of a cluster if all its rows belong to it. By default, the clusters at
        ``cut``.
    cut : float, optional
        The chosen gamma, or height. A dashed line marks it, and only branches that start below it have a
        colour. The tree knows only the gammas of the path, so include this one among them.
    row_names : sequence of str, optional
        Written below the leaves, if there are at most 60.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> path = scvx.solve_path(X, scvx.Graph.complete(4), [0.1, 1, 10])
    >>> ax = scvx.plot.dendrogram(path, cut=1, row_names=["a", "b", "c", "d"])
    """
    checked = as_tree(tree, cut)
    n = len(checked.linkage) + 1
    groups = make_groups(checked.labels if labels is None else labels, n)
    names = as_names(row_names, "row_names", n, "row") or list(map(str, range(n)))
    ax = prepare_axes(ax, checked.title("Dendrogram"))
    marks = draw_tree(ax, checked, groups, sideways=False)
    ax.set_xlim(-0.5 - 0.01 * n, 1.01 * n - 0.5)
    if n > MAX_NAMED_ROWS:
        ax.set(xticks=[], xlabel=f"{n:,} rows")
    else:
        name_ticks(ax.xaxis, [names[row] for row in checked.order])
    group_legend(ax, groups, marks)
    return ax


def as_tree(tree: Path | ArrayLike, cut: float | None) -> Tree:
    height = None if cut is None else as_scalar(cut, "cut", minimum=0)
    tree = path_if_result(tree, "tree")
    if isinstance(tree, Path):
        return Tree(tree.linkage(), height, True, _caveats(tree))
    linkage = as_matrix(tree, "tree", allow_empty=True) if np.ndim(tree) == 2 else None
    if linkage is None or not (linkage.shape == (0, 4) or is_valid_linkage(linkage)):
        raise ValueError("tree must be a scvx.Path, or a linkage matrix in SciPy's format")
    return Tree(linkage, height, False, [])


def draw_tree(ax: Axes, tree: Tree, groups: list[Group], *, sideways: bool) -> list[Line2D]:
    """Leaves at 0, 1, ..., with the root above them or to their left. Returns the mark of the cut, if any."""
    if tree.is_path:
        scale_penalty_axis(ax, "x" if sideways else "y", np.append(tree.linkage[:, 2], 0.0))
    ax.add_collection(_branches(tree, groups, sideways))
    marks = []
    if tree.cut is not None:
        name = rf"Cut at $\gamma$ = {tree.cut:.3g}" if tree.is_path else f"Cut at {tree.cut:.3g}"
        line = ax.axvline if sideways else ax.axhline
        marks.append(line(tree.cut, color=INK, linestyle="--", linewidth=0.9, label=name))
    ax.autoscale_view()
    if sideways:
        ax.set(xlim=(ax.get_xlim()[1], 0), xlabel=GAMMA if tree.is_path else "Height")
    else:
        ax.set(ylim=(0, None), ylabel=GAMMA if tree.is_path else "Height")
    return marks


def _caveats(path: Path) -> list[str]:
    fits = sorted(path, key=lambda fit: fit.gamma)
    caveats = []
    if any(count_splits(old.labels, new.labels) for old, new in itertools.pairwise(fits)):
        caveats.append("hides splits")
    if fits[-1].n_clusters > 1:
        caveats.append(f"the top {fits[-1].n_clusters:,} branches have not fused")
    return caveats


def _branches(tree: Tree, groups: list[Group], sideways: bool) -> LineCollection:
    """An elbow from each node up to its parent. SciPy's drawing recurses, and fails on a deep tree."""
    linkage, n = tree.linkage, len(tree.linkage) + 1
    children = linkage[:, :2].astype(np.intp)
    x, group = np.empty(2 * n - 1), np.empty(2 * n - 1, dtype=np.intp)
    x[tree.order] = np.arange(n)
    for code, members in enumerate(groups):
        group[members.rows] = code
    y, sizes = np.append(np.zeros(n), linkage[:, 2]), np.append(np.ones(n), linkage[:, 3])
    for node, (left, right) in enumerate(children.tolist(), n):
        x[node] = (sizes[left] * x[left] + sizes[right] * x[right]) / sizes[node]
        group[node] = group[left] if group[left] == group[right] else _MIXED
    if tree.cut is not None:
        group[y > tree.cut] = _MIXED
    child, parent = children.ravel(), np.repeat(np.arange(n, 2 * n - 1), 2)
    elbows = np.transpose([(x[child], y[child]), (x[child], y[parent]), (x[parent], y[parent])], (2, 0, 1))
    palette = np.array([*(members.color for members in groups), INK])
    return LineCollection(
        list(elbows[..., ::-1] if sideways else elbows),
        colors=list(palette[group[child]]),
        linewidths=np.clip(12 * np.sqrt(sizes[child] / n), 0.15, 1.4) * (0.7 if sideways else 1),
        rasterized=n > 1000,
    )
