//! POLLU, an air-pollution model of 20 species and 25 reactions, from F. Mazzia and C. Magherini,
//! Test Set for Initial Value Problem Solvers (2008). Concentrations are in ppm and times in minutes.

use lockstep_ode::{Error, Expr, Model};

#[rustfmt::skip]
pub const RATES: [f64; 25] = [
    0.35, 26.6, 1.23e4, 8.6e-4, 8.2e-4, 1.5e4, 1.3e-4, 2.4e4, 1.65e4, 9e3, 0.022, 1.2e4, 1.88,
    1.63e4, 4.8e6, 3.5e-4, 0.0175, 1e8, 4.44e11, 1240.0, 2.1, 5.78, 0.0474, 1780.0, 3.12,
];

#[rustfmt::skip]
pub const START: [f64; 20] = [
    0.0, 0.2, 0.0, 0.04, 0.0, 0.0, 0.1, 0.3, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.007, 0.0, 0.0, 0.0,
];

/// The reactants and products of each reaction, counted from 1.
#[rustfmt::skip]
pub const REACTIONS: [(&[usize], &[usize]); 25] = [
    (&[1], &[2, 3]), (&[2, 4], &[1]), (&[5, 2], &[1, 6]), (&[7], &[5, 5, 8]), (&[7], &[8]),
    (&[7, 6], &[5, 8]), (&[9], &[5, 8, 10]), (&[9, 6], &[11]), (&[11, 2], &[1, 10, 12]),
    (&[11, 1], &[13]), (&[13], &[1, 11]), (&[10, 2], &[1, 14]), (&[14], &[5, 7]), (&[1, 6], &[15]),
    (&[3], &[4]), (&[4], &[16]), (&[4], &[3]), (&[16], &[6, 6]), (&[16], &[3]), (&[17, 6], &[5, 18]),
    (&[19], &[2]), (&[19], &[1, 3]), (&[1, 4], &[19]), (&[19, 1], &[20]), (&[20], &[1, 19]),
];

/// The rate constants are the parameters `p1` to `p25`.
pub fn model(species: [impl AsRef<str>; 20]) -> Result<Model, Error> {
    Model::build(|m| {
        let y: Vec<Expr> =
            species.iter().zip(START).map(|(name, start)| m.state(name.as_ref(), start)).collect();
        let constants = std::array::from_fn(|j| m.parameter(&format!("p{}", j + 1), RATES[j]));
        y.iter().zip(changes(&y, &constants)).for_each(|(y, change)| m.equation(y.der(), change));
    })
}

/// What the reactions make of each species.
pub fn changes<'m>(y: &[Expr<'m>], constants: &[Expr<'m>; 25]) -> [Expr<'m>; 20] {
    let mut change = [Expr::from(0.0); 20];
    for ((reactants, products), &constant) in REACTIONS.into_iter().zip(constants) {
        let rate = reactants.iter().fold(constant, |rate, i| rate * y[i - 1]);
        reactants.iter().for_each(|i| change[i - 1] -= rate);
        products.iter().for_each(|i| change[i - 1] += rate);
    }
    change
}
