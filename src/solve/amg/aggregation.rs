//! Makes the next level: gathers unknowns that are strongly coupled into *aggregates*, each of which is one coarse unknown.
//!
//! With T the matrix that gives each unknown the value of its aggregate, the prolongation is T after one step of Jacobi's
//! iteration on the strong couplings: `P_i = (1 - ω) T_i + ω Σ_j |a_ij| T_j/d_i`. Its `d_i` is the sum of those `|a_ij|`, plus that
//! of the whole row. So P keeps a constant wherever the matrix does. Only unknowns of one field count as coupled.

use sprs::CsMat;

use super::level::{Part, row};
use crate::comm::{Borders, Sharing, rank};
use crate::solve::by_rows;

/// A coupling is strong if its entry is negative, and at least this share of the row's largest such entry. On cubes those to the
/// far corners have a half, and count. Those along a stretched cell have a quarter, and must not.
const STRONG: f64 = 0.3;

/// ω.
const DAMPING: f64 = 0.8;

/// An unknown whose strong couplings are less than this share of `d_i` is held by its mass or by a boundary. The smoother is
/// enough for it, so it joins no aggregate.
const HELD: f64 = 0.2;

/// The bits of an aggregate's number that count it among those of its rank.
const BITS_WITHIN_RANK: u32 = 32;

/// A row of the prolongation: the numbers of some aggregates, with their weights.
type Weights = Vec<(u64, f64)>;

/// Returns this rank's rows of the prolongation, and its part of the next level.
pub(super) fn coarsen(part: &mut Part) -> (CsMat<f64>, Part) {
    let couplings = strong_couplings(part);
    let strengths = part.sums(|_, index| row(&couplings, index).map(|(_, strength)| strength).sum());
    let row_sums = part.sums(|part, index| of_own_field(part, index).map(|(_, entry)| entry).sum());
    let diagonals: Vec<_> = strengths.iter().zip(row_sums).map(|(strength, sum)| strength + sum.max(0.0)).collect();
    let is_wanted = |index: usize| part.owns[index] && strengths[index] > HELD * diagonals[index];
    let aggregates = aggregate(part, &couplings, &is_wanted);

    let of_neighbours = |index: usize| {
        let weigh = |(other, strength): (usize, f64)| Some((aggregates[other]?, DAMPING * strength / diagonals[index]));
        merged(row(&couplings, index).filter_map(weigh).collect())
    };
    let mut rows: Vec<_> = (0..aggregates.len()).map(of_neighbours).collect();
    for (index, weights) in part.sharing.trade(|index| rows[index].clone()) {
        rows[index].extend(weights);
    }
    for (weights, own) in rows.iter_mut().zip(aggregates) {
        weights.extend(own.map(|own| (own, 1.0 - DAMPING)));
        *weights = merged(std::mem::take(weights));
    }

    let numbers = aggregates_in(rows.iter());
    let position = |number: u64| numbers.partition_point(|&other| other < number);
    let prolongation =
        by_rows(numbers.len(), rows.iter().map(|row| row.iter().map(|&(at, weight)| (position(at), weight))));
    let reached =
        |border: &Vec<usize>| aggregates_in(border.iter().map(|&index| &rows[index])).into_iter().map(position);
    let borders: Borders =
        part.sharing.borders.iter().map(|(&other, border)| (other, reached(border).collect())).collect();
    let owns =
        numbers.iter().map(|number| (number / part.fields as u64) >> BITS_WITHIN_RANK == rank() as u64).collect();
    let matrix = match numbers.len() {
        0 => CsMat::zero((0, 0)),
        _ => &prolongation.transpose_view().to_csr() * &(&part.matrix * &prolongation),
    };
    (prolongation, Part::new(matrix, Sharing::new(numbers, &borders), owns, part.fields))
}

/// The entries of a row whose columns belong to the same field.
fn of_own_field(part: &Part, index: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let field = |index: usize| if part.fields == 1 { 0 } else { part.sharing.numbers[index] % part.fields as u64 };
    let own = field(index);
    row(&part.matrix, index).filter(move |&(other, _)| field(other) == own)
}

/// The `|a_ij|` of the strong couplings.
fn strong_couplings(part: &Part) -> CsMat<f64> {
    let strong = |index: usize| {
        let others = of_own_field(part, index).filter(move |&(other, entry)| other != index && entry < 0.0);
        let least = STRONG * others.clone().map(|(_, entry)| -entry).fold(0.0, f64::max);
        others.map(|(other, entry)| (other, -entry)).filter(move |&(_, strength)| strength >= least)
    };
    by_rows(part.matrix.cols(), (0..part.matrix.rows()).map(strong))
}

/// The number of each unknown's aggregate. A rank decides for those that it owns and [wants](HELD) to join one.
fn aggregate(part: &Part, couplings: &CsMat<f64>, is_wanted: &dyn Fn(usize) -> bool) -> Vec<Option<u64>> {
    let fields = part.fields as u64;
    let wanted = || (0..couplings.rows()).filter(|&index| is_wanted(index));
    let founded_by = |index: usize| {
        Some(((rank() as u64) << BITS_WITHIN_RANK | index as u64) * fields + part.sharing.numbers[index] % fields)
    };
    let tell_holders = |aggregates: &mut Vec<Option<u64>>| {
        for (index, aggregate) in part.sharing.trade(|index| aggregates[index]) {
            aggregates[index] = aggregates[index].or(aggregate);
        }
    };
    let mut aggregates = vec![None; couplings.rows()];

    // An unknown founds one with its neighbours, if all are free. A coupling must be strong for both, so that an aggregate does
    // not reach from one fluid into the other.
    for index in wanted() {
        let neighbours = row(couplings, index).map(|(other, _)| other);
        let members = neighbours.filter(|&other| is_wanted(other) && couplings.get(other, index).is_some());
        let is_free = aggregates[index].is_none() && members.clone().all(|other| aggregates[other].is_none());
        if is_free && members.clone().next().is_some() {
            members.chain([index]).for_each(|member| aggregates[member] = founded_by(index));
        }
    }
    tell_holders(&mut aggregates);

    // The others join that of their strongest neighbour, or else found one with those that are left.
    let founded = aggregates.clone();
    for index in wanted().filter(|&index| founded[index].is_none()) {
        let neighbours = row(couplings, index).filter(|&(other, _)| founded[other].is_some());
        aggregates[index] = neighbours.max_by(|a, b| a.1.total_cmp(&b.1)).and_then(|(other, _)| founded[other]);
    }
    for index in wanted() {
        if aggregates[index].is_none() {
            for member in row(couplings, index).map(|(other, _)| other).filter(|&other| is_wanted(other)).chain([index])
            {
                aggregates[member] = aggregates[member].or(founded_by(index));
            }
        }
    }
    tell_holders(&mut aggregates);
    aggregates
}

/// The same weights, in the order of their aggregates, and with one for each.
fn merged(mut weights: Weights) -> Weights {
    weights.sort_by_key(|&(aggregate, _)| aggregate);
    weights.dedup_by(|later, first| {
        let is_same = later.0 == first.0;
        first.1 += if is_same { later.1 } else { 0.0 };
        is_same
    });
    weights
}

/// The aggregates that some rows have weights for, in rising order.
fn aggregates_in<'a>(rows: impl Iterator<Item = &'a Weights>) -> Vec<u64> {
    let mut numbers: Vec<_> = rows.flatten().map(|&(aggregate, _)| aggregate).collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}
