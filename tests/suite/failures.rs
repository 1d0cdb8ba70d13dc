//! Members that fail do so alone and say why; those that only look awkward succeed.

use std::f64::consts::LN_2;

use lockstep_ode::{ErrorKind, Members, Model, Reason, Solver, Span};

use crate::case::{Case, assert_failure, assert_near, assert_value, decay, fingerprint, solvers};
use crate::problems;

fn riccati() -> Model {
    let model = Model::build(|m| {
        let (p, y) = (m.parameter("p", 1.0), m.state("y", 1.0));
        m.equation(y.der(), p * y * y);
    });
    model.unwrap()
}

#[test]
fn a_blow_up_fails_alone_at_its_pole() {
    let members =
        Members::from_fn(&["p"], 1001, |i, row| row[0] = if i == 500 { 1.0 } else { -1.0 });
    for solver in solvers(&Solver::builder(&riccati())) {
        let results = solver.solve(&members, &Span::new(0.0, 2.0)).unwrap();
        results
            .iter()
            .filter(|m| m.index() != 500)
            .for_each(|member| assert_value(member, "y", 1.0 / 3.0));
        assert_failure(results.member(500), Reason::StepTooSmall, "`y`");
        assert_near(results.member(500).end_time(), 1.0, 1e-4);
    }
}

#[test]
fn a_pole_is_not_jumped_at_loose_tolerances_or_with_a_long_first_step() {
    let members = Members::from_fn(&["p"], 200, |i, row| row[0] = 0.55 + 0.05 * i as f64);
    let builder = |rtol| Solver::builder(&riccati()).rtol(rtol);
    let loose = [1e-1, 1e-2, 1e-3, 1e-4].map(builder);
    for builder in loose.into_iter().chain([1e-3, 1e-6].map(|rtol| builder(rtol).first_step(2.0))) {
        for solver in solvers(&builder) {
            let summary = solver.solve(&members, &Span::new(0.0, 2.0)).unwrap().summary();
            assert_eq!(summary.succeeded(), 0, "{builder:?}");
        }
    }
}

#[test]
fn a_member_at_the_step_limit_gives_a_full_account() {
    let model = problems::vdpol();
    let members = Members::from_rows(&["p1"], [[1e3], [1e-6], [1e3]]).unwrap();
    for solver in solvers(&Solver::builder(&model).max_steps(50)) {
        let results = solver.solve(&members, &Span::new(0.0, 2.0).save_at([0.0, 2.0])).unwrap();
        let member = results.member(1);
        assert_failure(member, Reason::StepLimit, "`y");
        assert_eq!(member.counts().attempts(), 50);
        assert_eq!(member.last_good_series("y1").unwrap(), [2.0]);

        let reached = Span::new(0.0, member.failure().unwrap().time());
        let again = Solver::builder(&model).build().unwrap().solve(&members, &reached).unwrap();
        assert_near(member.last_good("y1").unwrap(), again.member(1).get("y1").unwrap(), 1e-4);

        for error in [member.get("p1").unwrap_err(), member.series("y1").unwrap_err()] {
            assert_eq!(error.kind(), ErrorKind::MemberFailed);
            assert!(error.to_string().starts_with("member 1 failed: the step limit"), "{error}");
        }
        let summary = results.summary();
        assert_eq!(
            (summary.succeeded(), summary.reasons().collect()),
            (2, vec![(Reason::StepLimit, 1)])
        );
        assert!(summary.to_string().contains("1 step_limit, first member 1"), "{summary}");
    }
}

#[test]
fn inputs_that_are_not_finite_fail_their_member() {
    let model = Model::build(decay).unwrap();
    let rows = [[1.0, 1.0], [f64::NAN, 1.0], [f64::INFINITY, 1.0], [1.0, f64::NAN], [1.0, 1.0]];
    let members = Members::from_rows(&["k", "y"], rows).unwrap();
    for (solver, end) in
        solvers(&Solver::builder(&model)).zip([1.0, 1.0, 0.0, 0.0].into_iter().cycle())
    {
        let results = solver.solve(&members, &Span::new(0.0, end)).unwrap();
        [0, 4].into_iter().for_each(|i| assert_value(results.member(i), "y", f64::exp(-end)));
        for (i, culprit) in [(1, "parameter `k`"), (2, "parameter `k`"), (3, "state `y`")] {
            assert_failure(results.member(i), Reason::NonFinite, culprit);
        }
        assert_eq!(results.member(3).last_good("y").unwrap_err().kind(), ErrorKind::MemberFailed);
        let unwritten =
            solver.solve(&Members::from_fn(&["k"], 1, |_, _| {}), &Span::new(0.0, end)).unwrap();
        assert_failure(unwritten.member(0), Reason::NonFinite, "`k`");
    }
}

#[test]
fn a_member_that_breaks_a_requirement_is_not_started() {
    let model = Model::build(|m| {
        decay(m);
        m.require(m.parameter("volume", 1.0).gt(0.0), "the volume must be positive");
    });
    let members = Members::from_rows(&["volume"], [[2.0], [0.0]]).unwrap();
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        let results = solver.solve(&members, &Span::new(0.0, 1.0)).unwrap();
        assert!(results.member(0).is_success() && results.member(1).counts().attempts() == 0);
        assert_failure(results.member(1), Reason::InvalidInput, "the volume must be positive");
    }
}

