//! Solves large ensembles of stiff ODEs and DAEs, one system in each SIMD lane, on every core.
//!
//! Write the equations once as a [`Model`], build a [`Solver`] for it, describe the [`Members`] and
//! the [`Span`], and read the [`Results`] by name:
//!
//! ```
//! use lockstep_ode::{Members, Model, Solver, Span};
//!
//! let model = Model::build(|m| {
//!     let k1 = m.parameter("k1", 0.04);
//!     let (a, b, c) = (m.state("a", 1.0), m.state("b", 0.0), m.state("c", 0.0));
//!     m.equation(a.der(), 1e4 * b * c - k1 * a);
//!     m.equation(c.der(), 3e7 * b * b);
//!     m.equation(a + b + c, 1.0); // no derivative: an algebraic equation
//!     m.output("yield", c / (a + c));
//! })?;
//! let solver = Solver::builder(&model).rtol(1e-6).atol(1e-10).build()?;
//! let members = Members::from_fn(&["k1"], 1000, |i, row| row[0] = 0.02 + 1e-4 * i as f64);
//! let results = solver.solve(&members, &Span::new(0.0, 1e5))?;
//! assert!((results.member(200).get("yield")? - 0.98213).abs() < 1e-5);
//! # Ok::<(), lockstep_ode::Error>(())
//! ```
//!
//! For grids and random draws see the other constructors of [`Members`], and [`CsvReader`]. To stream
//! any number of members into [`Statistics`] or a file, see [`Solver::run`].
//!
//! To have the method and the tolerances chosen for an accuracy, see [`SolverBuilder::calibrate`], and to measure the real
//! errors, [`Solver::audit`].
//!
//! For derivatives by parameters and start values, see [`SolverBuilder::gradients`].
//!
//! For one large system rather than many small ones, see [`SolverBuilder::subdomains`].
//!
//! The feature `chemistry` adds a module that makes reactors of Cantera YAML mechanisms, and `sbml` one that loads SBML
//! files. The feature `mpi` spreads members or subdomains over a cluster, and `cli` builds the command `lockstep`.
//!
//! # Promises
//!
//! - **Independence.** A member's bits and step counts do not depend on its neighbours, its position,
//!   the width of the batch or the number of threads.
//! - **Isolation.** A member that fails does so alone, in bounded time, with a [`Reason`]. NaN or
//!   infinity is never a success.
//! - **Safety.** `unsafe` is confined to the native [`Engine`], behind the default feature `native`.
//!   Without that feature the crate forbids it.

#![deny(unsafe_code)]
#![cfg_attr(not(test), deny(clippy::disallowed_methods))]
#![cfg_attr(not(feature = "native"), forbid(unsafe_code))]

// The test problems name this crate as its users do.
#[cfg(test)]
extern crate self as lockstep_ode;

/// Compiles and runs the programs in the manual.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/models.md")]
#[doc = include_str!("../docs/studies.md")]
#[doc = include_str!("../docs/accuracy.md")]
#[doc = include_str!("../docs/gradients.md")]
#[doc = include_str!("../docs/large-systems.md")]
mod manual {}

#[cfg(all(doctest, feature = "sbml"))]
#[doc = include_str!("../docs/sbml.md")]
mod sbml_manual {}

mod batch;
#[cfg(feature = "chemistry")]
pub mod chemistry;
#[cfg(feature = "mpi")]
mod cluster;
mod engine;
mod ensemble;
mod error;
mod files;
mod graph;
mod kernel;
mod lanes;
mod large;
mod linalg;
mod lookup;
mod method;
mod model;
#[cfg(test)]
#[path = "../tests/problems/mod.rs"]
mod problems;
#[cfg(feature = "sbml")]
pub mod sbml;
mod sorting;
mod statistics;
mod status;
mod study;
mod sweep;
#[cfg(test)]
mod testing;

#[cfg(feature = "mpi")]
pub use cluster::RankRun;
pub use engine::Engine;
pub use ensemble::{
    Audit, Iter, Member, Members, Occurrence, Progress, Results, Solver, SolverBuilder, Span,
    Summary, Time, WidthReport,
};
pub use error::{Error, ErrorKind};
pub use files::CsvReader;
pub use large::{Coupling, Krylov, Preconditioner};
pub use method::{Method, Norm};
pub use model::{Condition, Event, Expr, Model, ModelBuilder};
pub use statistics::{Statistics, Tally};
pub use status::{BandCounts, Counts, Failure, Reason, Status};
pub use study::Run;
pub use sweep::{Distribution, Estimate, Sensitivity, SobolIndex};
