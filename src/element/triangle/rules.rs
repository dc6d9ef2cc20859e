//! The nodes of the triangle, by degree.
//!
//! At the degree p they are as many as the basis polynomials, and they are a quadrature rule of the degree 2p - 1.
//! So they integrate by parts exactly, as Gauss points do on a square.

use Orbit::{Centre, Six, Three, Turns};

use crate::element::Point;

/// The images of one point under the triangle's symmetries, given by barycentric coordinates.
#[derive(Clone, Copy)]
enum Orbit {
    Centre,
    /// The three permutations of `(a, a, 1 - 2a)`.
    Three(f64),
    /// The three cyclic permutations of `(a, b, 1 - a - b)`.
    Turns(f64, f64),
    /// The six permutations of `(a, b, 1 - a - b)`.
    Six(f64, f64),
}

impl Orbit {
    fn points(self) -> Vec<Point> {
        let turns = |a: f64, b: f64| [[a, b, 0.0], [b, 1.0 - a - b, 0.0], [1.0 - a - b, a, 0.0]];
        match self {
            Centre => vec![[1.0 / 3.0, 1.0 / 3.0, 0.0]],
            Three(a) => turns(a, a).to_vec(),
            Turns(a, b) => turns(a, b).to_vec(),
            Six(a, b) => [turns(a, b), turns(b, a)].concat(),
        }
    }
}

/// The nodes of the solution.
pub(super) fn nodes(degree: usize) -> Vec<Point> {
    points(match degree {
        5 => FIFTH_DEGREE,
        6 => SIXTH_DEGREE,
        _ => WILLIAMS_SHUNN[degree - 1],
    })
}

/// The nodes that the first checkpoints hold their values at. From degree 5 on they are a rule of the degree 2p - 2
/// only, and differ from [`nodes`].
pub(super) fn first_nodes(degree: usize) -> Vec<Point> {
    points(WILLIAMS_SHUNN[degree - 1])
}

fn points(orbits: &[Orbit]) -> Vec<Point> {
    orbits.iter().flat_map(|orbit| orbit.points()).collect()
}

// The next two rules solve the moment equations near the points of Williams, Shunn and Jameson, and among the solutions
// have about the least spectral radius. They have the triangle's turns but not its reflections. The rule of degree 9 of
// Taylor, Wingate and Bos has both, but makes the equations twelve times as stiff.

const FIFTH_DEGREE: &[Orbit] = &[
    Turns(0.03150767131634888, 0.004616093054541702),
    Turns(0.1683637632597062, 0.18589277215884892),
    Turns(0.4161930409539095, 0.39529467137682894),
    Turns(0.02961892503117944, 0.11571978203906892),
    Turns(0.15376658799493367, 0.037788921948704875),
    Turns(0.03648168155449774, 0.33949798799495895),
    Turns(0.36536885793490437, 0.03799048039860375),
];

const SIXTH_DEGREE: &[Orbit] = &[
    Centre,
    Turns(0.004984622798535379, 0.03336296141873051),
    Turns(0.14337312702220587, 0.1223677497879888),
    Turns(0.504856564744418, 0.4649476690818869),
    Turns(0.031297330252588025, 0.13674569600523476),
    Turns(0.08130453820192779, 0.022719332776093896),
    Turns(0.027238292754895862, 0.2992174157829295),
    Turns(0.25290955912557733, 0.026106049950045233),
    Turns(0.1456537606522969, 0.3041926544720328),
    Turns(0.32727034682683576, 0.14609888537824522),
];

/// The nodes of Williams, Shunn and Jameson 2014, from degree 1 on, as PyFR 3.1 tabulates them.
const WILLIAMS_SHUNN: [&[Orbit]; 6] = [
    &[Three(0.166666666666667)],
    &[Three(0.09157621350978), Three(0.445948490915964)],
    &[Centre, Three(0.055564052669793), Six(0.070255540518384, 0.295533711735893)],
    &[
        Three(0.035870877695734),
        Three(0.241729395767967),
        Three(0.474308787777079),
        Six(0.047312487011716, 0.2015038818818),
    ],
    &[
        Three(0.028112952182664),
        Three(0.177139098469317),
        Three(0.405508595867433),
        Six(0.033533207700614, 0.148565812270887),
        Six(0.037824789609186, 0.357196298615681),
    ],
    &[
        Centre,
        Three(0.019977187122193),
        Three(0.131721767529998),
        Three(0.485135346793461),
        Six(0.024136808036039, 0.107951981846011),
        Six(0.02828665669771, 0.270840772921567),
        Six(0.146795716949245, 0.316549598844617),
    ],
];
