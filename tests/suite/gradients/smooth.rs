//! Models without jumps.

use lockstep_ode::{Members, Method, Solver, Span, Status};
use proptest::prelude::*;

use super::{Problem, assert_derivative, assert_gives, methods};
use crate::case::{ENGINES, assert_near, decay, seeded};
use crate::problems::gradients;
use crate::problems::workloads::{WORKLOADS, reformer_points};
use crate::reactor::{PARAMETERS, Reactor};

#[test]
fn a_decay_has_its_closed_form_at_the_end_and_at_save_points() {
    let problem = Problem::new(&["k", "y"], Span::new(0.0, 3.0).save_at([0.0, 0.7, 3.0]), |m| {
        let (k, y) = (m.parameter("k", 1.0), m.state("y", 2.0));
        m.equation(y.der(), -k * y);
        m.output("rate", k * y);
    });
    problem.check_all(&Members::linear("k", 0.0, 2.0, 7).unwrap(), |member| {
        let k = member.get("k").unwrap();
        let [by_k, by_start, of_rate, of_time] =
            ["d(y)/d(k)", "d(y)/d(y)", "d(rate)/d(k)", "d(time)/d(k)"]
                .map(|name| member.series(name).unwrap());
        for (i, t) in member.times().into_iter().enumerate() {
            let share = (-k * t).exp();
            assert_derivative(by_k[i], -2.0 * t * share);
            assert_derivative(by_start[i], share);
            assert_near(of_rate[i], 2.0 * share * (1.0 - k * t), 2e-5);
            assert_eq!(of_time[i], 0.0);
        }
        assert_eq!(member.get("d(y)/d(k)").unwrap(), by_k[2]);
    });
}

#[test]
fn the_references_are_met_at_the_default_tolerances() {
    for workload in WORKLOADS {
        let Some(reference) = gradients::reference(workload.name) else { continue };
        let model = workload.model();
        let inputs = Vec::from_iter(model.parameters());
        let builder = Solver::builder(&model).gradients(&inputs);
        for (method, engine) in
            methods(&builder).into_iter().flat_map(|method| ENGINES.map(|engine| (method, engine)))
        {
            let solver = builder.clone().method(method).engine(engine).build().unwrap();
            let results = solver.solve(&Members::nominal(), &workload.span()).unwrap();
            let error = gradients::error(
                &gradients::scaled(&model, &inputs, results.member(0)),
                &reference,
            );
            assert!(error < 1e-4, "{}: {error:e} with {solver:?}", workload.name);
        }
    }
}

#[test]
fn a_dae_has_its_closed_form_from_a_start_that_is_only_a_guess() {
    // z = sqrt(p) y, so y = a exp(-sqrt(p) t).
    let problem = Problem::new(&["p", "y", "z"], Span::new(0.0, 1.0).save_at([0.0, 0.4]), |m| {
        let (p, y, z) = (m.parameter("p", 4.0), m.state("y", 3.0), m.state("z", 1.0));
        m.equation(y.der(), -z);
        m.equation(z * z, p * y * y);
    });
    problem.check(|member| {
        for (i, t) in member.times().into_iter().enumerate() {
            let (y, at) = (3.0 * (-2.0 * t).exp(), |name| member.series(name).unwrap()[i]);
            assert_derivative(at("d(y)/d(p)"), -t * y / 4.0);
            assert_near(at("d(z)/d(p)"), y / 4.0 - t * y / 2.0, 1e-5);
            assert_derivative(at("d(z)/d(y)"), 2.0 * y / 3.0);
            assert_near(at("d(z)/d(z)"), 0.0, 1e-12);
        }
    });
}

