//! What happens to one lane, in ordinary Rust: start, save, event, failure, refill.
//!
//! The [`worker`] keeps the lanes full, and the [`driver`] steps them. When the step kernel signals a lane,
//! the driver hands the [`Batch`](lanes::Batch) to whichever file here has that concern.

mod actions;
mod agenda;
mod branch;
mod conditions;
mod consistent;
mod diagnosis;
mod driver;
mod ending;
mod events;
mod gradients;
mod grazing;
mod growth;
mod hand_over;
mod intervals;
mod job;
mod lanes;
mod moment;
mod probe;
mod recording;
mod regularising;
mod saving;
mod scan;
mod schedule;
mod second_tries;
mod seeds;
mod signs;
mod start;
mod steady;
mod verdict;
mod worker;

pub(crate) use driver::Helpers;
pub(crate) use job::{Job, Means, Outcome};
#[cfg(feature = "mpi")]
pub(crate) use job::{Notes, Saves};
pub(crate) use schedule::{Endpoint, Schedule, Task};
pub(crate) use second_tries::{give_up, solve_all};
pub(crate) use worker::{Supply, Usage, solve_alone};
