//! The command `lockstep`: sweeps an SBML model or a Cantera mechanism from its file. It uses the public API alone.

mod arguments;
mod design;
mod ending;
mod gradients;
mod mechanism;
mod plot;
mod run;
mod sbml;
mod show;
mod study;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Command;

fn main() -> ExitCode {
    ending::conclude(match Command::parse() {
        Command::Show(source) => show::show(&source),
        Command::Run(arguments) => run::run(&arguments),
    })
}
