//! What data can be compared with: the quantities that have a derivative.

use super::sections::control::Probe;
use crate::mesh::Location;
use crate::physics::primitive;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// Of a field of the state.
    Integral(usize),
    KineticEnergy,
    /// Of the sharp region of fluid 1, along an axis.
    Centroid(usize),
    Velocity(usize),
    Roundness,
    /// A field of the values.
    At(Location, usize),
    /// From the interface, as φ implies it.
    Distance(Location),
}

impl Quantity {
    /// The columns of the series that have a derivative, those that a kinematic case leaves empty included.
    pub fn columns(dimension: usize, probes: &[Probe]) -> Vec<(String, Self)> {
        let vector = |name: &str, component: &dyn Fn(usize) -> Self| -> Vec<_> {
            (0..dimension).map(|axis| (format!("{name}_{}", ["x", "y", "z"][axis]), component(axis))).collect()
        };
        let masses = primitive::masses(dimension);
        let pressure = primitive::pressure(dimension);
        let scalars = [
            ("volume1", Self::Integral(primitive::PHI)),
            ("mass1", Self::Integral(masses)),
            ("mass2", Self::Integral(masses + 1)),
            ("energy", Self::Integral(pressure)),
            ("kinetic_energy", Self::KineticEnergy),
            (if dimension == 2 { "circularity" } else { "sphericity" }, Self::Roundness),
        ];
        let mut columns = Vec::from(scalars.map(|(name, quantity)| (name.to_owned(), quantity)));
        columns.extend(vector("momentum", &|axis| Self::Integral(primitive::VELOCITY + axis)));
        columns.extend([vector("centroid", &Self::Centroid), vector("velocity", &Self::Velocity)].concat());
        for Probe { name, location } in probes {
            columns.push((format!("{name}_phi"), Self::At(*location, primitive::PHI)));
            columns.push((format!("{name}_pressure"), Self::At(*location, pressure)));
            columns
                .extend(vector(&format!("{name}_velocity"), &|axis| Self::At(*location, primitive::VELOCITY + axis)));
        }
        columns
    }

    /// Whether a kinematic case lacks it.
    pub fn needs_fluids(self, dimension: usize) -> bool {
        match self {
            Self::Integral(field) => field != primitive::PHI,
            Self::At(_, field) => field == primitive::pressure(dimension),
            _ => self == Self::KineticEnergy,
        }
    }

    pub fn location(self) -> Option<Location> {
        if let Self::At(location, _) | Self::Distance(location) = self { Some(location) } else { None }
    }

    pub fn is_of_region(self) -> bool {
        matches!(self, Self::Centroid(_) | Self::Velocity(_) | Self::Roundness)
    }
}