#[test]
fn an_input_may_be_in_the_mass_matrix() {
    let span = || Span::new(0.0, 1.0).save_at([0.0, 0.3]);
    let diagonal = Problem::new(&["V", "q"], span(), |m| {
        let (volume, q, y) = (m.parameter("V", 1.0), m.parameter("q", 1.0), m.state("y", 1.0));
        m.equation(volume * y.der(), q * m.time().cos() - y * y);
    });
    diagonal.agrees_with_differences(&[0.4, 2.0], 5e-5);
    // Only a + c b is kept at the start, so what is kept depends on c.
    let singular = Problem::new(&["c", "a", "b"], span(), |m| {
        let (c, a, b) = (m.parameter("c", 1.0), m.state("a", 1.0), m.state("b", 1.0));
        m.equation(a.der() + c * b.der(), -a * b);
        m.equation(2.0 * a.der() + 2.0 * c * b.der(), b - 3.0 * a);
    });
    singular.agrees_with_differences(&[0.5, 1.0, 0.3], 5e-5);
}

#[test]
fn a_start_value_follows_its_formula_unless_the_members_set_it() {
    let problem = Problem::new(&["k"], Span::new(0.0, 1.0), |m| {
        let k = m.parameter("k", 2.0);
        let y = m.state("y", k * k);
        m.equation(y.der(), -y);
    });
    problem.check(|member| assert_gives(member, "d(y)/d(k)", 4.0 / 1f64.exp()));
    problem
        .check_all(&Members::listed("y", [4.0]), |member| assert_gives(member, "d(y)/d(k)", 0.0));
}

#[test]
fn the_derivative_of_a_state_at_rest_is_controlled_whatever_the_size_of_the_input() {
    let problem = Problem::new(&["a", "y"], Span::new(0.0, 10.0).save_at([0.5, 4.4]), |m| {
        let (a, y) = (m.parameter("a", 0.0), m.state("y", 1.0));
        m.equation(y.der(), 1.0 - y + a * (5.0 * m.time()).sin());
    });
    problem.check_all(&Members::listed("a", [0.0, 1e-14, 1e-3]), |member| {
        for (i, t) in member.times().into_iter().enumerate() {
            let forced = ((5.0 * t).sin() - 5.0 * (5.0 * t).cos() + 5.0 * (-t).exp()) / 26.0;
            assert_near(member.series("d(y)/d(a)").unwrap()[i], forced, 1e-5);
            assert_derivative(member.series("d(y)/d(y)").unwrap()[i], (-t).exp());
        }
    });
}

#[test]
fn a_pulse_of_no_height_is_not_stepped_over() {
    let problem = Problem::new(&["height"], Span::new(0.0, 100.0), |m| {
        let (height, y) = (m.parameter("height", 0.0), m.state("y", 1.0));
        m.equation(y.der(), height * (-((m.time() - 61.3) / 0.01).powi(2)).exp());
    });
    problem.check(|member| {
        assert_near(member.get("d(y)/d(height)").unwrap(), 0.01 * std::f64::consts::PI.sqrt(), 1e-6)
    });
}

#[test]
fn a_derivative_that_dips_below_atol_and_returns_is_followed() {
    // The state stays at zero, and the derivative is exp(-50 sin t).
    let problem = Problem::new(&["y"], Span::new(0.0, std::f64::consts::PI), |m| {
        let y = m.state("y", 0.0);
        m.equation(y.der(), -50.0 * m.time().cos() * y * (1.0 - y));
    });
    problem.check(|member| assert_near(member.get("d(y)/d(y)").unwrap(), 1.0, 1e-2));
}

#[test]
fn a_stiff_derivative_is_right_between_the_steps_and_at_an_end_that_moves() {
    let problem =
        Problem::new(&["a", "end"], Span::new(0.0, "end").save_at([0.9, 2.3, 4.1]), |m| {
            let (a, y, t) = (m.parameter("a", 0.0), m.state("y", 0.0), m.time());
            m.parameter("end", 5.0);
            m.equation(y.der(), -1e7 * (y - a * t.sin()) + a * t.cos());
        });
    problem.check_all(&Members::listed("a", [0.0, 1.0]), |member| {
        member
            .series("d(y)/d(a)")
            .unwrap()
            .into_iter()
            .zip(member.times())
            .for_each(|(ours, t)| assert_near(ours, t.sin(), 1e-4));
        assert_near(
            member.get("d(y)/d(end)").unwrap(),
            member.get("a").unwrap() * 5f64.cos(),
            1e-4,
        );
    });
}

