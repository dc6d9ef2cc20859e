//! The Butcher tableaux of the Runge-Kutta schemes.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::Complex;

/// An explicit scheme, or an additive pair whose halves share their weights and times.
#[derive(PartialEq)]
pub struct Tableau {
    pub name: &'static str,
    /// The order of the embedded solution, one less than the scheme's.
    pub embedded_order: i32,
    /// The times `c` of the stages, as fractions of the step.
    pub times: &'static [f64],
    /// The weights `b` of the stages' rates in the new state.
    pub weights: &'static [f64],
    /// The weights of the embedded solution, whose difference from the new state estimates the error.
    pub(super) embedded_weights: &'static [f64],
    /// The rows of the explicit matrix `a`. Each ends before the diagonal.
    pub explicit: &'static [&'static [f64]],
    /// The rows of the implicit matrix `ã`, or none in an explicit scheme. Each ends on the diagonal, and the first
    /// stage is explicit.
    pub implicit: &'static [&'static [f64]],
    /// The largest stable product of the step and the spectral radius of upwind DG advection,
    /// for degrees 1 to 7. It is within the limit on the real axis, so it holds for diffusion.
    /// It may be beyond the limit on the imaginary axis. Capillary waves lie near that axis, but their
    /// radius is added to that of sound, which is several times larger, or else is weighted for that.
    pub stability_limit: f64,
    /// That limit over two others, where those differ much from it: the limit near the real axis, and that on the imaginary one.
    pub weights_of_radii: [f64; 2],
    /// A low-storage scheme keeps the running sums `E_0 + … + E_j` of its rates, and only those that are still to be read.
    /// This lists the vector that holds each. It is empty if each rate has a vector of its own.
    pub(super) running_sums: &'static [usize],
}

impl Tableau {
    pub const ALL: [&'static Self; 7] = [&RK4, &SSP4, &ARK2, &ARK3, &ARK4, &ARS2, &ARS3];

    /// Whether it never uses the implicit rate at the start of a step, as implicit sound requires. That rate holds the
    /// stiffness of the fluid times a divergence that no solve has made small.
    pub fn suits_sound(&self) -> bool {
        self.is_imex() && self.weights[0] == 0.0 && self.implicit.iter().all(|row| row[0] == 0.0)
    }

    /// The pair of the same order that suits implicit sound, if there is one.
    pub fn for_sound(&self) -> Option<&'static Self> {
        Self::ALL
            .into_iter()
            .find(|pair| self.is_imex() && pair.suits_sound() && pair.embedded_order == self.embedded_order)
    }

    pub fn is_imex(&self) -> bool {
        !self.implicit.is_empty()
    }

    /// The boundary of the explicit half's stability region, as real and imaginary parts. It is traced along rays
    /// from -1, one for each degree of angle.
    pub fn stability_boundary(&self) -> Vec<(f64, f64)> {
        let is_stable = |z: Complex<f64>| {
            let advance = |weights: &[f64], stages: &[Complex<f64>]| {
                1.0 + z * weights.iter().zip(stages).map(|(weight, stage)| weight * stage).sum::<Complex<f64>>()
            };
            let mut stages = Vec::new();
            self.explicit.iter().for_each(|row| stages.push(advance(row, &stages)));
            advance(self.weights, &stages).norm_sqr() <= 1.0
        };
        let along = |degrees: i32| {
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            let points = (0..).map(|step| Complex::new(cos, sin) * (0.005 * f64::from(step)) - 1.0);
            points.take_while(|&z| is_stable(z)).last().map(|z| (z.re, z.im))
        };
        (0..=360).filter_map(along).collect()
    }

    /// The number of vectors that a step needs for its explicit rates.
    pub(super) fn explicit_vectors(&self) -> usize {
        self.running_sums.iter().max().map_or(self.explicit.len(), |last| last + 1)
    }

    /// The number of stages whose rates make up the new state.
    pub fn stages(&self) -> usize {
        self.times.len() - usize::from(self.first_same_as_last())
    }

    /// Whether the last stage is the new state, so that its rate starts the next step.
    pub(super) fn first_same_as_last(&self) -> bool {
        let last = self.weights.len() - 1;
        !self.is_imex() && self.explicit[last] == &self.weights[..last]
    }
}

