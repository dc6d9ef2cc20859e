//! The table, the plots and the page of a sweep of the stiffness over one or two keys.

use super::folder::plain_text;
use super::html;
use super::plot::{Curve, Plot, Scale};
use crate::error::wording::brief;
use crate::stiffness::{FastestMode, Stiffness};

/// One case of a sweep.
pub struct SweepPoint {
    /// The value of each swept key, as the user wrote it.
    pub values: Vec<String>,
    pub stiffness: Stiffness,
}

pub struct Sweep<'a> {
    keys: &'a [&'a str],
    /// The first key varies fastest in them.
    cases: &'a [SweepPoint],
    /// Whether each value of the first key has a number in it. If not, values are plotted by their position.
    is_numeric: bool,
    /// The label of the horizontal axis.
    x: String,
    /// For a sweep over two keys, the caption of each term's plot.
    captions: Vec<String>,
}

/// The first number in a value, as in [16, 16] or 2*dx.
fn number(text: &str) -> Option<f64> {
    text.split(|c: char| !c.is_ascii_digit() && !".e-".contains(c)).find_map(|word| word.parse().ok())
}

impl<'a> Sweep<'a> {
    pub fn new(keys: &'a [&'a str], cases: &'a [SweepPoint]) -> Self {
        let is_numeric = cases.iter().all(|case| number(&case.values[0]).is_some());
        let x = if is_numeric { keys[0].into() } else { format!("{}, by position", keys[0]) };
        let captions = cases[0].stiffness.modes.iter().map(|mode| format!("Radius: {}", mode.name));
        Self { keys, cases, is_numeric, x, captions: captions.collect() }
    }

    pub fn write_table(&self, table: &mut csv::Writer<&mut Vec<u8>>) -> csv::Result<()> {
        let Stiffness { modes, parts, .. } = &self.cases[0].stiffness;
        let [names, parts] = [modes, parts].map(|modes| modes.iter().map(|mode| mode.name));
        let results = names.chain(["ratio", "scheme", "gain"]).chain(parts).map(String::from);
        table.write_record(self.keys.iter().map(|key| plain_text(key)).chain(results))?;
        self.cases.iter().try_for_each(|SweepPoint { values, stiffness }| {
            let [radii, parts] =
                [&stiffness.modes, &stiffness.parts].map(|modes| Vec::from_iter(modes.iter().map(|mode| mode.radius)));
            let values: Vec<_> = values.iter().map(|value| plain_text(value)).collect();
            table.serialize((values, radii, stiffness.ratio(), stiffness.splitting.scheme.name, stiffness.gain, parts))
        })
    }

    /// The spectral radii. With one key, they share a plot. With two, each term that the case has gets its own.
    pub fn radii(&self) -> Vec<Plot<'_>> {
        let modes = self.cases[0].stiffness.modes.iter().enumerate();
        let radius = |term: usize| move |stiffness: &Stiffness| stiffness.modes[term].radius;
        if self.keys.len() == 1 {
            let curve = |(term, mode): (usize, &FastestMode)| self.curve(mode.name, self.cases, &radius(term));
            return vec![self.plot("Spectral radii", modes.map(curve).collect())];
        }
        let present =
            (0..modes.len()).filter(|&term| self.cases.iter().any(|case| radius(term)(&case.stiffness) > 0.0));
        present.map(|term| self.plot(&self.captions[term], self.families(&radius(term)))).collect()
    }

    pub fn ratios(&self) -> Plot<'_> {
        self.plot("Stiffness ratio", self.families(&Stiffness::ratio))
    }

    /// A curve for each value of the second key.
    fn families(&self, value: &dyn Fn(&Stiffness) -> f64) -> Vec<Curve> {
        let curve = |family: &[SweepPoint]| {
            let label = self.keys.get(1).map_or("ratio".into(), |key| format!("{key} = {}", family[0].values[1]));
            self.curve(&label, family, value)
        };
        self.cases.chunk_by(|a, b| a.values[1..] == b.values[1..]).map(curve).collect()
    }

    fn curve(&self, label: &str, cases: &[SweepPoint], value: &dyn Fn(&Stiffness) -> f64) -> Curve {
        let point = |(case, position): (&SweepPoint, u32)| {
            (number(&case.values[0]).filter(|_| self.is_numeric).unwrap_or(position.into()), value(&case.stiffness))
        };
        Curve::marked(label, cases.iter().zip(1..).map(point).collect())
    }

    fn plot<'p>(&'p self, caption: &'p str, curves: Vec<Curve>) -> Plot<'p> {
        let is_positive = self.cases.iter().all(|case| number(&case.values[0]) > Some(0.0));
        let scales = [if is_positive { Scale::Logarithmic } else { Scale::Linear }, Scale::Logarithmic];
        Plot { caption, x: &self.x, scales, curves }
    }

    pub fn html(&self, title: &str) -> String {
        let terms = self.cases[0].stiffness.modes.iter().map(|mode| mode.name);
        let head = self.keys.iter().copied().chain(terms).chain(["ratio", "gain of IMEX", "scheme"]).map(String::from);
        let row = |SweepPoint { values, stiffness }: &SweepPoint| {
            let numbers = stiffness.modes.iter().map(|mode| mode.radius).chain([stiffness.ratio(), stiffness.gain]);
            values.iter().cloned().chain(numbers.map(brief)).chain([stiffness.splitting.to_string()]).collect()
        };
        let rows: Vec<_> = [head.collect()].into_iter().chain(self.cases.iter().map(row)).collect();
        let body = [html::plots(self.radii().iter().chain([&self.ratios()])), html::table(&rows)];
        html::page(title, &format!("The spectral radius of each term, by {}.", self.keys.join(" and ")), &body)
    }
}
