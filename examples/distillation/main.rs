//! Implicit Euler against its extrapolation, EXEULER, on distillation columns of 9, 29 and 59 trays.
//!
//! ```text
//! cargo run --release --example distillation
//! ```

mod column;
#[path = "../common/mod.rs"]
mod common;

use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use lockstep_ode::{Members, Method, Model, Results, Solver, Span};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::common::Outcome;

/// Prints steps, mean order, error, time and speed-up for each column and tolerance.
#[derive(Parser)]
struct Options {
    /// The tolerances run from 1e-3 to 1e-DIGITS
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(i32).range(3..=12))]
    digits: i32,
    /// How often to time each solve; the best time counts
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=1000))]
    rounds: u32,
}

fn solve(solver: &Solver) -> Results {
    solver.solve(&Members::nominal(), &Span::new(0.0, 20.0)).expect("the span is sound")
}

/// The steps, the mean order and the largest relative error, as cells of a row.
fn describe(model: &Model, results: &Results, reference: &Results) -> Outcome<String> {
    let (member, mut worst) = (results.member(0), 0f64);
    for name in model.states() {
        worst = worst.max((member.get(name)? / reference.member(0).get(name)? - 1.0).abs());
    }
    Ok(format!(
        "{:7} {:5.2} {worst:8.1e}",
        member.counts().attempts(),
        member.counts().mean_order()
    ))
}

fn study(options: Options) -> Outcome {
    let [one, all] = [1, 0].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build());
    let (one, all) = (one?, all?);
    let threads = all.current_num_threads();
    println!(
        "{:12}|{:^32}|{:^32}|{:^19}|",
        "",
        "implicit Euler",
        "EXEULER, 1 thread",
        format!("{threads} threads")
    );
    let cells = format!("{:>7} {:>5} {:>8} {:>8}", "steps", "order", "error", "ms");
    println!(
        "trays  rtol |{cells} |{cells} |{:>8} {:>9} | against implicit Euler",
        "ms", "speed-up"
    );
    for trays in [9, 29, 59] {
        let model = column::model(trays)?;
        let solver = |method, rtol| {
            Solver::builder(&model).method(method).lanes(1).rtol(rtol).atol(1e-2 * rtol).build()
        };
        let reference = solve(&solver(Method::Rodas5P, 1e-14)?);
        for rtol in (3..=options.digits).map(|digits| 0.1f64.powi(digits)) {
            let (plain, extrapolated) =
                (solver(Method::ImplicitEuler, rtol)?, solver(Method::ExtrapolatedEuler, rtol)?);
            // This also compiles the kernels, before anything is timed.
            let [first, second] =
                [&plain, &extrapolated].map(|solver| describe(&model, &solve(solver), &reference));
            let (first, second) = (first?, second?);
            let runs: [(&Solver, &ThreadPool); 3] =
                [(&plain, &one), (&extrapolated, &one), (&extrapolated, &all)];
            let mut best = [f64::INFINITY; 3];
            for _ in 0..options.rounds {
                for (best, (solver, pool)) in best.iter_mut().zip(runs) {
                    let started = Instant::now();
                    pool.install(|| solve(solver));
                    *best = best.min(1e3 * started.elapsed().as_secs_f64());
                }
            }
            let [euler, serial, parallel] = best;
            println!(
                "{trays:5} {rtol:5.0e} |{first} {euler:8.2} |{second} {serial:8.2} |{parallel:8.2} {:8.2}x | {:.1}x",
                serial / parallel,
                euler / parallel
            );
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    common::exit(study(Options::parse()))
}
