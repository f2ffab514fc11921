"""The tables that the command writes, and prints if asked, beside the estimator's own summary."""

from typing import Any

import numpy as np
import pandas as pd

from scvx._labels import cluster_means, observed_totals
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx.cli._data import Data
from scvx.diagnostics._summary import Summary
from scvx.io._cells import quote, quote_some

_MOST_NAMED = 100
_MEANS_TITLES = {
    "euclidean": "Means by cluster, in the file's units",
    "gower": "Means by cluster: shares of levels, ranks of ordered levels, and numbers in the file's units",
    "precomputed": "Mean distance from each object to each cluster",
}


def describe_in_full(data: Data, model: Any) -> list[Summary]:
    """The clusters in terms of the file, and then the estimator's summary."""
    features = feature_table(data, model).sort_values("explained", ascending=False, kind="stable")
    tables = {_MEANS_TITLES[data.metric]: features.round({"explained": 3})}
    if data.classes is not None:
        labels, classes = pd.Series(model.labels_, name="cluster"), data.classes.reset_index(drop=True)
        sizes = labels.value_counts().sort_index().to_frame("size")
        crossed = pd.crosstab(labels, classes).reindex(sizes.index, fill_value=0)
        tables[f"Clusters against {quote(classes.name)}"] = pd.concat([sizes, crossed], axis="columns")
    notes = [
        f"Left out {quote_some(names, _MOST_NAMED)} ({reason})."
        for reason, names in data.columns.left_out.items()
    ]
    return [Summary(f"Data: {data.name}", tables, notes), model.summary()]


def agreement(classes: "pd.Series[Any]", labels: IntArray) -> float:
    """The adjusted Rand index, over the rows whose class is known."""
    from sklearn.metrics import adjusted_rand_score  # Late, so that a bad file is refused sooner.

    codes = classes.factorize()[0]
    return float(adjusted_rand_score(codes[codes >= 0], labels[codes >= 0]))


def selected_features(data: Data, model: Any) -> BoolArray:
    """For each column of ``data.values``. The levels of a category are selected together."""
    if not hasattr(model, "get_support"):
        return np.ones(len(data.sources), bool)
    return np.asarray(model.get_support())[data.sources]


def count_known(data: Data, labels: IntArray) -> FloatArray:
    """The number of observed cells of each cluster in each column of ``data.values``."""
    return observed_totals(data.values.to_numpy(), labels, np.ones(len(labels)))


def label_table(data: Data, model: Any) -> pd.DataFrame:
    return pd.DataFrame({"cluster": model.labels_}, data.X.index.rename(data.X.index.name or "row"))


def feature_table(data: Data, model: Any) -> pd.DataFrame:
    """Whether each feature is selected, its share of variance between clusters, and its cluster means.

    All are of the observed cells, so a cluster that has none in some feature has no mean there.
    """
    labels, known = model.labels_, count_known(data, model.labels_)
    between = known * cluster_means(data.scores.to_numpy(), labels) ** 2  # Of a total variance of 1.
    columns = {"selected": selected_features(data, model), "explained": between.sum(0) / known.sum(0)}
    means = np.where(known > 0, cluster_means(data.values.to_numpy(), labels), np.nan)
    columns |= {f"mean_{label}": row for label, row in enumerate(means)}
    table = pd.DataFrame(columns, data.values.columns.rename("feature"))
    table["explained"] = table["explained"].round(15)
    # Without the last digits, which are rounding error, the mean of twos reads 2.
    return table.map(lambda cell: float(f"{cell:.13g}") if isinstance(cell, float) else cell)
