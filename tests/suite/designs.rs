//! Grids, random designs and Sobol indices.

use std::f64::consts::PI;

use lockstep_ode::ErrorKind::{InvalidMembers, InvalidName, MemberFailed, TooLarge};
use lockstep_ode::{Distribution, Error, Members, Model, Results, Sensitivity, Solver, Span};
use proptest::prelude::*;

use crate::bad_input::assert_refused;
use crate::case::{assert_near, seeded};

/// A model with the parameters a, b and c, in which nothing moves. `f` is Ishigami's function.
pub fn still_model() -> Model {
    let model = Model::build(|m| {
        let [a, b, c] = ["a", "b", "c"].map(|name| m.parameter(name, 0.0));
        m.equation(m.state("y", 0.0).der(), 0.0);
        m.output("f", a.sin() * (1.0 + 0.1 * c.powi(4)) + 7.0 * b.sin().powi(2));
    });
    model.unwrap()
}

fn evaluate(members: &Members) -> Results {
    Solver::builder(&still_model()).build().unwrap().solve(members, &Span::new(0.0, 0.0)).unwrap()
}

pub fn column(members: &Members, name: &str) -> Vec<f64> {
    evaluate(members).iter().map(|member| member.last_good(name).unwrap()).collect()
}

type Design = fn(&[(&str, Distribution)], usize, u64) -> Result<Members, Error>;
const DESIGNS: [Design; 3] = [Members::random, Members::latin_hypercube, Members::sobol];

