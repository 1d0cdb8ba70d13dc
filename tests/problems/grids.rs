//! The problems whose size is a choice: discretised PDEs and a column of trays.

use std::f64::consts::PI;

use lockstep_ode::{Expr, Model};

use super::{brusselator, build, pollu, states};

pub fn bruss(points: usize) -> Model {
    brusselator::model(points, |_| 1.0.into()).unwrap()
}

/// The same solution from a banded mass matrix that depends on the state.
pub fn bruss_with_mass(points: usize) -> Model {
    brusselator::model(points, |v| 1.0 + v * v).unwrap()
}

/// POLLU in each of some cells of [0, 1], with every species diffusing and no flux at the ends.
pub fn pollu_in_cells(cells: usize, diffusivity: f64) -> Model {
    build(|m| {
        let uneven = |cell: usize| 1.0 + 0.5 * (PI * (cell as f64 + 0.5) / cells as f64).cos();
        let start: Vec<_> =
            (0..cells).flat_map(|cell| pollu::START.map(|start| start * uneven(cell))).collect();
        let (y, rates) = (states(m, &start), pollu::RATES.map(Expr::from));
        let y: Vec<_> = y.chunks(20).collect();
        for (cell, here) in y.iter().enumerate() {
            let (before, after) = (y[cell.saturating_sub(1)], y[(cell + 1).min(cells - 1)]);
            for (k, change) in pollu::changes(here, &rates).into_iter().enumerate() {
                let curvature = before[k] - 2.0 * here[k] + after[k];
                m.equation(
                    here[k].der(),
                    change + diffusivity * (cells * cells) as f64 * curvature,
                );
            }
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
