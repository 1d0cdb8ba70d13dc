//! [`Tally`]: the statistics of one quantity.

use super::moments::Moments;
use super::sketch::Sketch;

/// The statistics of one name at one time, over the members that succeeded and reached that time.
///
/// They have the same bits for any order of the members, and so for any number of threads or ranks.
/// A method gives `None` where there are too few members for it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    count: usize,
    undefined: usize,
    moments: Moments,
    sketch: Sketch,
    /// The least and the greatest value, each with its member.
    extremes: Option<[(f64, usize); 2]>,
    histogram: Vec<usize>,
}

/// A tally in a message between ranks, whose format is no promise.
#[cfg(feature = "mpi")]
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct PackedTally(#[serde(with = "Fields")] pub Tally);

#[cfg(feature = "mpi")]
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(remote = "Tally")]
struct Fields {
    count: usize,
    undefined: usize,
    moments: Moments,
    sketch: Sketch,
    extremes: Option<[(f64, usize); 2]>,
    histogram: Vec<usize>,
}

impl Tally {
    /// `edges` are those of the histogram, if there is to be one.
    pub(super) fn new(edges: &[f64]) -> Tally {
        Tally {
            histogram: vec![0; edges.len() + usize::from(!edges.is_empty())],
            ..Tally::default()
        }
    }

    /// Takes in some members' indices and values.
    pub(super) fn add(&mut self, members: impl Iterator<Item = (usize, f64)>, edges: &[f64]) {
        let mut values = Vec::with_capacity(members.size_hint().1.unwrap_or(0));
        members.for_each(|(index, value)| {
            if value.is_finite() {
                // Adding zero turns -0 into 0.
                values.push(value + 0.0);
                self.include(value + 0.0, index);
            } else {
                self.undefined += 1;
            }
        });
        self.count += values.len();
        values.iter().for_each(|&value| self.moments.add(value));
        self.sketch.add(&values);
        if !edges.is_empty() {
            values.iter().for_each(|&value| {
                self.histogram[edges.partition_point(|&edge| edge <= value)] += 1
            });
        }
    }

    #[inline]
    fn include(&mut self, value: f64, member: usize) {
        let [least, greatest] = self.extremes.get_or_insert([(value, member); 2]);
        if (value, member) < *least {
            *least = (value, member);
        }
        if (greatest.0, member) < (value, greatest.1) {
            *greatest = (value, member);
        }
    }

    #[cfg(any(feature = "mpi", test))]
    pub(super) fn merge(&mut self, other: &Tally) {
        self.count += other.count;
        self.undefined += other.undefined;
        self.moments.merge(&other.moments);
        self.sketch.merge(&other.sketch);
        other.extremes.iter().flatten().for_each(|&(value, member)| self.include(value, member));
        self.histogram.iter_mut().zip(&other.histogram).for_each(|(count, more)| *count += more);
    }

    /// The number of members in these statistics.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of members left out because this output was NaN or infinite at this save point.
    pub fn undefined(&self) -> usize {
        self.undefined
    }

    /// The mean, rounded once from the exact sum.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.moments.mean(self.count))
    }

    /// The sample variance, with `count - 1` as its divisor.
    pub fn variance(&self) -> Option<f64> {
        (self.count > 1).then(|| self.moments.variance(self.count))
    }

    /// The square root of the [variance](Self::variance).
    pub fn standard_deviation(&self) -> Option<f64> {
        self.variance().map(f64::sqrt)
    }

    /// The standard error of the mean, for independent members. It overstates the error of a Latin
    /// hypercube or of Sobol points.
    pub fn standard_error(&self) -> Option<f64> {
        (self.count > 1).then(|| self.moments.standard_error(self.count))
    }

    /// The least value, and the index of the first member that has it.
    pub fn min(&self) -> Option<(f64, usize)> {
        self.extremes.map(|[least, _]| least)
    }

    /// The greatest value, and the index of the first member that has it.
    pub fn max(&self) -> Option<(f64, usize)> {
        self.extremes.map(|[_, greatest]| greatest)
    }

    /// The quantile for a probability from 0 to 1, interpolated between members as NumPy does.
    ///
    /// It is exact for up to 3,500 distinct values, and always within
    /// [`quantile_bounds`](Self::quantile_bounds). If the values have one sign and span `d` powers
    /// of two, those are at most `(d + 1) / 1750` of the quantile apart, and much closer where the
    /// values are close together.
    pub fn quantile(&self, probability: f64) -> Option<f64> {
        self.interpolate(probability).map(|[_, estimate, _]| estimate)
    }

    /// Two values between which the exact quantile of the members is certain to lie. This is the
    /// error of not keeping every member; sampling error comes on top.
    pub fn quantile_bounds(&self, probability: f64) -> Option<(f64, f64)> {
        self.interpolate(probability).map(|[low, _, high]| (low, high))
    }

    /// The counts of the histogram that [`Run::histogram`](crate::Run::histogram) asked for: below the
    /// first edge, from each edge up to the next, and from the last edge on. Empty if none was.
    pub fn histogram(&self) -> &[usize] {
        &self.histogram
    }

    /// The lower bound, the estimate and the upper bound.
    fn interpolate(&self, probability: f64) -> Option<[f64; 3]> {
        let [(least, _), (greatest, _)] =
            self.extremes.filter(|_| (0.0..=1.0).contains(&probability))?;
        let (last, position) = (self.count - 1, probability * (self.count - 1) as f64);
        let ranks = [position.floor(), position.ceil()].map(|rank| (rank as usize).min(last));

        let [below, above] = ranks.map(|rank| match (rank, self.sketch.locate(rank)) {
            (0, _) => [least; 3],
            (rank, _) if rank == last => [greatest; 3],
            (_, (low, high, share)) => {
                let (low, high) = (low.max(least), high.min(greatest));
                [low, between(low, high, share), high]
            }
        });
        Some([0, 1, 2].map(|k| between(below[k], above[k], position.fract())))
    }
}

fn between(low: f64, high: f64, share: f64) -> f64 {
    (low * (1.0 - share) + high * share).max(low).min(high)
}
