//! The options that control accuracy and step size.

use lockstep_ode::{Members, Model, Solver, Span};

use crate::case::{Case, assert_near, decay, solvers};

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
        assert!(
            times.windows(2).all(|pair| pair[0] - pair[1] <= 0.01 + 1e-15) && times.len() < 105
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
