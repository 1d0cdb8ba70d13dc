//! Derivatives that do not exist, and what is refused.

use lockstep_ode::{
    ErrorKind, Expr, Members, Method, Model, ModelBuilder, Reason, Solver, SolverBuilder, Span,
};

use super::{Problem, assert_gives};
use crate::case::{assert_failure, assert_near, decay};
use crate::problems::by_name;

/// x = amplitude sin t, and whatever `watch` does with it.
fn swing(watch: impl for<'m> FnOnce(&'m ModelBuilder, Expr<'m>) -> Option<Expr<'m>>) -> Problem {
    Problem::new(&["amplitude"], Span::new(0.0, 3.0), |m| {
        let (x, v) = (m.state("x", 0.0), m.state("v", m.parameter("amplitude", 1.0)));
        m.equation(x.der(), v);
        m.equation(v.der(), -x);
        let rate = watch(m, x).unwrap_or(0.0.into());
        m.equation(m.state("w", 0.0).der(), rate);
    })
}

fn grazing() -> Members {
    Members::listed("amplitude", [1.0 - 1e-7, 1.0, 1.0 + 1e-7, 1.0 + 5e-6])
}

#[test]
fn a_member_that_grazes_says_so_on_either_side() {
    let stop = swing(|m, x| (m.event("top", x - 1.0).stop(), None).1);
    let switch = swing(|_, x| Some(x.gt(1.0).select(1.0, 0.0)));
    let trigger = swing(|m, x| (m.when("top", x.ge(1.0)).stop(), None).1);
    for (problem, culprit) in [
        (stop, "the event `top`"),
        (switch, "the condition on the state `x`"),
        (trigger, "the state `x`"),
    ] {
        problem.check_all(&grazing(), |member| {
            assert_failure(member, Reason::NoDerivative, culprit);
            assert!(
                member.last_good("x").is_ok() && member.last_good("d(x)/d(amplitude)").is_err()
            );
        });
    }
}

#[test]
fn tighter_tolerances_tell_a_near_graze_from_one() {
    let problem = swing(|m, x| (m.event("top", x - 1.0).stop(), None).1)
        .options(|b| b.rtol(1e-11).atol(1e-13));
    problem.check_all(&Members::listed("amplitude", [1.0 - 5e-6, 1.0 + 5e-6]), |member| {
        let a = member.get("amplitude").unwrap();
        let right = if a < 1.0 { 0.0 } else { -1.0 / (a * (a * a - 1.0).sqrt()) };
        assert_near(member.get("d(time)/d(amplitude)").unwrap(), right, 1e-4 * right.abs());
    });
}

#[test]
fn a_graze_that_changes_nothing_spoils_only_its_own_record() {
    let problem = swing(|m, x| (m.event("top", x - 1.0), Some(x.min(1.0))).1);
    problem.check_all(&Members::listed("amplitude", [1.0 + 1e-5]), |member| {
        assert_near(member.get("d(x)/d(amplitude)").unwrap(), 3f64.sin(), 1e-5);
        assert!(
            member.events().count() == 2
                && member.events().all(|event| event.get("d(time)/d(amplitude)").is_err())
        );
    });
}

#[test]
fn a_parameter_at_a_corner_of_a_formula_has_no_derivative() {
    let formulas: [for<'m> fn(Expr<'m>, Expr<'m>) -> Expr<'m>; 5] = [
        |p, y| p.abs() * y,
        |p, y| p.sqrt() * y,
        |p, y| p.floor() + y,
        |p, y| p.gt(0.0).select(y, -y),
        |p, y| p.max(0.0) * y,
    ];
    for formula in formulas {
        let write = |m: &ModelBuilder| {
            let (p, q, y) = (m.parameter("p", 0.0), m.parameter("q", 0.0), m.state("y", 1.0));
            m.equation(y.der(), formula(p, y) + q);
        };
        Problem::new(&["q", "p"], Span::new(0.0, 1.0), write)
            .has_no_derivative("the parameter `p`");
        Problem::new(&["q"], Span::new(0.0, 1.0), write)
            .check(|member| assert!(member.is_success()));
    }
}

