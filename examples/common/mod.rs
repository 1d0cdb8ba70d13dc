//! What the larger examples share: their exit, their files and their progress bar.

#![allow(dead_code, reason = "each example uses a part")]

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lockstep_ode::Progress;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub fn exit(outcome: Outcome) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

/// Call it before the solve, so that a bad path costs no work.
pub fn create(path: &Path) -> Outcome<File> {
    File::create(path).map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

/// A place under the project's `target` folder.
pub fn target_file(name: &str) -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target");
    std::fs::create_dir_all(&folder)?;
    Ok(folder.join(name))
}

/// Draws on standard error if that is a terminal, and clears itself when the run is over.
pub fn progress_bar() -> impl FnMut(Progress) + Send {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} members, ETA {eta}");
    let bar = ProgressBar::no_length()
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear);
    move |progress| {
        bar.set_length(progress.total() as u64);
        bar.set_position(progress.finished() as u64);
    }
}
