"""Times mvn-prob beside SciPy and R's mvtnorm, to the same absolute error, in one run.

Needs the packages of requirements.txt. mvtnorm is skipped unless R has it and jsonlite.
"""

import argparse
import json
import math
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import multivariate_normal, norm
from threadpoolctl import threadpool_limits

Problem = dict[str, Any]
# A value, and the seconds that it took.
Timing = tuple[float, float]

ROOT = Path(__file__).resolve().parent.parent
# A slow peer is not repeated once it has had this many seconds.
PATIENCE = 5.0
MVTNORM = """
a <- commandArgs(TRUE); p <- jsonlite::fromJSON(a[1])[1, ]; set.seed(as.integer(a[3]))
limit <- function(x, open) { x <- as.numeric(x[[1]]); ifelse(is.na(x), open, x) }
rule <- mvtnorm::GenzBretz(maxpts = 2e9, abseps = as.numeric(a[2]), releps = 0)
start <- Sys.time()
v <- mvtnorm::pmvnorm(limit(p$lower, -Inf), limit(p$upper, Inf), p$mean[[1]],
                      sigma = p$covariance[[1]], algorithm = rule)
cat(format(v[1], digits = 15), as.numeric(Sys.time() - start, units = "secs"))
"""


def generate(seed: int) -> list[Problem]:
    """Random dense covariances, with limits that hold with a probability near 0.9."""
    random = np.random.default_rng(seed)
    problems = []
    for size, sides in [(5, 1), (10, 2), (20, 1), (50, 2)]:
        factor = random.normal(size=(size, size + 2))
        covariance = factor @ factor.T
        height = norm.isf(0.11 / (sides * size)) + random.uniform(-0.2, 0.2, size)
        upper = height * np.sqrt(np.diag(covariance))
        problems.append(
            {
                "name": f"random_{size}",
                "mean": [0.0] * size,
                "covariance": covariance.tolist(),
                "lower": (-upper).tolist() if sides == 2 else [None] * size,
                "upper": upper.tolist(),
            }
        )
    return problems


def output(*command: object, instructions: str = "") -> str:
    words = [str(word) for word in command]
    variables = os.environ | {"MVN_PROB_SIMD": instructions}
    return subprocess.run(words, cwd=ROOT, env=variables, check=True, stdout=subprocess.PIPE, text=True).stdout


def ours(threads: int, instructions: str = "") -> Callable[[Path, float, int], Timing]:
    def run(file: Path, tolerance: float, seed: int) -> Timing:
        cargo = ["cargo", "run", "--quiet", "--release", "--example", "rectangle", "--"]
        options = ["--json", "--abs-tol", tolerance, "--seed", seed, "--threads", threads]
        (result,) = json.loads(output(*cargo, file, *options, instructions=instructions))
        return result["value"], result["seconds"]

    return run


def scipy(file: Path, tolerance: float, seed: int) -> Timing:
    (problem,) = json.loads(file.read_text(encoding="utf-8"))
    lower = [-math.inf if limit is None else limit for limit in problem["lower"]]
    upper = [math.inf if limit is None else limit for limit in problem["upper"]]
    with threadpool_limits(1):
        start = time.perf_counter()
        value = multivariate_normal.cdf(
            upper,
            problem["mean"],
            problem["covariance"],
            allow_singular=True,
            maxpts=2 * 10**9,
            abseps=tolerance,
            lower_limit=lower,
            rng=np.random.default_rng(seed),
        )
        return float(value), time.perf_counter() - start


def mvtnorm(file: Path, tolerance: float, seed: int) -> Timing:
    value, seconds = output("Rscript", "-e", MVTNORM.strip(), file, tolerance, seed).split()
    return float(value), float(seconds)


def has_mvtnorm() -> bool:
    probe = ["Rscript", "-e", "library(mvtnorm); library(jsonlite)"]
    return shutil.which("Rscript") is not None and subprocess.run(probe, check=False).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="problems as `rectangle` reads them")
    parser.add_argument("--abs-tol", type=float, default=1e-4)
    parser.add_argument("--repeats", type=int, default=5, help="seeds to average over")
    parser.add_argument("--skip-mvtnorm", action="store_true")
    arguments = parser.parse_args()
    problems = json.loads(arguments.file.read_text(encoding="utf-8")) if arguments.file else generate(0)
    own_solvers = {"1 thread": ours(1), "AVX2": ours(1, "avx2"), "SSE2": ours(1, "baseline"), "2 threads": ours(2)}
    solvers = own_solvers | {"SciPy": scipy}
    if not arguments.skip_mvtnorm and has_mvtnorm():
        solvers["mvtnorm"] = mvtnorm

    seconds: dict[str, list[float]] = {name: [] for name in solvers}
    print("| problem |", " | ".join(solvers), "| spread of values |\n|" + "---|" * (len(solvers) + 2))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "problem.json"
        for problem in problems:
            file.write_text(json.dumps([problem]), encoding="utf-8")
            values = []
            for name, solve in solvers.items():
                runs: list[Timing] = []
                while len(runs) < max(arguments.repeats, 1) and sum(run[1] for run in runs) < PATIENCE:
                    runs.append(solve(file, arguments.abs_tol, len(runs)))
                values += [run[0] for run in runs]
                seconds[name].append(statistics.mean(run[1] for run in runs))
            cells = " | ".join(f"{times[-1]:.3g}" for times in seconds.values())
            print(f"| {problem['name']} | {cells} | {max(values) - min(values):.0e} |", flush=True)

    for peer in list(solvers)[len(own_solvers) :]:
        for name in own_solvers:
            ratios = [theirs / own for theirs, own in zip(seconds[peer], seconds[name], strict=True)]
            mean = statistics.geometric_mean(ratios)
            print(f"{peer} / {name}: geometric mean {mean:.0f}, least {min(ratios):.0f}")


if __name__ == "__main__":
    main()
