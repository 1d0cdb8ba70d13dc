//! How uncertain is an air-pollution forecast when each rate constant is known to a factor of 2?
//!
//! ```text
//! cargo run --release --example monte_carlo -- --members 100000 --seed 1 > statistics.csv
//! cargo build --release --example monte_carlo --features mpi
//! mpirun -np 4 target/release/examples/monte_carlo --members 10000000 > statistics.csv
//! ```
//!
//! The statistics go to standard output, and are the same for any number of threads or ranks.

mod bands;
#[path = "../common/mod.rs"]
mod common;
mod pollu;

use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use lockstep_ode::{Distribution, Error, Members, Run, Solver, Span, Statistics};

use crate::common::{Outcome, progress_bar, target_file};

#[rustfmt::skip]
const SPECIES: [&str; 20] = [
    "NO2", "NO", "O3P", "O3", "HO2", "OH", "HCHO", "CO", "ALD", "MEO2", "C2O3", "CO2", "PAN", "CH3O",
    "HNO3", "O1D", "SO2", "SO4", "NO3", "N2O5",
];

/// A Monte-Carlo study of the POLLU model, with log-normal uncertainty on its 25 rate constants.
#[derive(Parser)]
struct Options {
    /// How many members to draw
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    members: usize,
    /// Another seed gives other draws
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
}

#[cfg(not(feature = "mpi"))]
fn gather(run: Run) -> Result<Option<Statistics>, Error> {
    run.statistics(&SPECIES).map(Some)
}

/// Only rank 0 gets the statistics.
#[cfg(feature = "mpi")]
fn gather(run: Run) -> Result<Option<Statistics>, Error> {
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
    run.on_ranks(&universe.world()).statistics(&SPECIES)
}

fn study(options: Options) -> Outcome {
    let model = pollu::model(SPECIES)?;
    let rates = pollu::RATES.map(|rate| Distribution::log_normal(rate, 0.5 * 2f64.ln()));
    let inputs: Vec<_> = model.parameters().zip(rates).collect();
    let members = Members::random(&inputs, options.members, options.seed)?;
    let span = Span::new(0.0, 60.0)
        .save_at([0.0, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0]);
    let solver = Solver::builder(&model).build()?;

    let started = Instant::now();
    let Some(statistics) = gather(solver.run(&members, &span).on_progress(progress_bar()))? else {
        return Ok(());
    };
    eprintln!("{}\nin {:.2} s", statistics.summary(), started.elapsed().as_secs_f64());
    statistics.write_csv(std::io::stdout().lock())?;

    if statistics.summary().succeeded() > 0 {
        let picture = target_file("monte_carlo.svg")?;
        bands::draw(&statistics, ["NO2", "O3", "PAN", "HNO3"], &picture)?;
        eprintln!("drew {}", picture.display());
    }
    Ok(())
}

fn main() -> ExitCode {
    common::exit(study(Options::parse()))
}
