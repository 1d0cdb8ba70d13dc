//! Mass matrices, consistent starts and pivots.

use std::f64::consts::{E, PI};

use lockstep_ode::{Expr, Members, Model, Reason, Solver, Span};

use crate::case::{Case, assert_failure, assert_near, assert_value, solvers};

/// x' = -x from 1, and `constraint(x, z) = 0` from a guess for z.
fn constrained(
    guess: f64,
    constraint: impl for<'m> FnOnce(Expr<'m>, Expr<'m>) -> Expr<'m>,
) -> Case {
    Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", guess));
        m.equation(x.der(), -x);
        m.equation(0.0, constraint(x, z));
    })
}

#[test]
fn an_inconsistent_start_is_corrected_and_saved_so() {
    constrained(5.0, |x, z| z - x * x).save_at([0.0]).check(|member| {
        assert_eq!([member.series("x").unwrap(), member.series("z").unwrap()], [[1.0], [1.0]]);
        assert_value(member, "z", (-2f64).exp());
        assert!(!member.counts().pivoted());
    });
}

#[test]
fn damping_reaches_solutions_that_plain_newton_would_not() {
    let start_is = |case: Case, z: f64| {
        case.save_at([0.0]).check(|m| assert_near(m.series("z").unwrap()[0], z, 1e-6))
    };
    start_is(constrained(4.0, |x, z| z.tanh() - 0.5 * x), 0.5f64.atanh());
    start_is(constrained(50.0, |x, z| z.ln() + x), 1.0 / E);
    start_is(constrained(1e-30, |x, z| z.ln() + x), 1.0 / E);
    start_is(constrained(1e-200, |x, z| z.sqrt() - x), 1.0);
    start_is(constrained(5.0, |x, z| 1e-9 * (z / 0.026).exp() - x), 0.026 * 1e9f64.ln());
    start_is(constrained(0.0, |x, z| 1e-9 * (z / 0.026).exp() - x), 0.026 * 1e9f64.ln());
}

#[test]
fn a_constraint_without_a_solution_is_named() {
    for guess in [0.0, 0.7, 1.0] {
        constrained(guess, |_, z| z * z + 1.0).check(|member| {
            assert_failure(member, Reason::NoConsistentStart, "equation 2 (tests");
            assert_eq!((member.end_time(), member.last_good("z").unwrap()), (0.0, guess));
        });
    }
    constrained(-1.0, |x, z| z.ln() - x)
        .check(|member| assert_failure(member, Reason::NonFinite, "equation 2"));
}

#[test]
fn saved_algebraic_states_are_as_accurate_as_the_tolerance() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der(), -0.01 * x);
        m.equation(z, (20.0 * PI * m.time()).sin());
    });
    case.save_at((1..=1000).map(|k| f64::from(k) / 1e3)).check(|member| {
        for (t, z) in member.times().into_iter().zip(member.series("z").unwrap()) {
            assert_near(z, (20.0 * PI * t).sin(), 2e-6);
        }
    });
}

#[test]
fn derivatives_may_have_factors_and_stand_on_either_side() {
    let case = Case::new(0.0, 1.0, |m| {
        let (k, [a, b, c, d]) =
            (m.parameter("k", 2.0), ["a", "b", "c", "d"].map(|name| m.state(name, 1.0)));
        m.equation(2.0 * a.der(), -a);
        m.equation(-0.5 * b, b.der());
        m.equation((k * c.der() + c) / 3.0, 0.0);
        m.equation(3.0 * d.der() + d, d.der());
    });
    case.check(|member| {
        ["a", "b", "c", "d"].iter().for_each(|name| assert_value(member, name, (-0.5f64).exp()))
    });
}

#[test]
fn a_start_keeps_what_a_coupled_mass_matrix_conserves() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der() + z.der(), -(x + z));
        m.equation(0.0, x - z);
    });
    case.gives("x", 0.5 / E);

    // No row is zero, but the difference of the two is the constraint x = z.
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        m.equation(0.1 * x.der() + 0.3 * z.der(), -0.4 * x);
        m.equation(0.3 * x.der() + 0.9 * z.der(), -1.2 * z);
    });
    case.gives("z", 0.25 / E);
}