#[test]
fn a_state_that_rests_on_a_threshold_has_no_derivative_by_what_moves_it() {
    let write = |as_event: bool| {
        move |m: &ModelBuilder| {
            let (k, mode, y) = (m.parameter("k", 1.0), m.state("mode", 1.0), m.state("y", 1.0));
            m.equation(mode.der(), 0.0);
            m.equation(y.der(), -k * if as_event { y } else { mode.gt(1.0).select(2.0 * y, y) });
            as_event.then(|| m.when("on", mode.gt(1.0) & m.time().gt(0.5)).set(y, 0.0));
        }
    };
    for as_event in [false, true] {
        Problem::new(&["mode"], Span::new(0.0, 1.0), write(as_event))
            .has_no_derivative("rested right on its threshold");
        Problem::new(&["k"], Span::new(0.0, 1.0), write(as_event))
            .check(|member| assert_gives(member, "d(y)/d(k)", -(-1f64).exp()));
    }
}

#[test]
fn a_kink_spoils_the_derivative_where_a_member_rests_on_it_but_not_where_it_sets_out() {
    let rectified = Problem::new(&["amplitude"], Span::new(0.0, 5.0), |m| {
        let signal = m.parameter("amplitude", 0.0) * m.time().sin();
        m.equation(m.state("y", 0.0).der(), signal.max(0.0));
    });
    rectified.has_no_derivative("rested right on its threshold");
    let scheduled = Problem::new(&["slope"], Span::new(0.0, 1.0), |m| {
        m.equation(m.state("y", 0.0).der(), (m.parameter("slope", 0.0) * (1.0 + m.time())).abs());
    });
    scheduled.has_no_derivative("rested right on its threshold");
    let on_knot = Problem::new(&["p"], Span::new(0.0, 1.0), |m| {
        let rows = [[0.0, 0.0], [1.0, 1.0], [11.0, 11.0]];
        m.equation(
            m.state("y", 0.0).der(),
            m.lookup_2d(m.parameter("p", 1.0), m.time(), &[0.0, 1.0, 2.0], &[0.0, 1.0], rows),
        );
    });
    on_knot.has_no_derivative("the parameter `p`");
    let guarded = Problem::new(&["y"], Span::new(0.0, 1.0), |m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), m.time() - y.max(0.0));
    });
    guarded.check(|member| assert_gives(member, "d(y)/d(y)", (-1f64).exp()));
}

#[test]
fn a_parameter_on_a_knot_has_a_derivative_only_where_the_table_has_no_kink() {
    const KNOTS: [(f64, f64); 4] = [(0.0, 0.0), (1.0, 1.0), (2.0, 11.0), (3.0, 21.0)];
    for (is_smooth, kinks) in [(false, &[0.0, 1.0, 3.0][..]), (true, &[3.0])] {
        let problem = Problem::new(&["p"], Span::new(0.0, 1.0), |m| {
            let p = m.parameter("p", 0.0);
            m.equation(
                m.state("y", 0.0).der(),
                if is_smooth { m.lookup_smooth(p, KNOTS) } else { m.lookup(p, KNOTS) },
            );
        });
        problem.check_all(&Members::listed("p", [0.5, 1.0, 3.0, 2.0]), |member| {
            match member.last_good("p").unwrap() {
                p if kinks.contains(&p) => {
                    assert_failure(member, Reason::NoDerivative, "the parameter `p`")
                }
                2.0 => assert_gives(member, "d(y)/d(p)", 10.0),
                _ => assert!(member.is_success()),
            }
        });
    }
}