#[test]
fn both_ends_of_the_span_may_be_inputs_in_either_direction() {
    let problem = Problem::new(&["from", "to", "k"], Span::new("from", "to").save_at([1.0]), |m| {
        let [_, _, k] = ["from", "to", "k"].map(|name| m.parameter(name, 1.0));
        let (y, z) = (m.state("y", 1.0), m.state("z", 0.0));
        m.equation(y.der(), -k * z);
        m.equation(z, y * m.time());
        m.output("both", z + m.time());
    });
    problem.agrees_with_differences(&[0.5, 2.0, 0.7], 5e-5);
    problem.agrees_with_differences(&[1.5, 0.2, 0.7], 5e-5);
}

#[test]
fn a_member_is_not_steady_while_a_derivative_moves() {
    let problem = Problem::new(&["level"], Span::new(0.0, 1e6), |m| {
        let (level, y) = (m.parameter("level", 1.0), m.state("y", 1.0));
        m.equation(y.der(), 0.01 * (level - y));
    });
    problem.options(|b| b.stop_when_steady(200.0)).check(|member| {
        assert_eq!(member.status(), Status::Steady);
        assert_gives(member, "d(y)/d(level)", 1.0);
    });
}

#[test]
fn every_function_is_differentiated_twice() {
    let problem = Problem::new(&["p", "x"], Span::new(0.0, 0.5), |m| {
        let (p, x) = (m.parameter("p", 1.0), m.state("x", 1.0));
        let u = p * x;
        let table = m.lookup_smooth(u, [(0.0, 0.0), (0.5, 1.0), (2.0, 1.5), (3.0, 4.0)]);
        let terms = [
            u.exp(),
            u.ln(),
            u.log10(),
            u.log2(),
            u.sqrt(),
            u.cbrt(),
            u.sin(),
            u.cos(),
            u.tan(),
            u.tanh(),
            u.sinh(),
            u.cosh(),
            u.asinh(),
            u.atanh(),
            u.asin(),
            u.acos(),
            u.erf(),
            u.erfc(),
            u.ln_gamma(),
            u.exprel(),
            u.exp_m1(),
            u.ln_1p(),
            x.powf(p),
            p.powf(x),
            x.hypot(p),
            x.atan2(p),
            table,
        ];
        m.equation(x.der(), -0.3 * x);
        for (k, term) in terms.into_iter().enumerate() {
            let y = m.state(&format!("y{k}"), 0.0);
            m.equation(y.der(), 30.0 * (term - y));
            m.output(&format!("f{k}"), term);
        }
    });
    problem.agrees_with_differences(&[0.8, 0.9], 5e-5);
}

#[test]
fn a_tank_that_runs_dry_has_derivatives_before_and_after() {
    let problem = Problem::new(&["k"], Span::new(0.0, 3.0).save_at([1.0, 2.5]), |m| {
        let (k, level) = (m.parameter("k", 1.0), m.state("level", 1.0));
        m.equation(level.der(), -k * level.sqrt());
    });
    problem.check(|member| {
        let series = member.series("d(level)/d(k)").unwrap();
        assert_derivative(series[0], -0.5);
        assert_near(series[1], 0.0, 1e-4);
    });
}