#[test]
fn equations_need_not_be_in_the_order_of_their_states() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, u, v) = (m.state("x", 1.0), m.state("u", 2.0), m.state("v", 1.0));
        m.equation(x.der(), -x);
        m.equation(0.0, v - x);
        m.equation(0.0, u - 2.0 * x);
    });
    case.gives("u", 2.0 / E);
}

#[test]
fn members_that_no_fixed_order_serves_fall_back_to_pivoting() {
    let model = Model::build(|m| {
        let (a, x, u, v) =
            (m.parameter("a", 0.0), m.state("x", 1.0), m.state("u", 0.0), m.state("v", 0.0));
        m.equation(x.der(), -x);
        m.equation(a.cos() * u + a.sin() * v, x);
        m.equation(a.cos() * v, a.sin() * u);
    });
    let angles = (0..=64)
        .map(|k| PI * f64::from(k) / 64.0)
        .chain((4..16).map(|k| PI / 2.0 + 0.1f64.powi(k)));
    let members = Members::from_rows(&["a"], angles.map(|a| [a])).unwrap();
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        let results = solver.solve(&members, &Span::new(0.0, 1.0).save_at([0.5])).unwrap();
        for member in results.iter() {
            let a = member.get("a").unwrap();
            assert_value(member, "u", a.cos() / E);
            assert_value(member, "v", a.sin() / E);
            assert_near(member.series("v").unwrap()[0], a.sin() / E.sqrt(), 5e-6);
            assert!(a.cos().abs() < 1e-3 || !member.counts().pivoted());
        }
    }
}

#[test]
fn a_pivot_that_vanishes_on_the_way_is_noticed() {
    let case = Case::new(0.0, 2.0, |m| {
        let (x, u, v) = (m.state("x", 1.0), m.state("u", 0.0), m.state("v", 0.0));
        let weight = 10.0 * (x - 0.5).max(0.0) + 10.0 * (0.11 - x).max(0.0) * 1e3;
        m.equation(x.der(), -x);
        m.equation(weight * u + v, x);
        m.equation(weight * v - u, 2.0 * x);
    });
    case.check(|member| {
        assert!(member.counts().pivoted());
        assert_near(member.get("u").unwrap(), -2.0 * (-2f64).exp(), 5e-6);
    });
}

#[test]
fn a_very_stiff_ode_with_zeros_on_its_diagonal_keeps_its_digits() {
    // u and v follow x at once, through a matrix whose first pivot is only 1 / (gamma h).
    let case = Case::new(0.0, 1.0, |m| {
        let (x, u, v) = (m.state("x", 1.0), m.state("u", 2.0), m.state("v", 1.0));
        m.equation(x.der(), -x);
        m.equation(u.der(), 1e17 * (v - x));
        m.equation(v.der(), 1e17 * (3.0 * x - u - v));
    });
    case.check(|member| {
        assert_value(member, "u", 2.0 / E);
        assert!(member.counts().attempts() < 100);
    });
}

#[test]
fn a_parameter_may_make_an_equation_algebraic() {
    let model = Model::build(|m| {
        let (lag, x, z) = (m.parameter("lag", 0.0), m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der(), -x);
        m.equation(lag * z.der(), x - z);
    });
    let members = Members::from_rows(&["lag"], [[0.0], [1e-12], [0.5]]).unwrap();
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        for member in solver.solve(&members, &Span::new(0.0, 1.0).save_at([0.0])).unwrap().iter() {
            let lag = member.get("lag").unwrap();
            assert_value(member, "z", (1.0 / E - (-1.0 / lag).exp()) / (1.0 - lag));
            assert_eq!(member.series("z").unwrap(), [f64::from(lag == 0.0)]);
            assert!(!member.counts().pivoted());
        }
    }
}

