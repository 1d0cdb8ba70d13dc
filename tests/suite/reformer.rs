//! The reactor of the main example, against Cantera.

use std::cell::Cell;
use std::collections::HashMap;

use lockstep_ode::{Engine, Member, Members, Model, Solver, Span};

use crate::case::assert_near;
use crate::mechanism::{ADSORBED, GASES};
use crate::problems::workloads::{reformer_points, spread};
use crate::reactor::{BED_LENGTH, Conditions, PARAMETERS, RELAXATION_TIME, Reactor, carried};

fn table(text: &str) -> Vec<HashMap<String, f64>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn reference_points() -> (Members, Vec<HashMap<String, f64>>) {
    let rows = table(include_str!("../data/reformer_outlet.csv"));
    (
        Members::from_rows(&PARAMETERS, rows.iter().map(|row| PARAMETERS.map(|name| row[name])))
            .unwrap(),
        rows,
    )
}

#[track_caller]
fn assert_agrees(value: f64, reference: f64) {
    assert_near(value, reference, 1e-5 * reference.abs() + 1e-12);
}

fn assert_matches_cantera(reactor: &Reactor) {
    let (points, rows) = reference_points();
    for (member, row) in reactor.run(&points).results().unwrap().iter().zip(rows) {
        for (name, &reference) in row.iter().filter(|(name, _)| *name != "id") {
            assert_agrees(member.get(name).unwrap(), reference);
        }
    }
}

fn assert_atoms_are_conserved(member: Member) {
    let [ch4, co2, co, h2, h2o, o2] =
        GASES.map(|(gas, _)| member.get(&format!("F_{gas}")).unwrap());
    let ratio = member.get("co2_ch4").unwrap();
    let methane = (1.0 - member.get("dilution").unwrap()) / (1.0 + ratio);
    assert_near((ch4 + co2 + co) / methane, 1.0 + ratio, 1e-9);
    assert_near((4.0 * ch4 + 2.0 * h2 + 2.0 * h2o) / methane, 4.0, 1e-9);
    assert_near((2.0 * co2 + co + h2o + 2.0 * o2) / methane, 2.0 * ratio, 1e-9);
}

fn assert_none_fails(reactor: &Reactor, count: usize) {
    let points = reformer_points(&PARAMETERS, count);
    let surfaces = reactor.inlet.solve(&points, &Span::new(0.0, RELAXATION_TIME)).unwrap();
    let outlets = reactor.run(&points).results().unwrap();
    assert_eq!(outlets.summary().failed(), 0, "{}", outlets.summary());
    assert_eq!(
        surfaces.iter().chain(outlets.iter()).filter(|member| member.counts().pivoted()).count(),
        0
    );
    outlets.iter().for_each(assert_atoms_are_conserved);
}

#[test]
fn the_rates_are_canteras() {
    let mut reader =
        csv::Reader::from_reader(include_str!("../data/reformer_rates.csv").as_bytes());
    let rows: Vec<(String, f64, f64)> = reader.deserialize().map(Result::unwrap).collect();
    let model = Model::build(|m| {
        let (conditions, y) =
            (Conditions::declare(m), Vec::from_iter(rows.iter().map(|row| m.state(&row.0, row.1))));
        let production = conditions.production(&y[..6], &y[6..]);
        for (k, (name, ..)) in rows.iter().enumerate() {
            m.equation(y[k].der(), 0.0);
            m.output(
                &format!("rate {name}"),
                production[name] * if k < 6 { conditions.sites_per_flow } else { 1.0.into() },
            );
        }
    });
    let solver = Solver::builder(&model.unwrap()).build().unwrap();
    let results = solver.solve(&Members::nominal(), &Span::new(0.0, 0.0)).unwrap();
    for (name, _, rate) in rows {
        assert_near(
            results.member(0).get(&format!("rate {name}")).unwrap(),
            rate,
            1e-12 * rate.abs(),
        );
    }
}

#[test]
fn the_inlet_surfaces_are_canteras() {
    let reactor = Reactor::new(|b| b).unwrap();
    let surfaces =
        reactor.inlet.solve(&reference_points().0, &Span::new(0.0, RELAXATION_TIME)).unwrap();
    for (member, row) in surfaces.iter().zip(table(include_str!("../data/reformer_inlet.csv"))) {
        for name in ADSORBED.map(|name| format!("theta_{name}")) {
            assert_agrees(member.get(&name).unwrap(), row[&name]);
        }
    }
}

#[test]
fn the_outlets_are_canteras_on_both_engines() {
    assert_matches_cantera(&Reactor::new(|b| b).unwrap());
    assert_matches_cantera(&Reactor::new(|b| b.engine(Engine::Portable)).unwrap());
}

#[test]
fn the_profile_along_the_bed_is_canteras() {
    let (reactor, rows) =
        (Reactor::new(|b| b).unwrap(), table(include_str!("../data/reformer_profile.csv")));
    let span = Span::new(0.0, BED_LENGTH).save_at(rows.iter().map(|row| row["z_m"]));
    let (carried, inlet) =
        (carried(), reactor.inlet.run(&Members::nominal(), &Span::new(0.0, RELAXATION_TIME)));
    let results = inlet
        .then(&reactor.bed, &Vec::from_iter(carried.iter().map(String::as_str)), &span)
        .results()
        .unwrap();
    for name in rows[0].keys().filter(|name| *name != "z_m") {
        let series = results.member(0).series(name).unwrap();
        series.into_iter().zip(&rows).for_each(|(value, row)| assert_agrees(value, row[name]));
    }
}

#[test]
fn no_point_of_the_whole_range_fails_or_needs_pivoting() {
    assert_none_fails(&Reactor::new(|b| b).unwrap(), 10_000);
}

#[test]
fn the_order_of_states_and_equations_does_not_matter() {
    let draws = Cell::new(0);
    let shuffled = |count: usize| {
        let first = draws.replace(draws.get() + count);
        let mut order: Vec<usize> = (0..count).collect();
        let key = |k: &usize| spread((first + k).pow(2), 0);
        order.sort_by(|a, b| key(a).total_cmp(&key(b)));
        order
    };
    for shuffle in 0..20 {
        let reactor = Reactor::in_order(&shuffled, |b| b).unwrap();
        assert_matches_cantera(&reactor);
        // The portable engine would take minutes over so many.
        let many = shuffle < 2 && reactor.bed.engine() == Engine::Native;
        assert_none_fails(&reactor, if many { 10_000 } else { 300 });
    }
}
