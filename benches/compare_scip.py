"""Times the valley example beside SCIP on the deterministic equivalent of the same case, one thread each.

Usage: python benches/compare_scip.py [CASE ...]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from pyscipopt import Model

ROOT = Path(__file__).resolve().parent.parent
GAP = 1e-4


@dataclass
class Result:
    status: str
    objective: float
    bound: float
    seconds: float

    def __str__(self) -> str:
        return f"{self.status:>10} {self.objective:16,.0f} {self.bound:16,.0f} {self.seconds:9.3f} s"


def valley(*arguments: str) -> str:
    command = ["cargo", "xtask", "run", "valley", *arguments]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def ours(case: Path, limit: float, method: str) -> Result:
    options = ["--method", method, "--threads", "1", "--gap", str(GAP), "--time-limit", str(limit)]
    output = valley(str(case), "--json", *options)
    plan = json.loads(output)["plans"]["quantile"]
    return Result(plan["status"], plan["objective"], plan["bound"], plan["seconds"])


def scip(case: Path, limit: float) -> Result:
    model = Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "valley.lp")
        valley(str(case), "--write-lp", file)
        model.readProblem(file)
    model.setParam("limits/gap", GAP)
    model.setParam("limits/time", limit)
    start = time.perf_counter()
    model.optimize()
    return Result(model.getStatus(), model.getPrimalbound(), model.getDualbound(), time.perf_counter() - start)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path, default=[ROOT / "examples/cases/valley_10x90.toml"])
    parser.add_argument("--time-limit", type=float, default=600.0)
    arguments = parser.parse_args()
    agree = True
    for case in arguments.cases:
        peer = scip(case.resolve(), arguments.time_limit)
        print(f"{case.name}\n  SCIP       {peer}")
        for method in ("conflicts", "projection"):
            own = ours(case.resolve(), arguments.time_limit, method)
            print(f"  {method:10} {own}  ratio {peer.seconds / own.seconds:.0f}")
            # SCIP's plans may break a limit by its tolerance.
            if max(own.objective, peer.objective) > min(own.bound, peer.bound) + 2e-5 * abs(own.bound):
                print("  a plan exceeds a bound")
                agree = False
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
