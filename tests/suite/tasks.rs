//! The commands as the library has them: the same answers as the program's, with a watcher that can cancel them.

use std::ops::ControlFlow;

use meniscus::{ErrorKind, Event, Task};

use crate::support::*;

/// A task that is cancelled at its event with this number, from 1.
fn cancelled_at(last: usize) -> Task<'static> {
    let mut events = 0;
    Task::new().watch(move |_| {
        events += 1;
        if events == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

#[test]
fn studies_answer_as_the_program_does_also_after_they_were_cancelled() {
    let folder = Folder::new();
    let fit = built_in("calibrate-vortex", &["calibrate.max_iterations=2"]);
    let expected = folder.json(&with(&["calibrate", "calibrate-vortex"], &["calibrate.max_iterations=2"]));
    assert_eq!(cancelled_at(500).calibrate(&fit, folder.path("fit")).unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(Task::new().calibrate(&fit, folder.path("fit")).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(Task::new().resume(true).calibrate(&fit, folder.path("fit")).unwrap(), expected);
    assert_eq!(cancelled_at(3).gradient(&fit).unwrap_err().kind(), ErrorKind::Interrupted);

    let small = ["mesh.elements=[4, 4]", "time.end=0.1"];
    let vortex = built_in("vortex", &small);
    let expected = folder.json(&with(&["converge", "vortex"], &small));
    assert_eq!(
        cancelled_at(5).converge(&vortex, folder.path("study"), 3, 1.5).unwrap_err().kind(),
        ErrorKind::Interrupted
    );
    assert_eq!(
        Task::new().resume(true).converge(&vortex, folder.path("study"), 3, 1.5).unwrap()["final"],
        expected["final"]
    );
    let refusal = Task::new().converge(&vortex, folder.path("other"), 2, 1.5).unwrap_err();
    assert_mentions(&refusal.to_string(), &["3 to 12 runs"]);

    assert_eq!(meniscus::stiffness(&vortex).unwrap(), folder.json(&with(&["stiffness", "vortex"], &small)));
}

#[test]
fn a_watcher_hears_each_step_and_each_warning() {
    let folder = Folder::new();
    let (mut shares, mut warnings) = (Vec::new(), Vec::new());
    let task = Task::new().watch(|event| {
        match event {
            Event::Progress { done, .. } => shares.push(done),
            Event::Warning(warning) => warnings.push(warning.to_owned()),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    let summary = task.run(&case(DROP, &["time.end=0.01", "constants.idle=1"]), folder.path("out")).unwrap();
    assert!(shares.len() == summary.steps && shares.is_sorted() && shares.last() == Some(&1.0));
    assert_mentions(&warnings.concat(), &["constants.idle"]);
}
