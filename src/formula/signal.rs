//! How a formula varies in time, so that no step leaps over a pulse or a switch in it.
//!
//! A Runge-Kutta step sees a formula only at the times of its stages, so its error estimate knows nothing of what
//! happens between them. Interval arithmetic does know, however short the event is.

use super::function::Function::{Add, Divide, If, Multiply, Subtract};
use super::{Builder, Expression, FormulaNode, Variable};
use crate::real::Span;

/// The survey halves a piece of the run until the signal varies by less than this part of its range there.
const SURVEY_RESOLUTION: f64 = 1.0 / 16.0;
/// The limits of the survey: how often a piece is halved, and how many are halved at once.
const MAX_HALVINGS: usize = 40;
const MAX_PIECES: usize = 256;
/// The shortest that a feature of a signal is taken to last, as a part of the run.
const MIN_DURATION: f64 = 1e-7;
/// The part of its range by which a signal may pass beyond its samples within a step.
const MAX_UNSEEN: f64 = 0.01;
/// The number of enclosures after which the search for such an excursion gives up.
const SEARCH_BUDGET: usize = 400;
/// Multiples of this number, modulo one, fall in step with no period.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// A function of the time alone, with what a survey of the run has found of it.
pub struct Signal {
    nodes: Vec<FormulaNode>,
    /// Memory for the enclosure of each node, so that a step allocates nothing.
    spans: Vec<Span>,
    range: Span,
    /// The times of its least and of its greatest value.
    pub extreme_times: [f64; 2],
    /// The area under one feature, such as a pulse or a wave: ∫|f - mean| dt times the range over the total variation.
    area: f64,
}

impl Expression {
    /// The parts of the formula that depend on the time alone. If it is no sum of such parts times functions of the
    /// place, the formula itself at each of `places` is added.
    pub fn parts_in_time(&self, places: &[[f64; 3]]) -> Vec<Self> {
        let depends = self.dependence();
        let mut parts = Vec::new();
        let mut is_separable = true;
        let mut is_reached = vec![false; self.nodes.len()];
        is_reached[self.nodes.len() - 1] = true;
        for (index, &node) in self.nodes.iter().enumerate().rev() {
            if !is_reached[index] || !depends[index].on_time {
                continue;
            }
            let is_steady = |argument: usize| !depends[argument].on_time;
            let is_linear = match node {
                FormulaNode::Call(Add | Subtract, _) => true,
                FormulaNode::Call(Multiply, [a, b, _]) => is_steady(a) || is_steady(b),
                FormulaNode::Call(Divide, [_, other, _]) | FormulaNode::Call(If, [other, ..]) => is_steady(other),
                _ => false,
            };
            match node {
                FormulaNode::Call(_, arguments) if is_linear || depends[index].on_place => {
                    is_separable &= is_linear;
                    arguments.iter().for_each(|&argument| is_reached[argument] = true);
                }
                _ => parts.push(self.at_place(index, [0.0; 3])),
            }
        }
        parts.extend(places.iter().filter(|_| !is_separable).map(|&place| self.at_place(self.nodes.len() - 1, place)));
        parts
    }

    /// The formula of one node, at a fixed place.
    fn at_place(&self, root: usize, place: [f64; 3]) -> Self {
        Builder::substitute(&self.nodes[..=root], |variable| match variable {
            Variable::Axis(axis) => Some(place[axis]),
            _ => None,
        })
    }
}

impl Signal {
    /// Surveys a formula of the time from zero to `end`. Returns `None` if it is constant there, but for round-off.
    pub fn new(formula: Expression, end: f64) -> Option<Self> {
        let spans = vec![Span::EMPTY; formula.nodes.len()];
        let mut signal = Self { nodes: formula.nodes, spans, range: Span::EMPTY, extreme_times: [0.0; 2], area: 0.0 };
        let pieces = signal.survey(end);
        let height = signal.range.width();
        let mean = pieces.iter().map(|piece| piece.length * piece.sample).sum::<f64>() / end;
        let area: f64 = pieces.iter().map(|piece| piece.length * (piece.sample - mean).abs()).sum();
        let variation: f64 = pieces.iter().map(|piece| piece.variation.min(height)).sum();
        signal.area = (area * height / variation.max(height)).max(MIN_DURATION * end * height);
        (height > 1e-9 * signal.range.max.abs()).then_some(signal)
    }