/// The classical scheme. A fifth stage at the new state gives it an error estimate for free.
pub const RK4: Tableau = Tableau {
    name: "rk4",
    embedded_order: 3,
    times: &[0.0, 0.5, 0.5, 1.0, 1.0],
    weights: &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0, 0.0],
    embedded_weights: &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 0.0, 1.0 / 6.0],
    explicit: &[&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0], &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0]],
    implicit: &[],
    stability_limit: 2.78,
    weights_of_radii: [1.0; 2],
    running_sums: &[],
};

/// SSPRK(10,4) of Ketcheson 2008, doi:10.1137/07070485X. It preserves strong stability: its stages are means of Euler steps of a
/// sixth of its length. Its limits are from the spectra of triangles and quadrilaterals, of which thin triangles of degree 1
/// have the lowest. It is 7.8 for waves along a thin element, 11 near the real axis, and 4.9 on the imaginary one.
///
/// The weights of the embedded solution change only four times, so five running sums give it. Its estimate for `y' = λy` is a
/// sixth of that of `rk4`, about as the errors of the two schemes are.
pub const SSP4: Tableau = {
    const LAST: f64 = 1.0 / 6.0;
    const PAST: f64 = 1.0 / 15.0;
    const EARLY: f64 = 7.0 / 120.0;
    const LATE: f64 = 13.0 / 120.0;
    Tableau {
        name: "ssp4",
        embedded_order: 3,
        times: &[0.0, 1.0 / 6.0, 1.0 / 3.0, 0.5, 2.0 / 3.0, 1.0 / 3.0, 0.5, 2.0 / 3.0, 5.0 / 6.0, 1.0],
        weights: &[0.1; 10],
        embedded_weights: &[17.0 / 120.0, EARLY, EARLY, EARLY, 22.0 / 120.0, LATE, LATE, LATE, LATE, 8.0 / 120.0],
        explicit: &[
            &[],
            &[LAST],
            &[LAST; 2],
            &[LAST; 3],
            &[LAST; 4],
            &[PAST; 5],
            &[PAST, PAST, PAST, PAST, PAST, LAST],
            &[PAST, PAST, PAST, PAST, PAST, LAST, LAST],
            &[PAST, PAST, PAST, PAST, PAST, LAST, LAST, LAST],
            &[PAST, PAST, PAST, PAST, PAST, LAST, LAST, LAST, LAST],
        ],
        implicit: &[],
        stability_limit: 7.8,
        weights_of_radii: [7.8 / 11.0, 7.8 / 4.9],
        running_sums: &[0, 3, 4, 1, 2, 3, 4, 3, 4, 3],
    }
};

/// Giraldo, Kelly and Constantinescu 2013, doi:10.1137/120876034.
const ARK2: Tableau = Tableau {
    name: "ark2",
    embedded_order: 1,
    times: &[0.0, 0.585786437626905, 1.0],
    weights: &[0.3535533905932738, 0.3535533905932738, 0.2928932188134525],
    embedded_weights: &[0.32322330470336313, 0.32322330470336313, 0.3535533905932738],
    explicit: &[&[], &[0.585786437626905], &[0.02859547920896832, 0.9714045207910317]],
    implicit: &[
        &[0.0],
        &[0.2928932188134525, 0.2928932188134525],
        &[0.3535533905932738, 0.3535533905932738, 0.2928932188134525],
    ],
    stability_limit: 2.45,
    weights_of_radii: [1.0; 2],
    running_sums: &[],
};

/// ARK3(2)4L\[2\]SA of Kennedy and Carpenter 2003, doi:10.1016/S0168-9274(02)00138-1.
pub const ARK3: Tableau = Tableau {
    name: "ark3",
    embedded_order: 2,
    times: &[0.0, 0.871733043016918, 0.6, 1.0],
    weights: &[0.18764102434672383, -0.595297473576955, 0.9717899277217721, 0.435866521508459],
    embedded_weights: &[0.21474028622338914, -0.4851622638849391, 0.8687250025203875, 0.4016969751411624],
    explicit: &[
        &[],
        &[0.871733043016918],
        &[0.5275890119763004, 0.0724109880236996],
        &[0.3990960076760701, -0.4375576546135194, 1.0384616469374492],
    ],
    implicit: &[
        &[0.0],
        &[0.435866521508459, 0.435866521508459],
        &[0.2576482460664272, -0.09351476757488625, 0.435866521508459],
        &[0.18764102434672383, -0.595297473576955, 0.9717899277217721, 0.435866521508459],
    ],
    stability_limit: 3.57,
    weights_of_radii: [1.0; 2],
    running_sums: &[],
};

