//! The problems whose size is a choice: two discretised PDEs and a column of trays.

use std::f64::consts::PI;

use lockstep_ode::{Expr, Model};

use super::{build, states};

/// The Brusselator with diffusion, with two states at each of `points` points.
pub fn bruss(points: usize) -> Model {
    build(|m| {
        let spacing = 1.0 / (points + 1) as f64;
        let start =
            (1..=points).flat_map(|i| [1.0 + 0.5 * (2.0 * PI * i as f64 * spacing).sin(), 3.0]);
        let boundary = [Expr::from(1.0), Expr::from(3.0)];
        let y = [&boundary[..], &states(m, &start.collect::<Vec<_>>()), &boundary].concat();
        let diffusion = |k: usize| 0.02 / (spacing * spacing) * (y[k - 2] - 2.0 * y[k] + y[k + 2]);
        for k in (1..=points).map(|i| 2 * i) {
            let (u, v) = (y[k], y[k + 1]);
            m.equation(u.der(), 1.0 + u * u * v - 4.0 * u + diffusion(k));
            m.equation(v.der(), 3.0 * u - u * u * v + diffusion(k + 1));
        }
    })
}

/// Medical Akzo Nobel. Its boundary value jumps at t = 5, and nothing but the comparison says so.
pub fn medakzo() -> Model {
    build(|m| {
        let (points, dz) = (200, 1.0 / 200.0);
        let y = states(m, &[0.0, 1.0].repeat(points));
        let supply = m.time().le(5.0).select(2.0, 0.0);
        for j in 0..points {
            let (u, v, depth) = (y[2 * j], y[2 * j + 1], (j + 1) as f64 * dz - 1.0);
            let (alpha, beta) = (2.0 * depth.powi(3) / 16.0, depth.powi(4) / 16.0);
            let before = if j == 0 { supply } else { y[2 * j - 2] };
            let after = y.get(2 * j + 2).copied().unwrap_or(u);
            let transport = alpha / (2.0 * dz) * (after - before)
                + beta / (dz * dz) * (before - 2.0 * u + after);
            m.equation(u.der(), transport - 100.0 * u * v);
            m.equation(v.der(), -100.0 * u * v);
        }
    })
}

/// Skogestad's binary distillation "column A" (Trans. IChemE 75 A, 1997) after a step in its feed.
/// Each stage has its liquid flow, holdup, and the light fractions of its liquid and its vapour.
pub fn column(trays: usize) -> Model {
    build(|m| {
        let (top, feed_stage, reflux, boilup) = (trays + 1, trays.div_ceil(2), 2.70629, 3.20629);
        let nominal = |i: usize| match i {
            _ if i == 0 || i == top => 0.5,
            _ if i <= feed_stage => 3.70629,
            _ => 2.70629,
        };
        let y = states(m, &(0..=top).flat_map(|i| [nominal(i), 0.5, 0.5, 0.6]).collect::<Vec<_>>());
        let [flow, holdup, x, w] =
            [0, 1, 2, 3].map(|k| y.iter().copied().skip(k).step_by(4).collect::<Vec<_>>());
        for i in 0..=top {
            let gain = if i == 0 || i == top { 10.0 } else { 1.0 / 0.063 };
            m.equation(flow[i], nominal(i) + gain * (holdup[i] - 0.5));
            m.equation(w[i], 1.5 * x[i] / (1.0 + 0.5 * x[i]));
            let inflow = if i + 1 < top { flow[i + 1] } else { reflux.into() };
            let feed = if i == feed_stage { 1.1 } else { 0.0 };
            let (gained, enriched) = match i {
                0 => (inflow - boilup, inflow * (x[1] - x[0]) + boilup * (x[0] - w[0])),
                _ if i == top => ((boilup - reflux).into(), boilup * (w[i - 1] - x[i])),
                _ => (
                    inflow + feed,
                    inflow * (x[i + 1] - x[i]) + boilup * (w[i - 1] - w[i]) + feed * (0.55 - x[i]),
                ),
            };
            m.equation(holdup[i].der(), gained - flow[i]);
            m.equation(x[i].der(), enriched / holdup[i]);
        }
    })
}
