//! Spans, save points, stops, jumps and tables.

use std::f64::consts::{E, PI};

use lockstep_ode::{Expr, Members, Model, Solver, Span};

use crate::case::{Case, assert_near, assert_value, decay, solvers};

/// The integral of a function of time.
fn integral(start: f64, end: f64, integrand: impl for<'m> FnOnce(Expr<'m>) -> Expr<'m>) -> Case {
    Case::new(start, end, |m| m.equation(m.state("y", 0.0).der(), integrand(m.time())))
}

#[test]
fn tenths_are_saved_however_they_were_rounded() {
    let products = (0..=10).map(|k| 0.1 * f64::from(k)).collect();
    let sums = std::iter::successors(Some(0.0), |t| Some(t + 0.1)).take(11).collect();
    let overshooting = std::iter::successors(Some(0.0), |t| Some(t + 0.001)).take(1001).collect();
    for times in [products, sums, overshooting, vec![1.0], vec![0.0], vec![0.5, 0.5]] {
        Case::new(0.0, 1.0, decay).save_at(times.clone()).check(|member| {
            assert_eq!(member.times(), times);
            for (y, t) in member.series("y").unwrap().into_iter().zip(&times) {
                assert_near(y, (-t).exp(), if *t == 0.0 { 0.0 } else { 3e-6 });
                assert!(*t < 0.9999 || y == member.get("y").unwrap());
            }
        });
    }
}

#[test]
fn saving_never_changes_the_steps_of_an_ode() {
    for solver in solvers(&Solver::builder(&crate::problems::hires())) {
        let span = Span::new(0.0, 300.0);
        let [plain, saved] = [span.clone(), span.save_at((0..300).map(f64::from))].map(|span| {
            let results = solver.solve(&Members::nominal(), &span).unwrap();
            (results.member(0).counts(), results.member(0).get("y8").unwrap())
        });
        assert_eq!(plain, saved);
    }
}

#[test]
fn an_empty_span_gives_the_start_and_takes_no_step() {
    Case::new(0.0, 0.0, decay).save_at([0.0, 0.0]).check(|member| {
        assert_eq!((member.series("y").unwrap(), member.counts().attempts()), (vec![1.0, 1.0], 0));
    });
}

#[test]
fn time_runs_backwards_through_stops_and_save_points() {
    Case::new(1.0, 0.0, decay).stop_at([0.5]).save_at([1.0, 0.75, 0.25]).check(|member| {
        assert_value(member, "y", E);
        assert_eq!(member.times(), [1.0, 0.75, 0.25]);
        assert_near(member.series("y").unwrap()[2], 0.75f64.exp(), 1e-5);
    });
    integral(2.0, -1.0, |t| 3.0 * t * t).gives("y", -9.0);
}

#[test]
fn a_short_span_at_a_late_time_keeps_its_digits() {
    let case = Case::new(1e9, 1e9 + 1e-3, |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), -1000.0 * y);
    });
    case.gives("y", (-1000.0 * ((1e9 + 1e-3) - 1e9f64)).exp());
}

#[test]
fn stops_that_nearly_coincide_cost_no_more_than_a_step_each() {
    let model = Model::build(decay).unwrap();
    for solver in solvers(&Solver::builder(&model)) {
        let attempts = |stops: &[f64]| {
            let results = solver
                .solve(&Members::nominal(), &Span::new(0.0, 1.0).stop_at(stops.to_vec()))
                .unwrap();
            assert_value(results.member(0), "y", 1.0 / E);
            results.member(0).counts().attempts()
        };
        assert_eq!(attempts(&[3.0 * 0.1, 0.3, -4.0, 7.0]), attempts(&[0.3]));
        assert!(attempts(&[0.3, 0.3 + 1e-13]) <= attempts(&[0.3]) + 1);
    }
    Case::new(0.0, 1.0, decay).stop_at([0.3, 3.0 * 0.1, 1.0f64.next_down()]).gives("y", 1.0 / E);
}

#[test]
fn a_first_step_of_the_whole_span_is_cut_down() {
    Case::new(0.0, 10.0, decay).options(|b| b.first_step(10.0).rtol(1e-8).atol(1e-14)).check(
        |member| {
            assert_eq!(member.end_time(), 10.0);
            assert_near(member.get("y").unwrap(), (-10f64).exp(), 1e-11);
        },
    );
}

#[test]
fn the_model_is_never_evaluated_beyond_the_span() {
    integral(0.0, 1.0, |t| (1.0 - t).sqrt()).options(|b| b.rtol(1e-7)).gives("y", 2.0 / 3.0);
    integral(0.1, 0.3, |t| (1.0 - t / 0.3).sqrt())
        .options(|b| b.rtol(1e-7))
        .gives("y", 0.2 * (2.0f64 / 3.0).powf(1.5));
    integral(1.0, 0.0, |t| t.sqrt()).options(|b| b.rtol(1e-7)).gives("y", -2.0 / 3.0);
}

#[test]
fn a_pulse_written_with_select_is_not_missed() {
    let case = Case::new(0.0, 2.0, |m| {
        let (t, y) = (m.time(), m.state("y", 1.0));
        m.equation(y.der(), t.gt(1.0).select(t.lt(1.05).select(20.0 - y, -y), -y));
    });
    case.gives("y", (-2f64).exp() + 20.0 * ((-0.95f64).exp() - 1.0 / E));
}

