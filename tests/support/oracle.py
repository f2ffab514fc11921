"""The objective of scvx.solve, written independently in NumPy and in CVXPY."""

import cvxpy as cp
import numpy as np


def _defaults(X, sample_weight, feature_weights, gamma2):
    masses = np.ones(len(X)) if sample_weight is None else np.asarray(sample_weight, float)
    factors = np.ones(X.shape[1]) if feature_weights is None else np.asarray(feature_weights, float)
    return masses, gamma2 * factors, np.ma.average(np.ma.masked_invalid(X), axis=0, weights=masses).data


def cvxpy_solution(X, graph, gamma, gamma2=0, feature_weights=None, norm=2, gamma3=0, sample_weight=None):
    """Centroids and objective. A NaN in X has no loss."""
    masses, thresholds, means = _defaults(X, sample_weight, feature_weights, gamma2)
    A = cp.Variable(X.shape)
    root = np.diag(np.sqrt(masses))
    total = cp.sum_squares(root @ cp.multiply(~np.isnan(X), np.nan_to_num(X - means) - A)) / 2
    if graph.n_edges:
        first, second = np.eye(len(X))[graph.edges.T]
        total += gamma * graph.weights @ cp.norm((first - second) @ A, norm, axis=1)
    if gamma2:
        total += thresholds @ cp.norm(root @ A, 2, axis=0)
    if gamma3:
        total += gamma3 * cp.sum(masses @ cp.abs(A))
    problem = cp.Problem(cp.Minimize(total))
    problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    return A.value + means, problem.value


def objective_and_gap(fit, X, graph, feature_weights=None, norm=2, gamma3=0, sample_weight=None):
    """Recomputed from fit.centroids and fit.dual alone; the dual is shrunk until it is feasible."""
    masses, thresholds, means = _defaults(X, sample_weight, feature_weights, fit.gamma2)
    seen, data, A = ~np.isnan(X), np.nan_to_num(X - means), fit.centroids - means
    first, second = graph.edges.T
    primal = (
        masses @ (seen * (data - A) ** 2).sum(axis=1) / 2
        + fit.gamma * graph.weights @ np.linalg.norm(A[first] - A[second], norm, axis=1)
        + thresholds @ np.sqrt(masses @ A**2)
        + gamma3 * (masses @ np.abs(A)).sum()
    )
    sizes = np.linalg.norm(fit.dual, {1: np.inf, 2: 2, np.inf: 1}[norm], axis=1)
    radii = fit.gamma * graph.weights
    dual = fit.dual * np.divide(radii, sizes, out=np.ones_like(sizes), where=sizes > radii)[:, None]
    flow = np.zeros_like(data)
    np.add.at(flow, first, dual)
    np.subtract.at(flow, second, dual)
    z = data + flow / masses[:, None]
    soft = np.sign(z) * np.maximum(np.abs(z) - gamma3, 0)
    # The missing cells draw on the group penalty first, and pay for the rest at the end of their range.
    unseen = np.sqrt(masses @ (soft * ~seen) ** 2)
    drawn = np.minimum(unseen, thresholds)
    unpaid = soft * ~seen * np.divide(unseen - drawn, unseen, out=np.zeros_like(unseen), where=unseen > 0)
    ranges = masses @ np.maximum(unpaid * data.min(axis=0), unpaid * data.max(axis=0))
    kept = np.maximum(np.sqrt(masses @ (soft * seen) ** 2) - np.sqrt(thresholds**2 - drawn**2), 0)
    lower = ((masses @ data**2).sum() - kept @ kept) / 2 - ranges.sum()
    return primal, (primal - lower) / primal
