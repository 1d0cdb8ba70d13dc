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
fn a_mass_that_is_zero_at_the_start_never_changes_a_start_value() {
    let tank = |start: f64| {
        Case::new(0.0, 2.0, |m| {
            let (volume, c) = (m.state("volume", 0.0), m.state("c", start));
            m.equation(volume.der(), 1.0);
            m.equation(volume * c.der(), 3.0 + m.time() - c);
        })
    };
    tank(3.0).gives("c", 4.0);
    tank(0.0).check(|member| match member.is_success() {
        true => assert_value(member, "c", 4.0),
        false => assert_failure(member, Reason::SingularMatrix, "the factor of der() is zero"),
    });

    let guessed = Case::new(0.0, 0.3, |m| {
        let (level, area) = (m.state("level", 2.0), m.state("area", 0.0));
        m.equation(area, 3.0 * level);
        m.equation(area * level.der(), -level);
    });
    guessed.gives("level", 1.9);
    let singular = Case::new(0.0, 1.0, |m| {
        let y = m.state("y", 1.0);
        m.equation(m.time().sqrt() * y.der(), -y);
    });
    singular.check(|member| assert_near(member.get("y").unwrap(), (-2f64).exp(), 1e-5));
}

#[test]
fn a_parameter_may_switch_off_a_varying_mass() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 5.0));
        m.equation(x.der(), -x);
        m.equation(m.parameter("lag", 0.0) * (1.0 + x * x) * z.der(), x - z);
    });
    case.gives("z", 1.0 / E);
}

#[test]
fn a_solution_keeps_its_side_of_a_mass_that_is_nearly_zero() {
    let case = Case::new(0.0, 3.0, |m| {
        let oxide = m.state("oxide", 1e-9);
        m.equation(oxide * oxide.der(), 2.0);
    });
    case.options(|b| b.rtol(1e-4))
        .check(|member| assert_near(member.get("oxide").unwrap(), 12f64.sqrt(), 1e-2));
}

#[test]
fn a_state_may_be_defined_from_a_derivative() {
    let case = Case::new(0.0, 1.0, |m| {
        let (y, power) = (m.state("y", 1.0), m.state("power", 0.0));
        m.equation(y.der(), -y);
        m.equation(power, y.der() * y.der());
    });
    for first_step in [1e-4, 2e-4, 5e-4] {
        case.clone().options(|b| b.first_step(first_step)).gives("power", (-2f64).exp());
    }
}

#[test]
fn a_derivative_leaves_zero_after_a_jump_and_may_have_any_size() {
    for size in [1.0, 1e9, 1e-9] {
        let case = Case::new(0.0, 2.0 / size, |m| {
            let y = m.state("y", 0.0);
            m.equation(y.der() * y.der().abs(), m.time().gt(1.0 / size).select(size * size, 0.0));
        });
        case.gives("y", 1.0);
    }
}

#[test]
fn friction_and_hysteresis_are_followed_through_their_corners() {
    // Each is piecewise linear in the derivative, and so can be solved for it.
    type Side = for<'m> fn(Expr<'m>) -> Expr<'m>;
    let laws: [(Side, Side); 2] = [
        (
            |v| v + (1e6 * v).max(-0.5).min(0.5),
            |f| f - (f * (1e6 / (1e6 + 1.0))).max(-0.5).min(0.5),
        ),
        (|v| v.gt(0.0).select(v, 12.0 * v), |f| f.gt(0.0).select(f, f / 12.0)),
    ];
    let (members, span) = (Members::linear("push", 1.0, 3.0, 21).unwrap(), Span::new(0.0, 10.0));
    for (force, speed) in laws {
        let solve = |(left, right): (Side, Side), rtol| {
            let model = Model::build(|m| {
                let (push, x) = (m.parameter("push", 1.0), m.state("x", 0.0));
                m.equation(left(x.der()), right(push * m.time().sin() - x));
            });
            let builder =
                Solver::builder(&model.unwrap()).rtol(rtol).largest_step(0.5).max_steps(20_000);
            builder.build().unwrap().solve(&members, &span).unwrap()
        };
        let exact = solve((|v| v, speed), 1e-11);
        for rtol in [1e-3, 1e-6, 1e-8] {
            for (member, exact) in solve((force, |f| f), rtol).iter().zip(exact.iter()) {
                assert_near(member.get("x").unwrap(), exact.get("x").unwrap(), 100.0 * rtol);
            }
        }
    }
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
fn equations_may_share_the_root_of_a_derivative() {
    let case = Case::new(0.0, 1.0, |m| {
        let (x, z) = (m.state("x", 1.0), m.state("z", 0.0));
        m.equation(x.der().sqrt(), x.sqrt());
        m.equation(z, x.der().sqrt());
        m.guess_der(x, 2.0);
    });
    case.gives("z", 0.5f64.exp());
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
