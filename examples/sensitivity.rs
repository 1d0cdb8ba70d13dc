//! Ranks the reformer's six parameters by how much of the variance in CH4 conversion each explains.

mod common;
#[path = "co2_reforming/mechanism.rs"]
mod mechanism;
#[path = "co2_reforming/reactor.rs"]
mod reactor;

use std::process::ExitCode;

use clap::Parser;
use lockstep_ode::{Distribution, Sensitivity};

/// Sobol indices of the CO2 reformer's methane conversion, over the whole range of its parameters.
#[derive(Parser)]
struct Options {
    /// Each sample takes eight members
    #[arg(long, default_value_t = 4096)]
    samples: usize,
}

fn rank(options: Options) -> common::Outcome {
    let inputs = [
        ("T_K", Distribution::uniform(750.0, 1250.0)),
        ("P_Pa", Distribution::log_uniform(1e5, 2e6)),
        ("co2_ch4", Distribution::uniform(0.5, 3.0)),
        ("dilution", Distribution::uniform(0.0, 0.96)),
        ("u0_m_s", Distribution::log_uniform(0.1, 5.0)),
        ("av_1_m", Distribution::log_uniform(1e4, 1e7)),
    ];
    let design = Sensitivity::new(&inputs, options.samples, 1)?;
    let reactor = reactor::Reactor::new(|solver| solver)?;
    let outlets = reactor.run(design.members()).on_progress(common::progress_bar()).results()?;

    let mut indices = design.indices(&outlets, "conv_CH4")?;
    indices.sort_by(|a, b| b.total().value().total_cmp(&a.total().value()));
    println!("Sobol indices of conv_CH4, with 95 % intervals, from {} members", outlets.len());
    println!("parameter  first order    total");
    for index in indices {
        println!("{:10} {}  {}", index.input(), index.first_order(), index.total());
    }
    Ok(())
}

fn main() -> ExitCode {
    common::exit(rank(Options::parse()))
}
