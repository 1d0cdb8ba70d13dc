//! Reaction networks: conservation and non-negative states.

use lockstep_ode::{Expr, Members, Model, Reason, Solver, Span};
use proptest::prelude::*;

use crate::case::{Case, ENGINES, METHODS, assert_failure, assert_near, seeded, solvers};
use crate::problems::{self, workloads::WORKLOADS};

const SPECIES: [&str; 3] = ["y1", "y2", "y3"];

#[test]
fn robertson_stays_non_negative_at_loose_tolerances_without_clipping() {
    let members = WORKLOADS[0].members(40);
    for (rtol, atol) in [(1e-2, 1e-3), (1e-3, 1e-4), (1e-4, 1e-6)] {
        let builder =
            Solver::builder(&problems::rober(false)).rtol(rtol).atol(atol).non_negative(&SPECIES);
        for solver in solvers(&builder) {
            let span =
                Span::new(0.0, 1e11).save_at((-80..=110).map(|k| 10f64.powf(0.1 * f64::from(k))));
            let results = solver.solve(&members, &span).unwrap();
            assert!(results.summary().succeeded() >= 36, "{solver:?}: {}", results.summary());
            for member in results.iter().filter(|member| member.is_success()) {
                let y = SPECIES.map(|name| member.get(name).unwrap());
                assert!(y.iter().all(|&y| y >= 0.0) && y[0] < 10.0 * atol, "{y:?}");
                assert_near(y.iter().sum(), 1.0, 1e-9);
                assert!(
                    SPECIES.iter().flat_map(|name| member.series(name).unwrap()).all(|y| y >= 0.0)
                );
            }
        }
    }
}

#[test]
fn robertson_survives_the_whole_span_as_its_first_step() {
    let builder = Solver::builder(&problems::rober(false)).atol(1e-14).first_step(1e11);
    for solver in solvers(&builder) {
        let results = solver.solve(&Members::nominal(), &Span::new(0.0, 1e11)).unwrap();
        assert_near(results.member(0).get("y1").unwrap(), 2.083340149701255e-8, 2e-13);
    }
}

#[test]
fn a_state_that_must_turn_negative_fails_where_it_does() {
    let draining = |start| Case::new(0.0, 2.0, |m| m.equation(m.state("y", start).der(), -1.0));
    for (start, time) in [(1.0, 1.0), (-1.0, 0.0)] {
        draining(start).options(|b| b.non_negative(&["y"])).check(|member| {
            assert_failure(member, Reason::NegativeState, "`y`");
            assert_near(member.end_time(), time, 1e-9);
        });
    }
}

#[test]
fn a_long_chain_from_zero_can_be_declared_non_negative() {
    let names = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"];
    let case = Case::new(0.0, 3.0, |m| {
        let y = names.map(|name| m.state(name, f64::from(name == "a")));
        m.equation(y[0].der(), -y[0]);
        y.windows(2).for_each(|pair| m.equation(pair[1].der(), pair[0] - pair[1]));
    });
    case.options(|b| b.non_negative(&names)).gives("j", 3f64.powi(9) / 362_880.0 * (-3f64).exp());
}

/// Species k has the mass k + 1. A reaction joins two species into a third of their summed mass,
/// splits one, or swaps mass between two.
fn network(species: usize, reactions: &[([usize; 3], f64)], start: &[f64]) -> Model {
    let model = Model::build(|m| {
        let y: Vec<Expr> = (0..species).map(|k| m.state(&format!("y{k}"), start[k])).collect();
        let (speed, mut f) = (m.parameter("speed", 1.0), vec![Expr::from(0.0); species]);
        for (number, &([a, b, c], log_rate)) in reactions.iter().enumerate() {
            let (a, b) = (1 + a % species, b % (species + 1));
            let c = (1 + c % (a + b)).clamp((a + b).saturating_sub(species), species);
            let [reactants, products] =
                [[a, b], [c, a + b - c]].map(|side| side.into_iter().filter(|&mass| mass > 0));
            let constant = 10f64.powf(log_rate) * if number % 2 == 0 { speed } else { 1.0.into() };
            let rate = reactants.clone().fold(constant, |rate, mass| rate * y[mass - 1]);
            reactants.for_each(|mass| f[mass - 1] -= rate);
            products.for_each(|mass| f[mass - 1] += rate);
        }
        y.iter().zip(f).for_each(|(y, f)| m.equation(y.der(), f));
        m.output("mass", y.iter().zip(1..).map(|(&y, mass)| f64::from(mass) * y).sum::<Expr>());
    });
    model.unwrap()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_networks_conserve_mass(
        species in 2..9usize,
        reactions in prop::collection::vec((any::<[usize; 3]>(), -2.0..6.0), 1..16),
        start in prop::collection::vec(prop_oneof![Just(0.0), 0.0..1.0], 8),
        method in prop::sample::select(&METHODS[..]),
        engine in prop::sample::select(&ENGINES[..]),
    ) {
        let model = network(species, &reactions, &start);
        let solver = Solver::builder(&model).method(method).engine(engine).atol(1e-12).max_steps(20_000).build().unwrap();
        let members = Members::from_fn(&["speed"], 8, |i, row| row[0] = 0.01 * 3f64.powi(i as i32));
        let results = solver.solve(&members, &Span::new(0.0, 10.0).save_at([0.0, 1e-3, 1.0, 10.0])).unwrap();
        prop_assert_eq!(results.summary().failed(), 0, "{}", results.summary());
        for member in results.iter() {
            prop_assert!(model.states().all(|name| member.get(name).unwrap().is_finite()));
            let mass = member.series("mass").unwrap();
            prop_assert!(mass.iter().all(|now| (now - mass[0]).abs() <= 1e-7 * mass[0]), "{mass:?}");
        }
    }
}
