//! Mass matrices that vary, and equations that are not linear in the derivatives.

use std::f64::consts::{E, PI};

use lockstep_ode::{ErrorKind, Expr, Members, Method, Model, Reason, Solver, Span};
use proptest::prelude::*;

use crate::case::{Case, assert_failure, assert_near, assert_value, fingerprint, seeded, solvers};
use crate::problems::by_name;

#[test]
fn auto_picks_a_method_for_the_form_and_the_others_name_one() {
    type Left = for<'m> fn(Expr<'m>, Expr<'m>) -> Expr<'m>;
    let forms: [(Left, Method); 7] = [
        (|_, z| 2.0 * z.der(), Method::Rodas4),
        (|_, z| z * z.der(), Method::Extrapolation),
        (|t, z| z.der() / (1.0 + t), Method::Extrapolation),
        (|t, z| t.lt(1.0).select(z.der(), 2.0 * z.der()), Method::Extrapolation),
        (|_, z| z.der().powi(3), Method::Bdf),
        (|_, z| z.der() + z.der().floor(), Method::Bdf),
        (|_, z| z.der() + z.der().gt(0.0).select(1.0, 0.0), Method::Bdf),
    ];
    let by_reach = [Method::Rodas4, Method::Extrapolation, Method::Bdf, Method::ImplicitEuler];
    for (left, first) in forms {
        let model = Model::build(|m| {
            m.equation(m.state("y", 1.0).der(), 1.0);
            m.equation(left(m.time(), m.state("z", 1.0)), 1.0);
        });
        let builder = Solver::builder(&model.unwrap());
        assert_eq!(builder.clone().build().unwrap().method(), first);
        let (unable, able) = by_reach.split_at(by_reach.iter().position(|&m| m == first).unwrap());
        assert!(able.iter().all(|&method| builder.clone().method(method).build().is_ok()));
        for &method in unable {
            let error = builder.clone().method(method).build().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidSetting);
            let words = [
                format!("`Method::{method:?}` cannot"),
                format!("use `Method::{first:?}`"),
                "equation 2".into(),
            ];
            assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
        }
    }
}

#[test]
fn a_mass_may_follow_the_state_or_the_time_and_jump() {
    let case = Case::new(0.0, 2.0, |m| {
        let (t, [a, b, c]) = (m.time(), ["a", "b", "c"].map(|name| m.state(name, 1.0)));
        m.equation(a * a.der(), 1.0);
        m.equation((1.0 + t) * b.der(), -b);
        m.equation(t.lt(0.5).select(1.0, 3.0) * c.der(), -c);
    });
    case.save_at([1.5]).check(|member| {
        assert_value(member, "a", 5f64.sqrt());
        assert_value(member, "b", 1.0 / 3.0);
        assert_value(member, "c", 1.0 / E);
        assert_near(member.series("a").unwrap()[0], 2.0, 1e-5);
    });
}

#[test]
fn a_tank_that_starts_empty_takes_the_concentration_of_its_feed() {
    let case = Case::new(0.0, 2.0, |m| {
        let (volume, c) = (m.state("volume", 0.0), m.state("c", 0.0));
        m.equation(volume.der(), 1.0);
        m.equation(volume * c.der(), 3.0 + m.time() - c);
    });
    case.save_at([0.0]).check(|member| {
        assert_eq!(member.series("c").unwrap(), [3.0]);
        assert_value(member, "c", 4.0);
    });
}

#[test]
fn a_varying_mass_matrix_may_be_singular_without_a_zero_row() {
    // The second equation is (1 + x^2) times the first, plus the constraint x = z.
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        let first = (2.0 + z) * (x.der() + z.der() + x + z);
        m.equation(first, 0.0);
        m.equation((1.0 + x * x) * first, x - z);
    });
    case.save_at([0.0]).check(|member| {
        assert_near(member.series("z").unwrap()[0], 0.5, 1e-9);
        assert_value(member, "x", 0.5 / E);
    });
}

#[test]
fn a_varying_mass_matrix_may_gain_rank_on_the_way() {
    // z = 1 + clock holds until the clock passes 1. Then (clock - 1) z' = 1 + clock - z.
    let case = Case::new(0.0, 3.0, |m| {
        let [clock, x, z] = ["clock", "x", "z"].map(|name| m.state(name, 0.0));
        m.equation(clock.der(), 1.0);
        m.equation(x.der() + z.der(), 0.0);
        m.equation(x.der() + (1.0 + (clock - 1.0).max(0.0)) * z.der(), 1.0 + clock - z);
    });
    case.check(|member| {
        assert_value(member, "z", 3.0);
        assert_value(member, "x", -3.0);
    });
}

#[test]
fn a_solution_that_ends_where_its_mass_vanishes_fails_there() {
    let case = Case::new(0.0, 1.0, |m| {
        let y = m.state("y", 1.0);
        m.equation(y * y.der(), -1.0);
    });
    case.check(|member| {
        assert!(!member.is_success());
        assert_near(member.end_time(), 0.5, 1e-4);
    });
}

