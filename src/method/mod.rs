//! One attempt at a step, its error and its interpolant, and the choice of the next size and order.
//!
//! A method never accepts or rejects a step: that is the step kernel's job. Each folder holds a
//! [`Family`] of methods, and [`stepper`] lists them.

mod bdf;
mod choice;
mod context;
mod controller;
mod corrector;
mod explicit;
pub(crate) mod extrapolation;
mod family;
mod interpolant;
mod rosenbrock;
mod rough;
mod seeds;
mod selection;
mod stepper;
mod times;
mod tolerance;
mod trail;

pub use choice::Method;
pub(crate) use context::{Context, SolveCheck};
pub(crate) use family::{
    Attempt, Family, Fate, Machine, Needs, Order, Outline, Problem, Request, Work,
};
pub(crate) use interpolant::Interpolant;
pub(crate) use seeds::{Factorised, Partner, SeedScreen};
pub(crate) use selection::{contenders, for_hand_over, for_reference, is_explicit, resolve};
pub(crate) use stepper::{Stage, Stepper};
pub(crate) use times::{Interval, StepTimes};
pub use tolerance::Norm;
pub(crate) use tolerance::Tolerance;
pub(crate) use trail::{Pass, Site, Trail};
