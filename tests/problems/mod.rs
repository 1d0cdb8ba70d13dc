//! Standard stiff problems as models, for the tests and the benchmarks.
//!
//! The equations are those of F. Mazzia and C. Magherini, Test Set for Initial Value Problem Solvers
//! (2008), and of E. Hairer and G. Wanner, Solving Ordinary Differential Equations II (1996).
//! The states are `y1`, `y2`, ... and the parameters `p1`, `p2`, ...

#![allow(dead_code, unused_imports, reason = "each test and benchmark uses some of them")]

#[path = "../../examples/large_system/brusselator.rs"]
mod brusselator;
#[path = "../../examples/distillation/column.rs"]
mod column;
mod general;
pub mod gradients;
mod grids;
pub mod larger;
pub mod nonstiff;
#[path = "../../examples/monte_carlo/pollu.rs"]
pub mod pollu;
pub mod workloads;

use std::f64::consts::PI;

pub use grids::{bruss, bruss_with_mass, medakzo, pollu_in_cells};
use lockstep_ode::{Expr, Model, ModelBuilder};

fn states<'m>(m: &'m ModelBuilder, start: &[f64]) -> Vec<Expr<'m>> {
    start.iter().enumerate().map(|(k, &value)| m.state(&format!("y{}", k + 1), value)).collect()
}

fn declare<'m, const N: usize>(m: &'m ModelBuilder, start: [f64; N]) -> [Expr<'m>; N] {
    states(m, &start).try_into().unwrap()
}

fn parameters<'m, const N: usize>(m: &'m ModelBuilder, defaults: [f64; N]) -> [Expr<'m>; N] {
    std::array::from_fn(|k| m.parameter(&format!("p{}", k + 1), defaults[k]))
}

fn rates<'m, const N: usize>(m: &'m ModelBuilder, y: [Expr<'m>; N], f: [Expr<'m>; N]) {
    y.into_iter().zip(f).for_each(|(y, f)| m.equation(y.der(), f));
}

fn build(write: impl FnOnce(&ModelBuilder)) -> Model {
    Model::build(write).unwrap()
}

/// The problem with this key in `tests/data/problems.json`.
pub fn by_name(name: &str) -> Model {
    match name.split_once('_').unwrap_or((name, "")) {
        ("rober", form) => rober(form == "dae"),
        ("e5", form) => e5(form == "dae"),
        ("hires", _) => hires(),
        ("orego", _) => orego(),
        ("vdpol", "mu") => vdpol_mu(),
        ("vdpol", _) => vdpol(),
        ("pollu", _) => pollu(),
        ("chemakzo", _) => chemakzo(),
        ("transamp", _) => transamp(),
        ("medakzo", _) => medakzo(),
        ("nand", _) => general::nand(),
        ("varmass", _) => general::varmass(),
        ("implicit", _) => general::implicit(),
        ("prothero", _) => prothero_robinson(),
        ("bruss", points) => bruss(points.parse().unwrap()),
        ("column", trays) => column::model(trays.parse().unwrap()).unwrap(),
        _ => panic!("no problem {name}"),
    }
}

pub const ROBER_RATES: [f64; 3] = [0.04, 3e7, 1e4];

pub fn rober(dae: bool) -> Model {
    build(|m| {
        let ([k1, k2, k3], [y1, y2, y3]) =
            (parameters(m, ROBER_RATES), declare(m, [1.0, 0.0, 0.0]));
        let (r1, r2, r3) = (k1 * y1, k2 * y2 * y2, k3 * y2 * y3);
        rates(m, [y1, y2], [r3 - r1, r1 - r3 - r2]);
        if dae { m.equation(y1 + y2 + y3, 1.0) } else { m.equation(y3.der(), r2) }
    })
}

pub const HIRES_RATES: [f64; 3] = [280.0, 0.0007, 1.81];

pub fn hires() -> Model {
    build(|m| {
        let [binding, source, release] = parameters(m, HIRES_RATES);
        let y @ [y1, y2, y3, y4, y5, y6, y7, y8] =
            declare(m, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057]);
        let bound = binding * y6 * y8;
        let f = [
            -1.71 * y1 + 0.43 * y2 + 8.32 * y3 + source,
            1.71 * y1 - 8.75 * y2,
            -10.03 * y3 + 0.43 * y4 + 0.035 * y5,
            8.32 * y2 + 1.71 * y3 - 1.12 * y4,
            -1.745 * y5 + 0.43 * y6 + 0.43 * y7,
            -bound + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7,
            bound - release * y7,
            -bound + release * y7,
        ];
        rates(m, y, f);
    })
}

