//! How a formula varies in time, so that no step leaps over a pulse or a switch in it.
//!
//! A Runge-Kutta step sees a formula only at the times of its stages, so its error estimate knows nothing of what
//! happens between them. Interval arithmetic does know, however short the event is.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::{Builder, Dependence, Expression, FormulaNode, Variable};
use crate::real::{Coordinates, LANES, Span};

/// The largest number of places at which one formula is followed.
const MAX_PLACES: usize = 24;
/// The survey halves a piece of the run until the waveform varies by less than this part of its range there.
const SURVEY_RESOLUTION: f64 = 1.0 / 16.0;
/// The limits of the survey: how often a piece is halved, and how many are halved at once.
const MAX_HALVINGS: usize = 40;
const MAX_PIECES: usize = 256;
/// The shortest that a feature of a waveform is taken to last, as a part of the run.
const MIN_DURATION: f64 = 1e-7;
/// A waveform may pass beyond its samples within a step by this part of their range. A smooth peak does by an eighth.
const MAX_UNSEEN: f64 = 0.25;
/// The number of enclosures after which the search for such an excursion gives up.
const SEARCH_BUDGET: usize = 400;
/// The parts of an enclosure's width that both of its halves have, if no event adds a quarter to it.
const SMOOTH_HALVES: RangeInclusive<f64> = 0.4..=0.6;
/// Multiples of this number, modulo one, fall in step with no period.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// A function of the time alone, with what a survey of the run has found of it.
pub struct Waveform {
    nodes: Vec<FormulaNode>,
    /// Memory for the enclosure of each node, so that a step allocates nothing.
    spans: Vec<Span>,
    range: Span,
    /// The times of its least and of its greatest value.
    pub extreme_times: [f64; 2],
    /// The area under one feature, such as a pulse or a wave: ∫|f - mean| dt times the range over the total variation.
    area: f64,
    /// The mean of |f| over the run, or any other size against which a ripple counts as small.
    pub size: f64,
}

impl Expression {
    /// The formula as a function of the time, at some of `places`: at the first few, and wherever one of its steady
    /// parts is least or greatest, such as at the centre of a source.
    pub fn at_telling_places(&self, places: &Coordinates) -> Vec<Self> {
        let depends = self.dependence();
        let mut chosen: Vec<_> = (0..LANES).collect();
        for steady in self.arguments_where(|node| node.on_time, |argument| argument.on_place && !argument.on_time) {
            let values = Builder::substitute(&self.nodes[..=steady], |_| None).sample(places, &[], 0.0);
            let finite = || values.iter().flat_map(|packet| packet.0).enumerate().filter(|pair| pair.1.is_finite());
            let order = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
            chosen.extend([finite().min_by(order), finite().max_by(order)].into_iter().flatten().map(|pair| pair.0));
        }
        chosen.truncate(if depends[depends.len() - 1].on_place { MAX_PLACES } else { 1 });
        let at = |index: usize| {
            Builder::substitute(&self.nodes, |variable| match variable {
                Variable::Axis(axis) => Some(places[axis][index / LANES].0[index % LANES]),
                _ => None,
            })
        };
        chosen.into_iter().map(at).collect()
    }

    /// The largest parts of the formula that depend on the time and not on the place.
    pub fn parts_in_time(&self) -> Vec<Self> {
        let parts = self.arguments_where(|node| node.on_place, |argument| argument.on_time && !argument.on_place);
        parts.into_iter().map(|part| Builder::substitute(&self.nodes[..=part], |_| None)).collect()
    }

    /// The nodes of one kind that are arguments of nodes of another.
    fn arguments_where(&self, of_node: fn(Dependence) -> bool, of_argument: fn(Dependence) -> bool) -> BTreeSet<usize> {
        let depends = self.dependence();
        let calls = self.nodes.iter().zip(&depends).filter_map(|(&node, &depends)| match node {
            FormulaNode::Call(_, arguments) if of_node(depends) => Some(arguments),
            _ => None,
        });
        calls.flatten().filter(|&argument| of_argument(depends[argument])).collect()
    }
}

impl Waveform {
    /// Surveys a formula of the time from zero to `end`. Returns `None` if it is constant there, but for round-off.
    pub fn new(formula: Expression, end: f64) -> Option<Self> {
        let spans = vec![Span::EMPTY; formula.nodes.len()];
        let mut waveform =
            Self { nodes: formula.nodes, spans, range: Span::EMPTY, extreme_times: [0.0; 2], area: 0.0, size: 0.0 };
        let pieces = waveform.survey(end);
        let height = waveform.range.width();
        let mean = pieces.iter().map(|piece| piece.length * piece.sample).sum::<f64>() / end;
        let area: f64 = pieces.iter().map(|piece| piece.length * (piece.sample - mean).abs()).sum();
        let variation: f64 = pieces.iter().map(|piece| piece.variation.min(height)).sum();
        waveform.size = pieces.iter().map(|piece| piece.length * piece.sample.abs()).sum::<f64>() / end;
        waveform.area = (area * height / variation.max(height)).max(MIN_DURATION * end * height);
        (height > 1e-9 * waveform.range.max.abs()).then_some(waveform)
    }

    /// Cuts the run into pieces in which the waveform varies little, and finds its range on the way.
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

    /// How long one feature lasts: its area over its height.
    pub fn duration(&self) -> f64 {
        self.area / self.range.width()
    }

    /// Whether a step integrates the waveform to within `tolerance` times the area under one of its features plus the
    /// area that its size gives in the step.
    pub fn is_resolved_by(&mut self, start: f64, length: f64, tolerance: f64) -> bool {
        let allowed = tolerance * (self.area / length + self.size);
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
        let margin = allowed + MAX_UNSEEN * seen.width();
        let band = Span { min: seen.min - margin, max: seen.max + margin };
        let whole = self.enclose([start, start + length]);
        !self.leaves(band, [start, start + length], whole, &mut { SEARCH_BUDGET })
    }

    /// Whether a value outside `band` is found between two times, whose enclosure is `whole`. An enclosure may be wider
    /// than the values are, so it only tells where to search, by bisection. That of a long, smooth formula is far too
    /// wide, but it shrinks with the time that it covers, as that of an event does not.
    fn leaves(&mut self, band: Span, [from, to]: [f64; 2], whole: Span, budget: &mut usize) -> bool {
        let middle = from.midpoint(to);
        let is_outside = |span: Span| span.min < band.min || span.max > band.max;
        if *budget == 0 || middle <= from || middle >= to || !is_outside(whole) {
            return false;
        }
        *budget -= 1;
        let halves = [[from, middle], [middle, to]].map(|times| (times, self.enclose(times)));
        let is_smooth = halves.iter().all(|(_, half)| SMOOTH_HALVES.contains(&(half.width() / whole.width())));
        !is_smooth
            && (is_outside(self.enclose([middle; 2]))
                || halves.into_iter().any(|(times, half)| self.leaves(band, times, half, budget)))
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
    /// The waveform's value somewhere in it.
    sample: f64,
    /// The width of the waveform's enclosure over it.
    variation: f64,
}
