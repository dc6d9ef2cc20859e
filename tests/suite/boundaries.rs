//! Open boundaries against what they should let in and out.

use crate::support::*;

const CHANNEL: &str = r#"
mesh = { max = [2, 1], elements = [8, 4] }
fluid1 = { density = 1, viscosity = 0.1, sound_speed = 20 }
fluid2 = { density = 2, viscosity = 0.1, sound_speed = 20 }
initial.phi = 1
boundary.default.type = "wall"
time.end = 1
"#;

#[test]
fn poiseuille_flow_develops_between_an_inflow_and_an_outflow() {
    let overrides = [
        "boundary.left={ type = 'inflow', phi = 1, velocity = ['0.04*y*(1 - y)*tanh(t)^2', 0] }",
        "boundary.right={ type = 'outflow', pressure = 1 }",
        "initial.pressure=1",
        "exact={ velocity = ['0.04*y*(1 - y)', 0], pressure = '1 + 0.008*(2 - x)' }",
    ];
    let row = last_row(&case(CHANNEL, &overrides), 12.0);
    assert_below("Poiseuille velocity", get(&row, "error_velocity") / 0.02, 1e-3);
    assert_below("Poiseuille pressure", get(&row, "error_pressure") / 0.032, 1e-2);
}

#[test]
fn sound_leaves_through_a_far_field_and_returns_from_a_wall() {
    let energy_left = |right: &str| {
        let pulse = "1e-3*exp(-((x - 1)/0.2)^2)";
        let initial = format!("initial={{ phi = 1, pressure = '20*{pulse}', velocity = ['{pulse}', 0] }}");
        let (first, summary) = run(
            &case(
                CHANNEL,
                &["mesh.elements=[16, 1]", "fluid1.viscosity=0", "boundary.default.type=slip", &initial, right],
            ),
            0.1,
        );
        get(&summary.last, "kinetic_energy") / get(&first, "kinetic_energy")
    };
    assert_below("reflected energy", energy_left("boundary.right={ type = 'far_field', pressure = 0 }"), 1e-7);
    assert_near("energy after a wall", energy_left("boundary.right.type=wall"), 1.0, 1e-3);
}

#[test]
fn a_drop_leaves_and_another_fluid_enters() {
    let stream = [
        "initial={ distance = '0.25 - hypot(x - 1.5, y - 0.5)', velocity = [1, 0] }",
        "boundary.default.type=slip",
        "mesh.elements=[16, 8]",
    ];
    for (inlet, pressure) in [("inflow", ""), ("far_field", ", pressure = 0")] {
        let left =
            |phi: &str| format!("boundary.left={{ type = '{inlet}', velocity = [1, 0], phi = '{phi}'{pressure} }}");
        let flow = |phi: &str| {
            case(CHANNEL, &[&stream[..], &[&left(phi), "boundary.right={ type = 'outflow', pressure = 0 }"]].concat())
        };
        let row = last_row(&flow("0"), 1.3);
        assert_below(&format!("{inlet}: what is left of the drop"), get(&row, "volume1"), 1e-3);
        assert_near("speed", get(&row, "speed_max"), 1.0, 1e-6);
        let row = last_row(&flow("0.5 + 0.5*tanh((t - 0.3)/(2*epsilon))"), 1.3);
        assert_near(&format!("{inlet}: what has entered"), get(&row, "volume1"), 1.0, 0.03);
    }
}

#[test]
fn a_kinematic_inflow_brings_in_its_phi() {
    let text = r#"
mesh = { max = [1, 0.1], elements = [16, 1] }
flow.velocity = [1, 0]
initial.distance = "-0.2 - x"
exact.phi = "0.5 + 0.5*tanh((t - 0.2 - x)/(2*epsilon))"
boundary.left = { type = "inflow", phi = "0.5 + 0.5*tanh((t - 0.2)/(2*epsilon))" }
time.end = 1
"#;
    assert_below("front", get(&last_row(&case(text, &[]), 0.7), "error_phi") / 0.1, 1e-3);
}
