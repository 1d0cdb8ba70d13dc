//! Reference derivatives of two workloads' nominal members, by all their rate constants.

use lockstep_ode::{Member, Model};

/// `p dy/dp` at the end, with a row for each state and a column for each parameter. `None` if the workload has none.
pub fn reference(workload: &str) -> Option<Vec<Vec<f64>>> {
    let table = match workload {
        "rober" => include_str!("../data/gradients_rober.csv"),
        "pollu" => include_str!("../data/gradients_pollu.csv"),
        _ => return None,
    };
    let row = |line: &str| line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
    Some(table.lines().skip(1).map(row).collect())
}

/// The same table for a member of a solve with gradients by these parameters.
pub fn scaled(model: &Model, inputs: &[&str], member: Member) -> Vec<Vec<f64>> {
    let entry = |y, p| member.get(p).unwrap() * member.get(&format!("d({y})/d({p})")).unwrap();
    model.states().map(|y| inputs.iter().map(|&p| entry(y, p)).collect()).collect()
}

/// The worst `|value - reference| / (|reference| + 1e-4)`.
pub fn error(values: &[Vec<f64>], reference: &[Vec<f64>]) -> f64 {
    let pairs = values.iter().flatten().zip(reference.iter().flatten());
    pairs.map(|(value, right)| (value - right).abs() / (right.abs() + 1e-4)).fold(0.0, f64::max)
}
