//! Derivatives are ordinary results.

use lockstep_ode::{ErrorKind, Members, Model, Solver, Span};

use super::{assert_derivative, assert_gives};
use crate::case::{assert_near, decay};

fn solver(inputs: &[&str]) -> Solver {
    Solver::builder(&Model::build(decay).unwrap()).gradients(inputs).build().unwrap()
}

#[test]
fn statistics_files_and_traces_have_them() {
    let (solver, members, span) =
        (solver(&["k"]), Members::linear("k", 1.0, 2.0, 1001).unwrap(), Span::new(0.0, 1.0));
    let statistics = solver.run(&members, &span).statistics(&["d(y)/d(k)"]).unwrap();
    assert_near(
        statistics.get("d(y)/d(k)").unwrap().mean().unwrap(),
        (-2f64).exp() - (-1f64).exp(),
        1e-4,
    );

    let mut table = Vec::new();
    solver.run(&members, &span).write_csv(&mut table, &["k", "d(y)/d(k)"]).unwrap();
    let table = String::from_utf8(table).unwrap();
    assert!(
        table.starts_with("member,status,time,k,d(y)/d(k)\n0,success,1.0,1.0,-0.3678"),
        "{}",
        &table[..99]
    );

    let trace = solver.trace(&members, 0, &span).unwrap();
    let (times, series) = (trace.member(0).times(), trace.member(0).series("d(y)/d(k)").unwrap());
    assert!(times.len() > 5);
    times.into_iter().zip(series).for_each(|(t, ours)| assert_derivative(ours, -t * (-t).exp()));
}

#[test]
fn a_chain_carries_them_on() {
    let (members, span) = (Members::listed("k", [0.5, 2.0]), Span::new(0.0, 1.0));
    let (both, plain) = (solver(&["k", "y"]), solver(&[]));
    for columns in [&["k", "y"][..], &["d(y)/d(k)", "y", "k"]] {
        for member in &both.run(&members, &span).then(&both, columns, &span).results().unwrap() {
            let y = (-2.0 * member.get("k").unwrap()).exp();
            assert_gives(member, "d(y)/d(k)", -2.0 * y);
            assert_gives(member, "d(y)/d(y)", y);
        }
    }
    // With gradients in one solve alone, they are those of that solve.
    let later = plain.run(&members, &span).then(&both, &["k", "y"], &span).results().unwrap();
    assert_gives(later.member(0), "d(y)/d(k)", -(-1f64).exp());
    let earlier = both.run(&members, &span).then(&plain, &["k", "y"], &span).results().unwrap();
    assert_gives(earlier.member(0), "y", (-1f64).exp());
}

#[test]
fn a_chain_that_would_lose_a_part_is_refused_and_has_a_remedy() {
    let second = |as_state: bool| {
        let model = Model::build(|m| {
            let (k, z) = (m.parameter("k", 1.0), m.state("z", 0.0));
            let y = if as_state { m.state("y", 0.0) } else { m.parameter("y", 0.0) };
            as_state.then(|| m.equation(y.der(), 0.0));
            m.equation(z.der(), k * y);
        });
        let (second, span) = (
            Solver::builder(&model.unwrap()).gradients(&["k"]).build().unwrap(),
            Span::new(0.0, 1.0),
        );
        solver(&["k"])
            .run(&Members::listed("k", [2.0]), &span)
            .then(&second, &["k", "y"], &span)
            .results()
    };
    let error = second(false).unwrap_err();
    assert!(
        error.kind() == ErrorKind::InvalidMembers && error.to_string().contains("make it a state"),
        "{error}"
    );
    assert_gives(second(true).unwrap().member(0), "d(z)/d(k)", -(-2f64).exp());
}

#[test]
fn audits_and_calibration_cover_them() {
    let (members, span) = (Members::linear("k", 1.0, 3.0, 300).unwrap(), Span::new(0.0, 2.0));
    let error = solver(&["k"]).audit(&members, &span).unwrap().error("d(y)/d(k)").unwrap();
    assert!(error > 1e-9 && error < 2e-5, "{error:e}");

    let options = Solver::builder(&Model::build(decay).unwrap())
        .gradients(&["k"])
        .calibrate(&members, &span, 1e-8)
        .unwrap();
    for member in &options.build().unwrap().solve(&members, &span).unwrap() {
        let right = -2.0 * (-2.0 * member.get("k").unwrap()).exp();
        assert_near(member.get("d(y)/d(k)").unwrap(), right, 1.5e-8 * (right.abs() + 1e-4));
    }
}

#[test]
fn a_state_named_time_keeps_its_name() {
    let model =
        Model::build(|m| m.equation(m.state("time", 0.0).der(), m.parameter("pace", 1.0))).unwrap();
    let results = Solver::builder(&model)
        .gradients(&["pace"])
        .build()
        .unwrap()
        .solve(&Members::nominal(), &Span::new(0.0, 2.0))
        .unwrap();
    assert_gives(results.member(0), "d(time)/d(pace)", 2.0);
    assert_gives(results.member(0), "d(time_)/d(pace)", 0.0);
}
