//! Snapshots of the work in a solve, so that lost efficiency shows without timing anything.
//!
//! After a deliberate change, replace the file with what the failing test prints on x86-64.

use super::phase::Phase;
use crate::engine::counts::{COUNTERS, Counter};
use crate::problems::larger;
use crate::problems::workloads::WORKLOADS;
use crate::{Engine, Solver, SolverBuilder};

/// A row for each instruction set, with each of these numbers of vectors side by side.
pub(crate) fn rows(name: &str, builder: SolverBuilder, vectors: &[usize]) -> Vec<String> {
    let solver = builder.engine(Engine::Portable).build().unwrap();
    let compiled = solver.compiled().unwrap();
    let step =
        compiled.bind(&compiled.program.step, Phase::Finish(compiled.program.usual_mode(false)));
    let row = |counter: Counter, lanes: usize| {
        let counts = counter.count(&compiled.source(&step, lanes)).map(|count| count.to_string());
        format!("{},{name},{lanes},{}\n", counter.name(), counts.join(","))
    };
    let of_set = |counter: Counter| {
        vectors.iter().map(move |count| row(counter, count * counter.vector_lanes()))
    };
    COUNTERS.into_iter().flat_map(of_set).collect()
}

pub(crate) fn assert_recorded(rows: impl Iterator<Item = String>, file: &str) {
    let table = "set,workload,lanes,instructions,multiplies,divides,roots,stores\n".to_owned()
        + &String::from_iter(rows);
    let recorded =
        std::fs::read_to_string(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let can_count = |line: &&str| COUNTERS.iter().any(|counter| line.starts_with(counter.name()));
    assert!(
        table.lines().skip(1).eq(recorded.lines().filter(can_count)),
        "{file} is now:\n{table}"
    );
}

#[test]
fn the_instructions_in_a_step_are_as_recorded() {
    let small = WORKLOADS
        .into_iter()
        .flat_map(|workload| rows(workload.name, Solver::builder(&workload.model()), &[1, 2, 4]));
    let large = [
        ("dense_100", larger::dense(100, 13)),
        ("uneven_100", larger::dense(100, 10_007)),
        ("grid_16x16", larger::grid(16, 16)),
        ("grid_500x3", larger::grid(500, 3)),
    ];
    let large =
        large.into_iter().flat_map(|(name, model)| rows(name, Solver::builder(&model), &[1]));
    assert_recorded(small.chain(large), "tests/data/step_instructions.csv");
}