#[test]
fn jumps_are_found_however_they_are_written() {
    for (start, end, sign) in [(0.0, 10.0, 1.0), (10.0, 0.0, -1.0)] {
        let area = |f: for<'m> fn(Expr<'m>) -> Expr<'m>, area: f64| {
            integral(start, end, f)
                .check(|member| assert_near(member.get("y").unwrap(), sign * area, 1e-9));
        };
        area(|t| (t - 7.0).abs().le(1e-4).select(1e3, 0.0), 0.2);
        area(|t| (3.0 - t / 2.0).ge(0.0).select(0.0, (60.0 * t).lt(360.06).select(1e3, 0.0)), 1.0);
        area(|t| (t / 0.7 - (t / 0.7).floor()).lt(1e-3).select(1e3, 0.0), 15.0 * 0.7);
        area(|t| (1.0 - 1e3 * (t - 4.0).abs()).max(0.0), 1e-3);
        area(|t| (-t).floor(), -55.0);
        area(|t| t.ge(0.0).select(1.0, f64::NAN) + t.gt(10.0).select(f64::NAN, 1.0), 20.0);
    }
}

#[test]
fn conditions_that_are_not_linear_in_time_lose_no_pulse() {
    let area = |end: f64, f: for<'m> fn(Expr<'m>) -> Expr<'m>, area: f64| {
        integral(0.0, end, f)
            .check(|member| assert_near(member.get("y").unwrap(), area, 1e-4 * area));
    };
    area(240.0, |t| (PI / 12.0 * t).sin().gt(0.5).select(1.0, 0.0), 80.0);
    area(240.0, |t| (PI / 12.0 * t).sin().gt(0.99).select(1.0, 0.0), 240.0 * 0.99f64.acos() / PI);
    area(
        240.0,
        |t| ((PI / 12.0 * t).sin() - 0.9).max(0.0),
        240.0 / PI * (0.19f64.sqrt() - 0.9 * 0.9f64.acos()),
    );
    area(10.0, |t| (t - 5.0).powi(2).lt(1e-4).select(50.0, 0.0), 1.0);
    let timed_by_a_state = Case::new(0.0, 10.0, |m| {
        let (t, from) = (m.time(), m.state("from", 5.0));
        m.equation(from.der(), 0.0);
        m.equation(
            m.state("y", 0.0).der(),
            t.gt(from).select(t.lt(from + 0.01).select(100.0, 0.0), 0.0),
        );
    });
    timed_by_a_state.check(|member| {
        assert_near(member.get("y").unwrap(), 1.0, 1e-4);
        assert_eq!(member.events().count(), 0);
    });
}

#[test]
fn each_member_jumps_at_its_own_time() {
    let model = Model::build(|m| {
        let (t, k, y) = (m.time(), m.parameter("k", 1.0), m.state("y", 0.0));
        m.equation(y.der(), (k * t).gt(1.0).select((k * t - 1.0).sqrt(), 0.0));
    });
    let members = Members::from_fn(&["k"], 200, |i, row| row[0] = 0.05 * i as f64);
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        for member in solver.solve(&members, &Span::new(0.0, 2.0)).unwrap().iter() {
            let k = member.get("k").unwrap();
            assert_value(
                member,
                "y",
                if k > 0.5 { (2.0 * k - 1.0).powf(1.5) / (1.5 * k) } else { 0.0 },
            );
        }
    }
}

#[test]
fn a_table_is_integrated_exactly_and_held_beyond_its_ends() {
    let knots =
        [(1.0, 2.0), (2.0, 4.0), (5.0, 4.0), (5.0, 0.0), (5.001, 1e3), (5.002, 0.0), (6.0, 1.0)];
    for (start, end, sign) in [(0.0, 8.0, 1.0), (8.0, 0.0, -1.0)] {
        let case = Case::new(start, end, |m| {
            let forcing = m.table(knots);
            m.equation(m.state("area", 0.0).der(), forcing);
            m.equation(m.state("high", 0.0).der(), forcing.gt(500.0).select(1.0, 0.0));
            m.output("forcing", forcing);
        });
        case.bdf_at(1e-12).save_at([start, 1.5, end]).check(|member| {
            assert_near(
                member.get("area").unwrap(),
                sign * (2.0 + 3.0 + 12.0 + 1.0 + 0.499 + 2.0),
                1e-9,
            );
            assert_near(member.get("high").unwrap(), sign * 1e-3, 1e-12);
            assert_eq!(
                member.series("forcing").unwrap(),
                [1.5 + 0.5 * sign, 3.0, 1.5 - 0.5 * sign]
            );
        });
    }
}

#[test]
fn members_have_their_own_start_and_end() {
    let model = Model::build(|m| {
        decay(m);
        m.parameter("from", 0.0);
        m.parameter("to", 0.0);
    });
    let ends = Members::from_fn(&["to"], 41, |i, row| row[0] = i as f64 / 10.0);
    let both =
        Members::from_rows(&["from", "to"], [[0.5, 2.5], [2.0, 0.5], [-1e308, 1e308]]).unwrap();
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        for member in
            solver.solve(&ends, &Span::new(0.0, "to").save_at([0.0, 1.0, 2.0, 3.0])).unwrap().iter()
        {
            assert_value(member, "y", (-(member.index() as f64) / 10.0).exp());
            assert_eq!(member.series("y").unwrap().len(), (member.index() / 10 + 1).min(4));
        }
        let results =
            solver.solve(&both, &Span::new("from", "to").save_at([0.0, 1.0, 2.0, 3.0])).unwrap();
        assert_eq!([0, 1].map(|i| results.member(i).times()), [[1.0, 2.0], [2.0, 1.0]]);
        assert_near(results.member(1).series("y").unwrap()[1], E, 1e-5);
        assert!(!results.member(2).is_success());
    }
}
