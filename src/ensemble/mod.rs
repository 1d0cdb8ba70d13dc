//! Members, spans, the solver that spreads them over threads, and its results.

mod audit;
mod builder;
mod columns;
mod member;
mod members;
mod monitor;
mod queue;
mod results;
mod solver;
mod span;
mod store;
mod summary;
mod widths;

pub use audit::Audit;
pub(crate) use audit::Floors;
pub use builder::SolverBuilder;
pub use member::{Member, Occurrence};
pub use members::Members;
pub use monitor::Progress;
pub(crate) use monitor::{AbandonOnPanic, Monitor};
pub use results::{Iter, Results};
pub use solver::Solver;
pub use span::{Span, Time};
#[cfg(feature = "mpi")]
pub(crate) use store::Store;
pub use summary::Summary;
pub use widths::WidthReport;
