//! One of our values, and what it is held to.

use serde::Serialize;

use crate::error::Error;
use crate::error::wording::brief;

#[derive(Serialize)]
pub struct Check {
    pub quantity: String,
    pub value: f64,
    pub published: Option<f64>,
    /// In words. Without one, the value is only shown.
    pub tolerance: Option<String>,
    pub passed: bool,
}

impl Check {
    pub(super) fn shown(quantity: String, value: f64) -> Self {
        Self { quantity, value, published: None, tolerance: None, passed: true }
    }

    pub(super) fn failure(error: &Error) -> Self {
        let mut check = Self::shown(error.to_string().lines().next().unwrap_or_default().into(), f64::NAN);
        check.hold("runs to its end".into(), false);
        check
    }

    fn hold(&mut self, tolerance: String, passed: bool) {
        (self.tolerance, self.passed) = (Some(tolerance), passed);
    }

    pub(super) fn beside(&mut self, published: f64) -> &mut Self {
        self.published = Some(published);
        self
    }

    pub(super) fn at_most(&mut self, most: f64) {
        self.hold(format!("at most {}", brief(most)), self.value <= most);
    }

    pub(super) fn at_least(&mut self, least: f64) {
        self.hold(format!("at least {}", brief(least)), self.value >= least);
    }

    /// Of the published value.
    pub(super) fn within(&mut self, distance: f64) {
        self.hold(
            format!("± {}", brief(distance)),
            self.published.is_some_and(|published| (self.value - published).abs() <= distance),
        );
    }

    pub(super) fn within_percent(&mut self, percent: f64) {
        let passed = self.published.is_some_and(|published| (self.value / published - 1.0).abs() <= percent / 100.0);
        self.hold(format!("± {} %", brief(percent)), passed);
    }

    /// The quantity, our value, the published one, the tolerance and the verdict.
    pub fn cells(&self) -> Vec<String> {
        let number = |value: f64| match value.abs() {
            0.1..100.0 if value.fract() != 0.0 => format!("{value:.4}"),
            1e-300..0.1 => format!("{value:.2e}"),
            _ => brief(value),
        };
        let verdict = self.tolerance.as_ref().map_or("", |_| if self.passed { "met" } else { "NOT MET" });
        let published = self
            .published
            .map_or(String::new(), |value| if value.abs() < 0.1 { number(value) } else { value.to_string() });
        vec![
            self.quantity.clone(),
            number(self.value),
            published,
            self.tolerance.clone().unwrap_or_default(),
            verdict.into(),
        ]
    }
}
