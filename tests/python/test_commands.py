"""The commands as functions: the program's bits, with Python's manners."""

import csv
import json
import multiprocessing
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import meniscus

BUBBLE = {"mesh.elements": [4, 8], "time.end": 0.3}
ENDLESS = {"mesh.elements": [4, 4], "time.end": 1e4, "output": {"series_every": 1, "fields_every": 0}}
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
COMMAND = Path(sys.executable).with_name("meniscus")


def untimed(answer):
    return {key: value for key, value in answer.items() if not key.endswith("_seconds")}


@pytest.mark.filterwarnings("ignore::meniscus.CaseWarning")
@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("rising-bubble", BUBBLE),
        ("water-air-tube", {"time.end": 1e-5}),
        ("constriction", {"time.end": 0.02}),
        ("rising-bubble-3d", {"mesh.elements": [3, 6, 3], "time.end": 0.05}),
    ],
)
def test_a_run_has_the_bits_of_the_program(program, name, overrides):
    expected = program("run", name, "--out", "program", overrides=overrides)
    result = meniscus.run(meniscus.Case.built_in(name, overrides), "package", threads=1)
    assert untimed(result.summary) == untimed(expected) and result.report.is_file()
    for file in ["series.csv", "animation.gif", *(f"fields/{path.name}" for path in Path("program/fields").iterdir())]:
        assert Path("package", file).read_bytes() == Path("program", file).read_bytes(), file
    with open("program/series.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(result.series) == list(rows[0])
    for column, values in result.series.items():
        np.testing.assert_array_equal(values, [float(row[column]) if row[column] else np.nan for row in rows])


@pytest.mark.filterwarnings("ignore::meniscus.CaseWarning")
def test_the_studies_have_the_bits_of_the_program(program):
    overrides = {"calibrate.max_iterations": 2}
    case = meniscus.Case.built_in("calibrate-drop", overrides)
    assert meniscus.calibrate(case, "fit") == program("calibrate", "calibrate-drop", overrides=overrides)
    assert meniscus.stiffness(case) == program("stiffness", "calibrate-drop")
    gradient = meniscus.gradient(case)
    assert gradient.pop("initial_state").shape == (7 * 256,)
    assert untimed(gradient) == untimed(program("gradient", "calibrate-drop"))
    small = {"mesh.elements": [4, 4], "time.end": 0.1}
    study = meniscus.converge(meniscus.Case.built_in("vortex", small), "study")
    assert study["final"] == program("converge", "vortex", overrides=small)["final"]


def test_pip_gives_the_command(program):
    answer = subprocess.check_output([COMMAND, "stiffness", "calibrate-drop", "--json"])
    assert json.loads(answer) == program("stiffness", "calibrate-drop")
    refusal = subprocess.run([COMMAND, "run", "vortx"], capture_output=True, text=True, check=False)
    assert refusal.returncode == 2 and "did you mean `vortex`" in refusal.stderr


def test_errors_are_exceptions_that_name_pythons_arguments():
    case = meniscus.Case.built_in("vortex", {"time.end": 1e-3})
    meniscus.run(case, "out")
    with pytest.raises(meniscus.InputError, match="resume=True.*force=True") as refusal:
        meniscus.run(case, "out")
    assert "--" not in str(refusal.value)
    meniscus.run(case, "out", force=True)
    with pytest.raises(meniscus.InputError, match="no case"):
        meniscus.run("vortex", "other")
    with pytest.raises(meniscus.InputError, match="1 to 1024"):
        meniscus.run(case, "other", threads=0)
    unstable = meniscus.Case.built_in("viscous-drop", {"time.scheme": "rk4", "time.step": 0.01})
    with (
        pytest.warns(meniscus.CaseWarning, match="above the stable step") as warnings,
        pytest.raises(meniscus.ComputationError, match="the run failed at t = "),
    ):
        meniscus.run(unstable, "failed")
    assert warnings[0].filename == __file__ and Path("failed/report.html").is_file()


@pytest.mark.filterwarnings("ignore::meniscus.CaseWarning")
def test_other_threads_run_meanwhile_and_an_exception_cancels():
    has_started, has_answered = threading.Event(), threading.Event()
    helper = threading.Thread(target=lambda: has_started.wait() and has_answered.set(), daemon=True)
    helper.start()
    calls = []

    def progress(label, done):
        calls.append((label, done, threading.current_thread()))
        if has_answered.is_set():
            raise StopIteration
        has_started.set()

    # With this interval, the helper runs only if the GIL is given up.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(StopIteration):
            meniscus.run(meniscus.Case.built_in("vortex", ENDLESS), "out", progress=progress)
    finally:
        sys.setswitchinterval(interval)
    label, done, thread = calls[-1]
    assert label.startswith("t = ") and 0 < done < 1 and thread is threading.main_thread()
    assert json.loads(Path("out/summary.json").read_text())["status"] == "interrupted"


@pytest.fixture
def with_ctrl_c():
    """Tests that a script starts in the background ignore SIGINT, and so would their children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("work", ["meniscus.run(case, 'out'", "meniscus.Simulation(case).advance_to(1e4"])
def test_ctrl_c_stops_the_work(work, with_ctrl_c):
    script = f"""if True:
        import meniscus
        case = meniscus.Case.built_in("vortex", {ENDLESS})
        {work}, progress=lambda label, done: print(label, flush=True))"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as child:
        assert child.stdout.readline().startswith("t = ")
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[1].rstrip().endswith("KeyboardInterrupt")
    assert Path("out/checkpoint").is_file() == ("run" in work)


