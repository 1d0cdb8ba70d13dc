//! Prints the scalar-against-SIMD table for the four ensembles and both stages of the reformer.

mod cases;

use lockstep_ode::{Error, Members, Solver, Span};

use crate::cases::Case;
use crate::cases::problems::workloads::WORKLOADS;
use crate::cases::reactor::{self, ATOL, BED_LENGTH, RELAXATION_TIME, Reactor, as_written};

fn main() -> Result<(), Error> {
    for workload in WORKLOADS {
        let report = Solver::builder(&workload.model())
            .compare_widths(&workload.members(8192), &workload.span())?;
        println!("{}: {report}\n", workload.name);
    }
    let points = Case::Reformer.members(1024);
    let surfaces = Reactor::new(|b| b)?.inlet.solve(&points, &Span::new(0.0, RELAXATION_TIME))?;
    let relaxed = Members::from_results(
        &Vec::from_iter(reactor::carried().iter().map(String::as_str)),
        &surfaces,
    )?;
    let stages = [
        ("inlet", reactor::inlet(&as_written)?, points, RELAXATION_TIME),
        ("bed", reactor::bed(&as_written)?, relaxed, BED_LENGTH),
    ];
    for (stage, model, members, end) in stages {
        let report =
            Solver::builder(&model).atol(ATOL).compare_widths(&members, &Span::new(0.0, end))?;
        println!("reformer {stage}: {report}\n");
    }
    Ok(())
}
