"""Cases from Python's values, arrays in and out, and objectives."""

import inspect
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import meniscus

pytestmark = pytest.mark.filterwarnings("ignore::meniscus.CaseWarning")

DROP = {
    "mesh": {"max": [1, 1], "elements": [4, 3]},
    "fluid1": {"density": 1, "viscosity": 0.1, "sound_speed": 10},
    "fluid2": {"density": 2, "viscosity": 0.1, "sound_speed": 10},
    "physics": {"surface_tension": 0.5},
    "interface": {"gamma": 1},
    "initial": {"distance": "0.3 - hypot(x - 0.5, 1.2*(y - 0.5))", "pressure": "x + 2*y"},
    "boundary": {"default": {"type": "slip"}},
    "time": {"end": 0.01, "step": 5e-4, "scheme": "rk4"},
    "probe": [{"name": "a", "at": [0.3, 0.4]}],
}


def test_a_dict_keeps_its_values_and_its_text():
    title = 'a "title"\\ with\nφ, 💧 and \x7f'
    overrides = {"title": title, "mesh.elements": np.array([2, 5]), "constants": {"third": np.float64(1) / 3}}
    content = meniscus.Case.from_dict(DROP, overrides).to_dict()
    assert content == DROP | {
        "title": title,
        "mesh": {"max": [1, 1], "elements": [2, 5]},
        "constants": {"third": 1 / 3},
    }
    Path("case.toml").write_text(meniscus.Case.from_dict(content).to_toml(), encoding="utf-8")
    assert meniscus.Case.from_file("case.toml").title == title


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": {"ned": 1}}, r"(?s)ned = 1.*did you mean `end`"),
        ({"time": {"end": None}}, "time.end: a case cannot hold None"),
        ({"time": {"end": math.nan}}, "time.end"),
        ({"probe": [{"name": "a", "at": [1j, 0]}]}, "probe.0.at.0"),
    ],
)
def test_a_bad_dict_is_refused_at_its_key(change, message):
    with pytest.raises(meniscus.InputError, match=message):
        meniscus.Case.from_dict(DROP | change)


def test_arrays_are_those_of_the_formulas():
    simulation = meniscus.Simulation(meniscus.Case.from_dict(DROP))
    x, y = simulation.points.T
    np.testing.assert_allclose(simulation.fields()["pressure"], x + 2 * y, rtol=1e-10)
    assert simulation.weights @ simulation.fields()["phi"] == pytest.approx(simulation.observe()["volume1"], rel=1e-13)

    simulation.set_fields({"pressure": x * y, "velocity_x": 3})
    grid = np.stack(np.meshgrid([0.1, 0.6, 1.5], [0.2, 0.9]), axis=-1)
    samples = simulation.sample(grid)
    np.testing.assert_allclose(samples["pressure"], [[0.02, 0.12, np.nan], [0.09, 0.54, np.nan]], rtol=1e-9)
    assert simulation.sample([0.5, 0.5])["velocity_x"] == pytest.approx(3)

    for fields, message in [({"phi": [[0.5]]}, "shape"), ({"phi": "half"}, "real numbers"), ({"phi": x[1:]}, "191")]:
        with pytest.raises(meniscus.InputError, match=message):
            simulation.set_fields(fields)
    with pytest.raises(meniscus.InputError, match="is advancing"):
        simulation.advance_to(0.01, progress=lambda label, done: simulation.observe())
    with pytest.raises(meniscus.InputError, match=r"\(n, 2\)"):
        simulation.sample([[0, 0, 0]])


def test_the_jacobian_is_the_matrix_that_the_program_exports(program):
    case = meniscus.Case.from_dict(DROP)
    Path("drop.toml").write_text(case.to_toml())
    program("stiffness", "drop.toml", "--export")
    simulation = meniscus.Simulation(case)
    for term in ["hyperbolic", "viscous", "surface_tension"]:
        matrix = simulation.jacobian([term])
        assert scipy.sparse.issparse(matrix) and matrix.nnz
        assert (matrix != scipy.io.mmread(f"drop-stiffness/{term}.mtx", spmatrix=False)).nnz == 0
    with pytest.raises(meniscus.InputError, match="did you mean `viscous`"):
        simulation.jacobian(["viscosity"])


def test_an_objective_gets_the_gradient_that_differences_give():
    def objective(outcome):
        pressure, speed = outcome.series["a_pressure"], outcome.fields["velocity_y"]
        weights = outcome.weights * outcome.points[:, 0]
        value = (pressure**2).mean() + 1e3 * weights @ speed**2
        return meniscus.Objective(
            value, {"a_pressure": 2 * pressure / len(pressure)}, {"velocity_y": 2e3 * weights * speed}
        )

    def evaluate(tension):
        overrides = {"physics.surface_tension": tension, "calibrate.parameters": ["physics.surface_tension"]}
        # A gradient holds the estimate of the case's speed fixed, so this one must not follow the tension.
        overrides["initial.velocity"] = ["8*x*(1 - x)", 0]
        return meniscus.gradient(meniscus.Case.from_dict(DROP, overrides), objective)

    difference = (evaluate(0.5 + 1e-5)["objective"] - evaluate(0.5 - 1e-5)["objective"]) / 2e-5
    assert evaluate(0.5)["gradient"] == {"physics.surface_tension": pytest.approx(difference, rel=1e-6)}


def test_a_fault_in_an_objective_reaches_its_author():
    case = meniscus.Case.from_dict(DROP, {"calibrate.parameters": ["fluid1.density"]})
    with pytest.raises(KeyError, match="absent"):
        meniscus.gradient(case, lambda outcome: outcome.series["absent"])
    with pytest.raises(meniscus.InputError, match="returned a float"):
        meniscus.gradient(case, lambda outcome: 1.0)


def test_the_released_names_are_there_with_their_arguments_and_docstrings():
    def lines(name, item):
        assert item.__doc__, name
        if inspect.isroutine(item):
            yield f"{name}({', '.join(inspect.signature(item).parameters)})"
        elif inspect.isclass(item):
            yield name
            yield from (f"{name}.{field}" for field in getattr(item, "__dataclass_fields__", []))
            for member in (member for member in vars(item) if not member.startswith("_")):
                found = getattr(item, member)
                yield from lines(f"{name}.{member}", found) if callable(found) else [f"{name}.{member}"]

    offered = {line for name in meniscus.__all__ for line in lines(name, getattr(meniscus, name))}
    promised = (Path(__file__).parents[1] / "promises" / "python.txt").read_text().splitlines()
    assert offered == {line for line in promised if not line.startswith("#")}
