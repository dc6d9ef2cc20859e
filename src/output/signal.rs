//! Scales the charts of a report to what changes in them.

use super::plot::{Curve, Plot};
use crate::error::wording::precise;
use crate::real::Span;

/// A curve is constant if it varies by less than this share of the chart's largest value, which is round-off.
const ROUND_OFF: f64 = 1e-9;
/// A curve also counts as constant if it varies by less than this share of what another in its chart does. That is the
/// noise in a component which symmetry keeps fixed.
const NEGLIGIBLE: f64 = 1e-4;
/// A curve that would fill less than this share of its chart's height gets a chart of its own.
const FLAT: f64 = 0.07;

/// The charts that have something to show, and the curves that have not.
#[derive(Default)]
pub struct Signals<'a> {
    pub plots: Vec<Plot<'a>>,
    /// The label and the value of each constant curve.
    pub constants: Vec<(String, String)>,
}

impl<'a> Signals<'a> {
    /// Adds a chart whose curves have one unit. Those that are constant are only listed.
    pub fn add(&mut self, mut plot: Plot<'a>) {
        let spans = || plot.curves.iter().map(Curve::span);
        let size = spans().flat_map(|span| [span.min, span.max]).map(f64::abs).fold(0.0, f64::max);
        let noise = (ROUND_OFF * size).max(NEGLIGIBLE * spans().map(Span::width).fold(0.0, f64::max));
        for curve in plot.curves.extract_if(.., |curve| curve.span().width() <= noise) {
            let value = curve.span().max;
            self.constants.push((curve.label, precise(if value.abs() <= noise { 0.0 } else { value })));
        }
        self.add_all(plot);
    }

    /// Adds all curves of a chart, in as many parts as it takes for none to look flat.
    pub fn add_all(&mut self, plot: Plot<'a>) {
        let mut parts: Vec<Vec<Curve>> = Vec::new();
        for curve in plot.curves {
            match parts.iter_mut().find(|part| fit_together(part.iter().chain([&curve]))) {
                Some(part) => part.push(curve),
                None => parts.push(vec![curve]),
            }
        }
        self.plots.extend(parts.into_iter().map(|curves| Plot { curves, ..plot }));
    }
}

/// Whether none of the curves would look flat in one chart.
fn fit_together<'a>(curves: impl Iterator<Item = &'a Curve>) -> bool {
    let spans: Vec<_> = curves.map(Curve::span).collect();
    let joint = spans.iter().copied().fold(Span::EMPTY, Span::join);
    spans.into_iter().all(|span| span.width() >= FLAT * joint.width())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Scale;

    #[test]
    fn a_small_signal_gets_its_own_chart_and_a_constant_gets_none() {
        let curve = |label, start: f64, rise: f64| Curve::line(label, vec![(0.0, start), (1.0, start + rise)]);
        let curves = vec![
            curve("large", 0.0, 1.0),
            curve("small", 100.0, 0.01),
            curve("symmetric", 0.5, 1e-8),
            curve("alike", 0.5, -1.0),
        ];
        let mut signals = Signals::default();
        signals.add(Plot { caption: "", x: "t", scales: [Scale::Linear; 2], curves });
        let labels = |plot: &Plot| Vec::from_iter(plot.curves.iter().map(|curve| curve.label.clone())).join(" ");
        assert_eq!(Vec::from_iter(signals.plots.iter().map(labels)), ["large alike", "small"]);
        assert_eq!(signals.constants, [("symmetric".into(), "0.500000".into())]);
    }
}
