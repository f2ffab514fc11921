"""The divergence of convex clustering by finite differences, on a solver that shares no code with scvx."""

import numpy as np


def batch_solutions(data, graph, gamma, thresholds, norm, masses):
    """Solve for a stack of matrices, taken as given, by restarted FISTA on the dual, to rounding error."""
    incidence = np.subtract(*np.eye(graph.n)[graph.edges.T])
    spread = incidence.T / masses[:, None]
    step, radii = 1 / np.linalg.norm(incidence @ spread, 2), gamma * graph.weights[:, None]

    def primal(dual):
        moved = data + spread @ dual
        sizes = np.sqrt(masses @ moved**2)[:, None]
        return moved * np.maximum(1 - thresholds / np.maximum(sizes, 1e-300), 0)

    def project(dual):
        sizes = np.abs(dual) if norm == 1 else np.sqrt(dual**2 @ np.ones((dual.shape[2], 1)))
        return dual * np.minimum(1, radii / np.maximum(sizes, 1e-300))

    dual = ahead = np.zeros((len(data), graph.n_edges, data.shape[2]))
    age = 0
    for _ in range(100_000):
        previous, dual = dual, project(ahead - step * incidence @ primal(ahead))
        if np.abs(dual - ahead).max() < 1e-13:
            return primal(dual)
        age = 0 if np.vdot(ahead - dual, dual - previous) > 0 else age + 1
        ahead = dual + age / (age + 3) * (dual - previous)
    raise AssertionError("the reference solver did not converge")


def finite_difference_df(fit, centering=True, step=1e-6):
    """Central differences of each centroid entry in its own entry of X."""
    problem = fit.problem
    masses, size = problem.sample_weight, problem.X.size
    nudges = step * np.eye(size).reshape(size, *problem.X.shape)
    data = problem.X + np.concatenate([nudges, -nudges])
    means = np.average(data if centering else problem.X, axis=-2, weights=masses, keepdims=True)
    thresholds = fit.gamma2 * problem.feature_weights
    solutions = means + batch_solutions(
        data - means, problem.graph, fit.gamma, thresholds, problem.norm, masses
    )
    return np.trace((solutions[:size] - solutions[size:]).reshape(size, size)) / (2 * step)