#[test]
fn a_parameter_may_change_the_rank_of_a_coupled_mass_matrix() {
    // The sum decays with the time constant 1 + c, and the difference with 1 - c.
    let model = Model::build(|m| {
        let (c, x, z) = (m.parameter("c", 0.5), m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der() + c * z.der(), -x);
        m.equation(c * x.der() + z.der(), -z);
    });
    let members = Members::from_rows(&["c"], [[0.0], [0.5], [1.0], [-1.0], [1.0 - 1e-10]]).unwrap();
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        for member in solver.solve(&members, &Span::new(0.0, 1.0)).unwrap().iter() {
            let c = member.get("c").unwrap();
            assert_value(member, "x", 0.5 * ((-1.0 / (1.0 + c)).exp() + (-1.0 / (1.0 - c)).exp()));
        }
    }
}

#[test]
fn a_member_whose_index_is_above_one_says_so() {
    let model = Model::build(|m| {
        let (k, x, z) = (m.parameter("k", 1.0), m.state("x", 0.0), m.state("z", 0.0));
        m.equation(x.der(), z);
        m.equation(k * z + x, m.time());
    });
    let members = Members::from_rows(&["k"], [[1.0], [0.0]]).unwrap();
    for solver in solvers(&Solver::builder(model.as_ref().unwrap())) {
        let results = solver.solve(&members, &Span::new(0.0, 1.0)).unwrap();
        assert_value(results.member(0), "x", 1.0 / E);
        assert_failure(results.member(1), Reason::SingularMatrix, "equation 2");
        assert!(results.member(1).get("x").unwrap_err().to_string().contains("index is above 1"));
    }
}

#[test]
fn algebraic_states_follow_a_jump_in_time() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 0.0), m.state("z", 1.0));
        m.equation(x.der(), z);
        m.equation(z * z * z, m.time().lt(0.25).select(1.0, 27.0));
    });
    case.save_at([0.25, 0.2500001]).check(|member| {
        assert_value(member, "x", 2.5);
        member
            .series("z")
            .unwrap()
            .into_iter()
            .zip([1.0, 3.0])
            .for_each(|(z, exact)| assert_near(z, exact, 1e-6));
    });
}

#[test]
fn a_guess_of_zero_need_not_be_regular() {
    constrained(0.0, |x, z| z * z.abs() - x).gives("z", (-0.5f64).exp());
    constrained(0.0, |x, z| z * z * z + x).gives("z", -(-1.0f64 / 3.0).exp());
    constrained(0.0, |x, z| z.ln() - x.ln()).gives("z", 1.0 / E);
}

#[test]
fn a_titration_stays_on_its_positive_solution() {
    let case = Case::new(0.0, 2.0, |m| {
        let (acid, protons) = (m.state("acid", 0.1), m.state("protons", 0.1));
        m.equation(acid.der(), -0.1);
        m.equation(protons * (protons - acid), 1e-14);
    });
    case.options(|b| b.atol(1e-20)).save_at([1.5]).check(|member| {
        assert_near(member.get("protons").unwrap(), 1e-13, 1e-17);
        assert_near(member.series("protons").unwrap()[0], 2e-13, 1e-17);
    });
}

#[test]
fn an_algebraic_state_may_jump_with_a_state_under_saves_and_events() {
    for (with_event, flipped) in [(false, 1.0), (true, 1.0), (true, -1.0)] {
        let case = Case::new(0.0, 2.0, |m| {
            let [clock, y, z] = ["clock", "y", "z"].map(|name| m.state(name, 0.0));
            m.equation(clock.der(), 1.0);
            m.equation(y.der(), z - y);
            m.equation(z, clock.gt(1.0).select(1.0, 0.0));
            let w = m.state("w", 1.0);
            m.equation(clock.gt(1.5).select(flipped, 1.0) * (w * w * w - 1.0), 0.0);
            if with_event {
                m.event("jump", clock - 1.0);
            }
        });
        case.save_at([1.0])
            .check(|member| assert_near(member.get("y").unwrap(), 1.0 - 1.0 / E, 1e-5));
    }
}
