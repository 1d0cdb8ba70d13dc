//! Members, spans, the solver that spreads them over threads, and its results.

mod builder;
mod large;
mod member;
mod members;
mod monitor;
#[cfg(feature = "mpi")]
mod packed;
mod queue;
mod results;
mod solver;
mod span;
mod store;
mod summary;
mod tuning;
mod widths;

pub use builder::SolverBuilder;
#[cfg(feature = "mpi")]
pub(crate) use large::Task;
pub use member::{Member, Occurrence};
pub use members::Members;
pub use monitor::Progress;
pub(crate) use monitor::{AbandonOnPanic, Monitor};
#[cfg(feature = "mpi")]
pub(crate) use packed::{Packed, PackedSummary};
pub use results::{Iter, Results};
pub use solver::Solver;
pub use span::{Span, Time};
pub use summary::Summary;
pub use widths::WidthReport;
