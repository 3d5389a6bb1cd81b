"""Prints the time, nodes and cuts of each cut type and separation on a valley, as a Markdown table.

Usage: python benches/compare_cuts.py [CASE] [--time-limit SECONDS]
"""

import argparse
import json
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def row(case: Path, limit: float, cuts: str, separation: str) -> str:
    options = ["--json", "--time-limit", str(limit), "--cuts", cuts, "--separation", separation]
    command = ["cargo", "xtask", "run", "valley", str(case.resolve()), *options]
    # A run that finds no plan in time has the exit code 1, and still its counts.
    output = subprocess.run(command, cwd=ROOT, check=False, stdout=subprocess.PIPE, text=True).stdout
    plan = json.loads(output)["plans"]["quantile"]
    counts = [f"{plan['work'][key]:,}" for key in ("nodes", "cuts", "subproblems")]
    return f"| {' | '.join([cuts, separation, plan['status'], format(plan['seconds'], '.2f'), *counts])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", type=Path, default=ROOT / "examples/cases/valley_5x30.toml")
    parser.add_argument("--time-limit", type=float, default=600.0)
    arguments = parser.parse_args()
    print("| cuts | separation | status | seconds | nodes | rows added | subproblems |\n|---|---|---|---|---|---|---|")
    for cuts in ("big-m", "lifted", "star"):
        for separation in ("all", "group", "recent"):
            print(row(arguments.case, arguments.time_limit, cuts, separation), flush=True)


if __name__ == "__main__":
    main()
