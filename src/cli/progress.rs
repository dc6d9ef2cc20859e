//! Progress on standard error: a bar on a terminal, and occasional lines elsewhere.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::{signals, tell};
use crate::case::Case;
use crate::comm::{any, is_first};
use crate::driver::RunEvent;
use crate::error::wording::brief;
use crate::simulation::Description;

const TICKS: u64 = 1_000_000;
const BETWEEN_REDRAWS: Duration = Duration::from_millis(100);
const BETWEEN_LINES: Duration = Duration::from_secs(10);

/// Shows how much of some work is done. Making a meter installs the signal handlers, after which a signal only asks
/// the work to stop.
pub struct Meter {
    quiet: bool,
    bar: Option<ProgressBar>,
    /// When progress was last shown.
    shown: Instant,
}

impl Meter {
    pub fn new(quiet: bool) -> Self {
        signals::handle();
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = (!quiet && is_first() && std::io::stderr().is_terminal())
            .then(|| ProgressBar::new(TICKS).with_style(style));
        Self { quiet, bar, shown: Instant::now() }
    }

    /// Whether any rank has received a signal. All ranks must call this together.
    pub fn is_interrupted(&self) -> bool {
        any(signals::stop_is_asked())
    }

    /// Shows the fraction `done` with a message, unless progress was shown a moment ago.
    pub fn show(&mut self, done: f64, message: impl FnOnce() -> String) {
        if self.quiet || self.shown.elapsed() < if self.bar.is_some() { BETWEEN_REDRAWS } else { BETWEEN_LINES } {
            return;
        }
        self.shown = Instant::now();
        match &self.bar {
            Some(bar) => {
                bar.set_position((done * TICKS as f64) as u64);
                bar.set_message(message());
            }
            None => tell(&format!("{:3.0}%  {}", 100.0 * done, message())),
        }
    }

    pub fn say(&self, line: &str) {
        if !self.quiet {
            self.print(line);
        }
    }

    pub fn warn(&self, warning: &str) {
        self.print(&format!("warning: {warning}"));
    }

    fn print(&self, line: &str) {
        let print = || tell(line);
        self.bar.as_ref().map_or_else(print, |bar| bar.suspend(print));
    }

    pub fn finish(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.finish();
    }
}

/// The title of a case, and the lines that describe how it will run.
pub fn describe(case: &Case, description: &Description) -> String {
    let lines: String = description.lines.iter().map(|(label, line)| format!("  {label:12}{line}\n")).collect();
    format!("{}\n{lines}", case.title.replace(char::is_control, " "))
}

/// Shows the events of a run, with an estimate of the time left.
pub struct RunProgress {
    meter: Meter,
    /// When this process began to step.
    started: Instant,
    /// The simulated time at that moment, which is not zero in a resumed run.
    start_time: f64,
}

impl RunProgress {
    pub fn new(quiet: bool) -> Self {
        Self { meter: Meter::new(quiet), started: Instant::now(), start_time: 0.0 }
    }

    /// Shows an event of a case's run, and stops the run if a signal asked for that.
    pub fn show(&mut self, case: &Case, event: RunEvent) -> ControlFlow<()> {
        match event {
            RunEvent::Started { description, time } => {
                self.meter.say(&describe(case, description));
                description.warnings.iter().for_each(|warning| self.meter.warn(warning));
                if time > 0.0 {
                    self.meter.say(&format!("Going on from the checkpoint at t = {}.", brief(time)));
                }
                self.started = Instant::now();
                self.start_time = time;
            }
            RunEvent::Warning(warning) => self.meter.warn(warning),
            RunEvent::SplittingChanged { time, splitting } => {
                self.meter.say(&format!("At t = {}, switching to {splitting}, which is now the cheapest.", brief(time)))
            }
            RunEvent::Stepped { time, step } => self.meter.show(time / case.time.end, || {
                let left = self.started.elapsed().as_secs_f64() * (case.time.end - time) / (time - self.start_time);
                format!(
                    "t = {:<9} dt = {:<9} {} left",
                    brief(time),
                    brief(step),
                    HumanDuration(Duration::try_from_secs_f64(left).unwrap_or_default())
                )
            }),
        }
        if self.meter.is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
