//! The program under shells and job schedulers: signals, the order of options, and full devices.

use crate::support::*;

#[test]
fn overrides_before_and_after_the_command_all_count_in_their_order() {
    let before = ["--set", "mesh.elements=[2, 3]", "--set", "discretisation.degree=1"];
    let check =
        Folder::with_drop().json(&[&before[..], &with(&["check", "drop.toml"], &["discretisation.degree=2"])].concat());
    assert_eq!((&check["elements"], &check["points"]), (&6.into(), &54.into()));
}

#[cfg(target_os = "linux")]
mod in_a_shell {
    use std::process::{Child, Command, Stdio};

    use super::*;

    /// Runs `before; meniscus arguments` in a shell, which the program then replaces.
    fn shell(folder: &Folder, before: &str, arguments: &str) -> Command {
        let mut shell = Command::new("sh");
        let script = format!("{before}; exec '{}' {arguments}", env!("CARGO_BIN_EXE_meniscus"));
        shell.current_dir(folder.path("")).args(["-c", &script]).env("RAYON_NUM_THREADS", "1");
        shell
    }

    /// Waits until a run that is still going has written the fields with this index.
    fn wait_for_fields(folder: &Folder, child: &mut Child, index: usize) {
        while !folder.has(&format!("drop-out/fields/{index:06}.vtu")) {
            assert_eq!(child.try_wait().unwrap(), None, "the run has ended");
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    fn send(child: &Child, signal: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
    }

    #[test]
    fn ignored_signals_stay_ignored_and_the_others_leave_a_checkpoint() {
        // `nohup` ignores HUP, and `&` in a script ignores INT.
        for (ignored, last) in [("HUP", "TERM"), ("INT", "USR1")] {
            let folder = Folder::with_drop();
            let arguments = "run drop.toml --set time.end=1000 --set output.fields_every=0.05";
            let mut child =
                shell(&folder, &format!("trap '' {ignored}"), arguments).stderr(Stdio::null()).spawn().unwrap();
            wait_for_fields(&folder, &mut child, 1);
            send(&child, ignored);
            let written = std::fs::read_dir(folder.path("drop-out/fields")).unwrap().count();
            wait_for_fields(&folder, &mut child, written + 2);
            send(&child, last);
            assert_eq!(child.wait().unwrap().code(), Some(130));
            assert_mentions(&folder.read("drop-out/summary.json"), &["\"interrupted\""]);
            assert!(folder.has("drop-out/checkpoint"));
        }
    }

    #[test]
    fn an_answer_that_cannot_be_written_is_an_error() {
        let folder = Folder::with_drop();
        for arguments in
            ["check drop.toml --json", "run drop.toml --json --set time.end=0.01", "new", "schema", "--help"]
        {
            let output = shell(&folder, "true", &format!("{arguments} >/dev/full")).output().unwrap();
            assert_eq!(output.status.code(), Some(3), "{arguments}");
            assert_mentions(&String::from_utf8_lossy(&output.stderr), &["cannot write standard output"]);
        }
    }

    #[test]
    fn several_tasks_of_srun_without_pmi_bring_a_warning() {
        let warns = |variables: &str| {
            let output = shell(&Folder::new(), &format!("export {variables}"), "new").output().unwrap();
            String::from_utf8_lossy(&output.stderr).contains("srun --mpi=pmix")
        };
        assert!(
            warns("SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0") && warns("SLURM_NTASKS=4 SLURM_PROCID=3")
        );
        // A batch script may run the program by itself, and `srun` may start one task.
        assert!(!warns("SLURM_NTASKS=4 SLURM_PROCID=0") && !warns("SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0"));
    }
}
