//! The Brusselator with diffusion on [0, 1], from E. Hairer and G. Wanner, Solving Ordinary Differential
//! Equations II (1996).

use std::f64::consts::PI;

use lockstep_ode::{Error, Expr, Model};

/// The states `y1`, `y2`, ... are u and v at each inner point in turn. Both sides of each equation for u
/// are multiplied by `scale(v)`, which changes the form of the model but not its solution.
pub fn model(points: usize, scale: impl Fn(Expr) -> Expr) -> Result<Model, Error> {
    Model::build(|m| {
        let spacing = 1.0 / (points + 1) as f64;
        let start =
            (1..=points).flat_map(|i| [1.0 + 0.5 * (2.0 * PI * i as f64 * spacing).sin(), 3.0]);
        let inner: Vec<_> =
            start.zip(1..).map(|(value, k)| m.state(&format!("y{k}"), value)).collect();
        let boundary = [Expr::from(1.0), Expr::from(3.0)];
        let y = [&boundary[..], &inner, &boundary].concat();
        let diffusion = |k: usize| 0.02 / (spacing * spacing) * (y[k - 2] - 2.0 * y[k] + y[k + 2]);
        for k in (1..=points).map(|i| 2 * i) {
            let (u, v) = (y[k], y[k + 1]);
            m.equation(scale(v) * u.der(), scale(v) * (1.0 + u * u * v - 4.0 * u + diffusion(k)));
            m.equation(v.der(), 3.0 * u - u * u * v + diffusion(k + 1));
        }
    })
}
