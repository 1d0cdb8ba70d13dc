//! Sweeps a CO2-reforming reactor over temperature and feed ratio, on every core.
//!
//! ```text
//! cargo run --release --example co2_reforming
//! cargo run --release --example co2_reforming -- --points points.csv --out outlets.csv
//! ```

#[path = "../common/mod.rs"]
mod common;
mod map;
mod mechanism;
mod reactor;
mod sweep;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use lockstep_ode::CsvReader;

use crate::common::{Outcome, create, progress_bar};
use crate::reactor::{PARAMETERS, Reactor};

/// The columns of the table that is written.
fn columns() -> Vec<&'static str> {
    let fractions = ["X_CH4", "X_CO2", "X_CO", "X_H2", "X_H2O", "X_O2", "X_N2"];
    [&PARAMETERS[..], &["conv_CH4", "conv_CO2", "H2_CO"], &fractions].concat()
}

/// Solves CH4 + CO2 -> 2 CO + 2 H2 over a nickel catalyst, at many operating points.
#[derive(Parser)]
struct Options {
    /// Solve the rows of this CSV in place of the sweep. It needs the columns T_K, P_Pa, co2_ch4,
    /// dilution, u0_m_s and av_1_m.
    #[arg(long, value_name = "FILE", requires = "out")]
    points: Option<PathBuf>,
    /// Where to write a row for each point [default for the sweep: target/co2_reforming.csv]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The relative tolerance
    #[arg(long, default_value_t = 1e-6, allow_hyphen_values = true)]
    rtol: f64,
    /// The points along each axis of the sweep
    #[arg(long, default_value_t = 151, conflicts_with = "points", value_parser = clap::value_parser!(u16).range(2..=2001))]
    grid: u16,
}

fn run(options: Options) -> Outcome {
    let (Some(points), Some(out)) = (&options.points, &options.out) else {
        return sweep::run(usize::from(options.grid), options.rtol, options.out);
    };
    let reactor = Reactor::new(|solver| solver.rtol(options.rtol))?;
    let points =
        CsvReader::new(&reactor::inlet(&reactor::as_written)?).only(&PARAMETERS).read(points)?;
    let summary =
        reactor.run(&points).on_progress(progress_bar()).write_csv(create(out)?, &columns())?;
    eprintln!("{summary}");
    Ok(())
}

fn main() -> ExitCode {
    common::exit(run(Options::parse()))
}
