//! Sets of terms: those that a case has, and those that a scheme takes explicitly or implicitly.

/// A set of the terms of the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    /// Advection and pressure; in reinitialisation, the drive towards a distance.
    pub transport: bool,
    pub gravity: bool,
    pub surface_tension: bool,
    /// The flux that keeps the interface's thickness, with all that it carries; in
    /// reinitialisation, the diffusion.
    pub regularisation: bool,
    pub viscosity: bool,
}

impl Terms {
    pub const NONE: Self =
        Self { transport: false, gravity: false, surface_tension: false, regularisation: false, viscosity: false };
    pub const REGULARISATION: Self = Self { regularisation: true, ..Self::NONE };
    pub const VISCOSITY: Self = Self { viscosity: true, ..Self::NONE };

    /// The terms that can be implicit. They are pure divergences: they have no source.
    pub const DIFFUSIVE: Self = Self { regularisation: true, viscosity: true, ..Self::NONE };

    /// The terms that are in both sets.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            transport: self.transport && other.transport,
            gravity: self.gravity && other.gravity,
            surface_tension: self.surface_tension && other.surface_tension,
            regularisation: self.regularisation && other.regularisation,
            viscosity: self.viscosity && other.viscosity,
        }
    }

    /// The terms that are in this set and not in the other.
    pub fn without(self, other: Self) -> Self {
        Self {
            transport: self.transport && !other.transport,
            gravity: self.gravity && !other.gravity,
            surface_tension: self.surface_tension && !other.surface_tension,
            regularisation: self.regularisation && !other.regularisation,
            viscosity: self.viscosity && !other.viscosity,
        }
    }

    /// The diffusive terms of this set.
    #[inline(always)]
    pub fn diffusive(self) -> Self {
        self.and(Self::DIFFUSIVE)
    }

    /// Whether the rates are minus the divergence of the flux and nothing else. They then do not
    /// read the primitive variables, which a derivative need not record at the nodes.
    #[inline(always)]
    pub fn is_pure_divergence(self) -> bool {
        self == self.diffusive()
    }
}