    /// Cuts the run into pieces in which the signal varies little, and finds its range on the way.
    fn survey(&mut self, end: f64) -> Vec<Piece> {
        self.note(0.0);
        self.note(end);
        let mut pieces = Vec::new();
        let mut open = vec![[0.0, end]];
        let mut fraction = 0.0;
        for halvings in 0..=MAX_HALVINGS {
            let sample = |&[from, to]: &[f64; 2]| {
                fraction = (fraction + GOLDEN) % 1.0;
                self.note(from + fraction * (to - from))
            };
            let samples: Vec<_> = open.iter().map(sample).collect();
            let may_halve = halvings < MAX_HALVINGS && open.len() <= MAX_PIECES;
            for ([from, to], sample) in std::mem::take(&mut open).into_iter().zip(samples) {
                let variation = self.enclose([from, to]).width();
                if may_halve && variation > SURVEY_RESOLUTION * self.range.width() {
                    open.extend([[from, from.midpoint(to)], [from.midpoint(to), to]]);
                } else if sample.is_finite() {
                    pieces.push(Piece { length: to - from, sample, variation });
                }
            }
        }
        pieces
    }

    /// The value at a time, which is added to the range.
    fn note(&mut self, time: f64) -> f64 {
        let value = self.value(time);
        if value.is_finite() {
            let is_extreme = [value < self.range.min, value > self.range.max];
            (0..2).filter(|&side| is_extreme[side]).for_each(|side| self.extreme_times[side] = time);
            self.range = self.range.with(value);
        }
        value
    }

    /// Whether a step integrates the signal to within `tolerance` times the area under one of its features.
    pub fn is_resolved_by(&mut self, start: f64, length: f64, tolerance: f64) -> bool {
        let allowed = tolerance * self.area / length;
        let samples = [0.0, 0.25, 0.5, 0.75, 1.0].map(|fraction| self.value(start + fraction * length));
        // The fourth difference over 12 is what Simpson's rule for the mean changes by when the step is halved.
        let [a, b, c, d, e] = samples;
        let error = (a - 4.0 * b + 6.0 * c - 4.0 * d + e).abs() / 12.0;
        if !error.is_finite() {
            // No shorter step helps a formula that has no value. The step itself fails, and says where.
            return true;
        } else if error > allowed {
            return false;
        }
        let seen = samples.into_iter().fold(Span::EMPTY, Span::with);
        let margin = allowed.max(MAX_UNSEEN * self.range.width());
        let band = Span { min: seen.min - margin, max: seen.max + margin };
        !self.leaves(band, [start, start + length], &mut { SEARCH_BUDGET })
    }

    /// Whether a value outside `band` is found between two times. An enclosure may be wider than the values are, so it
    /// only tells where to search, by bisection.
    fn leaves(&mut self, band: Span, [from, to]: [f64; 2], budget: &mut usize) -> bool {
        let middle = from.midpoint(to);
        let is_outside = |span: Span| span.min < band.min || span.max > band.max;
        if *budget == 0 || middle <= from || middle >= to || !is_outside(self.enclose([from, to])) {
            return false;
        }
        *budget -= 1;
        is_outside(self.enclose([middle; 2]))
            || self.leaves(band, [from, middle], budget)
            || self.leaves(band, [middle, to], budget)
    }

    /// The value at a time, or an infinite one where it has none.
    fn value(&mut self, time: f64) -> f64 {
        self.enclose([time; 2]).min
    }

    /// A span that holds all values between two times.
    fn enclose(&mut self, [from, to]: [f64; 2]) -> Span {
        for (index, &node) in self.nodes.iter().enumerate() {
            self.spans[index] = match node {
                FormulaNode::Number(bits) => Span::EMPTY.with(f64::from_bits(bits)),
                FormulaNode::Variable(_) => Span { min: from, max: to },
                FormulaNode::Call(function, [a, b, c]) if from == to => {
                    Span::EMPTY.with(function.apply(self.spans[a].min, self.spans[b].min, self.spans[c].min))
                }
                FormulaNode::Call(function, [a, b, c]) => {
                    function.enclose([a, b, c].map(|argument| self.spans[argument]), a == b && b == c)
                }
            };
        }
        self.spans[self.nodes.len() - 1]
    }
}

/// A stretch of the run, as the survey leaves it.
struct Piece {
    length: f64,
    /// The signal's value somewhere in it.
    sample: f64,
    /// The width of the signal's enclosure over it.
    variation: f64,
}
