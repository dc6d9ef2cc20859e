"""Times the installed program. Every figure is the best of some rounds, in which rivals take turns."""

import json
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROGRAM = os.environ.get("MENISCUS", "meniscus")
LAUNCHER = os.environ.get("MENISCUS_LAUNCHER", "mpirun").split()
DROP = str(Path(__file__).with_name("drop.toml"))
ROUNDS = 3


@dataclass
class Run:
    nanoseconds: float
    """For one point and right-hand side, with its share of the Runge-Kutta update and of step control."""
    seconds: float
    """Of the steps."""
    summary: dict[str, Any]
    bytes_per_point: float
    outside_steps: float
    """The part of the whole time that was not spent on steps."""


def run(case: str, overrides: list[str], threads: int = 1, ranks: int = 0) -> Run:
    """With ranks, the memory is that of the largest, over the points of all."""
    launch = [*LAUNCHER, "-np", str(ranks)] if ranks else []
    with tempfile.TemporaryDirectory() as folder:
        command = [*launch, PROGRAM, "run", case, "--json", "--quiet", "--out", folder, "--threads", str(threads)]
        start = time.perf_counter()
        with subprocess.Popen(command + [f"--set={change}" for change in overrides], stdout=subprocess.PIPE) as process:
            assert process.stdout
            summary = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - start
    if summary["status"] != "completed":
        raise RuntimeError(summary["error"])
    return Run(
        nanoseconds=1e9 * summary["wall_seconds"] / summary["points"] / summary["rhs_evaluations"],
        seconds=summary["wall_seconds"],
        summary=summary,
        bytes_per_point=1024 * usage.ru_maxrss / summary["points"],
        outside_steps=1 - summary["wall_seconds"] / seconds,
    )


def check(case: str, overrides: list[str]) -> Any:
    command = [PROGRAM, "check", case, "--json", "--quiet", "--threads", "1"]
    return json.loads(subprocess.check_output(command + [f"--set={change}" for change in overrides]))


def steps_for(side: int) -> int:
    """Enough for a second or two on a square mesh of degree 3."""
    return max(6, 500_000 // side**2)


def drop(side: int, overrides: list[str] | None = None, threads: int = 1, ranks: int = 0) -> Run:
    """The benchmark's drop, with adaptive steps, on a mesh that is like `side` squares a side."""
    end = steps_for(side) * 2.4e-3 / side / (1 + side / 150)
    return run(DROP, [f"mesh.elements=[{side}, {side}]", f"time.end={end}", *(overrides or [])], threads, ranks)


def best_of(rivals: dict[str, Callable[[], float]]) -> dict[str, float]:
    rounds = [{name: measure() for name, measure in rivals.items()} for _ in range(ROUNDS)]
    return {name: min(times[name] for times in rounds) for name in rivals}


def square_mesh(side: int, skew: float = 0) -> str:
    """The unit square in Gmsh's format 2.2, with PyFR's names for periodic sides."""

    def node(i: int, j: int) -> int:
        return 1 + i + (side + 1) * j

    nodes, elements = [], []
    for j in range(side + 1):
        for i in range(side + 1):
            bulge = skew * math.sin(2 * math.pi * i / side) * math.sin(2 * math.pi * j / side)
            nodes.append(f"{node(i, j)} {i / side + bulge} {j / side - 0.7 * bulge} 0")
            if i < side and j < side:
                elements.append(f"3 2 5 5 {node(i, j)} {node(i + 1, j)} {node(i + 1, j + 1)} {node(i, j + 1)}")
    for k in range(side):
        for end in (0, 1):
            elements.append(f"1 2 {1 + end} 1 {node(end * side, k)} {node(end * side, k + 1)}")
            elements.append(f"1 2 {3 + end} 1 {node(k, end * side)} {node(k + 1, end * side)}")
    names = [f'1 {1 + tag} "periodic_{tag // 2}_{"lr"[tag % 2]}"' for tag in range(4)] + ['2 5 "fluid"']
    numbered = [f"{number} {element}" for number, element in enumerate(elements, 1)]
    sections = {"PhysicalNames": names, "Nodes": nodes, "Elements": numbered}
    body = ["\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"]) for name, lines in sections.items()]
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(body)