#[test]
fn the_guess_picks_among_the_derivatives_that_solve_an_equation() {
    for sign in [1.0, -1.0] {
        let case = Case::new(0.0, 1.0, |m| {
            let y = m.state("y", 0.0);
            m.equation(y.der() * y.der(), 1.0 + y * y);
            m.guess_der(y, 0.3 * m.parameter("sign", sign));
        });
        case.bdf_at(1e-7).gives("y", sign * 1f64.sinh());
    }
    let misused = Model::build(|m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), 1.0);
        m.guess_der(y, y);
    });
    assert!(misused.unwrap_err().to_string().contains("guess_der at tests"));
}

#[test]
fn a_derivative_is_found_from_a_guess_at_which_the_equation_is_flat() {
    let case = Case::new(0.0, 1.0, |m| {
        let (y, flow) = (m.state("y", 1.0), m.state("flow", 4.0));
        m.equation(y.der().powi(3), -y.powi(3));
        m.equation(flow.der() * flow.der().abs(), -flow);
    });
    case.check(|member| {
        assert_value(member, "y", 1.0 / E);
        assert_value(member, "flow", 2.25);
    });
}

#[test]
fn an_algebraic_state_may_appear_only_beside_derivatives() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der().powi(3) + x.der(), -x.powi(3) - x + (z - 2.0 * x));
        m.equation(x.der().exp(), (x - z).exp());
    });
    case.save_at([0.0]).check(|member| {
        assert_near(member.series("z").unwrap()[0], 2.0, 1e-6);
        assert_value(member, "z", 2.0 / E);
    });
}

#[test]
fn an_equation_that_no_derivative_solves_is_named() {
    let case = Case::new(0.0, 1.0, |m| {
        m.equation(m.state("x", 1.0).der(), 1.0);
        m.equation(m.state("y", 1.0).der().powi(2), -1.0);
    });
    case.check(|member| assert_failure(member, Reason::NoConsistentStart, "equation 2"));
}

#[test]
fn derivatives_follow_events_and_jumps_in_either_direction() {
    for (start, end) in [(0.0, 3.0), (3.0, 0.0)] {
        let case = Case::new(start, end, |m| {
            let (y, rate) = (m.state("y", 0.0), m.state("rate", 1.0));
            let wanted = rate * m.time().lt(1.5).select(1.0, 4.0);
            m.equation(rate.der(), 0.0);
            m.equation(y.der().powi(3) + y.der(), wanted.powi(3) + wanted);
            m.event("turn", y.abs() - 1.0).rising().set(rate, -0.1);
        });
        case.gives("y", if start == 0.0 { 1.0 - 0.05 - 0.6 } else { -1.0 + 0.5 + 0.15 });
    }
}

/// So dense that correcting for a change in the mass matrix costs less than factorising it.
#[test]
fn a_dense_varying_mass_matrix_gives_the_closed_form() {
    let case = Case::new(0.0, 1.0, |m| {
        let y: Vec<_> = (0..48).map(|k| m.state(&format!("y{k}"), 1.0)).collect();
        let misses: Vec<_> =
            y.iter().zip(0..).map(|(&y, k)| y.der() + f64::from(k) / 24.0 * y).collect();
        let shared: Expr =
            y.iter().zip(0..).map(|(&y, k)| y - (-f64::from(k) / 24.0 * m.time()).exp()).sum();
        for (&miss, &y) in misses.iter().zip(&y) {
            m.equation((1.0 + y * y) * miss, -shared);
        }
    });
    case.check(|member| {
        (0..48).for_each(|k| assert_value(member, &format!("y{k}"), (-f64::from(k) / 24.0).exp()))
    });
}

#[test]
fn saved_values_of_a_model_with_a_varying_mass_are_accurate() {
    let span = Span::new(0.0, 2.0 * PI).save_at((0..=100).map(|k| 0.02 * PI * f64::from(k)));
    for solver in ["varmass", "implicit"]
        .into_iter()
        .flat_map(|name| solvers(&Solver::builder(&by_name(name))).collect::<Vec<_>>())
    {
        let results = solver.solve(&Members::nominal(), &span).unwrap();
        for (t, y3) in
            results.member(0).times().into_iter().zip(results.member(0).series("y3").unwrap())
        {
            assert_near(y3, t.cos(), 1e-5);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn members_of_every_form_are_independent(
        exponents in prop::collection::vec(-1.0..7.0f64, 2..40),
        name in prop::sample::select(&["varmass", "implicit"][..]),
        lanes in prop::sample::select(&[2, 8, 16][..]),
    ) {
        let (model, span) = (by_name(name), Span::new(0.0, 2.0).save_at([0.7]));
        let members = Members::from_rows(&["p1"], exponents.iter().map(|&x| [10f64.powf(x)])).unwrap();
        let at_width = |lanes| solvers(&Solver::builder(&model).lanes(lanes)).collect::<Vec<_>>();
        for (one, many) in at_width(1).into_iter().zip(at_width(lanes)) {
            let [alone, together] = [one, many].map(|solver| solver.solve(&members, &span).unwrap());
            for (alone, together) in alone.iter().zip(together.iter()) {
                prop_assert_eq!(fingerprint(&model, alone), fingerprint(&model, together));
                assert_near(alone.get("y1").unwrap(), 2f64.sin(), 2e-5);
            }
        }
    }
}
