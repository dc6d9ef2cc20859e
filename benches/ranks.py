"""What MPI costs and saves, with a `meniscus` that has it: python benches/ranks.py

MENISCUS_LAUNCHER replaces `mpirun`, to give it options.
"""

from concurrent.futures import ThreadPoolExecutor

from harness import DROP, best_of, drop, run

SIDE = 128
SOLID = ["output.fields_every=0", "time.scheme=ssp4"]


def two_processes() -> float:
    with ThreadPoolExecutor() as pool:
        return 1 / sum(pool.map(lambda _: 1 / drop(SIDE).nanoseconds, range(2)))


def print_traffic(case: str, overrides: list[str], end: float) -> None:
    """From the difference of two runs, so that set-up and outputs drop out."""
    short, long = (run(case, [*overrides, f"time.end={end * part}"], ranks=2).summary for part in (0.5, 1))
    steps, krylov = (long[key] - short[key] for key in ("steps", "krylov_iterations"))
    counts = {key: long["communication"][key] - short["communication"][key] for key in ("reductions", "exchanges")}
    size = long["communication"]["bytes"] / long["communication"]["exchanges"]
    listed = ", ".join(f"{count / steps:.1f} {name}" for name, count in counts.items())
    print(f"{case}, a step of {long['scheme']}: {krylov / steps:.1f} Krylov iterations, {listed} of {size:.0f} bytes")


def main() -> None:
    times = best_of({"two processes": two_processes, "two ranks": lambda: drop(SIDE, ranks=2).nanoseconds})
    print(times, f"ratio of throughputs: {times['two processes'] / times['two ranks']:.2f}")
    for ranks in (1, 2, 4):
        large = run(DROP, ["mesh.elements=[384, 384]", "time.end=4e-6"], ranks=ranks)
        print(f"{ranks} ranks: {large.bytes_per_point * large.summary['points'] / 1e6:.0f} MB on the largest")
    print_traffic("rising-bubble-3d", [*SOLID, "mesh.elements=[8, 16, 8]"], 0.02)
    print_traffic("viscous-drop", ["output={ fields_every = 0, series_every = 0 }", "time.scheme=ark3"], 0.04)
    solid = run("rising-bubble-3d", [*SOLID, "mesh.elements=[16, 32, 16]", "time.end=0.002"], ranks=2)
    size = solid.bytes_per_point * 2
    print(f"3D, {solid.summary['points']} points: {2 * solid.nanoseconds:.0f} ns of a core and {size:.0f} bytes each")


if __name__ == "__main__":
    main()
