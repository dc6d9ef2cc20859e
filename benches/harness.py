"""Times the installed program. Every figure is the best of some rounds, in which rivals take turns."""

import json
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from operator import add
from pathlib import Path
from typing import Any

PROGRAM = os.environ.get("MENISCUS", "meniscus")
LAUNCHER = os.environ.get("MENISCUS_LAUNCHER", "mpirun").split()
DROP = str(Path(__file__).with_name("drop.toml"))
ROUNDS = 3
# The right-hand sides of a step. A summary's own count has the far cheaper ones of reinitialisation too.
STAGES = {"rk4": 4, "ssp4": 10}
NO_OUTPUTS = ["output={ series_every = 0, fields_every = 0 }"]


@dataclass
class Run:
    nanoseconds: float
    """For one point and right-hand side, with its share of the Runge-Kutta update, of step control and of
    reinitialisation. Only an explicit scheme has this figure."""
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
    tries = summary["steps"] + summary["rejected_steps"]
    return Run(
        nanoseconds=1e9 * summary["wall_seconds"] / summary["points"] / tries / STAGES.get(summary["scheme"], math.nan),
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


def shaped(side: int, shape: str) -> list[str]:
    """The overrides that give the drop so many squares or cubes a side, of this shape."""
    if shape != "hexahedron":
        return [f"mesh.elements=[{side}, {side}]", *["mesh.shape=triangle"] * (shape == "triangle")]
    return [
        f"mesh={{ max = [1, 1, 1], elements = {[side] * 3}, periodic = ['x', 'y', 'z'] }}",
        "physics.gravity=[0, -1, 0]",
        "initial={ distance = '0.25 - hypot(hypot(x - 0.5, y - 0.5), z - 0.5)', velocity = [1, 0.5, 0] }",
    ]


def first_steps(case: str, overrides: list[str], count: int, threads: int = 1, ranks: int = 0) -> Run:
    """About so many steps, at the stable step of the start."""
    step = check(case, [*overrides, "time.end=1e-12", *NO_OUTPUTS])["step_limit"]["step"]
    return run(case, [*overrides, *NO_OUTPUTS, f"time.end={count * step}"], threads, ranks)


def best_of(rivals: dict[str, Callable[[], float]]) -> dict[str, float]:
    rounds = [{name: measure() for name, measure in rivals.items()} for _ in range(ROUNDS)]
    return {name: min(times[name] for times in rounds) for name in rivals}


def box_mesh(side: int, shape: str = "quadrilateral", skew: float = 0) -> str:
    """The unit square or cube in Gmsh's format 2.2, with PyFR's names for periodic sides."""
    dimension = 3 if shape == "hexahedron" else 2
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    # Gmsh's type of each shape, and the corners of the cells that fill a unit square or cube.
    shapes: dict[str, tuple[int, list[list[tuple[int, ...]]]]] = {
        "line": (1, [[(0,), (1,)]]),
        "triangle": (2, [[(0, 0), (1, 0), (0, 1)], [(1, 1), (0, 1), (1, 0)]]),
        "quadrilateral": (3, [[*square]]),
        "hexahedron": (5, [[(x, y, z) for z in (0, 1) for x, y in square]]),
    }
    numbers = {place: number for number, place in enumerate(product(range(side + 1), repeat=dimension), 1)}
    nodes = []
    for place, number in numbers.items():
        x, y, z = [index / side for index in (*place, 0)[:3]]
        bulge = skew * math.sin(2 * math.pi * x) * math.sin(2 * math.pi * y)
        nodes.append(f"{number} {x + bulge} {y - 0.7 * bulge} {z}")

    def fill(shape: str, tag: int, axis: int = dimension, level: tuple[int, ...] = ()) -> Iterator[str]:
        """The cells of the whole box, or those of its side at the `level` along the `axis`."""
        kind, cells = shapes[shape]
        for first, cell in product(product(range(side), repeat=dimension - len(level)), cells):
            places = [tuple(map(add, reversed(first), corner)) for corner in cell]
            yield f"{kind} 2 {tag} {tag} " + " ".join(str(numbers[at[:axis] + level + at[axis:]]) for at in places)

    names = [f'{dimension} 7 "fluid"']
    elements = list(fill(shape, 7))
    for tag, (axis, end) in enumerate(product(range(dimension), (0, 1)), 1):
        names.append(f'{dimension - 1} {tag} "periodic_{axis}_{"lr"[end]}"')
        elements += fill("line" if dimension == 2 else "quadrilateral", tag, axis, (end * side,))
    numbered = [f"{number} {element}" for number, element in enumerate(elements, 1)]
    sections = {"PhysicalNames": names, "Nodes": nodes, "Elements": numbered}
    body = ["\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"]) for name, lines in sections.items()]
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(body)
