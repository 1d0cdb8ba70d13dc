//! The formulas that a solver with gradients needs of a model.
//!
//! The *tangent* of anything is its derivative by one input. All tangents obey the same linear formulas, which differ only in
//! the input whose own tangent is 1.

mod formulas;
mod terms;

pub(crate) use formulas::TangentFormulas;
