//! Members, spans, the solver that spreads them over threads, and its results.

mod builder;
mod member;
mod members;
mod queue;
mod results;
mod solver;
mod span;
mod tuning;
mod widths;

pub use builder::SolverBuilder;
pub use member::{Member, Occurrence};
pub use members::Members;
pub use results::{Results, Summary};
pub use solver::Solver;
pub use span::{Span, Time};
pub use widths::WidthReport;
