//! What all lanes do alike: the arithmetic of starting, stepping and sampling.
//!
//! A [`Kernel`] never branches on data, so it runs on either engine and at any width. Each owns the slots
//! that only it writes, and is handed the [`Basis`] that all read. A [`Program`] is the kernels of one
//! model, and a [`Runner`] runs them. Where a lane needs more than arithmetic, a kernel sets a flag for
//! [`batch`](crate::batch) to act on.

mod adaptation;
mod basis;
mod branch;
mod clock;
mod crossings;
mod events;
mod features;
mod growth;
mod handle;
mod instants;
mod newton;
mod phase;
mod program;
mod resting;
mod runner;
mod sampler;
mod samples;
mod setup;
#[cfg(all(test, feature = "native", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) mod snapshot;
mod steady;
mod step;
mod tangent_step;
mod tangents;
pub(crate) mod tuning;

pub(crate) use adaptation::{Adaptation, Adapted};
pub(crate) use basis::{Basis, SMALLEST_ATOL, Settings};
pub(crate) use clock::{INSTANT, LEAST_FIRST_STEP, is_too_small};
pub(crate) use crossings::NOISE;
pub(crate) use events::EventWork;
pub(crate) use growth::{RISE, Signs};
pub(crate) use handle::{Handle, Kernel};
pub(crate) use instants::{InstantWork, Instants};
pub(crate) use newton::Unknown;
pub(crate) use phase::{Mode, Phase, Stages};
pub(crate) use program::Program;
pub(crate) use runner::{Compiled, Runner};
pub(crate) use sampler::SampleAt;
pub(crate) use setup::{LARGEST_FIRST_SHARE, RESTART_SHARE, SetUp};
pub(crate) use step::{PATIENCE, Step};
pub(crate) use tangents::Tangents;