#[test]
fn a_root_that_rests_at_zero_and_a_mass_of_zero_have_none() {
    let root = Problem::new(&["y"], Span::new(0.0, 1.0), |m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), -y);
        m.equation(m.state("x", 0.0).der(), y.sqrt());
    });
    root.has_no_derivative("depends on the state `y`");
    let mass = Problem::new(&["e"], Span::new(0.0, 1.0), |m| {
        let (e, y, z) = (m.parameter("e", 0.0), m.state("y", 1.0), m.state("z", 0.0));
        m.equation(y.der(), -z);
        m.equation(e * z.der(), y - z);
    });
    mass.has_no_derivative("the parameter `e`");
}

#[test]
fn an_output_at_a_corner_has_no_derivative() {
    let write = |is_optional: bool| {
        move |m: &ModelBuilder| {
            let y = m.state("y", 0.0);
            m.equation(y.der(), -y);
            if is_optional { m.optional_output("size", y.abs()) } else { m.output("size", y.abs()) }
        }
    };
    Problem::new(&["y"], Span::new(0.0, 1.0), write(false)).has_no_derivative("`d(size)/d(y)`");
    Problem::new(&["y"], Span::new(0.0, 1.0), write(true)).check(|member| {
        assert_gives(member, "d(y)/d(y)", (-1f64).exp());
        assert_eq!(member.get("d(size)/d(y)").unwrap_err().kind(), ErrorKind::NonFiniteOutput);
    });
}

#[test]
fn causes_that_coincide_have_none_if_their_order_matters() {
    let problem = Problem::new(&["at"], Span::new(0.0, 2.0), |m| {
        let (at, y) = (m.parameter("at", 1.0), m.state("y", 1.0));
        m.equation(y.der(), -m.time().lt(1.0).select(1.0, 2.0) * y);
        m.event("dose", m.time() - at).set(y, y + 1.0);
    });
    problem.has_no_derivative("coincide");
    problem.agrees_with_differences(&[1.01], 5e-5);
}

#[test]
fn a_derivative_that_overflows_is_no_success() {
    let problem = Problem::new(&["y"], Span::new(0.0, 800.0), |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), y - 1.0);
    });
    problem.has_no_derivative("`y`");
}

#[test]
fn what_cannot_be_differentiated_is_refused_when_the_solver_is_built() {
    let model = Model::build(decay).unwrap();
    let by = |inputs: &[&str]| Solver::builder(&model).gradients(inputs);
    let refused = |builder: SolverBuilder, kind, words: &str| {
        let error = builder.build().unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
    };
    for method in
        [Method::Extrapolation, Method::ExtrapolatedEuler, Method::Bdf, Method::ImplicitEuler]
    {
        refused(by(&["k"]).method(method), ErrorKind::InvalidSetting, "Rosenbrock");
    }
    refused(by(&["k"]).subdomains(1), ErrorKind::InvalidSetting, "subdomains");
    refused(by(&["K"]), ErrorKind::UnknownName, "did you mean `k`");
    refused(by(&["k"]).gradients(&["k"]), ErrorKind::InvalidName, "twice");
    refused(by(&["k"; 200_000]), ErrorKind::TooLarge, "250000");
    for name in ["varmass", "implicit"] {
        refused(
            Solver::builder(&by_name(name)).gradients(&["y1"]),
            ErrorKind::InvalidSetting,
            "solve it for der()",
        );
    }
}

#[test]
fn the_remedy_for_a_varying_mass_gives_gradients() {
    // (1 + y^2) y' = -k y
    let problem = Problem::new(&["k"], Span::new(0.0, 1.0), |m| {
        let (k, y, slope) = (m.parameter("k", 1.0), m.state("y", 1.0), m.state("slope", 0.0));
        m.equation(y.der(), slope);
        m.equation((1.0 + y * y) * slope, -k * y);
    });
    problem.check(|member| {
        let y = member.get("y").unwrap();
        assert_gives(member, "d(y)/d(k)", -y / (1.0 + y * y));
    });
}
