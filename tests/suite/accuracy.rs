//! The options that control accuracy and step size.

use lockstep_ode::{Members, Method, Model, Norm, Reason, Solver, Span};

use crate::case::{Case, assert_failure, assert_near, decay, solvers};

fn two_scales() -> Case {
    Case::new(0.0, 1.0, |m| {
        let (large, small) = (m.state("large", 1.0), m.state("small", 1e-15));
        m.equation(large.der(), -0.01 * large);
        m.equation(small.der(), -10.0 * small);
    })
}

#[test]
fn a_state_with_its_own_atol_is_followed_to_its_own_scale() {
    let accurate = |member: lockstep_ode::Member| {
        (member.get("small").unwrap() * 1e15 * 10f64.exp() - 1.0).abs() < 1e-4
    };
    two_scales().check(|member| assert!(!accurate(member)));
    two_scales().options(|b| b.atol_for("small", 1e-30)).check(|member| assert!(accurate(member)));
    two_scales().options(|b| b.atol(0.0)).check(|member| assert!(accurate(member)));
}

#[test]
fn either_tolerance_may_be_zero() {
    Case::new(0.0, 1.0, decay).options(|b| b.rtol(0.0).atol(1e-7)).gives("y", (-1f64).exp());
    let from_zero = Case::new(0.0, 1.0, |m| {
        let (y, idle) = (m.state("y", 0.0), m.state("idle", 0.0));
        m.equation(y.der(), 1.0 - y);
        m.equation(idle.der(), -idle);
    });
    from_zero.options(|b| b.atol(0.0)).gives("y", 1.0 - (-1f64).exp());
}

#[test]
fn the_first_and_the_largest_step_are_kept_to() {
    let model = Model::build(decay).unwrap();
    for solver in solvers(&Solver::builder(&model).first_step(1e-3).largest_step(0.01)) {
        let times =
            solver.trace(&Members::nominal(), 0, &Span::new(0.0, -1.0)).unwrap().member(0).times();
        assert_near(times[1], -1e-3, 0.0);
        assert!(times.windows(2).all(|pair| pair[0] - pair[1] <= 0.01 + 1e-15));
        // BDF needs some steps to raise its order.
        assert!(
            times.len() < if solver.method() == Method::Bdf { 115 } else { 105 },
            "{}",
            times.len()
        );
    }
}

#[test]
fn values_saved_between_the_long_steps_of_a_stiff_forced_ode_are_accurate() {
    let span = Span::new(0.0, 10.0).save_at((0..=200).map(|k| 0.05 * f64::from(k)));
    for solver in solvers(&Solver::builder(&crate::problems::prothero_robinson())) {
        let results = solver.solve(&Members::nominal(), &span).unwrap();
        let saved =
            results.member(0).times().into_iter().zip(results.member(0).series("y1").unwrap());
        let worst = saved.map(|(t, y)| (y - (t + 1.0).sin()).abs()).fold(0.0, f64::max);
        assert!(worst < 1e-5, "{solver:?}: {worst:e} in {:?}", results.member(0).counts());
    }
}

#[test]
fn the_largest_error_is_not_diluted_by_states_at_rest() {
    let with_idle = |count: usize| {
        Model::build(|m| {
            decay(m);
            (0..count).for_each(|k| m.equation(m.state(&format!("idle{k}"), 0.0).der(), 0.0));
        })
    };
    let span = Span::new(0.0, 10.0);
    let errors = |count, norm| {
        let builder = Solver::builder(&with_idle(count).unwrap()).norm(norm).first_step(1e-4);
        let end =
            |solver: Solver| solver.solve(&Members::nominal(), &span).unwrap().member(0).get("y");
        Vec::from_iter(
            solvers(&builder).map(|solver| (end(solver).unwrap() - (-10f64).exp()).abs()),
        )
    };
    assert_eq!(errors(99, Norm::Max), errors(0, Norm::Max));
    assert!(
        errors(99, Norm::Rms).iter().sum::<f64>() > 3.0 * errors(99, Norm::Max).iter().sum::<f64>()
    );

    let case = Case::new(0.0, 1.0, |m| {
        m.equation(m.state("z", 0.0).der(), (0.5 - m.time()).sqrt());
        decay(m);
    });
    case.options(|b| b.norm(Norm::Max))
        .check(|member| assert_failure(member, Reason::NonFinite, "equation 1"));
}

