//! Ranks the reactions of a mechanism by their effect on the ignition delay, from one solve with gradients.
//!
//! ```text
//! cargo run --release --features chemistry --example ranking
//! cargo run --release --features chemistry --example ranking -- \
//!     --mechanism gri30.yaml --feed CH4:1 O2:2 N2:7.52 --kelvin 1400
//! ```

mod chart;
#[path = "../common/mod.rs"]
mod common;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use lockstep_ode::chemistry::{Mechanism, Reactor};
use lockstep_ode::{Members, Method, Solver, Span, Status};

use crate::common::{Outcome, create, target_file};

const OWN_MECHANISM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ignition/hydrogen.yaml");
/// In s.
const LONGEST_DELAY: f64 = 1e3;

/// Finds by what share the time to a rise of 400 K changes, for each share that a reaction is made faster.
#[derive(Parser)]
struct Options {
    /// A Cantera YAML file, which is also looked for in CANTERA_DATA [default: a small hydrogen mechanism]
    #[arg(long, value_name = "FILE", requires = "feed")]
    mechanism: Option<PathBuf>,
    /// Relative mole numbers
    #[arg(long, value_name = "GAS:AMOUNT", num_args = 1.., value_parser = amount, default_values = ["H2:2", "O2:1", "N2:3.76"])]
    feed: Vec<(String, f64)>,
    /// The temperature at the start
    #[arg(long, default_value_t = 1000.0)]
    kelvin: f64,
    /// The pressure
    #[arg(long, default_value_t = 101_325.0)]
    pascal: f64,
    /// How many reactions to show
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u8).range(1..))]
    top: u8,
    /// Where to draw the bar chart [default: target/ranking.svg]
    #[arg(long, value_name = "FILE.svg")]
    out: Option<PathBuf>,
}

/// The column and the value for `H2:2`.
fn amount(text: &str) -> Result<(String, f64), String> {
    let parsed = text
        .rsplit_once(':')
        .and_then(|(gas, amount)| Some((format!("X0_{gas}"), amount.parse().ok()?)));
    parsed.ok_or_else(|| {
        "write a gas and its amount, such as H2:2, with spaces and no quotes between gases"
            .to_owned()
    })
}

fn rank(options: Options) -> Outcome {
    let mechanism = Mechanism::load(options.mechanism.unwrap_or(OWN_MECHANISM.into()))?;
    let model = Reactor::constant_pressure(&mechanism)
        .stop_at_ignition(400.0)
        .rate_multipliers()
        .build()?;
    let multipliers =
        Vec::from_iter(model.parameters().filter(|name| name.starts_with("multiplier_")));
    let solver = Solver::builder(&model)
        .method(Method::Rodas5P)
        .atol(1e-15)
        .gradients(&multipliers)
        .build()?;

    let feed = options.feed.iter().map(|(column, amount)| (column.as_str(), *amount));
    let (columns, values): (Vec<_>, Vec<_>) =
        feed.chain([("T0_K", options.kelvin), ("P_Pa", options.pascal)]).unzip();
    let results =
        solver.solve(&Members::from_rows(&columns, [values])?, &Span::new(0.0, LONGEST_DELAY))?;
    let member = results.member(0);
    if member.status() == Status::Success {
        return Err(
            format!("the mixture does not ignite in {LONGEST_DELAY} s; raise --kelvin").into()
        );
    }

    // Each multiplier is 1, so this is the derivative of one logarithm by the other.
    let (delay, mut effects) = (member.end_time(), Vec::new());
    for (reaction, multiplier) in mechanism.reactions().zip(multipliers) {
        effects.push((reaction, member.get(&format!("d(time)/d({multiplier})"))? / delay));
    }
    effects.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    effects.truncate(options.top.into());
    println!("The delay is {delay:.4e} s. d ln(delay) / d ln(rate), by reaction:");
    effects.iter().for_each(|(reaction, effect)| println!("{effect:+9.5}  {reaction}"));

    let picture = options.out.map_or_else(|| target_file("ranking.svg"), Ok)?;
    create(&picture)?;
    chart::draw(&effects, &picture)?;
    println!("wrote {}", picture.display());
    Ok(())
}

fn main() -> ExitCode {
    common::exit(rank(Options::parse()))
}
