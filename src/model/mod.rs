//! Names and equations in; a checked system and its tapes out.

mod builder;
mod condition;
mod definition;
mod derivatives;
#[cfg(feature = "mpi")]
mod digest;
mod draft;
mod event;
mod event_function;
mod expr;
mod functions;
mod hazards;
mod lookups;
mod loops;
mod mass;
mod names;
mod observers;
mod part;
mod product;
mod row;
mod sample;
mod structure;
mod system;
mod table;
mod tangent_maps;
mod tangents;
mod tapes;
mod traits;

use std::fmt;
use std::sync::Arc;

pub use builder::ModelBuilder;
pub use condition::Condition;
pub(crate) use definition::{Definition, Regulariser};
pub(crate) use derivatives::derivative_name;
pub use event::Event;
pub use expr::Expr;
pub(crate) use hazards::{Feature, LARGEST_RATIO, Remedies, Rule, Seam, TIGHTENING, TIME_ROUNDING};
pub(crate) use mass::Form;
pub(crate) use names::nearest;
pub(crate) use names::{Kind, Names};
pub(crate) use part::Part;
pub(crate) use row::Row;
pub(crate) use system::{Analysis, System};
pub(crate) use table::Table;
pub(crate) use tangent_maps::TangentMaps;
pub(crate) use tapes::{ModelTapes, Quantity, ToleranceSlots};
pub(crate) use traits::Traits;

use crate::error::Error;

/// A system of differential and algebraic equations, with named parameters, states and outputs.
///
/// It covers ODEs and DAEs of index 1, in the forms `M y' = f(t, y)`, `M(t, y) y' = f(t, y)` and
/// `F(t, y, y') = 0`. The mass matrix `M` may be singular. The form is recognised from the equations,
/// and decides which [methods](crate::Method) can take the model. Cloning is cheap.
#[derive(Clone)]
pub struct Model {
    pub(crate) system: Arc<System>,
}

impl Model {
    /// Runs `write` once to record the model, then checks and differentiates it.
    ///
    /// ```
    /// use lockstep_ode::Model;
    ///
    /// let model = Model::build(|m| {
    ///     let k1 = m.parameter("k1", 0.04);
    ///     let (a, b, c) = (m.state("a", 1.0), m.state("b", 0.0), m.state("c", 0.0));
    ///     m.equation(a.der(), 1e4 * b * c - k1 * a);
    ///     m.equation(c.der(), 3e7 * b * b);
    ///     m.equation(a + b + c, 1.0); // no derivative: an algebraic equation
    ///     m.output("yield", c / (a + c));
    /// })?;
    /// assert_eq!(model.states().collect::<Vec<_>>(), ["a", "b", "c"]);
    /// # Ok::<(), lockstep_ode::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A name used twice; more or fewer equations than states; equations that cannot determine the
    /// states; an index above 1; `der()` of anything but a state; an [`Expr`] of another model;
    /// more than 10 million operations.
    pub fn build(write: impl FnOnce(&ModelBuilder)) -> Result<Model, Error> {
        let builder = ModelBuilder::new();
        write(&builder);
        let system = System::new(Arc::new(builder.draft.finish()?), Analysis::default())?;
        Ok(Model { system: Arc::new(system) })
    }

    /// The names of the parameters, in the order of their declaration.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names(Kind::Parameter)
    }

    /// The values of the [`parameters`](Self::parameters) in members that do not set them.
    pub fn defaults(&self) -> &[f64] {
        &self.system.definition.defaults
    }

    /// The names of the states, in the order of their declaration.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names(Kind::State)
    }

    /// The names of the outputs, in the order of their declaration.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names(Kind::Output)
    }

    fn names(&self, kind: Kind) -> impl ExactSizeIterator<Item = &str> {
        self.system.definition.names.of(kind).iter().map(String::as_str)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = &self.system.definition.names;
        f.debug_struct("Model")
            .field("parameters", &names.of(Kind::Parameter))
            .field("states", &names.of(Kind::State))
            .field("outputs", &names.of(Kind::Output))
            .finish_non_exhaustive()
    }
}