def test_a_long_run_rewrites_its_report_and_the_command_stops_in_good_order(with_ctrl_c):
    changes = [
        "--set=mesh.elements=[4, 4]",
        "--set=time.end=1e5",
        "--set=output={ series_every = 1, fields_every = 0 }",
    ]
    words = [COMMAND, "run", "vortex", "--threads=1", *changes]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as child:
        report = Path("vortex-out/report.html")
        # Lines of progress come as long as it runs.
        assert any(report.is_file() for _ in child.stderr)
        during = report.read_text()
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.communicate(timeout=60)[1] and child.returncode == 130
    assert "running at t = " in during and "interrupted at t = " in report.read_text()


def last_height(case):
    simulation = meniscus.Simulation(case)
    simulation.advance_to(0.05)
    return simulation.observe()["centroid_y"]


@pytest.mark.filterwarnings("ignore::meniscus.CaseWarning")
def test_cases_run_in_forked_processes():
    built_in = meniscus.Case.built_in("constriction").with_overrides({"discretisation.degree": 2})
    cases = [built_in, meniscus.Case.from_toml(meniscus.Case.built_in("rising-bubble", BUBBLE).to_toml())]
    expected = [last_height(case) for case in cases]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(last_height, cases).get(timeout=120) == expected


def test_the_fit_by_scipy_finds_the_values_behind_its_data():
    lines = subprocess.check_output([sys.executable, EXAMPLES / "fit_with_scipy.py"], text=True).splitlines()
    assert [float(line.split("=")[1]) for line in lines[1:]] == pytest.approx([1, 2], rel=0.01)


def test_the_eigenvalues_by_scipy_are_those_of_the_stiffness_study():
    lines = subprocess.check_output([sys.executable, EXAMPLES / "eigenvalues.py"], text=True).splitlines()
    viscosity, *radii, _ = map(float, lines[-1].split())
    case = meniscus.Case.built_in("viscous-drop", {"mesh.elements": [8, 8], "constants.mu": viscosity})
    expected = meniscus.stiffness(case)["radius"]
    assert radii == pytest.approx([expected[term] for term in lines[0].split()[1:-1]], rel=1e-3)
