use proptest::prelude::*;

use super::Tally;
use super::sketch::CAPACITY;
use crate::testing::seeded;

const EDGES: [f64; 3] = [-1.0, 0.0, 1000.5];

fn tally(values: impl IntoIterator<Item = (usize, f64)>) -> Tally {
    let mut tally = Tally::new(&EDGES);
    Vec::from_iter(values)
        .chunks(1000)
        .for_each(|members| tally.add(members.iter().copied(), &EDGES));
    tally
}

fn of(values: &[f64]) -> Tally {
    tally(values.iter().copied().enumerate())
}

/// Narrow, of both signs, spread over decades, or of any bits at all.
fn samples() -> impl Strategy<Value = Vec<f64>> {
    let many = |value: BoxedStrategy<f64>| prop::collection::vec(value, 1..3 * CAPACITY);
    let any_finite = any::<u64>().prop_map(f64::from_bits).prop_filter("finite", |x| x.is_finite());
    prop_oneof![
        many((1000.0..1001.0).boxed()),
        many(prop_oneof![-3.0..3.0, Just(0.0), Just(-0.0)].boxed()),
        many((-20.0..0.0).prop_map(f64::exp2).boxed()),
        many(any_finite.boxed()),
    ]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn neither_order_nor_merging_changes_a_bit(values in samples(), parts in 1..5usize) {
        let mut merged = Tally::new(&EDGES);
        for part in 0..parts {
            merged.merge(&tally(values.iter().copied().enumerate().rev().skip(part).step_by(parts)));
        }
        prop_assert!(merged == of(&values));
    }

    #[test]
    fn quantiles_keep_their_stated_bounds(mut values in samples(), probability in 0.0..1f64) {
        let tally = of(&values);
        values.sort_by(f64::total_cmp);
        let position = probability * (values.len() - 1) as f64;
        let (below, above) = (values[position as usize], values[position.ceil() as usize]);
        let exact = (below * (1.0 - position.fract()) + above * position.fract()).clamp(below, above);
        let ((low, high), estimate) = (tally.quantile_bounds(probability).unwrap(), tally.quantile(probability).unwrap());
        prop_assert!(low <= exact && exact <= high && low <= estimate && estimate <= high);
        prop_assert!(values.len() > CAPACITY || low == high);
        let (least, greatest) = (values[0], values[values.len() - 1]);
        prop_assert_eq!((tally.quantile(0.0), tally.quantile(1.0)), (Some(least), Some(greatest)));
        if least > 0.0 {
            prop_assert!(high - low <= exact * ((greatest / least).log2() + 1.0) / 1750.0);
            prop_assert!(greatest > 2.0 * least || high - low <= (greatest - least) / 800.0);
        }
    }
}

/// The first is NIST's NumAcc1, and the second its NumAcc4 scaled to whole numbers.
#[test]
fn the_mean_and_variance_lose_nothing_to_cancellation() {
    let moments = |values: &[f64]| (of(values).mean().unwrap(), of(values).variance().unwrap());
    assert_eq!(moments(&[10_000_001.0, 10_000_003.0, 10_000_002.0]), (10_000_002.0, 1.0));
    let alternating = [&[100_000_002.0][..], &[100_000_001.0, 100_000_003.0].repeat(500)].concat();
    assert_eq!(moments(&alternating), (100_000_002.0, 1.0));
    assert_eq!(moments(&[1e300, 3.0, -1e300]), (1.0, f64::INFINITY));
    assert_eq!(moments(&[f64::MAX; 3]), (f64::MAX, 0.0));
    assert_eq!(moments(&[5e-324, 1.5e-323]), (1e-323, 0.0));
    assert_eq!(moments(&[0.0, 0.0]), (0.0, 0.0));
    // Enough for the sum of squares to wrap around.
    assert_eq!(moments(&vec![1.999; 5_000_000]), (1.999, 0.0));
}

#[test]
fn counts_extremes_and_the_histogram_are_exact() {
    let tally = of(&[2.0, -1.0, f64::NAN, 2000.0, -7.0, 2000.0, -7.0]);
    assert_eq!((tally.count(), tally.undefined(), tally.histogram()), (6, 1, &[2, 1, 1, 2][..]));
    assert_eq!(
        (tally.min(), tally.max(), tally.quantile(0.5)),
        (Some((-7.0, 4)), Some((2000.0, 3)), Some(0.5))
    );
    for unit in [1.0, 2f64.powi(-601), 2f64.powi(700)] {
        assert_eq!(of(&[unit, 3.0 * unit]).standard_error(), Some(unit));
    }
    assert_eq!(
        [tally.quantile(1.1), tally.quantile(f64::NAN), of(&[]).mean(), of(&[1.0]).variance()],
        [None; 4]
    );
}
