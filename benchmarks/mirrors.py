"""The mirrors beside their R originals, for the same number of passes: python -m benchmarks.mirrors"""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import scvx
from benchmarks import workloads
from benchmarks._common import print_table
from scvx.r_compat._compare import differences
from scvx.r_compat._session import evaluate, why_unavailable

# R times itself, so that the bridge's copies are not charged to it. scvxclust reads a global n.
TIMED_IN_R = """n <<- nrow(arguments$X)
    values <- list2env(arguments, parent = globalenv())
    symbols <- lapply(setNames(nm = names(arguments)), as.name)
    spent <- system.time(result <- do.call(name, symbols, envir = values))
    list(seconds = spent[["user.self"]] + spent[["sys.self"]], U = result$U, iters = result$iters)"""
FEW_PASSES = 2


class Job(NamedTuple):
    size: str
    method: str
    function: str
    arguments: dict[str, Any]
    passes: int


class Timing(NamedTuple):
    seconds: float
    result: scvx.RList


def jobs() -> Iterator[Job]:
    """Tolerances are 0, so that every run takes all its passes. No feature can be left out beforehand."""
    wide = workloads.setting4()
    (n, p), w = wide.X.shape, wide.graph.to_pair_weights()
    step = scvx.AMA_step_size(w, n)
    plain = {"X": wide.X.T, "w": w, "gamma": 8.0, "tol": 0.0}
    sparse = {"X": wide.X, "w": w, "Gamma1": 8.0, "Gamma2_weight": p * (1.0,), "tol_abs": 0.0}
    yield Job("60 x 500", "AMA", "cvxclust", {**plain, "nu": 1 / n}, 250)
    yield Job("60 x 500", "AMA, 1-norm", "cvxclust", {**plain, "nu": 1 / n, "gamma": 0.4, "type": 1}, 150)
    yield Job("60 x 500", "ADMM", "cvxclust", {**plain, "method": "admm"}, 50)
    yield Job(
        "60 x 500", "ADMM, 1-norm", "cvxclust", {**plain, "method": "admm", "gamma": 0.4, "type": 1}, 50
    )
    yield Job("60 x 500", "S-AMA", "scvxclust", {**sparse, "Gamma2": 4.0, "nu": step}, 1000)
    yield Job("60 x 500", "S-ADMM", "scvxclust", {**sparse, "Gamma2": 4 / n**1.5, "method": "admm"}, 6)
    tall = workloads.moons(1000)
    arguments = {"X": tall.X.T, "w": tall.graph.to_pair_weights(), "gamma": 2.0, "tol": 0.0, "nu": 1e-3}
    yield Job("1000 x 2", "AMA", "cvxclust", arguments, 5000)


def run_in_r(job: Job, passes: int) -> Timing:
    result = evaluate(TIMED_IN_R, name=job.function, arguments={**job.arguments, "max_iter": float(passes)})
    return Timing(result.pop("seconds"), result)


def run_mirror(job: Job, passes: int) -> Timing:
    start = time.process_time()
    result = getattr(scvx, job.function)(**job.arguments, max_iter=passes)
    return Timing(time.process_time() - start, scvx.RList(U=result.U, iters=result.iters.item()))


def measure(run: Callable[[Job, int], Timing], job: Job, repeats: int) -> tuple[Timing, float]:
    """The best whole call, and the seconds per pass once the cost of setting up is taken off."""
    short, full = (
        min((run(job, passes) for _ in range(repeats)), key=lambda timing: timing.seconds)
        for passes in (FEW_PASSES, job.passes)
    )
    if full.result.iters != job.passes:
        raise SystemExit(f"{job.method} stopped after {full.result.iters} of {job.passes} passes")
    return full, (full.seconds - short.seconds) / (job.passes - FEW_PASSES)


def row(job: Job) -> tuple[object, ...]:
    r_repeats = 1 if job.method == "S-ADMM" else 2  # That one takes R seconds for each pass.
    (theirs, their_pass), (ours, our_pass) = measure(run_in_r, job, r_repeats), measure(run_mirror, job, 7)
    whole_call = (theirs.seconds, ours.seconds, round(theirs.seconds / ours.seconds))
    one_pass = (1e3 * their_pass, 1e3 * our_pass, round(their_pass / our_pass))
    difference = differences(ours.result, theirs.result).loc["U", "max_abs_diff"]
    return job.size, job.method, job.passes, *whole_call, *one_pass, f"{difference:.0e}"


def main() -> None:
    if reason := why_unavailable("cvxclustr", "scvxclustr"):
        raise SystemExit(reason)
    header = ["n x p", "method", "passes", "R, s", "scvx, s", "ratio"]
    header += ["R, ms a pass", "scvx, ms a pass", "ratio", "largest difference in U"]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        print_table(header, map(row, jobs()))


if __name__ == "__main__":
    main()