#[test]
fn a_model_that_turns_nan_fails_there_in_bounded_time() {
    for by_select in [true, false] {
        let case = Case::new(0.0, 1.0, |m| {
            decay(m);
            let (t, z) = (m.time(), m.state("z", 0.0));
            m.equation(
                z.der(),
                if by_select { t.gt(0.5).select(f64::NAN, 1.0) } else { (0.5 - t).sqrt() },
            );
        });
        case.check(|member| {
            assert_failure(member, Reason::NonFinite, "equation 2");
            assert_near(member.end_time(), 0.5, 1e-12);
            assert!(member.counts().attempts() < 1000);
        });
    }
}

#[test]
fn overflow_is_never_a_success() {
    let case = Case::new(0.0, 1e3, |m| m.equation(m.state("y", 0.0).der(), 1e306));
    case.check(|member| assert!(!member.is_success() && member.last_good("y").is_ok()));
}

#[test]
fn clamping_does_not_hide_a_nan() {
    for nan_first in [true, false] {
        let case = Case::new(0.0, 1.0, |m| {
            let y = m.state("y", -1.0);
            m.equation(y.der(), if nan_first { y.ln().max(y) } else { y.min(y.ln()) });
        });
        case.check(|member| assert_failure(member, Reason::NonFinite, "equation 1"));
    }
}

#[test]
fn an_output_that_is_not_finite_is_never_handed_out() {
    let with_pole_at = |pole: f64| {
        let case = Case::new(0.0, 1.0, |m| {
            decay(m);
            m.output("ratio", 1.0 / (m.time() - pole));
        });
        case.save_at([0.0, 1.0])
    };
    with_pole_at(1.0).check(|member| assert_failure(member, Reason::NonFinite, "output `ratio`"));
    with_pole_at(0.0).check(|member| {
        assert_eq!((member.get("ratio"), member.series("y").unwrap().len()), (Ok(1.0), 2));
        assert_eq!(member.series("ratio").unwrap_err().kind(), ErrorKind::NonFiniteOutput);
    });
}

#[test]
fn a_trial_step_that_is_nan_is_rejected() {
    let case = Case::new(0.0, 10.0, |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), -y.sqrt() * y.sqrt());
    });
    case.options(|b| b.first_step(10.0)).gives("y", (-10f64).exp());
}

#[test]
fn infinite_derivatives_at_the_start_do_no_harm() {
    let hill = Case::new(0.0, 1.0, |m| {
        let (n, x, z) = (m.parameter("n", 1.0), m.state("x", 0.0), m.state("z", 0.0));
        m.equation(x.der(), 1.0);
        m.equation(z.der(), x.powf(n) / (1.0 + x.powf(n)));
    });
    hill.gives("z", 1.0 - LN_2);
    Case::new(0.0, 1.0, |m| m.equation(m.state("y", 0.0).der(), m.time().sqrt()))
        .gives("y", 2.0 / 3.0);
    let filling = Case::new(0.0, 2.0 * LN_2 - 1.0, |m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), 1.0 - y.sqrt());
    });
    filling.gives("y", 0.25);
}

#[test]
fn a_trace_has_every_step_and_the_same_bits() {
    let with_events = Model::build(|m| {
        let (p, y1, y2) = (m.parameter("p1", 1.0), m.state("y1", 1.0), m.state("y2", 0.0));
        m.equation(y1.der(), -y1);
        m.equation(y2 * y2 * y2 + y2, y1 + p);
        m.event("refill", y1 - 0.5).set(y1, 1.0);
    });
    let members = Members::from_fn(&["p1"], 12, |i, row| row[0] = 0.5f64.powi(i as i32));
    let span = Span::new(0.0, 2.0).save_at([0.3, 1.1]);
    for (model, max_steps) in
        [(problems::vdpol(), 10_000), (problems::vdpol(), 30), (with_events.unwrap(), 10_000)]
    {
        for solver in solvers(&Solver::builder(&model).max_steps(max_steps)) {
            let (all, traced) =
                (solver.solve(&members, &span).unwrap(), solver.trace(&members, 9, &span).unwrap());
            let (member, alone) = (all.member(9), traced.member(0));
            let end = |m: lockstep_ode::Member| {
                (m.index(), m.status(), m.counts(), m.end_time(), m.last_good("y2"))
            };
            assert_eq!(end(member), end(alone));
            let (times, series) = (alone.times(), alone.last_good_series("y2").unwrap());
            assert_eq!(times.len(), 1 + member.counts().accepted() + member.events().count());
            assert!(
                times.is_sorted() && times[0] == 0.0 && times.last() == Some(&member.end_time())
            );
            assert_eq!(series.last().copied(), member.last_good("y2").ok());
        }
    }
}

#[test]
fn a_lane_keeps_nothing_of_its_last_member() {
    let model = Model::build(|m| {
        let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
        m.equation(y.der(), -k * y + (k + y).sqrt());
        m.event("low", y - 0.5).set(y, 0.8);
    });
    let (model, span) = (model.unwrap(), Span::new(0.0, 2.0).save_at([1.0]));
    let members =
        Members::from_rows(&["k"], [[9.0], [-2.0], [9.0], [f64::NAN], [30.0], [9.0]]).unwrap();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for solver in solvers(&Solver::builder(&model).lanes(1)) {
        let results = one_thread.install(|| solver.solve(&members, &span)).unwrap();
        assert!(results.member(0).events().count() > 0 && !results.member(1).is_success());
        let [first, second, third] = [0, 2, 5].map(|i| fingerprint(&model, results.member(i)));
        assert!(first == second && first == third);
    }
}