/// ARK4(3)7L\[2\]SA of Kennedy and Carpenter 2019, doi:10.1016/j.apnum.2018.10.007.
const ARK4: Tableau = Tableau {
    name: "ark4",
    embedded_order: 3,
    times: &[0.0, 0.247, 0.42165537495307726, 0.335, 0.075, 0.7, 1.0],
    weights: &[0.0, 0.0, 0.5161107283174237, -0.1460635639385708, 0.23473048589019332, 0.27172234973095377, 0.1235],
    embedded_weights: &[
        0.0,
        0.0,
        0.5175217461593482,
        -0.15173820706113939,
        0.23672007870234135,
        0.2754463821994498,
        0.12205,
    ],
    explicit: &[
        &[],
        &[0.247],
        &[0.06175, 0.35990537495307723],
        &[0.05301658458687121, 0.3594926452932843, -0.07750922988015546],
        &[0.0584171594478, -0.16313824817772324, -0.1973209097979841, 0.3770419985279074],
        &[0.538530322708108, -0.4549774689591667, 1.256290562342994, -0.47828452721130055, -0.16155888888063494],
        &[
            0.23221715782277083,
            0.23221715782277083,
            -6.809994375038098,
            7.3618585524244216,
            -1.374879077940698,
            1.3585805849088326,
        ],
    ],
    implicit: &[
        &[0.0],
        &[0.1235, 0.1235],
        &[0.14907768747653863, 0.14907768747653863, 0.1235],
        &[0.12483442871739439, 0.12483442871739439, -0.03816885743478878, 0.1235],
        &[-0.07303194030218091, -0.07303194030218091, -0.2434356871601467, 0.3409995677645085, 0.1235],
        &[
            -0.15296500088128806,
            -0.15296500088128806,
            0.07220562047433587,
            0.40430630248551713,
            0.4059180788027232,
            0.1235,
        ],
        &[0.0, 0.0, 0.5161107283174237, -0.1460635639385708, 0.23473048589019332, 0.27172234973095377, 0.1235],
    ],
    stability_limit: 4.83,
    weights_of_radii: [1.0; 2],
    running_sums: &[],
};

/// The pair (2,3,2) of Ascher, Ruuth and Spiteri 1997, doi:10.1016/S0168-9274(97)00056-1. They give no embedded solution.
/// This one is scaled so that, for `y' = λy` and an error of 1e-4, its estimate is about the error of the pair itself.
pub const ARS2: Tableau = Tableau {
    name: "ars2",
    embedded_order: 1,
    times: &[0.0, 1.0 - FRAC_1_SQRT_2, 1.0],
    weights: &[0.0, FRAC_1_SQRT_2, 1.0 - FRAC_1_SQRT_2],
    embedded_weights: &[0.0, FRAC_1_SQRT_2 + 0.01, 0.99 - FRAC_1_SQRT_2],
    explicit: &[&[], &[1.0 - FRAC_1_SQRT_2], &[-0.9428090415820635, 1.9428090415820636]],
    implicit: &[&[0.0], &[0.0, 1.0 - FRAC_1_SQRT_2], &[0.0, FRAC_1_SQRT_2, 1.0 - FRAC_1_SQRT_2]],
    stability_limit: 2.51,
    weights_of_radii: [1.0; 2],
    running_sums: &[],
};

/// A member of their family (3,4,3), with the stability region of `rk4`. Its free coefficient makes the last stage accurate to
/// second order, since the new velocity has a divergence of the size of its distance from that stage.
/// The embedded solution has about the error constant of that of `ark3`.
const ARS3: Tableau = Tableau {
    name: "ars3",
    embedded_order: 2,
    times: &[0.0, 0.435866521508459, 0.7179332607542295, 1.0],
    weights: &[0.0, 1.20849664917601, -0.6443631706844692, 0.435866521508459],
    embedded_weights: &[0.0, 1.1213233448743183, -0.47001656208108555, 0.3486932172067672],
    explicit: &[
        &[],
        &[0.435866521508459],
        &[0.5353965403073544, 0.18253672044687508],
        &[0.630412558152873, -0.8319339010630852, 1.2015213429102123],
    ],
    implicit: &[
        &[0.0],
        &[0.0, 0.435866521508459],
        &[0.0, 0.2820667392457705, 0.435866521508459],
        &[0.0, 1.20849664917601, -0.6443631706844692, 0.435866521508459],
    ],
    stability_limit: 2.78,
    weights_of_radii: [1.0; 2],
    running_sums: &[],
};
