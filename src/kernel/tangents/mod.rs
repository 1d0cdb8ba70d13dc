//! The arithmetic of gradients.
//!
//! Each kernel here works on one tangent, in the *working* slots. Ordinary Rust copies the tangents there one after another,
//! so the code is the same for any number of inputs.

mod instants;
mod resting;
mod step;
mod store;

pub(crate) use instants::{InstantWork, Instants};
pub(super) use step::TangentStep;
pub(crate) use store::Tangents;
