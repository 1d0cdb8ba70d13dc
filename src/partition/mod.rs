//! The linear algebra of one large banded system that is cut into subdomains.
//!
//! The method is that of R. Ehrig, U. Nowak and P. Deuflhard, "Highly Scalable Parallel Linearly-Implicit
//! Extrapolation Algorithms". A *part* is a thread or a rank, and holds some neighbouring subdomains. All
//! arithmetic is arranged by subdomain, so no result depends on the parts.

mod blocks;
mod krylov;
mod link;
mod options;
mod plan;
#[cfg(feature = "mpi")]
mod ranks;
mod solver;
mod subdomain;
mod team;

pub(crate) use link::Link;
pub(crate) use options::Options;
pub use options::{Coupling, Krylov, Preconditioner};
pub(crate) use plan::Plan;
pub(crate) use solver::Partitioned;
pub(crate) use team::{Team, on_threads, wait_until};

#[cfg(test)]
mod tests;
