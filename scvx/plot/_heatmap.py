"""The rows of the data as a heat map, beside the tree that orders them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from scvx._labels import cluster_means, observed_totals
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx._validation import as_count
from scvx.diagnostics._arguments import as_data, as_partition
from scvx.plot._dendrogram import Tree, as_tree, draw_tree
from scvx.plot._style import (
    INK,
    MAX_NAMED_ROWS,
    MISSING,
    Group,
    as_names,
    column_names,
    diverging_colors,
    group_legend,
    make_groups,
    name_ticks,
    prepare_axes,
)
from scvx.solvers._path import Path

_MAX_BANDS = 400  # About one to a pixel: with more, drawing would skip rows rather than blend them.
_REACH = 3  # In standard deviations. An outlier must not bleach the other cells.
_TREE_WIDTH, _STRIP_WIDTH, _GAP = 0.27, 0.025, 0.006


def heatmap(
    X: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    tree: Path | ArrayLike | None = None,
    cut: float | None = None,
    selected: ArrayLike | None = None,
    row_names: Sequence[str] | None = None,
    feature_names: Sequence[str] | None = None,
    max_features: int = 40,
    ax: Axes | None = None,
) -> Axes:
    """Draw the data as coloured cells, with the rows in the order of a tree and their clusters marked.

    A colour says how many standard deviations a cell lies from the mean of its feature. Features that are
    highest in the same cluster stand together. Beyond 400 rows, neighbouring rows are averaged. Missing
    cells are grey; an average is grey only if all its cells are missing.

    Parameters
    ----------
    X : array_like or DataFrame of shape (n, p)
    labels : array_like of shape (n,), optional
        The clusters, marked by a strip beside the rows. By default, the clusters at ``cut``.
    tree : Path or array_like of shape (n - 1, 4), optional
        As in ``dendrogram``. Without it, the rows are sorted by cluster.
    cut : float, optional
        The chosen gamma, or height, as in ``dendrogram``.
    selected : boolean array_like of shape (p,), optional
        These features come first, under a black bar. Pass ``get_support()`` or a fit's ``features``.
    row_names : sequence of str, optional
        Written beside the rows, if there are at most 60.
    feature_names : sequence of str, optional
        By default the columns of a DataFrame.
    max_features : int
        Of more features, the selected ones are shown, and then those that differ most between the clusters.
    ax : Axes, optional

    Returns
    -------
    Axes
        It holds the title and the legend. The cells, the tree and the colour bar are its ``child_axes``.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> path = scvx.solve_path(X, scvx.Graph.complete(4), [0.1, 1, 10])
    >>> ax = scvx.plot.heatmap(X, tree=path, cut=1)
    """
    scores = _z_scores(as_data(X, "X"))
    n, p = scores.shape
    checked = _check_tree(tree, cut, n)
    labels = checked.labels if checked and labels is None else labels
    codes = np.zeros(n, dtype=np.intp) if labels is None else as_partition(labels, n)[0]
    groups, chosen = make_groups(labels, n), _as_mask(selected, p)
    names, features = as_names(row_names, "row_names", n, "row"), column_names(feature_names, p, X)
    columns = _order_columns(scores, codes, chosen, as_count(max_features, "max_features", minimum=1))
    checked = checked and _sort_branches(checked, codes)
    rows = checked.order if checked else np.argsort(codes, kind="stable")
    names = [names[row] for row in rows] if names and n <= MAX_NAMED_ROWS else []

    ax = prepare_axes(
        ax, checked.title("Heat map and tree") if checked else "Heat map", heatmap_size(len(names))
    )
    ax.set_axis_off()
    edge = _TREE_WIDTH + _GAP if checked else 0
    left = edge + (_STRIP_WIDTH + _GAP) * (labels is not None)
    cells = ax.inset_axes((left, 0, 1 - left, 0.97), label="cells")
    image = _draw_cells(cells, scores[np.ix_(rows, columns)], names, [features[j] for j in columns])
    if len(columns) < p:
        cells.set_xlabel(f"{len(columns):,} of {p:,} features")
    marks = []
    if checked:
        side = ax.inset_axes((0, 0, _TREE_WIDTH, 0.97), label="tree")
        marks += _draw_side_tree(side, checked, groups)
    if labels is not None:
        _draw_strip(ax.inset_axes((edge, 0, _STRIP_WIDTH, 0.97), label="clusters"), groups, rows)
    if count := int(chosen[columns].sum()):
        ends = left, left + (1 - left) * count / len(columns)
        style: dict[str, Any] = {"color": INK, "linewidth": 4, "solid_capstyle": "butt"}
        marks += ax.plot(ends, (0.985, 0.985), transform=ax.transAxes, label="Selected features", **style)
    if np.ma.is_masked(image.get_array()):
        marks.append(Line2D([], [], linestyle="", marker="s", color=MISSING, label="Missing cell"))
    _draw_keys(ax, cells, image, groups, marks)
    return ax


def heatmap_size(n_names: int) -> tuple[float, float]:
    """Inches that leave room for every row name."""
    return 8, max(6, 2.2 + 0.125 * n_names)


def _z_scores(X: FloatArray) -> FloatArray:
    """Shrunk into [0, 1] first, so that no square overflows and a constant column is exactly 0."""
    shifted = X / 2 - np.nanmin(X, axis=0) / 2
    ranges = np.nanmax(shifted, axis=0)
    unit = shifted / np.where(ranges > 0, ranges, 1)
    scores: FloatArray = (unit - np.nanmean(unit, axis=0)) / np.where(ranges > 0, np.nanstd(unit, axis=0), 1)
    return scores


def _check_tree(tree: Path | ArrayLike | None, cut: float | None, n: int) -> Tree | None:
    if tree is None:
        if cut is not None:
            raise ValueError("cut needs a tree to cut; pass tree too")
        return None
    checked = as_tree(tree, cut)
    if len(checked.linkage) + 1 != n:
        raise ValueError(f"tree has {len(checked.linkage) + 1} leaves, but X has {n} rows")
    return checked


def _as_mask(selected: ArrayLike | None, p: int) -> BoolArray:
    mask = np.zeros(p, dtype=bool) if selected is None else np.asarray(selected)
    if mask.dtype != bool or mask.shape != (p,):
        raise ValueError(
            f"selected must be {p} truth values, one per column, got {mask.dtype} of shape {mask.shape}"
        )
    return mask


def _order_columns(scores: FloatArray, codes: IntArray, chosen: BoolArray, limit: int) -> IntArray:
    """The selected first, then by the cluster in which they stand highest, then by what they explain."""
    means, shares = cluster_means(scores, codes), np.bincount(codes) / len(codes)
    explained = np.round(shares @ means**2, 12)  # With one cluster all tie, and keep their order.
    peaks = np.round(means * np.sqrt(shares)[:, None], 12).argmax(axis=0)
    shown = np.lexsort((-explained, ~chosen))[:limit]
    return shown[np.lexsort((peaks[shown], ~chosen[shown]))]


def _sort_branches(tree: Tree, codes: IntArray) -> Tree:
    """Turn each fork so that the clusters come in their order, and a stray row lies near its own."""
    linkage, means, sizes = tree.linkage.copy(), codes.tolist(), [1] * len(codes)
    for fork, (left, right) in enumerate(linkage[:, :2].astype(np.intp).tolist()):
        if means[left] > means[right] + 1e-9:
            linkage[fork, :2] = right, left
        sizes.append(sizes[left] + sizes[right])
        means.append((means[left] * sizes[left] + means[right] * sizes[right]) / sizes[-1])
    return tree._replace(linkage=linkage)


def _draw_cells(ax: Axes, scores: FloatArray, row_names: list[str], feature_names: list[str]) -> AxesImage:
    n = len(scores)
    bands = np.arange(n) * min(n, _MAX_BANDS) // n
    means = np.where(observed_totals(scores, bands, np.ones(n)) > 0, cluster_means(scores, bands), np.nan)
    image = _fill(ax, means, n, cmap=diverging_colors(), vmin=-_REACH, vmax=_REACH)
    name_ticks(ax.xaxis, feature_names)
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    if row_names:
        name_ticks(ax.yaxis, row_names)
    else:
        ax.set(yticks=[], ylabel=f"{n:,} row{'s' * (n > 1)}")
    return image


def _draw_strip(ax: Axes, groups: list[Group], rows: IntArray) -> None:
    colors = np.empty((len(rows), 1, 3))
    for group in groups:
        colors[group.rows] = to_rgb(group.color)
    _fill(ax, colors[rows], len(rows))
    ax.set_axis_off()


def _fill(ax: Axes, cells: FloatArray, n: int, **style: Any) -> AxesImage:
    ax.spines[:].set_visible(False)
    extent = -0.5, cells.shape[1] - 0.5, n - 0.5, -0.5
    return ax.imshow(cells, aspect="auto", interpolation="nearest", origin="upper", extent=extent, **style)


def _draw_side_tree(ax: Axes, tree: Tree, groups: list[Group]) -> list[Line2D]:
    marks = draw_tree(ax, tree, groups, sideways=True)
    ax.set(ylim=(len(tree.linkage) + 0.5, -0.5), yticks=[])
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="x", labelsize="x-small", labelrotation=90)
    ax.xaxis.label.set_fontsize("small")
    return marks


def _draw_keys(ax: Axes, cells: Axes, image: AxesImage, groups: list[Group], marks: list[Line2D]) -> None:
    """The legend and the colour bar, to the right of the row names."""
    labels = cells.yaxis.get_tightbbox()
    inches = 0.05 + (max(labels.x1 - cells.bbox.x1, 0) / ax.figure.dpi if labels else 0)
    beside = ax.transAxes + ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
    group_legend(ax, [group._replace(marker="s") for group in groups], marks)
    if legend := ax.get_legend():
        legend.set_bbox_to_anchor((1, 1), beside)
    bar = ax.inset_axes((1.03, 0, 0.025, 0.2), transform=beside, label="colour bar")
    ax.figure.colorbar(image, cax=bar, extend="both", ticks=[-_REACH, 0, _REACH])
    bar.tick_params(labelsize="small")
    bar.set_ylabel("Standard\ndeviations\nfrom the mean", size="small", rotation=0, ha="left", va="center")