#[test]
fn the_reformers_two_stages_agree_with_differences() {
    let (points, reactor) = (
        reformer_points(&PARAMETERS, 70).subset(64..70).unwrap(),
        Reactor::new(|b| b.gradients(&PARAMETERS)).unwrap(),
    );
    let tight = Reactor::new(|b| b.method(Method::Rodas5P).rtol(1e-11).atol(1e-15)).unwrap();
    let relax = |reactor: &Reactor, members: &Members| {
        reactor.inlet.solve(members, &Span::new(0.0, crate::reactor::RELAXATION_TIME)).unwrap()
    };
    let bed = |reactor: &Reactor, members: &Members| reactor.run(members).results().unwrap();
    type Stage<'a> = &'a dyn Fn(&Reactor, &Members) -> lockstep_ode::Results;
    let stages: [(Stage, &[&str]); 2] = [
        (&relax, &["theta_CO", "theta_Ni"]),
        (&bed, &["conv_CH4", "conv_CO2", "H2_CO", "X_H2O", "theta_CO"]),
    ];
    for (solve, names) in stages {
        for member in &solve(&reactor, &points) {
            let at = PARAMETERS.map(|name| member.get(name).unwrap());
            let rows = (0..12).map(|k| {
                Vec::from_iter(
                    (0..6).map(|j| at[j] * if j == k / 2 { [1.0001, 0.9999][k % 2] } else { 1.0 }),
                )
            });
            let sides = solve(&tight, &Members::from_rows(&PARAMETERS, rows).unwrap());
            for (name, j) in names.iter().flat_map(|name| (0..6).map(move |j| (name, j))) {
                let right = (sides.member(2 * j).get(name).unwrap()
                    - sides.member(2 * j + 1).get(name).unwrap())
                    / 2e-4;
                let ours = at[j] * member.get(&format!("d({name})/d({})", PARAMETERS[j])).unwrap();
                assert_near(ours, right, 3e-5 * (right.abs() + member.get(name).unwrap().abs()));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_units_of_an_input_do_not_matter(k in 0.1..5.0f64, decades in -15.0..15.0f64, end in 0.1..3.0f64) {
        let unit = 10f64.powf(decades);
        let model = lockstep_ode::Model::build(|m| {
            let (k, y) = (m.parameter("k", k * unit), m.state("y", 1.0));
            m.equation(y.der(), -k / unit * y * y);
        });
        let solver = Solver::builder(&model.unwrap()).gradients(&["k"]).build().unwrap();
        let results = solver.solve(&Members::nominal(), &Span::new(0.0, end)).unwrap();
        assert_derivative(results.member(0).get("d(y)/d(k)").unwrap() * unit, -end / (1.0 + k * end).powi(2));
    }
}

#[test]
fn tighter_tolerances_give_more_digits() {
    let problem =
        Problem::new(&["k"], Span::new(0.0, 2.0), decay).options(|b| b.rtol(1e-11).atol(1e-14));
    problem
        .check(|member| assert_near(member.get("d(y)/d(k)").unwrap(), -2.0 * (-2f64).exp(), 1e-10));
}

#[test]
fn the_manuals_remedies_work_with_every_method() {
    // The state rests on 1, and its derivative is exp(-30 sin t).
    let dip = Problem::new(&["y"], Span::new(0.0, std::f64::consts::PI), |m| {
        let y = m.state("y", 1.0);
        m.equation(y.der(), -30.0 * m.time().cos() * (y - 1.0));
    });
    dip.options(|b| b.atol(1e-22))
        .check(|member| assert_near(member.get("d(y)/d(y)").unwrap(), 1.0, 1e-3));

    let relaxation = Problem::new(&["eps"], Span::new(0.0, 2.0), |m| {
        let (eps, x, v) = (m.parameter("eps", 1.0), m.state("x", 2.0), m.state("v", 0.0));
        m.equation(x.der(), v);
        m.equation(v.der(), ((1.0 - x * x) * v - x) / eps);
    });
    relaxation.options(|b| b.rtol(1e-10).atol(1e-13)).agrees_with_differences(&[1e-3], 1e-3);

    let tanks = Problem::new(&["a"], Span::new(0.0, 8.0), |m| {
        let (a, b) = (m.state("a", 2.0), m.state("b", 1.0));
        let flow = (a - b) / ((a - b).powi(2) + 1e-12).powf(0.25);
        m.equation(a.der(), -flow);
        m.equation(b.der(), flow);
    });
    tanks.check(|member| assert_gives(member, "d(b)/d(a)", 0.5));
}
