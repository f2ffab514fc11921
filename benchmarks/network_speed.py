"""The network ADMM beside the same iteration in plain NumPy: ``python -m benchmarks.network_speed``."""

import numpy as np
from sklearn.datasets import load_iris, load_wine
from sklearn.preprocessing import scale

import scvx
from benchmarks._common import best_time, print_table
from benchmarks._network_numpy import PlainAdmm
from scvx._network._problem import make_network_problem
from scvx._network._systems import Systems
from scvx._network._threshold import graph_threshold
from scvx.datasets import make_federated_regression, make_step_signal, make_two_lines
from scvx.losses import RidgeLoss

ITERATIONS = 100
WINE = scale(load_wine().data)


def compare(name, loss, graph, ks, gamma, rho):
    """Both run the same number of iterations from the same points: those the compiled path passes through."""
    problem = make_network_problem(loss, graph)
    loss, system = problem.loss, Systems(problem).at(rho)
    radii = np.full(len(problem.edges), gamma or 1.001 * graph_threshold(loss))
    hessians, offsets = loss.quadratic_terms
    plain = PlainAdmm(None if loss.weighted_rows else hessians, offsets, problem.graph.edges, rho)

    def compiled(x, k):
        admm = problem.start_admm(x, radii, k)
        admm.set_rho(rho)
        admm.run(system, ITERATIONS)
        return admm.x

    starts = [problem.loss.separate_minimizers]
    for k in ks[:-1]:
        starts.append(compiled(starts[-1], k))
    runs = list(zip(starts, ks, strict=True))
    ours, _ = best_time(lambda: [compiled(x, k) for x, k in runs])
    theirs, _ = best_time(lambda: [plain.run(x, k, radii, ITERATIONS) for x, k in runs])
    per_iteration = 1e6 / (ITERATIONS * len(ks))
    sizes = f"{len(radii):,} x {loss.shape[1]}"
    return name, sizes, f"{ours * per_iteration:.0f}", f"{theirs * per_iteration:.0f}", f"{theirs / ours:.1f}"


def iterations():
    lines, clients = make_two_lines(random_state=0), make_federated_regression(random_state=0)
    two_lines = RidgeLoss(lines.X, lines.y)
    federated = RidgeLoss(clients.X, clients.y, clients.nodes, fit_intercept=False)
    chain = scvx.Graph(1000, np.column_stack([np.arange(999), np.arange(1, 1000)]))
    yield compare("trimmed, wine", WINE, None, range(15500, 0, -1000), None, 1e4)
    yield compare("trimmed, iris", scale(load_iris().data), None, range(11000, 0, -700), None, 1e4)
    yield compare("trimmed, two lines", two_lines, None, range(4500, 0, -300), None, 1e4)
    yield compare("trimmed, federated", federated, None, range(4900, 0, -300), None, 1e6)
    yield compare("trimmed, step signal", make_step_signal(random_state=0).X, chain, [5] * 10, None, 10)
    yield compare("lasso, two lines", two_lines, None, [0] * 10, 0.02, 0.01)
    yield compare("lasso, federated", federated, None, [0] * 5, 0.5, 0.3)


def whole_runs():
    def row(name, run):
        return name, best_time(run, repeats=2)[0]

    wide = np.random.default_rng(0).normal(size=(6500, 3571))
    wide[:2000] += 0.2
    yield row(
        "156-point trimmed path on wine", lambda: scvx.trimmed_lasso_path(WINE, None, range(15500, -1, -100))
    )
    yield row("`NetworkTrimmedLasso()` on wine", lambda: scvx.NetworkTrimmedLasso().fit(WINE))
    yield row("`NetworkTrimmedLasso()` on 6,500 x 3,571", lambda: scvx.NetworkTrimmedLasso().fit(wide))


if __name__ == "__main__":
    header = ["problem", "edges x parameters", "scvx (us)", "NumPy (us)", "ratio"]
    print_table(header, iterations())
    print_table(["run", "seconds"], whole_runs())
