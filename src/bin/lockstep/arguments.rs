//! The command line. The comments here are the text of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};
use lockstep_ode::{Error, Members, Method, Solver, SolverBuilder, Span};

use crate::design::Design;
use crate::ending::tell;

const EXAMPLES: &str = "\
Examples:
  lockstep show model.xml
  lockstep run model.xml --end 100 --saves 200 --report '[S1],[S2]' --plot curves.svg
  lockstep run model.xml --end 100 --sweep k1=0.1:10:50:log --sweep k2=0:1:50 --plot map.svg --out grid.csv
  lockstep run model.xml --end 100 --saves 50 --draw k1=log-normal:1:0.3 --samples 10000 --statistics
  lockstep run model.xml --end 100 --sweep k1=0:1:100000 --accuracy 1e-6 --audit --out fine.csv
  lockstep run model.xml --end 100 --gradients k1,k2 --report S1
  lockstep run model.xml --end 100 --members points.csv --shard 0/8 --out part0.csv
  lockstep run gri30.yaml --feed 'CH4:1 O2:2 N2:7.52' --sweep T0_K=1000:1600:25 --end 10 \\
      --stop-at-ignition 400 --report T0_K,t_s

Exit codes:
  0 all members succeeded    1 results could not be written    2 bad set-up
  3 some members failed      130 interrupted; the finished rows are kept";

/// Solves an SBML model or a Cantera mechanism for many values of its inputs at once, on every core.
#[derive(Parser)]
#[command(name = "lockstep", version, after_help = EXAMPLES)]
pub enum Command {
    /// List what can be set and reported.
    Show(Source),
    /// Solve, and write the CSV columns member, status, time and the reported names.
    #[command(after_help = EXAMPLES)]
    Run(Box<Arguments>),
}

#[derive(Args)]
pub struct Arguments {
    /// The end of the span: a number, or the name of a parameter.
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub end: String,
    /// The time at which the start values hold.
    #[arg(long, value_name = "T", default_value_t = 0.0, allow_hyphen_values = true)]
    pub start: f64,
    /// Write N + 1 equally spaced rows for each member, both ends included. [default: the end alone]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub saves: Option<u32>,
    /// The names to write, in this order. [default: what is swept, and the model's variables]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub report: Option<Vec<String>>,
    /// Also write the derivatives of the reported names by these inputs, as `d(NAME)/d(INPUT)`. If --report has such
    /// names, only those are written.
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub gradients: Vec<String>,
    /// Write means, variances and quantiles in place of the members' rows.
    #[arg(long)]
    pub statistics: bool,
    /// First measure the real errors of 256 members, and print them on standard error.
    #[arg(long)]
    pub audit: bool,
    /// Where the CSV goes. [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Draw the first 12 reported names: a map of two sweeps, curves, or quantile bands for many members.
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub source: Source,
    #[command(flatten)]
    pub design: Design,
    #[command(flatten)]
    pub options: SolverOptions,
}

#[derive(Args)]
pub struct Source {
    /// An SBML file, or a Cantera mechanism that ends in .yaml or .yml.
    #[arg(help_heading = "Arguments")]
    pub file: PathBuf,
    #[command(flatten)]
    pub vessel: Vessel,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "For a mechanism")]
pub struct Vessel {
    /// The kind of reactor. [default: constant-pressure, or plug-flow for a surface]
    #[arg(long)]
    pub reactor: Option<ReactorKind>,
    /// The energy balance. [default: adiabatic, but isothermal in a plug flow]
    #[arg(long)]
    pub energy: Option<Energy>,
    /// The phase to load. [default: the first]
    #[arg(long, value_name = "NAME")]
    pub phase: Option<String>,
    /// Relative mole numbers, such as 'CH4:1 O2:2'. They set X0_CH4 and X0_O2.
    #[arg(long, value_name = "LIST")]
    pub feed: Option<String>,
    /// The column of --members that has such a list for each member.
    #[arg(long, value_name = "NAME")]
    pub feed_column: Option<String>,
    /// End a member once its temperature has risen by this much.
    #[arg(long, value_name = "KELVIN")]
    pub stop_at_ignition: Option<f64>,
    /// Add the inputs multiplier_1, multiplier_2 and so on, which scale the reactions.
    #[arg(long)]
    pub multipliers: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ReactorKind {
    ConstantPressure,
    ConstantVolume,
    StirredTank,
    PlugFlow,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Energy {
    Adiabatic,
    Isothermal,
    WallHeat,
}

#[derive(Args)]
#[command(next_help_heading = "The solver")]
pub struct SolverOptions {
    /// The relative tolerance. [default: 1e-6]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    rtol: Option<f64>,
    /// The absolute tolerance; for SBML, as a share of each variable's typical size. [default: 1e-10 for SBML, 1e-15
    /// for a batch or a tank, 1e-12 for a plug flow]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    atol: Option<f64>,
    /// The integration method.
    #[arg(long, ignore_case = true, default_value = "auto")]
    method: MethodName,
    /// Choose the method and tolerances that reach this error most cheaply, and print them on standard error. Errors are
    /// relative to |value| + atol / rtol.
    #[arg(long, value_name = "X", allow_hyphen_values = true, conflicts_with = "method")]
    pub accuracy: Option<f64>,
    /// The steps that a member may attempt. [default: 1000000]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// The events that a member may have. [default: 10000]
    #[arg(long, value_name = "N")]
    max_events: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    Auto,
    Rodas4,
    Rodas4p,
    Rodas5p,
    Rodas6p,
    Extrapolation,
    Bdf,
    ImplicitEuler,
    ExtrapolatedEuler,
    Tsit5,
    Dop853,
}

impl Source {
    pub fn is_mechanism(&self) -> bool {
        self.file.extension().is_some_and(|ending| {
            ["yaml", "yml"].iter().any(|yaml| ending.eq_ignore_ascii_case(yaml))
        })
    }
}

impl SolverOptions {
    /// `members` are those of all shards, so that all choose alike.
    pub fn build(
        &self,
        builder: SolverBuilder,
        members: &Members,
        span: &Span,
    ) -> Result<Solver, Error> {
        let Some(accuracy) = self.accuracy else { return self.apply(builder).build() };
        let chosen = self.apply(builder).calibrate(members, span, accuracy)?;
        tell(format_args!("for the accuracy {accuracy:e}: {chosen}"));
        chosen.build()
    }

    pub fn apply(&self, builder: SolverBuilder) -> SolverBuilder {
        let builder = self.rtol.into_iter().fold(builder, SolverBuilder::rtol);
        let builder = self.atol.into_iter().fold(builder, SolverBuilder::atol);
        let builder = self.max_steps.into_iter().fold(builder, SolverBuilder::max_steps);
        let builder = self.max_events.into_iter().fold(builder, SolverBuilder::max_events);
        builder.method(match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::Rodas4 => Method::Rodas4,
            MethodName::Rodas4p => Method::Rodas4P,
            MethodName::Rodas5p => Method::Rodas5P,
            MethodName::Rodas6p => Method::Rodas6P,
            MethodName::Extrapolation => Method::Extrapolation,
            MethodName::Tsit5 => Method::Tsit5,
            MethodName::Dop853 => Method::Dop853,
            MethodName::Bdf => Method::Bdf,
            MethodName::ImplicitEuler => Method::ImplicitEuler,
            MethodName::ExtrapolatedEuler => Method::ExtrapolatedEuler,
        })
    }
}
