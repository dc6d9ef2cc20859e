//! The published nodes and quadrature rules of the triangle, by degree. The figures are those that PyFR 3.1
//! tabulates.

use Orbit::{Centre, Six, Three};

use crate::element::{Point, Rule};

/// The images of one point under the triangle's symmetries, given by barycentric coordinates.
#[derive(Clone, Copy)]
enum Orbit {
    Centre,
    /// The three permutations of `(a, a, 1 - 2a)`.
    Three(f64),
    /// The six permutations of `(a, b, 1 - a - b)`.
    Six(f64, f64),
}

impl Orbit {
    fn points(self) -> Vec<Point> {
        let turns = |a: f64, b: f64| [[a, b, 0.0], [b, 1.0 - a - b, 0.0], [1.0 - a - b, a, 0.0]];
        match self {
            Centre => vec![[1.0 / 3.0, 1.0 / 3.0, 0.0]],
            Three(a) => turns(a, a).to_vec(),
            Six(a, b) => [turns(a, b), turns(b, a)].concat(),
        }
    }
}

/// The nodes of the solution: as many points as there are basis polynomials of the degree.
pub(super) fn nodes(degree: usize) -> Vec<Point> {
    WILLIAMS_SHUNN[degree - 1].iter().flat_map(|orbit| orbit.points()).collect()
}

/// A rule that is exact for twice the degree.
pub(super) fn quadrature(degree: usize) -> Rule {
    let orbits = WITHERDEN_VINCENT[degree - 1].iter();
    let weighted = orbits.flat_map(|&(orbit, weight)| orbit.points().into_iter().map(move |point| (point, weight)));
    let (points, weights) = weighted.unzip();
    Rule { points, weights }
}

/// The nodes of Williams, Shunn and Jameson 2014, from degree 1 on.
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

/// The quadrature rules of Witherden and Vincent 2015, as orbits with the weight of each of their points.
const WITHERDEN_VINCENT: [&[(Orbit, f64)]; 6] = [
    &[(Three(0.16666666666666666), 0.16666666666666666)],
    &[(Three(0.4459484909159649), 0.11169079483900574), (Three(0.09157621350977074), 0.054975871827660935)],
    &[
        (Three(0.06308901449150223), 0.02542245318510341),
        (Three(0.24928674517091043), 0.058393137863189684),
        (Six(0.053145049844816945, 0.3103524510337844), 0.041425537809186785),
    ],
    &[
        (Centre, 0.07215780383889359),
        (Three(0.4592925882927232), 0.04754581713364231),
        (Three(0.1705693077517602), 0.05160868526735912),
        (Three(0.05054722831703098), 0.01622924881159904),
        (Six(0.008394777409957605, 0.2631128296346381), 0.013615157087217496),
    ],
    &[
        (Centre, 0.040871664573142986),
        (Three(0.03205537321694351), 0.006676484406574783),
        (Three(0.14216110105656438), 0.022978981802372365),
        (Six(0.14813288578382056, 0.32181299528883545), 0.03195245319821202),
        (Six(0.02961988948872977, 0.36914678182781097), 0.017092324081479714),
        (Six(0.02836766533993844, 0.1637017337371825), 0.012648878853644192),
    ],
    &[
        (Three(0.4882037509455415), 0.012133419040726016),
        (Three(0.1092578276593543), 0.014243026034438772),
        (Three(0.2714625070149261), 0.03127060659795138),
        (Three(0.024646363436335594), 0.0039658212549868194),
        (Three(0.4401116486585931), 0.02495916746403047),
        (Six(0.02303415635526714, 0.29165567973834094), 0.01089179251930378),
        (Six(0.11629601967792659, 0.25545422863851736), 0.021613681829707104),
        (Six(0.02138249025617059, 0.12727971723358936), 0.007541838788255719),
    ],
];
