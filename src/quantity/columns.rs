//! The table of the columns of `series.csv`.
//!
//! A new column takes a row here, a place in a chart in `output/charts.rs`, and a line in `docs/outputs.md`. A test
//! fails for either of the last two if it is forgotten. The rest follows from the formula: its derivative, its use in
//! `[[data]]`, and whether it is empty in a case with a prescribed velocity.

use std::f64::consts::PI;

use super::Extreme::{Max, Min};
use super::point::FlowVariable::{Momentum, PartialDensity, Phi, Position, Pressure, TotalEnergy, Velocity};
use super::point::{PointFormula, PointFunction};
use super::region::{RegionFormula, RegionFunction, SharpRegion};
use super::{Column, Definition, Extreme, Quantity, Requirement};
use crate::mesh::Location;
use crate::real::{Dual, Real};

const AXES: [&str; 3] = ["x", "y", "z"];

/// A point at which the series reports the solution.
#[derive(Clone)]
pub struct Probe {
    pub name: String,
    pub location: Location,
}

/// The columns of a case, in their order. `exact_keys` are the keys that the case gives in `[exact]`. Fluids that are
/// both incompressible have no energy but the kinetic one.
pub fn series_columns(
    dimension: usize,
    probes: &[Probe],
    exact_keys: &[&'static str],
    is_incompressible: bool,
) -> Vec<Column> {
    let mut table = ColumnTable { dimension, columns: Vec::new() };
    table.scalar("t", Definition::Time);
    table.scalar("dt", Definition::StepLength);

    table.scalar("volume1", integral(|at| at.get(Phi)));
    table.scalar("mass1", integral(|at| at.get(PartialDensity(0))));
    table.scalar("mass2", integral(|at| at.get(PartialDensity(1))));
    table.vector("momentum", |axis| integral(move |at| at.get(Momentum(axis))));
    let kinetic_energy = || integral(|at| at.density() * at.speed_squared() * 0.5);
    table.scalar("energy", if is_incompressible { kinetic_energy() } else { integral(|at| at.get(TotalEnergy)) });
    table.scalar("kinetic_energy", kinetic_energy());

    table.scalar("phi_min", over_nodes(Min, |at| at.get(Phi)));
    table.scalar("phi_max", over_nodes(Max, |at| at.get(Phi)));
    table.scalar("speed_max", over_nodes(Max, |at| at.speed_squared().sqrt()));
    table.scalar("pressure_min", over_nodes(Min, |at| at.get(Pressure)));
    table.scalar("pressure_max", over_nodes(Max, |at| at.get(Pressure)));

    for axis in 0..dimension {
        let centroid = of_region(move |region| region.mean(&[Position(axis)]));
        table.scalar(&format!("centroid_{}", AXES[axis]), centroid).coordinate = Some(axis);
    }
    table.vector("velocity", |axis| of_region(move |region| region.mean(&[Velocity(axis)])));
    let roundness_name = if dimension == 2 { "circularity" } else { "sphericity" };
    table.scalar(roundness_name, of_region(roundness)).requires = Requirement::Interface;
    for axis in 1..dimension {
        table.scalar(&format!("interface_{}_min", AXES[axis]), Definition::InterfaceExtent(Min, axis));
        table.scalar(&format!("interface_{}_max", AXES[axis]), Definition::InterfaceExtent(Max, axis));
    }

    for &Probe { ref name, location } in probes {
        table.scalar(&format!("{name}_phi"), at_point(location, |at| at.get(Phi)));
        table.scalar(&format!("{name}_pressure"), at_point(location, |at| at.get(Pressure)));
        table.vector(&format!("{name}_velocity"), |axis| at_point(location, move |at| at.get(Velocity(axis))));
    }
    for key in exact_keys {
        table.scalar(&format!("error_{key}"), Definition::ErrorOf(key));
    }
    table.columns
}

/// The surface of the ball that has the region's volume, over the region's own surface.
fn roundness(region: &SharpRegion) -> Dual<f64> {
    let volume = region.volume();
    let ball = if region.dimension == 2 { (volume * PI).sqrt() * 2.0 } else { (volume * (36.0 * PI) * volume).cbrt() };
    ball / region.surface()
}

fn integral(integrand: impl PointFunction) -> Definition {
    Definition::Smooth(Quantity::Integral(PointFormula::new(integrand)))
}

fn over_nodes(extreme: Extreme, formula: impl PointFunction) -> Definition {
    Definition::OverNodes(extreme, PointFormula::new(formula))
}

fn of_region(formula: impl RegionFunction) -> Definition {
    Definition::Smooth(Quantity::OfRegion(RegionFormula::new(formula)))
}

fn at_point(location: Location, formula: impl PointFunction) -> Definition {
    Definition::Smooth(Quantity::AtPoint(location, PointFormula::new(formula)))
}

struct ColumnTable {
    dimension: usize,
    columns: Vec<Column>,
}

impl ColumnTable {
    /// Adds one column. Unless the row says otherwise, a quantity of the sharp region requires fluid 1.
    fn scalar(&mut self, name: &str, definition: Definition) -> &mut Column {
        let requires = match definition {
            Definition::Smooth(Quantity::OfRegion(_)) => Requirement::Fluid1,
            _ => Requirement::Nothing,
        };
        self.columns.push_mut(Column { name: name.into(), definition, requires, coordinate: None })
    }

    /// Adds the columns `NAME_x`, `NAME_y` and, in 3D, `NAME_z`.
    fn vector(&mut self, name: &str, component: impl Fn(usize) -> Definition) {
        for axis in 0..self.dimension {
            self.scalar(&format!("{name}_{}", AXES[axis]), component(axis));
        }
    }
}
