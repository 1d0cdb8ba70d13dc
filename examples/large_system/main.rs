//! One large system on all cores or ranks: the Brusselator with diffusion, at t = 10.
//!
//! ```text
//! cargo run --release --example large_system -- --grid 50000 --subdomains 2 --rtol 1e-6 --out profile.csv
//! cargo build --release --example large_system --features mpi
//! mpirun -np 2 target/release/examples/large_system --grid 50000 --subdomains 2 --out profile.csv
//! ```
//!
//! For one number of subdomains, the file is the same on any threads or ranks.

mod brusselator;
#[path = "../common/mod.rs"]
mod common;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use lockstep_ode::{Error, Members, Results, Solver, Span};

use crate::common::{Outcome, create, target_file};

/// Solves the Brusselator on a grid in subdomains, and writes the columns x, u and v at t = 10.
#[derive(Parser)]
struct Options {
    /// The inner points of the grid; there are two unknowns at each
    #[arg(long, value_name = "N", default_value_t = 5000, value_parser = clap::value_parser!(u32).range(1..=200_000))]
    grid: u32,
    /// How many pieces to cut it into; at least one for each rank
    #[arg(long, value_name = "P", default_value_t = 2)]
    subdomains: usize,
    /// The relative tolerance; the absolute one is the same
    #[arg(long, value_name = "X", default_value_t = 1e-6)]
    rtol: f64,
    /// The CSV file to write [default: target/large_system.csv]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

/// `solve` gives `None` on all ranks but the first.
fn study(
    options: &Options,
    solve: impl Fn(&Solver, &Span) -> Result<Option<Results>, Error>,
) -> Outcome {
    // Every rank tries the path, so that a bad one stops them all before any work.
    let path = options.out.clone().map_or_else(|| target_file("large_system.csv"), Ok)?;
    let (points, started) = (options.grid as usize, Instant::now());
    let model = brusselator::model(points, |_| 1.0.into())?;
    let builder = Solver::builder(&model).subdomains(options.subdomains);
    let solver = builder.rtol(options.rtol).atol(options.rtol).build()?;
    let (built, file) = (started.elapsed(), create(&path)?);
    let Some(results) = solve(&solver, &Span::new(0.0, 10.0))? else { return Ok(()) };
    let (member, solved) = (results.member(0), started.elapsed() - built);

    let values = model.states().map(|name| member.get(name)).collect::<Result<Vec<_>, _>>()?;
    let mut table = csv::Writer::from_writer(file);
    table.write_record(["x", "u", "v"])?;
    for (pair, i) in values.chunks(2).zip(1..) {
        table.serialize((f64::from(i) / (points + 1) as f64, pair[0], pair[1]))?;
    }
    table.flush()?;
    eprintln!(
        "{} unknowns, {} steps: built in {built:.2?}, solved in {solved:.2?}; wrote {}",
        values.len(),
        member.counts().attempts(),
        path.display()
    );
    Ok(())
}

fn main() -> ExitCode {
    let options = Options::parse();
    #[cfg(feature = "mpi")]
    let universe =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once").0;
    common::exit(study(&options, |solver, span| {
        #[cfg(feature = "mpi")]
        if mpi::traits::Communicator::size(&universe.world()) > 1 {
            return solver.solve_on_ranks(&Members::nominal(), span, &universe.world());
        }
        solver.solve(&Members::nominal(), span).map(Some)
    }))
}
