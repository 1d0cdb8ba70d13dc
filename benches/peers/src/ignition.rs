//! Ignition at constant pressure, on a mechanism and points that `run.py` chooses.

use std::time::Instant;

use lockstep_ode::chemistry::{Mechanism, Reactor};
use lockstep_ode::{CsvReader, Members, Solver, Span};

use crate::{options, time};

/// Prints the microseconds per member, the seconds to load and build, and then each point's final mole
/// fractions. The time includes locating the ignition.
pub fn measure(method: &str, (file, phase): (&str, &str), points: &str) {
    let started = Instant::now();
    let mechanism = Mechanism::load_phase(file, phase).unwrap();
    let model = Reactor::constant_pressure(&mechanism).record_ignition(400.0).build().unwrap();
    let solver = options(method, Solver::builder(&model).rtol(1e-6).atol(1e-12)).build().unwrap();
    let building = started.elapsed().as_secs_f64();

    let (points, span) = (
        CsvReader::new(&model).pairs("X0", "X0_").read(points).unwrap(),
        Span::new(0.0, "t_end_s"),
    );
    // The first solve compiles the kernels that start members and locate events.
    let first = solver.solve(&points, &span).unwrap();
    let (micros, _) = time(8 * points.len(), |count| {
        let repeats = Members::from_fn(&[], count / points.len(), |_, _| {});
        solver.solve(&repeats.cross(&points).unwrap(), &span).unwrap()
    });
    println!("{micros} {building}");
    for member in first.iter() {
        mechanism
            .gases()
            .iter()
            .for_each(|gas| println!("{}", member.get(&format!("X_{}", gas.name())).unwrap()));
    }
}
