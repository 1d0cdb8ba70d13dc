//! Quantiles in bounded memory.
//!
//! Values that share their leading bits are counted together. As many bits are kept as leave no more
//! than [`CAPACITY`] groups, which depends on the set of values and not on their order. So narrow
//! distributions are resolved as well as those that span many decades, and few values exactly.

use rustc_hash::FxHashMap;

pub(super) const CAPACITY: usize = 3500;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sketch {
    /// How many low bits of each key have been dropped.
    dropped: u32,
    counts: FxHashMap<i64, usize>,
}

/// Turns the bits of a float into a whole number with the same order, and back.
#[inline]
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Sketch {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.count(ordered(value.to_bits() as i64), 1);
    }

    #[cfg(any(feature = "mpi", test))]
    pub fn merge(&mut self, other: &Sketch) {
        self.drop_bits(other.dropped.saturating_sub(self.dropped));
        other.counts.iter().for_each(|(&group, &count)| self.count(group << other.dropped, count));
    }

    #[inline]
    fn count(&mut self, key: i64, count: usize) {
        *self.counts.entry(key >> self.dropped).or_default() += count;
        if self.counts.len() > CAPACITY {
            // The fewest bits whose loss joins two neighbours.
            let groups = self.sorted();
            let closest = groups.windows(2).map(|pair| (pair[0].0 ^ pair[1].0) as u64).min();
            self.drop_bits(closest.map_or(0, |difference| difference.ilog2() + 1));
        }
    }

    fn drop_bits(&mut self, bits: u32) {
        let groups: Vec<_> = self.counts.drain().collect();
        groups
            .into_iter()
            .for_each(|(group, count)| *self.counts.entry(group >> bits).or_default() += count);
        self.dropped += bits;
    }

    fn sorted(&self) -> Vec<(i64, usize)> {
        let mut groups: Vec<_> =
            self.counts.iter().map(|(&group, &count)| (group, count)).collect();
        groups.sort_unstable();
        groups
    }

    /// For each rank, counted from 0: the least and the most that the value can be, and where between
    /// them it would lie if its group were spread evenly.
    pub fn locate<const N: usize>(&self, ranks: [usize; N]) -> [(f64, f64, f64); N] {
        let groups = self.sorted();
        ranks.map(|mut rank| {
            for &(group, count) in &groups {
                if rank < count {
                    let value = |key: i64| f64::from_bits(ordered(key) as u64);
                    let low = group << self.dropped;
                    return (
                        value(low),
                        value(low | ((1 << self.dropped) - 1)),
                        (rank as f64 + 0.5) / count as f64,
                    );
                }
                rank -= count;
            }
            (f64::NAN, f64::NAN, f64::NAN)
        })
    }
}
