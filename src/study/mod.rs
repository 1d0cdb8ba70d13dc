//! Whole studies: chained solves, streamed through windows of members, on threads or on ranks.

mod chain;
#[cfg(feature = "mpi")]
mod dispatch;
#[cfg(feature = "mpi")]
mod ranks;
mod run;
#[cfg(feature = "mpi")]
mod subdomains;

#[cfg(feature = "mpi")]
pub use ranks::RankRun;
pub use run::Run;
