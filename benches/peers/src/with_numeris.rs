//! numeris's RODAS4.

use numeris::ode::{AdaptiveSettings, RODAS4, Rosenbrock};
use numeris::{Matrix, Vector};

use crate::equations::Equations;

/// Returns a function from a member's parameters to its end state, which is NaN on failure.
pub fn solver<const N: usize, E: Equations<N>>(
    end: f64,
    rtol: f64,
    atol: f64,
) -> impl FnMut(&[f64]) -> [f64; N] {
    let settings = AdaptiveSettings {
        rel_tol: rtol,
        abs_tol: atol,
        min_step: 1e-30,
        max_steps: 10_000_000,
        ..AdaptiveSettings::default()
    };
    let array = |y: &Vector<f64, N>| std::array::from_fn(|k| y[k]);
    move |p| {
        let rhs = |_, y: &Vector<f64, N>| Vector::from_array(E::rhs(p, &array(y)));
        let jacobian = |_, y: &Vector<f64, N>| {
            let mut matrix = Matrix::<f64, N, N>::zeros();
            E::jacobian(p, &array(y), |i, j, value| matrix[(i, j)] += value);
            matrix
        };
        let solution =
            RODAS4::integrate(0.0, end, &Vector::from_array(E::START), rhs, jacobian, &settings);
        solution.map_or([f64::NAN; N], |solution| array(&solution.y))
    }
}
