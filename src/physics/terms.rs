//! Sets of terms: those that a case has, and those that a scheme takes explicitly or implicitly.

/// A set of the terms of the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    /// Advection and pressure; in reinitialisation, the drive towards a distance.
    pub transport: bool,
    /// The fast part of a flow's transport. Without it, transport is advection alone. See [`sound`](super::sound).
    pub sound: bool,
    pub gravity: bool,
    /// What balances gravity exactly on a surface that is nearly level. See [`gravity`](super::gravity).
    pub levelling: bool,
    /// Surface tension; in reinitialisation, the care of creases, films and walls that a curvature needs.
    pub surface_tension: bool,
    /// The damping of noise in the light tail of the interface. See [`tail_damping`](super::tail_damping).
    pub tail_damping: bool,
    /// What the regularisation must carry besides, to take the fluids at their local state. It is always explicit.
    pub local_exchange: bool,
    /// The flux that keeps the interface's thickness, with all that it carries; in
    /// reinitialisation, the diffusion.
    pub regularisation: bool,
    /// The stiff part of a flow's regularisation: the diffusion of φ, at the local velocity and pressure. Without it,
    /// regularisation is the rest alone.
    pub spreading: bool,
    pub viscosity: bool,
    /// What makes [`surface_tension`](super::surface_tension) implicit. It is a term of a stage, and not of a case.
    pub capillary_stress: bool,
}

impl Terms {
    pub const NONE: Self = Self {
        transport: false,
        sound: false,
        gravity: false,
        levelling: false,
        surface_tension: false,
        tail_damping: false,
        local_exchange: false,
        regularisation: false,
        spreading: false,
        viscosity: false,
        capillary_stress: false,
    };
    #[cfg(test)]
    pub const ALL: Self = Self {
        transport: true,
        sound: true,
        gravity: true,
        levelling: true,
        surface_tension: true,
        tail_damping: true,
        local_exchange: true,
        regularisation: true,
        spreading: true,
        viscosity: true,
        capillary_stress: false,
    };
    pub const TRANSPORT: Self = Self { transport: true, sound: true, ..Self::NONE };
    pub const FORCES: Self = Self { gravity: true, levelling: true, surface_tension: true, ..Self::NONE };
    pub const REGULARISATION: Self = Self { regularisation: true, spreading: true, ..Self::NONE };
    pub const VISCOSITY: Self = Self { viscosity: true, ..Self::NONE };
    pub const SPREADING: Self = Self { spreading: true, ..Self::NONE };
    pub const CAPILLARY_STRESS: Self = Self { capillary_stress: true, ..Self::NONE };

    /// The terms that can be implicit while sound is explicit.
    pub const DIFFUSIVE: Self = Self { regularisation: true, spreading: true, viscosity: true, ..Self::NONE };

    /// The terms that are in both sets.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            transport: self.transport && other.transport,
            sound: self.sound && other.sound,
            gravity: self.gravity && other.gravity,
            levelling: self.levelling && other.levelling,
            surface_tension: self.surface_tension && other.surface_tension,
            tail_damping: self.tail_damping && other.tail_damping,
            local_exchange: self.local_exchange && other.local_exchange,
            regularisation: self.regularisation && other.regularisation,
            spreading: self.spreading && other.spreading,
            viscosity: self.viscosity && other.viscosity,
            capillary_stress: self.capillary_stress && other.capillary_stress,
        }
    }

    /// The terms that are in this set and not in the other.
    pub fn without(self, other: Self) -> Self {
        Self {
            transport: self.transport && !other.transport,
            sound: self.sound && !other.sound,
            gravity: self.gravity && !other.gravity,
            levelling: self.levelling && !other.levelling,
            surface_tension: self.surface_tension && !other.surface_tension,
            tail_damping: self.tail_damping && !other.tail_damping,
            local_exchange: self.local_exchange && !other.local_exchange,
            regularisation: self.regularisation && !other.regularisation,
            spreading: self.spreading && !other.spreading,
            viscosity: self.viscosity && !other.viscosity,
            capillary_stress: self.capillary_stress && !other.capillary_stress,
        }
    }

    /// The diffusive terms of this set.
    #[inline(always)]
    pub fn diffusive(self) -> Self {
        self.and(Self::DIFFUSIVE)
    }
}