pub fn orego() -> Model {
    build(|m| {
        let [y1, y2, y3] = declare(m, [1.0, 2.0, 3.0]);
        m.equation(y1.der(), 77.27 * (y2 + y1 * (1.0 - 8.375e-6 * y1 - y2)));
        m.equation(y2.der(), (y3 - (1.0 + y1) * y2) / 77.27);
        m.equation(y3.der(), 0.161 * (y1 - y3));
    })
}

pub fn vdpol() -> Model {
    build(|m| {
        let ([eps], [y1, y2]) = (parameters(m, [1e-6]), declare(m, [2.0, 0.0]));
        rates(m, [y1, y2], [y2, ((1.0 - y1 * y1) * y2 - y1) / eps]);
    })
}

pub fn vdpol_mu() -> Model {
    build(|m| {
        let [y1, y2] = declare(m, [2.0, 0.0]);
        rates(m, [y1, y2], [y2, 1000.0 * (1.0 - y1 * y1) * y2 - y1]);
    })
}

pub fn pollu() -> Model {
    pollu::model(std::array::from_fn(|k| format!("y{}", k + 1))).unwrap()
}

pub fn e5(dae: bool) -> Model {
    build(|m| {
        let [y1, y2, y3, y4] = declare(m, [1.76e-3, 0.0, 0.0, 0.0]);
        let (r1, r2, r3, r4) = (7.89e-10 * y1, 1.1e7 * y1 * y3, 1.13e9 * y2 * y3, 1.13e3 * y4);
        rates(m, [y1, y2, y4], [-r1 - r2, r1 - r3, r2 - r4]);
        if dae { m.equation(y2, y3 + y4) } else { m.equation(y3.der(), (r1 - r3) - (r2 - r4)) }
    })
}

pub fn chemakzo() -> Model {
    build(|m| {
        let [y1, y2, y3, y4, y5, y6] = declare(m, [0.444, 0.00123, 0.0, 0.007, 0.0, 0.35999964]);
        let (r1, r2, r3) = (18.7 * y1.powi(4) * y2.sqrt(), 0.58 * y3 * y4, 0.58 / 34.4 * y1 * y5);
        let (r4, r5) = (0.09 * y1 * y4 * y4, 0.42 * y6 * y6 * y2.sqrt());
        let f = [
            -2.0 * r1 + r2 - r3 - r4,
            -0.5 * r1 - r4 - 0.5 * r5 + 3.3 * (0.9 / 737.0 - y2),
            r1 - r2 + r3,
            -r2 + r3 - 2.0 * r4,
            r2 - r3 + r5,
        ];
        rates(m, [y1, y2, y3, y4, y5], f);
        m.equation(y6, 115.83 * y1 * y4);
    })
}

/// The capacitances are parameters, so the singular mass matrix differs between members.
pub fn transamp() -> Model {
    build(|m| {
        let [c1, c2, c3, c4, c5] = parameters(m, [1e-6, 2e-6, 3e-6, 4e-6, 5e-6]);
        let [y1, y2, y3, y4, y5, y6, y7, y8] = declare(m, [0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0]);
        let (supply, alpha, r) = (6.0, 0.99, 9000.0);
        let input = 0.1 * (200.0 * PI * m.time()).sin();
        let [g1, g2] = [y2 - y3, y5 - y6].map(|voltage| 1e-6 * ((voltage / 0.026).exp() - 1.0));
        m.equation(c1 * (y2.der() - y1.der()), (y1 - input) / 1000.0);
        m.equation(c1 * (y1.der() - y2.der()), y2 / r + (y2 - supply) / r + (1.0 - alpha) * g1);
        m.equation(-c2 * y3.der(), y3 / r - g1);
        m.equation(c3 * (y5.der() - y4.der()), (y4 - supply) / r + alpha * g1);
        m.equation(c3 * (y4.der() - y5.der()), y5 / r + (y5 - supply) / r + (1.0 - alpha) * g2);
        m.equation(-c4 * y6.der(), y6 / r - g2);
        m.equation(c5 * (y8.der() - y7.der()), (y7 - supply) / r + alpha * g2);
        m.equation(c5 * (y7.der() - y8.der()), y8 / r);
    })
}

/// Its solution is `sin(t + 1)`.
pub fn prothero_robinson() -> Model {
    build(|m| {
        let ([y], phase) = (declare(m, [1f64.sin()]), m.time() + 1.0);
        m.equation(y.der(), -1e6 * (y - phase.sin()) + phase.cos());
    })
}
