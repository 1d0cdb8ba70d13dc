//! The derivatives of a workload's states by all its rate constants.

use lockstep_ode::{Members, Solver};

use crate::cases::problems::gradients::{error, reference, scaled};
use crate::cases::problems::workloads::{WORKLOADS, Workload};
use crate::{options, time};

/// Prints the microseconds per member, and the error of the nominal member.
pub fn measure(solver: &str, name: &str, rtol: f64) {
    let workload =
        WORKLOADS.into_iter().find(|workload| workload.name == name).expect("a workload");
    let (micros, nominal) =
        if solver == "diffsol" { peer(workload, rtol) } else { ours(solver, workload, rtol) };
    println!(
        "{micros} {}",
        error(&nominal, &reference(name).expect("a workload with a reference"))
    );
}

fn ours(method: &str, workload: Workload, rtol: f64) -> (f64, Vec<Vec<f64>>) {
    let (model, span) = (workload.model(), workload.span());
    let inputs = Vec::from_iter(model.parameters());
    let builder = Solver::builder(&model).rtol(rtol).atol(1e-4 * rtol).gradients(&inputs);
    let solver = options(method, builder).build().unwrap();
    let nominal = solver.solve(&Members::nominal(), &span).unwrap();
    let (micros, _) = time(1024, |count| solver.solve(&workload.members(count), &span).unwrap());
    (micros, scaled(&model, &inputs, nominal.member(0)))
}

#[cfg(feature = "peers")]
fn peer(workload: Workload, rtol: f64) -> (f64, Vec<Vec<f64>>) {
    use crate::equations::{Pollu, Rober};
    use crate::with_diffsol::sensitivities;

    type Solve = Box<dyn FnMut(&[f64]) -> Vec<Vec<f64>>>;
    // Like ours, its derivatives get ten times the tolerance.
    let (mut parameters, tolerances) =
        (workload.model().defaults().to_vec(), [rtol, 1e-4 * rtol, 10.0]);
    let mut solve: Solve = match workload.name {
        "rober" => Box::new(sensitivities::<3, Rober>(workload.end, tolerances, &parameters)),
        _ => Box::new(sensitivities::<20, Pollu>(workload.end, tolerances, &parameters)),
    };
    let nominal = solve(&parameters);
    let mut member = |i| {
        workload.fill(i, &mut parameters);
        std::hint::black_box(solve(&parameters));
    };
    (time(16, |count| (0..count).for_each(&mut member)).0, nominal)
}

#[cfg(not(feature = "peers"))]
fn peer(_: Workload, _: f64) -> (f64, Vec<Vec<f64>>) {
    panic!("diffsol needs the feature `peers`");
}
