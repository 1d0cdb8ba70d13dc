//! One attempt at a step, its error and its interpolant, and the choice of the next size and order.
//!
//! A method never accepts or rejects a step: that is the batch's job.

mod bdf;
mod choice;
mod context;
mod controller;
mod corrector;
mod extrapolation;
mod interpolant;
mod rosenbrock;
mod stepper;
mod tableau;
mod tolerance;
mod window;

pub use choice::Method;
pub(crate) use context::{Attempt, Context, Guard};
pub(crate) use extrapolation::Extrapolation;
pub(crate) use interpolant::Interpolant;
use rosenbrock::Rosenbrock;
pub(crate) use stepper::{Machine, Stage, Stepper};
use tableau::Tableau;
pub use tolerance::Norm;
pub(crate) use tolerance::Tolerance;
pub(crate) use window::{Piece, Window};

#[cfg(test)]
mod tests;
