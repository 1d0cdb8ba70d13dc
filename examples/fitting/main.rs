//! Fits Robertson's three rate constants to noisy data, from many starts at once.
//!
//! Each start is an ordinary least-squares fit, which wants its residuals and their Jacobian at one point after another. The
//! points of all fits are solved together, as one ensemble with gradients.

#[path = "../common/mod.rs"]
mod common;
mod rounds;

use std::process::ExitCode;

use clap::Parser;
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use lockstep_ode::{Error, Member, Members, Model, Solver, Span};
use nalgebra::{Dyn, OMatrix, OVector, Owned, U3, Vector3};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::common::Outcome;
use crate::rounds::{Ask, in_rounds};

const RATES: [&str; 3] = ["k1", "k2", "k3"];
const TRUE_RATES: [f64; 3] = [0.04, 3e7, 1e4];
/// What is measured, each with the standard deviation of its noise.
const MEASURED: [(&str, f64); 2] = [("a", 5e-3), ("b", 3e-7)];
/// A start is up to this factor from the true rates, either way.
const SPREAD: f64 = 300.0;

/// Fits rate constants to made-up data, and says how many starts have found the best fit.
#[derive(Parser)]
struct Options {
    /// Each start has a thread, which mostly waits
    #[arg(long, default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..=1024))]
    starts: u16,
    /// For the noise and the starts
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// The measured values in units of their noise, and their derivatives by the logarithms of the rates.
struct Prediction {
    values: OVector<f64, Dyn>,
    jacobian: OMatrix<f64, Dyn, U3>,
}

fn predict(member: Member) -> Result<Prediction, Error> {
    let (mut values, mut columns) = (Vec::new(), [const { Vec::new() }; 3]);
    for (state, noise) in MEASURED {
        values.extend(member.series(state)?.into_iter().map(|value| value / noise));
        for (column, rate) in columns.iter_mut().zip(RATES) {
            let factor = member.get(rate)? / noise;
            column.extend(
                member
                    .series(&format!("d({state})/d({rate})"))?
                    .into_iter()
                    .map(|slope| factor * slope),
            );
        }
    }
    Ok(Prediction {
        values: values.into(),
        jacobian: OMatrix::<f64, Dyn, U3>::from_vec(columns.concat()),
    })
}

/// One start's fit. Its unknowns are the logarithms of the rates.
struct Fit<'a> {
    data: &'a OVector<f64, Dyn>,
    /// `None` is the answer for a member that has failed, and ends the fit.
    ask: Ask<Vector3<f64>, Option<Prediction>>,
    point: Vector3<f64>,
    prediction: Option<Prediction>,
}

impl LeastSquaresProblem<f64, Dyn, U3> for Fit<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, U3>;
    type ParameterStorage = Owned<f64, U3>;

    fn set_params(&mut self, point: &Vector3<f64>) {
        (self.point, self.prediction) = (*point, self.ask.answer(*point).flatten());
    }

    fn params(&self) -> Vector3<f64> {
        self.point
    }

    fn residuals(&self) -> Option<OVector<f64, Dyn>> {
        Some(&self.prediction.as_ref()?.values - self.data)
    }

    fn jacobian(&self) -> Option<OMatrix<f64, Dyn, U3>> {
        Some(self.prediction.as_ref()?.jacobian.clone())
    }
}

/// Where a fit has ended.
struct Optimum {
    point: Vector3<f64>,
    chi_squared: f64,
    /// The standard errors of the logarithms.
    errors: Vector3<f64>,
}

fn fit_from(
    start: Vector3<f64>,
    data: &OVector<f64, Dyn>,
    ask: Ask<Vector3<f64>, Option<Prediction>>,
) -> Option<Optimum> {
    let mut fit = Fit { data, ask, point: start, prediction: None };
    fit.set_params(&start);
    // Unscaled, with a first step of about a factor of e. The solver's errors set the limit of convergence.
    let method = LevenbergMarquardt::new()
        .with_scale_diag(false)
        .with_stepbound(1.0 / start.norm())
        .with_tol(1e-7);
    let (fit, report) = method.minimize(fit);
    let jacobian = fit.jacobian().filter(|_| report.termination.was_successful())?;
    let errors = jacobian.tr_mul(&jacobian).try_inverse()?.diagonal().map(f64::sqrt);
    Some(Optimum { point: fit.point, chi_squared: 2.0 * report.objective_function, errors })
}

fn fit_all(options: Options) -> Outcome {
    let model = Model::build(|m| {
        let [k1, k2, k3] = [0, 1, 2].map(|k| m.parameter(RATES[k], TRUE_RATES[k]));
        let (a, b, c) = (m.state("a", 1.0), m.state("b", 0.0), m.state("c", 0.0));
        m.equation(a.der(), k3 * b * c - k1 * a);
        m.equation(c.der(), k2 * b * b);
        m.equation(a + b + c, 1.0);
    })?;
    let solver = Solver::builder(&model).atol(1e-12).gradients(&RATES).build()?;
    let span = Span::new(0.0, 1e5).save_at((-8..=10).map(|k| 10f64.powf(0.5 * f64::from(k))));

    let mut random = ChaCha8Rng::seed_from_u64(options.seed);
    let mut uniform = || (f64::from(random.next_u32()) + 0.5) / 2f64.powi(32);
    let exact = predict(solver.solve(&Members::nominal(), &span)?.member(0))?.values;
    let data = exact.map(|value| value + distrs::Normal::ppf(uniform(), 0.0, 1.0));
    let mut start =
        |_| Vector3::from(TRUE_RATES).map(|rate| rate.ln() + (2.0 * uniform() - 1.0) * SPREAD.ln());
    let starts = Vec::from_iter((0..options.starts).map(&mut start));

    let (mut rounds, mut solved) = (0, 0);
    let solve = |points: Vec<Vector3<f64>>| -> Result<_, Error> {
        (rounds, solved) = (rounds + 1, solved + points.len());
        let members = Members::from_rows(
            &RATES,
            points.iter().map(|point| <[f64; 3]>::from(point.map(f64::exp))),
        )?;
        Ok(solver.solve(&members, &span)?.iter().map(|member| predict(member).ok()).collect())
    };
    let optima = Vec::from_iter(
        in_rounds(starts, |start, ask| fit_from(start, &data, ask), solve)?.into_iter().flatten(),
    );

    let best = optima
        .iter()
        .min_by(|a, b| a.chi_squared.total_cmp(&b.chi_squared))
        .ok_or("no fit has converged; use more --starts")?;
    let alike =
        optima.iter().filter(|optimum| optimum.chi_squared < best.chi_squared + 0.01).count();
    println!(
        "{solved} members in {rounds} solves; {alike} of {} starts have found the best fit",
        options.starts
    );
    println!("chi-squared {:.1} for {} values", best.chi_squared, data.len());
    for (k, rate) in RATES.into_iter().enumerate() {
        println!(
            "{rate} = {:.4e} ± {:.1} %, truly {:e}",
            best.point[k].exp(),
            100.0 * best.errors[k],
            TRUE_RATES[k]
        );
    }
    Ok(())
}

fn main() -> ExitCode {
    common::exit(fit_all(Options::parse()))
}
