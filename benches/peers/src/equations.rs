//! The four workloads with analytic Jacobians, as a user of another solver would write them.

use crate::cases::problems::pollu::{REACTIONS, START};

pub trait Equations<const N: usize>: 'static {
    const START: [f64; N];

    fn rhs(p: &[f64], y: &[f64; N]) -> [f64; N];

    /// Calls `add(i, j, value)` for each term of df_i/dy_j.
    fn jacobian(p: &[f64], y: &[f64; N], add: impl FnMut(usize, usize, f64));
}

pub struct Rober;

impl Equations<3> for Rober {
    const START: [f64; 3] = [1.0, 0.0, 0.0];

    fn rhs(p: &[f64], y: &[f64; 3]) -> [f64; 3] {
        let (r1, r2, r3) = (p[0] * y[0], p[1] * y[1] * y[1], p[2] * y[1] * y[2]);
        [r3 - r1, r1 - r3 - r2, r2]
    }

    fn jacobian(p: &[f64], y: &[f64; 3], mut add: impl FnMut(usize, usize, f64)) {
        for (j, slope) in [-p[0], p[2] * y[2], p[2] * y[1]].into_iter().enumerate() {
            add(0, j, slope);
            add(1, j, -slope);
        }
        add(1, 1, -2.0 * p[1] * y[1]);
        add(2, 1, 2.0 * p[1] * y[1]);
    }
}

pub struct Vdpol;

impl Equations<2> for Vdpol {
    const START: [f64; 2] = [2.0, 0.0];

    fn rhs(p: &[f64], y: &[f64; 2]) -> [f64; 2] {
        [y[1], ((1.0 - y[0] * y[0]) * y[1] - y[0]) / p[0]]
    }

    fn jacobian(p: &[f64], y: &[f64; 2], mut add: impl FnMut(usize, usize, f64)) {
        add(0, 1, 1.0);
        add(1, 0, (-2.0 * y[0] * y[1] - 1.0) / p[0]);
        add(1, 1, (1.0 - y[0] * y[0]) / p[0]);
    }
}

pub struct Hires;

#[rustfmt::skip]
const HIRES_LINEAR: [(usize, usize, f64); 18] = [
    (0, 0, -1.71), (0, 1, 0.43), (0, 2, 8.32), (1, 0, 1.71), (1, 1, -8.75), (2, 2, -10.03),
    (2, 3, 0.43), (2, 4, 0.035), (3, 1, 8.32), (3, 2, 1.71), (3, 3, -1.12), (4, 4, -1.745),
    (4, 5, 0.43), (4, 6, 0.43), (5, 3, 0.69), (5, 4, 1.71), (5, 5, -0.43), (5, 6, 0.69),
];

impl Equations<8> for Hires {
    const START: [f64; 8] = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057];

    fn rhs(p: &[f64], y: &[f64; 8]) -> [f64; 8] {
        let (bound, freed) = (p[0] * y[5] * y[7], p[2] * y[6]);
        let mut f = [p[1], -0.0, -0.0, -0.0, -0.0, -bound, bound - freed, freed - bound];
        HIRES_LINEAR.into_iter().for_each(|(i, j, value)| f[i] += value * y[j]);
        f
    }

    fn jacobian(p: &[f64], y: &[f64; 8], mut add: impl FnMut(usize, usize, f64)) {
        HIRES_LINEAR.into_iter().for_each(|(i, j, value)| add(i, j, value));
        for (i, sign) in [(5, -1.0), (6, 1.0), (7, -1.0)] {
            add(i, 5, sign * p[0] * y[7]);
            add(i, 7, sign * p[0] * y[5]);
        }
        add(6, 6, -p[2]);
        add(7, 6, p[2]);
    }
}

pub struct Pollu;

/// Repeats the body with a constant number for each reaction, so that it compiles to the same
/// straight-line code as equations written by hand.
macro_rules! each_reaction {
    ($k:ident, $body:block) => {
        each_reaction!($k, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24)
    };
    ($k:ident, $body:block, $($number:literal)*) => {
        $({ const $k: usize = $number; $body })*
    };
}

impl Equations<20> for Pollu {
    const START: [f64; 20] = START;

    fn rhs(p: &[f64], y: &[f64; 20]) -> [f64; 20] {
        let mut f = [-0.0; 20];
        each_reaction!(K, {
            let (reactants, products) = const { REACTIONS[K] };
            let rate = reactants.iter().fold(p[K], |rate, i| rate * y[i - 1]);
            reactants.iter().for_each(|i| f[i - 1] -= rate);
            products.iter().for_each(|i| f[i - 1] += rate);
        });
        f
    }

    fn jacobian(p: &[f64], y: &[f64; 20], mut add: impl FnMut(usize, usize, f64)) {
        each_reaction!(K, {
            let (reactants, products) = const { REACTIONS[K] };
            for j in reactants {
                let slope =
                    reactants.iter().filter(|i| *i != j).fold(p[K], |rate, i| rate * y[i - 1]);
                reactants.iter().for_each(|i| add(i - 1, j - 1, -slope));
                products.iter().for_each(|i| add(i - 1, j - 1, slope));
            }
        });
    }
}
