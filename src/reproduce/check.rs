//! One value of ours, the criterion that it is held to, and the verdict.
//!
//! A criterion is a fixed number, measured from one named reference or from an exact zero. It is the same on every
//! mesh, and never follows from a result of ours. `papers/README.md` gives the source of each.

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use crate::error::wording::brief;

/// The factor by which the error of a known miss may grow before it counts as a new miss.
const MAX_GROWTH: f64 = 1.1;

/// A published or exact value, and whose it is.
#[derive(Clone, Copy)]
pub struct Reference {
    pub name: &'static str,
    pub value: f64,
}

#[derive(Clone, Copy)]
enum Criterion {
    /// A bound on a value that is itself an error.
    AtMost(f64),
    AtLeast(f64),
    /// A bound on the distance from the reference.
    Within(f64),
    /// A run must reach its end. Only one that fails gets such a check.
    Completes,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The value has no criterion.
    Shown,
    /// The check lacks its reference file.
    NotChecked,
    Met,
    /// The value meets its criterion, but is still listed as a known miss.
    NoLongerMissed,
    KnownMiss,
    /// The miss is not listed, or is markedly worse than listed.
    NewMiss,
}

impl Verdict {
    fn text(self) -> &'static str {
        match self {
            Self::Shown => "",
            Self::NotChecked => "not checked",
            Self::Met => "met",
            Self::NoLongerMissed => "met (listed as a miss)",
            Self::KnownMiss => "MISSED (known)",
            Self::NewMiss => "MISSED (new)",
        }
    }
}

/// A line of a benchmark's table.
pub struct Check {
    /// The label of the run, and what was measured on it.
    pub quantity: String,
    pub value: f64,
    reference: Option<Reference>,
    criterion: Option<Criterion>,
    /// The value that the list of known misses gives, if it lists this check. It is NaN for a run that fails.
    pub(super) known_miss: Option<f64>,
    /// The reference file without which the value could not be computed.
    pub(super) missing_file: Option<String>,
}

impl Check {
    /// The heads of the columns that [`Self::cells`] fills.
    pub const HEADS: [&str; 5] = ["Quantity", "Meniscus", "Reference", "Tolerance", "Verdict"];

    /// Makes a check without a criterion.
    pub(super) fn new(quantity: String, value: f64) -> Self {
        Self { quantity, value, reference: None, criterion: None, known_miss: None, missing_file: None }
    }

    /// Makes the check of a run that broke down.
    pub(super) fn failed_run(label: &str) -> Self {
        Self { criterion: Some(Criterion::Completes), ..Self::new(format!("{label}: completion"), f64::NAN) }
    }

    pub(super) fn beside(&mut self, reference: Reference) -> &mut Self {
        self.reference = Some(reference);
        self
    }

    pub(super) fn at_most(&mut self, max: f64) {
        self.criterion = Some(Criterion::AtMost(max));
    }

    pub(super) fn at_least(&mut self, min: f64) {
        self.criterion = Some(Criterion::AtLeast(min));
    }

    pub(super) fn within(&mut self, distance: f64, reference: Reference) {
        self.beside(reference).criterion = Some(Criterion::Within(distance));
    }

    pub(super) fn within_percent(&mut self, percent: f64, reference: Reference) {
        self.within(percent / 100.0 * reference.value.abs(), reference);
    }

    /// Measures how far a value is from the ideal: from zero for an error, and else from the reference.
    fn error(&self, value: f64, criterion: Criterion) -> f64 {
        let reference = self.reference.map(|reference| reference.value);
        match criterion {
            Criterion::AtMost(_) | Criterion::Completes => value,
            Criterion::AtLeast(min) => reference.unwrap_or(min) - value,
            Criterion::Within(_) => (value - reference.unwrap_or(0.0)).abs(),
        }
    }

    pub fn verdict(&self) -> Verdict {
        let Some(criterion) = self.criterion else { return Verdict::Shown };
        if self.missing_file.is_some() {
            return Verdict::NotChecked;
        }
        // Each comparison is false for NaN, so a value that could not be measured is a new miss.
        let error = self.error(self.value, criterion);
        let is_met = match criterion {
            Criterion::AtMost(max) | Criterion::Within(max) => error <= max,
            Criterion::AtLeast(min) => self.value >= min,
            Criterion::Completes => false,
        };
        let is_as_known =
            |known| matches!(criterion, Criterion::Completes) || error <= MAX_GROWTH * self.error(known, criterion);
        match self.known_miss {
            None if is_met => Verdict::Met,
            Some(_) if is_met => Verdict::NoLongerMissed,
            Some(known) if is_as_known(known) => Verdict::KnownMiss,
            _ => Verdict::NewMiss,
        }
    }

    /// Whether it is not a miss. A known miss is a miss.
    pub fn passed(&self) -> bool {
        !matches!(self.verdict(), Verdict::KnownMiss | Verdict::NewMiss)
    }

    pub(super) fn published(&self) -> Option<f64> {
        self.reference.map(|reference| reference.value)
    }