/// Extrapolation's rows all agree on a switch that is close to either end of a step.
#[test]
fn a_switch_on_a_state_is_noticed_wherever_in_a_step_it_falls() {
    let model = Model::build(|m| {
        let (at, clock) = (m.parameter("at", 1.0), m.state("clock", 0.0));
        m.equation(clock.der(), 1.0);
        m.equation(m.state("y", 0.0).der(), clock.gt(at).select(3.0, 1.0));
    });
    let members = Members::linear("at", 0.01, 0.99, 500).unwrap();
    for solver in solvers(&Solver::builder(&model.unwrap())) {
        // The kink stays in the past that BDF builds on for some steps.
        let bound = if solver.method() == Method::Bdf { 5e-4 } else { 5e-5 };
        for member in solver.solve(&members, &Span::new(0.0, 1.0)).unwrap().iter() {
            assert_near(member.get("y").unwrap(), 3.0 - 2.0 * member.get("at").unwrap(), bound);
        }
    }
}

#[test]
fn a_brief_transient_after_a_jump_is_not_stepped_over() {
    let case = Case::new(0.0, 100.0, |m| {
        let since = m.time() - 50.0;
        m.equation(
            m.state("y", 0.0).der(),
            since.gt(0.0).select(100.0 * (-100.0 * since).exp(), 0.0),
        );
    });
    case.gives("y", 1.0);
}

/// A matrix from the stiff phase makes the later motion, and the error in it, look tiny.
#[test]
fn a_state_that_stops_being_stiff_is_followed() {
    let model = Model::build(|m| {
        let (at, [clock, y, s, c]) = (
            m.parameter("at", 1.0),
            [("clock", 0.0), ("y", 1.0), ("s", 0.0), ("c", 1.0)]
                .map(|(name, start)| m.state(name, start)),
        );
        m.equation(clock.der(), 1.0);
        m.equation(y.der(), clock.lt(at).select(1e12 * (1.0 - y), -y));
        m.equation(s.der(), 10.0 * c);
        m.equation(c.der(), -10.0 * s);
    });
    let members = Members::linear("at", 1.0, 2.0, 50).unwrap();
    for solver in solvers(&Solver::builder(&model.unwrap())) {
        for member in solver.solve(&members, &Span::new(0.0, 3.0)).unwrap().iter() {
            let error = (member.get("y").unwrap() - (member.get("at").unwrap() - 3.0).exp()).abs();
            assert!(error < 1e-4, "{solver:?}: {error:e}");
        }
    }
}

#[test]
fn a_state_leaves_a_stiff_stop_on_time() {
    let model = Model::build(|m| {
        let (at, y) = (m.parameter("at", 1.0), m.state("y", 1.0));
        m.equation(y.der(), at - m.time() - 1e12 * (y - 1.0).max(0.0));
    });
    let members = Members::linear("at", 1.0, 2.0, 50).unwrap();
    for solver in solvers(&Solver::builder(&model.unwrap())) {
        for member in solver.solve(&members, &Span::new(0.0, 3.0)).unwrap().iter() {
            let exact = 1.0 - 0.5 * (3.0 - member.get("at").unwrap()).powi(2);
            assert!((member.get("y").unwrap() - exact).abs() < 1e-4, "{solver:?}: {member:?}");
        }
    }
}

#[test]
fn a_clamped_state_that_hovers_at_zero_costs_few_steps() {
    let case = Case::new(0.0, 100.0, |m| {
        let (a, b) = (m.state("a", 1.0), m.state("b", 0.0));
        m.equation(a.der(), -a);
        m.equation(b.der(), a - 1e9 * b.max(0.0));
    });
    case.check(|member| {
        assert!(member.is_success() && member.counts().attempts() < 1000, "{member:?}")
    });
}

/// While it is stiff the state is all but constant, so nothing else keeps the steps short.
#[test]
fn a_state_that_a_closing_valve_or_a_quench_sets_free_is_followed() {
    let valve = Case::new(0.0, 3.0, |m| {
        let (y, opening) = (m.state("y", 1.0), 0.5 - 0.5 * (50.0 * (m.time() - 1.175)).tanh());
        m.equation(y.der(), 1e7 * opening * (1.0 - y) + 1.0);
    });
    // Its rate is 1e7 exp(-100 (t - 1.175)) by then, which gives Euler's constant.
    let freed = 1.175 + (1e5f64.ln() + 0.577_215_664_9) / 100.0;
    valve.check(|member| assert_near(member.get("y").unwrap(), 4.0 - freed, 5e-5));

    let quench = Case::new(0.0, 3.0, |m| {
        let (coldness, y) = (m.state("coldness", 0.0), m.state("y", 1.0));
        m.equation(coldness.der(), 100.0);
        m.equation(y.der(), 1e7 * (117.5 - coldness).exp().min(1e3) * (1.0 - y) + 1.0);
    });
    quench.check(|member| assert_near(member.get("y").unwrap(), 4.0 - freed, 5e-5));
}
