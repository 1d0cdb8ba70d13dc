//! A lane's life: start, step, save, event, retire, refill.
//!
//! Arithmetic happens in kernels, which treat all lanes alike and run on either engine. The step
//! kernel raises a signal for a lane that needs more than another step, and ordinary Rust then
//! attends to that lane. Each file here holds both sides of one concern.

mod bank;
mod branch;
mod compiled;
mod consistent;
mod detour;
mod diagnose;
mod events;
mod job;
mod part;
mod pieces;
mod program;
mod rows;
mod saving;
mod scan;
mod schedule;
#[cfg(all(test, feature = "native", target_arch = "x86_64"))]
mod snapshot;
mod start;
mod step;
mod worker;

pub(crate) use compiled::Compiled;
pub(crate) use job::{Job, Outcome};
#[cfg(feature = "mpi")]
pub(crate) use job::{Notes, Saves};
pub(crate) use part::solve_part;
pub(crate) use program::{Program, Settings};
pub(crate) use schedule::{Endpoint, Schedule};
pub(crate) use worker::{Supply, Usage, work};
