//! [`Results`]: what a solve leaves, for every member.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Member;
use crate::batch::{Job, Outcome, Schedule, Usage};
use crate::error::{Error, ErrorKind};
use crate::model::{Definition, Kind, Names};
use crate::status::{Failure, Reason};

const GIB: f64 = (1u64 << 30) as f64;
/// The most that one solve's results may take.
const MAX_BYTES: f64 = 16.0 * GIB;

/// The memory that workers write into, a record and an outcome for each member.
pub(super) struct Store {
    pub definition: Arc<Definition>,
    pub schedule: Schedule,
    pub indices: Range<usize>,
    pub record_len: usize,
    pub records: Vec<f64>,
    pub outcomes: Vec<Outcome>,
    usage: Usage,
}

impl Store {
    pub fn new(
        definition: Arc<Definition>,
        indices: Range<usize>,
        schedule: Schedule,
    ) -> Result<Store, Error> {
        let (names, count, saves) = (&definition.names, indices.len(), schedule.saves.len());
        let row = names.total() - names.count(Kind::Parameter);
        let record_len = row.saturating_mul(saves).saturating_add(names.total());
        let bytes = count as f64 * (record_len as f64 * 8.0 + size_of::<Outcome>() as f64);
        let too_large = |limit: &str| {
            let message = format!(
                "the results are too large: {count} members with {saves} save points take {:.3} GiB, \
                 more than {limit}; save fewer points, or solve one `Members::subset` at a time",
                bytes / GIB
            );
            Error::new(ErrorKind::TooLarge, message)
        };
        if bytes > MAX_BYTES.min(isize::MAX as f64) {
            return Err(too_large("the limit of 16 GiB"));
        }
        let mut outcomes = Vec::new();
        let (Ok(records), Ok(())) =
            (bytemuck::try_zeroed_vec(count * record_len), outcomes.try_reserve_exact(count))
        else {
            return Err(too_large("the system will give"));
        };
        // Touching fresh pages is slow enough to show if one thread does it while the others wait.
        outcomes
            .par_extend((0..count).into_par_iter().with_min_len(4096).map(|_| Outcome::pending()));
        Ok(Store {
            definition,
            schedule,
            indices,
            record_len,
            records,
            outcomes,
            usage: Usage::default(),
        })
    }

    /// Each member's index and place, in order.
    pub fn jobs(&mut self) -> (&Schedule, impl Iterator<Item = (usize, Job<'_>)> + Send) {
        let places = self.records.chunks_exact_mut(self.record_len).zip(&mut self.outcomes);
        (
            &self.schedule,
            self.indices.clone().zip(places.map(|(record, outcome)| Job { record, outcome })),
        )
    }

    pub fn into_results(self, usage: Usage) -> Results {
        Results(Arc::new(Store { usage, ..self }))
    }
}

/// The results of a solve, in the order of the members. Cloning is cheap.
#[derive(Clone)]
pub struct Results(Arc<Store>);

impl Results {
    /// The number of members.
    pub fn len(&self) -> usize {
        self.0.outcomes.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.outcomes.is_empty()
    }

    /// The member at this position in the results.
    ///
    /// # Panics
    ///
    /// If the position is out of range, like a slice.
    #[track_caller]
    pub fn member(&self, position: usize) -> Member<'_> {
        assert!(
            position < self.len(),
            "no member at position {position}: the results hold {}",
            self.len()
        );
        Member::new(&self.0, position)
    }

    /// All members, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Member<'_>> + DoubleEndedIterator + Clone {
        (0..self.len()).map(|position| Member::new(&self.0, position))
    }

    /// Counts the successes, and the failures by reason.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary { members: self.len(), failures: BTreeMap::new() };
        for member in self.iter() {
            if let Some(failure) = member.failure() {
                let first = || Group { count: 0, first: member.index(), example: failure.clone() };
                summary.failures.entry(failure.reason()).or_insert_with(first).count += 1;
            }
        }
        summary
    }

    /// The share of the lanes that held a member, on average over the steps of the solve.
    ///
    /// It is near 1 unless there are few members, or a few take far longer than the rest.
    pub fn lane_occupancy(&self) -> f64 {
        let Usage { offered, taken } = self.0.usage;
        if offered == 0 { 1.0 } else { taken as f64 / offered as f64 }
    }

    pub(super) fn names(&self) -> &Names {
        &self.0.definition.names
    }

    pub(super) fn indices(&self) -> Range<usize> {
        self.0.indices.clone()
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut results = f.debug_struct("Results");
        results
            .field("indices", &self.0.indices)
            .field("failed", &self.summary().failed())
            .finish_non_exhaustive()
    }
}

/// How many members succeeded, and how many failed for each reason.
///
/// It displays as a short report that explains the first failure of each kind.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    members: usize,
    failures: BTreeMap<Reason, Group>,
}

#[derive(Clone, Debug, PartialEq)]
struct Group {
    count: usize,
    first: usize,
    example: Failure,
}

impl Summary {
    /// The number of members that succeeded.
    pub fn succeeded(&self) -> usize {
        self.members - self.failed()
    }

    /// The number of members that failed.
    pub fn failed(&self) -> usize {
        self.failures.values().map(|group| group.count).sum()
    }

    /// Each reason that occurred, with the number of members that failed for it.
    pub fn reasons(&self) -> impl Iterator<Item = (Reason, usize)> {
        self.failures.iter().map(|(&reason, group)| (reason, group.count))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} succeeded, {} failed", self.succeeded(), self.failed())?;
        for (reason, Group { count, first, example }) in &self.failures {
            write!(f, "\n  {count} {reason}, first member {first}: {example}")?;
        }
        Ok(())
    }
}
