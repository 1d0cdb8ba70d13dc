//! What a solver with gradients needs of a model.
//!
//! An *input* is a parameter or a start value that results are differentiated by. The *tangent* of anything is its derivative
//! by one input. All tangents obey the same linear formulas, which differ only in the input whose own tangent is 1.

mod formulas;
mod inputs;
mod maps;
mod terms;

pub(crate) use formulas::TangentFormulas;
pub(crate) use inputs::{Input, derivative_name};
pub(super) use maps::Shared;
pub(crate) use maps::TangentMaps;
