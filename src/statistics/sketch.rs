//! Quantiles in bounded memory.
//!
//! Values that share their leading bits are counted together. As many bits are kept as leave no more
//! than [`CAPACITY`] groups, which depends on the set of values and not on their order. So narrow
//! distributions are resolved as well as those that span many decades, and few values exactly.

pub(super) const CAPACITY: usize = 3500;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sketch {
    /// How many low bits of each key have been dropped.
    dropped: u32,
    /// What is left of the keys, in ascending order, each with its count.
    groups: Vec<(i64, usize)>,
}

/// Turns the bits of a float into a whole number with the same order, and back.
#[inline]
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Sketch {
    pub fn add(&mut self, values: &[f64]) {
        let key = |value: &f64| ordered(value.to_bits() as i64) >> self.dropped;
        // Once there are many values, most fall among the groups that exist, whose keys are nearly
        // consecutive. Counting those in an array is far cheaper than sorting them.
        let middle = self.groups.get(self.groups.len() / 2).map_or(0, |group| group.0);
        let first = middle - CAPACITY as i64;
        let place = |key: i64| {
            Some(key.wrapping_sub(first) as u64)
                .filter(|&at| at < 2 * CAPACITY as u64)
                .map(|at| at as usize)
        };
        let (mut counts, mut new) = (vec![0; 2 * CAPACITY], Vec::new());
        for key in values.iter().map(key) {
            match place(key) {
                Some(at) => counts[at] += 1,
                None => new.push((key, 1)),
            }
        }
        for (key, count) in &mut self.groups {
            *count += place(*key).map_or(0, |at| std::mem::take(&mut counts[at]));
        }
        new.extend((first..).zip(counts).filter(|group| group.1 > 0));
        self.insert(new);
    }

    #[cfg(any(feature = "mpi", test))]
    pub fn merge(&mut self, other: &Sketch) {
        self.drop_bits(other.dropped.saturating_sub(self.dropped));
        let bits = self.dropped - other.dropped;
        self.insert(other.groups.iter().map(|&(key, count)| (key >> bits, count)).collect());
    }

    /// Adds groups, and drops the fewest bits that leave no more than [`CAPACITY`].
    fn insert(&mut self, mut groups: Vec<(i64, usize)>) {
        if groups.is_empty() {
            return;
        }
        groups.sort_unstable();
        self.groups.append(&mut groups);
        // The stable sort merges the two runs.
        self.groups.sort_by_key(|group| group.0);
        self.drop_bits(0);
        if let Some(excess) = self.groups.len().checked_sub(CAPACITY + 1) {
            // Two neighbours join once the highest bit in which they differ is dropped.
            let differences = self.groups.windows(2).map(|pair| (pair[0].0 ^ pair[1].0) as u64);
            self.drop_bits(Vec::from_iter(differences).select_nth_unstable(excess).1.ilog2() + 1);
        }
        self.groups.shrink_to(CAPACITY);
    }

    /// Also joins groups that have the same key.
    fn drop_bits(&mut self, bits: u32) {
        self.dropped += bits;
        self.groups.iter_mut().for_each(|group| group.0 >>= bits);
        self.groups.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0 };
            later.0 == kept.0
        });
    }

    /// The least and the most that the value of a rank can be, counted from 0, and where between them it
    /// would lie if its group were spread evenly.
    pub fn locate(&self, mut rank: usize) -> (f64, f64, f64) {
        for &(key, count) in &self.groups {
            if rank < count {
                let (value, low) =
                    (|key: i64| f64::from_bits(ordered(key) as u64), key << self.dropped);
                return (
                    value(low),
                    value(low | ((1 << self.dropped) - 1)),
                    (rank as f64 + 0.5) / count as f64,
                );
            }
            rank -= count;
        }
        (f64::NAN, f64::NAN, f64::NAN)
    }
}
