"""What `check` expects of a run, over what the run takes: python benches/forecast.py [CASE ...]

Without arguments it takes the built-in cases that are expected to need less than two minutes of one core.
"""

import json
import subprocess
import sys
from typing import Any

from harness import PROGRAM, run

LONGEST_SECONDS = 120


def answer(*arguments: str) -> Any:
    command = [PROGRAM, *arguments, "--json", "--threads", "1"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    for case in sys.argv[1:] or answer("new")["cases"]:
        check = answer("check", case)
        if sys.argv[1:] or check["expected_seconds"] < LONGEST_SECONDS:
            actual = run(case, [])
            steps = check["expected_steps"] / actual.summary["steps"]
            seconds = check["expected_seconds"] * (1 - actual.outside_steps) / actual.seconds
            print(f"{case:20} steps {steps:.2f}, seconds {seconds:.2f}", flush=True)


if __name__ == "__main__":
    main()