fn unit_cube() -> [(&'static str, Distribution); 3] {
    ["a", "b", "c"].map(|name| (name, Distribution::uniform(0.0, 1.0)))
}

#[test]
fn axes_have_exact_ends_and_round_values() {
    assert_eq!(
        column(&Members::linear("a", 0.0, 1.0, 11).unwrap(), "a")[..4],
        [0.0, 0.1, 0.2, 0.3]
    );
    assert_eq!(column(&Members::linear("a", 0.7, 0.1, 2).unwrap(), "a"), [0.7, 0.1]);
    assert_eq!(
        column(&Members::logarithmic("a", 1.0, 1e4, 5).unwrap(), "a"),
        [1.0, 10.0, 1e2, 1e3, 1e4]
    );
    assert_eq!(column(&Members::linear("a", 3.0, 3.0, 1).unwrap(), "a"), [3.0]);
    assert!(Members::logarithmic("a", 3.0, 7.0, 0).unwrap().is_empty());
}

#[test]
fn crossing_gives_the_product_with_the_last_design_fastest() {
    let inner = Members::listed("b", [0.0, 5.0, 6.0, 7.0]).subset(1..4).unwrap();
    let grid = Members::listed("a", [1.0, 2.0]).cross(&inner).unwrap();
    assert_eq!(column(&grid, "a"), [1.0, 1.0, 1.0, 2.0, 2.0, 2.0]);
    assert_eq!(column(&grid, "b"), [5.0, 6.0, 7.0, 5.0, 6.0, 7.0]);
    assert!(grid.cross(&Members::listed("c", [])).unwrap().is_empty());
}

#[test]
fn designs_that_make_no_sense_are_refused() {
    assert_refused(Members::linear("a", 0.0, f64::NAN, 5), InvalidMembers, &["`a`", "finite"]);
    assert_refused(Members::linear("a", 0.0, 1.0, 1), InvalidMembers, &["one value"]);
    assert_refused(Members::logarithmic("a", 0.0, 1.0, 5), InvalidMembers, &["positive"]);
    let huge = |name| Members::linear(name, 0.0, 1.0, usize::MAX / 2).unwrap();
    assert_refused(huge("a").cross(&huge("b")), TooLarge, &["too many"]);
    assert_refused(huge("a").cross(&huge("a")), InvalidName, &["`a`"]);
    assert_refused(huge("a").shard(3, 3), InvalidMembers, &["shard 3 of 3"]);
    assert_refused(Members::sobol(&unit_cube(), (1 << 32) + 1, 0), TooLarge, &["2^32"]);
    let bad = [
        Distribution::uniform(2.0, 1.0),
        Distribution::log_uniform(0.0, 1.0),
        Distribution::normal(0.0, -1.0),
        Distribution::normal(f64::NAN, 1.0),
        Distribution::log_normal(-1.0, 1.0),
    ];
    for (distribution, design) in bad.into_iter().zip(DESIGNS.into_iter().cycle()) {
        assert_refused(design(&[("k", distribution)], 10, 0), InvalidMembers, &["`k`"]);
    }
}

/// Users' studies must give the same members in every release.
#[test]
fn the_draws_are_pinned() {
    let drawn = DESIGNS.map(|design| {
        column(&design(&unit_cube(), 1000, 42).unwrap().subset(777..778).unwrap(), "c")[0]
    });
    assert_eq!(drawn, [0.3999924706619177, 0.22239999247066192, 0.6756032982374679]);
    let normal = Members::random(&[("a", Distribution::normal(0.0, 1.0))], 1, 0).unwrap();
    // The published first word of ChaCha8 under a key of zeros, and Python's normal quantile for it.
    let first = ((0xd640_5f89_2fef_003e_u64 >> 12) as f64 + 0.5) / 2f64.powi(52);
    assert_eq!(column(&Members::random(&unit_cube(), 1, 0).unwrap(), "a"), [first]);
    assert_near(column(&normal, "a")[0], 0.9818769223986532, 1e-14);
}

#[test]
fn each_distribution_has_its_quantiles() {
    // The probabilities 0.5 and 0.975.
    let z = 1.959_963_984_540_054;
    let known = [
        (Distribution::uniform(2.0, 6.0), [4.0, 5.9]),
        (Distribution::log_uniform(1e-2, 1e2), [1.0, 10f64.powf(1.9)]),
        (Distribution::normal(5.0, 2.0), [5.0, 5.0 + 2.0 * z]),
        (Distribution::log_normal(3.0, 0.5), [3.0, 3.0 * f64::exp(0.5 * z)]),
        (Distribution::from_quantile(|p| -(1.0 - p).ln()), [2f64.ln(), 40f64.ln()]),
    ];
    for (distribution, quantiles) in known {
        let mut values =
            column(&Members::latin_hypercube(&[("a", distribution)], 20_000, 3).unwrap(), "a");
        values.sort_by(f64::total_cmp);
        for (rank, quantile) in [10_000, 19_500].into_iter().zip(quantiles) {
            assert!(values[rank - 1] < quantile && quantile < values[rank]);
        }
    }
}

/// Whether each of `values.len()` equal intervals holds one value.
fn is_stratified(values: &[f64]) -> bool {
    let mut cells: Vec<usize> =
        values.iter().map(|value| (value * values.len() as f64) as usize).collect();
    cells.sort_unstable();
    cells.into_iter().eq(0..values.len())
}

#[test]
fn sobol_points_are_a_net_up_to_the_last_of_two_to_the_32() {
    let all = Members::sobol(&unit_cube(), 1 << 32, 5).unwrap();
    for first in [0, (1 << 32) - 1024] {
        let [a, b, c] =
            ["a", "b", "c"].map(|name| column(&all.subset(first..first + 1024).unwrap(), name));
        assert!(is_stratified(&a) && is_stratified(&b) && is_stratified(&c));
        // The first two dimensions put one point into every box of that area.
        for rows in [2.0, 32.0, 256.0] {
            assert!(is_stratified(&Vec::from_iter(
                a.iter().zip(&b).map(|(a, b)| ((a * rows).floor() + b) / rows)
            )));
        }
        assert!(a.iter().any(|&a| f64::from(a as f32) != a));
    }
    for dimensions in [99, 100, 999, 1000] {
        let names: Vec<String> = (0..dimensions).map(|k| k.to_string()).collect();
        let inputs = Vec::from_iter(
            names.iter().map(|name| (name.as_str(), Distribution::uniform(0.0, 1.0))),
        );
        assert_eq!(Members::sobol(&inputs, 8, 0).unwrap().len(), 8);
    }
}

#[test]
fn the_columns_of_every_design_are_uncorrelated() {
    for design in DESIGNS {
        let members = design(&unit_cube(), 10_000, 9).unwrap();
        let [a, b, c] = ["a", "b", "c"].map(|name| column(&members, name));
        let index = Vec::from_iter((0..10_000).map(|i| f64::from(i) / 1e4));
        for (x, y) in [(&a, &b), (&a, &c), (&b, &c), (&a, &index)] {
            assert_near(
                x.iter().zip(y).map(|(x, y)| 12.0 * (x - 0.5) * (y - 0.5) / 1e4).sum(),
                0.0,
                0.035,
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_latin_hypercube_of_any_size_is_stratified(count in 1..700usize, seed: u64) {
        prop_assert!(is_stratified(&column(&Members::latin_hypercube(&unit_cube(), count, seed).unwrap(), "b")));
    }

    #[test]
    fn shards_make_up_the_whole_with_the_same_bits(design in 0..3usize, count in 1..200usize, shards in 1..9usize, seed: u64) {
        let whole = DESIGNS[design](&unit_cube(), count, seed).unwrap();
        let parts = (0..shards).map(|k| whole.shard(k, shards).unwrap());
        prop_assert!(parts.clone().all(|part| part.len().abs_diff(count / shards) <= 1));
        prop_assert_eq!(Vec::from_iter(parts.flat_map(|part| column(&part, "c"))), column(&whole, "c"));
        prop_assert_ne!(column(&DESIGNS[design](&unit_cube(), count, !seed).unwrap(), "c"), column(&whole, "c"));
    }
}

#[test]
fn the_sobol_indices_of_the_ishigami_function_are_the_exact_ones() {
    let (first, second, joint) =
        (0.5 * (1.0 + PI.powi(4) / 50.0).powi(2), 49.0 / 8.0, 0.08 * PI.powi(8) / 225.0);
    let variance = first + second + joint;
    let exact = [[first, first + joint], [second, second], [0.0, joint]];
    let inputs = ["a", "b", "c"].map(|name| (name, Distribution::uniform(-PI, PI)));
    for seed in 0..3 {
        let design = Sensitivity::new(&inputs, 8192, seed).unwrap();
        let indices = design.indices(&evaluate(design.members()), "f").unwrap();
        assert_eq!(Vec::from_iter(indices.iter().map(|index| index.input())), ["a", "b", "c"]);
        for (index, exact) in indices.iter().zip(exact) {
            for (estimate, exact) in [index.first_order(), index.total()].into_iter().zip(exact) {
                assert_near(estimate.value(), exact / variance, estimate.margin().min(0.01));
                assert!((0.002..0.04).contains(&estimate.margin()), "{estimate}");
            }
        }
    }
}

#[test]
fn sobol_indices_are_refused_where_they_would_mislead() {
    assert_refused(Sensitivity::new(&unit_cube(), 4, 0), InvalidMembers, &["16 samples"]);
    let [design, other] = [0, 1].map(|seed| Sensitivity::new(&unit_cube(), 16, seed).unwrap());
    assert_refused(
        design.indices(&evaluate(other.members()), "f"),
        InvalidMembers,
        &["not of this design"],
    );
    assert_refused(
        design.indices(&evaluate(design.members()), "y"),
        InvalidMembers,
        &["does not vary"],
    );
    let holed =
        Sensitivity::new(&[("a", Distribution::from_quantile(|p| (p - 0.2).sqrt()))], 16, 0)
            .unwrap();
    assert_refused(holed.indices(&evaluate(holed.members()), "f"), MemberFailed, &["non_finite"]);
}