    pub(super) fn reference_name(&self) -> Option<&'static str> {
        self.reference.map(|reference| reference.name)
    }

    /// Puts the criterion in words.
    pub(super) fn tolerance(&self) -> Option<String> {
        Some(match self.criterion? {
            Criterion::AtMost(max) => format!("at most {}", brief(max)),
            Criterion::AtLeast(min) => format!("at least {}", brief(min)),
            Criterion::Within(distance) => format!("± {}", brief(distance)),
            Criterion::Completes => "runs to its end".into(),
        })
    }

    pub fn cells(&self) -> Vec<String> {
        let number = |value: f64| match value.abs() {
            _ if value.is_nan() => String::new(),
            0.1..100.0 if value.fract() != 0.0 => format!("{value:.4}"),
            1e-300..0.1 => format!("{value:.2e}"),
            _ => brief(value),
        };
        let reference = self.reference.map(|Reference { name, value }| {
            format!("{} ({name})", if value.abs() < 0.1 { number(value) } else { value.to_string() })
        });
        vec![
            self.quantity.clone(),
            number(self.value),
            reference.unwrap_or_default(),
            self.tolerance().unwrap_or_default(),
            self.verdict().text().into(),
        ]
    }
}

impl Serialize for Check {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Check", 7)?;
        fields.serialize_field("quantity", &self.quantity)?;
        fields.serialize_field("value", &self.value)?;
        fields.serialize_field("published", &self.published())?;
        fields.serialize_field("tolerance", &self.tolerance())?;
        fields.serialize_field("passed", &self.passed())?;
        fields.serialize_field("reference", &self.reference_name())?;
        fields.serialize_field("verdict", &self.verdict())?;
        fields.end()
    }
}

/// How many checks came to each verdict.
#[derive(Default, Serialize)]
pub struct Tally {
    pub met: usize,
    pub known_misses: usize,
    pub new_misses: usize,
    pub not_checked: usize,
}

impl Tally {
    pub fn of<'a>(checks: impl IntoIterator<Item = &'a Check>) -> Self {
        let mut tally = Self::default();
        for check in checks {
            match check.verdict() {
                Verdict::Shown => {}
                Verdict::NotChecked => tally.not_checked += 1,
                Verdict::Met | Verdict::NoLongerMissed => tally.met += 1,
                Verdict::KnownMiss => tally.known_misses += 1,
                Verdict::NewMiss => tally.new_misses += 1,
            }
        }
        tally
    }

    pub fn misses(&self) -> usize {
        self.known_misses + self.new_misses
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} met, {} missed", self.met, self.misses())?;
        if self.misses() > 0 {
            write!(out, " ({} known, {} new)", self.known_misses, self.new_misses)?;
        }
        if self.not_checked > 0 {
            write!(out, ", {} not checked", self.not_checked)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;

    const TWO: Reference = Reference { name: "theory", value: 2.0 };

    fn check(value: f64, known_miss: Option<f64>, hold: impl Fn(&mut Check)) -> Check {
        let mut check = Check { known_miss, ..Check::new("run: quantity".into(), value) };
        hold(&mut check);
        check
    }

    #[test]
    fn each_criterion_is_met_on_its_own_side_and_never_by_nan() {
        let verdicts =
            |hold: fn(&mut Check)| [1.7, 1.9, 2.1, 2.3, f64::NAN].map(|value| check(value, None, hold).verdict());
        assert_eq!(verdicts(|check| check.at_most(2.0)), [Met, Met, NewMiss, NewMiss, NewMiss]);
        assert_eq!(verdicts(|check| check.at_least(2.0)), [NewMiss, NewMiss, Met, Met, NewMiss]);
        assert_eq!(verdicts(|check| check.within(0.2, TWO)), [NewMiss, Met, Met, NewMiss, NewMiss]);
        assert_eq!(verdicts(|check| check.within_percent(10.0, TWO)), [NewMiss, Met, Met, NewMiss, NewMiss]);
        assert_eq!(verdicts(|check| _ = check.beside(TWO)), [Shown; 5]);
    }

    #[test]
    fn a_known_miss_is_new_again_once_its_error_has_grown_by_a_tenth() {
        let expected = [NoLongerMissed, KnownMiss, KnownMiss, NewMiss, NewMiss];
        let verdicts = |values: [f64; 5], known, hold: fn(&mut Check)| {
            values.map(|value| check(value, Some(known), hold).verdict())
        };
        assert_eq!(verdicts([0.1, 0.3, 0.54, 0.56, f64::NAN], 0.5, |check| check.at_most(0.2)), expected);
        assert_eq!(verdicts([1.9, 1.7, 1.46, 1.44, f64::NAN], 1.5, |check| check.beside(TWO).at_least(1.8)), expected);
        assert_eq!(verdicts([2.1, 1.7, 2.54, 1.44, f64::NAN], 1.5, |check| check.within(0.2, TWO)), expected);
    }

    #[test]
    fn a_known_miss_is_reported_as_a_miss() {
        let known = check(1.5, Some(1.5), |check| check.within_percent(10.0, TWO));
        assert_eq!(known.cells(), ["run: quantity", "1.5000", "2 (theory)", "± 0.2", "MISSED (known)"]);
        let json = serde_json::json!(known);
        assert!(json["passed"] == false && json["verdict"] == "known_miss" && json["reference"] == "theory");
    }

    #[test]
    fn failed_runs_and_missing_files_are_counted() {
        let checks = [
            Check::failed_run("one"),
            Check { known_miss: Some(f64::NAN), ..Check::failed_run("two") },
            Check { missing_file: Some("curve.txt".into()), ..check(f64::NAN, Some(2.0), |check| check.at_most(1.0)) },
            check(0.5, None, |check| check.at_most(1.0)),
            check(0.5, None, |_| ()),
        ];
        assert_eq!(checks.each_ref().map(Check::verdict), [NewMiss, KnownMiss, NotChecked, Met, Shown]);
        assert_eq!(Tally::of(&checks).to_string(), "1 met, 2 missed (1 known, 1 new), 1 not checked");
    }
}
