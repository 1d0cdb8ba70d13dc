//! One attempt at a step, its error and its interpolant, and the step-size controller.
//!
//! A method never accepts or rejects a step: that is the batch's job.

mod controller;
mod interpolant;
mod rosenbrock;
mod tableau;
mod tolerance;

pub(crate) use controller::Controller;
pub(crate) use interpolant::Interpolant;
pub(crate) use rosenbrock::Rosenbrock;
pub(crate) use tableau::Tableau;
pub(crate) use tolerance::Tolerance;

/// The integration method. All are L-stable Rosenbrock methods for ODEs and index-1 DAEs, with one
/// factorisation per step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// [`Method::Rodas4`] wherever it can take the model.
    #[default]
    Auto,
    /// Hairer and Wanner's RODAS: order 4 in 6 stages. A sound choice down to `rtol` 1e-6.
    Rodas4,
    /// Order 4 in 6 stages. It keeps more of that order where a very stiff system is driven by a
    /// function of time, as a discretised PDE with changing boundary values is.
    Rodas4P,
    /// Order 5 in 8 stages. It takes a third fewer steps than RODAS4, which pays from `rtol` 1e-8 on,
    /// and earlier where factorising is most of the cost.
    Rodas5P,
    /// Order 6 in 16 stages. It takes the fewest steps, for the tightest tolerances on models whose
    /// factorisation is far dearer than their right-hand side.
    Rodas6P,
}

impl Method {
    /// The method that this stands for, and its coefficients.
    pub(crate) fn resolve(self) -> (Method, &'static Tableau) {
        match self {
            Method::Auto | Method::Rodas4 => (Method::Rodas4, &tableau::rodas4::TABLEAU),
            Method::Rodas4P => (self, &tableau::rodas4p::TABLEAU),
            Method::Rodas5P => (self, &tableau::rodas5p::TABLEAU),
            Method::Rodas6P => (self, &tableau::rodas6p::TABLEAU),
        }
    }
}

#[cfg(test)]
mod tests;
