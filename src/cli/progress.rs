//! Progress on standard error: a bar on a terminal, and occasional lines elsewhere.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::commands::describe;
use super::tell;
use crate::case::Case;
use crate::case::wording::brief;
use crate::output::Event;

const TICKS: u64 = 1_000_000;
const BETWEEN_REDRAWS: Duration = Duration::from_millis(100);
const BETWEEN_LINES: Duration = Duration::from_secs(10);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub struct Progress<'a> {
    case: &'a Case,
    quiet: bool,
    bar: Option<ProgressBar>,
    start: Instant,
    shown: Instant,
}

impl<'a> Progress<'a> {
    pub fn new(case: &'a Case, quiet: bool) -> Self {
        Self { case, quiet, bar: None, start: Instant::now(), shown: Instant::now() }
    }

    /// Shows an event, and stops the run if a signal asked for that.
    pub fn show(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Started(description) => {
                stop_on_signal();
                if !self.quiet {
                    tell(&describe(self.case, description));
                }
                description.warnings.iter().for_each(|warning| self.warn(warning));
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")
                    .unwrap_or_else(|_| ProgressStyle::default_bar());
                self.bar =
                    (!self.quiet && std::io::stderr().is_terminal()).then(|| ProgressBar::new(TICKS).with_style(style));
                self.start = Instant::now();
            }
            Event::Warning(warning) => self.warn(warning),
            Event::Replanned { .. } if self.quiet => {}
            Event::Replanned { time, plan } => {
                self.print(&format!("From t = {} on by {plan}, which is now the cheapest.", brief(time)))
            }
            Event::Stepped { time, step } => self.advance(time, step),
        }
        if INTERRUPTED.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn warn(&self, warning: &str) {
        self.print(&format!("warning: {warning}"));
    }

    fn print(&self, line: &str) {
        let print = || tell(line);
        self.bar.as_ref().map_or_else(print, |bar| bar.suspend(print));
    }

    fn advance(&mut self, time: f64, step: f64) {
        if self.quiet || self.shown.elapsed() < if self.bar.is_some() { BETWEEN_REDRAWS } else { BETWEEN_LINES } {
            return;
        }
        self.shown = Instant::now();
        let done = time / self.case.time.end;
        let left =
            Duration::try_from_secs_f64(self.start.elapsed().as_secs_f64() * (1.0 / done - 1.0)).unwrap_or_default();
        let message = format!("t = {:<9} dt = {:<9} {} left", brief(time), brief(step), HumanDuration(left));
        match &self.bar {
            Some(bar) => {
                bar.set_position((done * TICKS as f64) as u64);
                bar.set_message(message);
            }
            None => tell(&format!("{:3.0}%  {message}", 100.0 * done)),
        }
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// The first signal ends the run after its step, with its outputs; a later one ends it at once.
fn stop_on_signal() {
    /// Some programs send their signal twice, to the process and to its group.
    const ECHO: Duration = Duration::from_secs(1);
    let mut first = None;
    // Without a handler a signal still ends the run, only without a report.
    let _ = ctrlc::try_set_handler(move || {
        INTERRUPTED.store(true, Ordering::Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            std::process::exit(130);
        }
    });
}
