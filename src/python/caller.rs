//! Does work on other threads, without the GIL, while the thread that called from Python waits.
//!
//! Python sees Ctrl-C only on its main thread, and users expect their callbacks on the thread that they called from. So the
//! waiting thread looks for signals, and runs whatever Python code the work hands to it.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::error::{Error, ErrorKind, Result};
use crate::task::Event;

pyo3::import_exception!(meniscus.errors, InputError);
pyo3::import_exception!(meniscus.errors, ComputationError);
pyo3::import_exception!(meniscus.errors, OutputError);

/// The time between two looks for a signal, and between two reports of progress.
const INTERVAL: Duration = Duration::from_millis(50);

/// Python code for the waiting thread. It is given the user's watcher, if there is one.
type Errand = Box<dyn FnOnce(Python, Option<&Py<PyAny>>) -> PyResult<()> + Send>;

/// The waiting thread, as the work sees it.
pub struct Caller<'a> {
    errands: Sender<Errand>,
    /// Whether Python has raised an exception, such as `KeyboardInterrupt`.
    has_raised: &'a AtomicBool,
}

impl Caller<'_> {
    /// A watcher that passes events on to Python without waiting, and asks to stop once Python has raised an exception.
    pub fn watcher(&self) -> impl FnMut(Event) -> ControlFlow<()> + Send {
        let mut last_report: Option<Instant> = None;
        move |event| {
            match event {
                Event::Warning(warning) => self.tell(in_words_of_python(warning), None),
                Event::Progress { label, done } => {
                    if done >= 1.0 || last_report.is_none_or(|last| last.elapsed() >= INTERVAL) {
                        last_report = Some(Instant::now());
                        self.tell(label.into(), Some(done));
                    }
                }
            }
            if self.has_raised.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }

    /// Calls the user's watcher with a label and the share that is done, or with a warning and nothing.
    fn tell(&self, text: String, done: Option<f64>) {
        let call: Errand =
            Box::new(move |py, watcher| watcher.map_or(Ok(()), |call| call.call1(py, (text, done)).map(drop)));
        let _ = self.errands.send(call);
    }

    /// Runs Python code, and waits for its result. If that raises an exception, the error here only ends the work.
    pub fn ask<T: Send + 'static>(&self, question: impl FnOnce(Python) -> PyResult<T> + Send + 'static) -> Result<T> {
        let (sender, answer) = channel();
        let _ = self.errands.send(Box::new(move |py, _| question(py).map(|result| _ = sender.send(result))));
        answer.recv().map_err(|_| Error::stopped())
    }
}

/// Does some work on so many threads, or on all cores if that is zero. Python's own exception comes before any error.
pub fn compute<T: Send>(
    py: Python,
    threads: usize,
    watcher: Option<&Py<PyAny>>,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> PyResult<T> {
    let (mut work, mut outcome) = (Some(work), None);
    py.detach(|| wait_for(threads, watcher, &mut |caller| outcome = work.take().map(|work| work(caller))))?;
    // Only a panic leaves no outcome.
    outcome.unwrap_or_else(|| Err(Error::fault())).map_err(|error| exception(&error))
}

/// Like [`compute`], for work that reports nothing and cannot be stopped.
pub fn quickly<T: Send>(py: Python, threads: usize, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    compute(py, threads, None, |_| work())
}

/// Starts the work, and runs its errands until it has ended. After an exception it drops them instead.
fn wait_for(threads: usize, watcher: Option<&Py<PyAny>>, work: &mut (dyn FnMut(&Caller) + Send)) -> PyResult<()> {
    // Each call has a pool of its own, because a lasting one would have no threads in a process that `multiprocessing` forks.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|cause| InputError::new_err(format!("cannot start the threads: {cause}\nhelp: ask for fewer")))?;
    let has_raised = AtomicBool::new(false);
    let (errands, received) = channel();
    let caller = Caller { errands, has_raised: &has_raised };
    let mut outcome = Ok(());
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(catch_unwind(AssertUnwindSafe(|| work(&caller)))));
        loop {
            let errand = match received.recv_timeout(INTERVAL) {
                Err(RecvTimeoutError::Disconnected) => break,
                errand => errand.ok(),
            };
            if outcome.is_ok() {
                outcome = Python::attach(|py| {
                    py.check_signals()?;
                    errand.map_or(Ok(()), |errand| errand(py, watcher))
                });
                has_raised.store(outcome.is_err(), Ordering::Relaxed);
            }
        }
    });
    outcome
}

/// A message with Python's arguments in place of the command line's flags.
fn in_words_of_python(text: &str) -> String {
    let words = [
        (" with --out", ""),
        (" --force", " force=True"),
        (" --resume", " resume=True"),
        (" --mesh-bias", " mesh_bias=True"),
        (" --runs", " `runs`"),
        (" --set ", " the override "),
    ];
    // A flag follows a space, or begins the text.
    let replace = |text: String, (flag, argument): &(&str, &str)| text.replace(flag, argument);
    words.iter().fold(format!(" {text}"), replace)[1..].into()
}

pub fn exception(error: &Error) -> PyErr {
    let message = in_words_of_python(&error.to_string());
    match error.kind() {
        ErrorKind::Input => InputError::new_err(message),
        ErrorKind::Output => OutputError::new_err(message),
        ErrorKind::Computation | ErrorKind::Interrupted => ComputationError::new_err(message),
    }
}
