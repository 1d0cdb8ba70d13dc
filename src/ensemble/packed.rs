//! Moves results from one rank to another.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::store::Store;
use super::{Members, Results};
use crate::batch::{Outcome, Usage};
use crate::error::Error;

/// What the receiver does not know already.
#[derive(Serialize, Deserialize)]
pub(crate) struct Packed(Vec<f64>, Vec<Outcome>, Usage);

impl Results {
    pub(crate) fn pack(&self) -> Packed {
        Packed(self.0.records.clone(), self.0.outcomes.clone(), self.0.usage)
    }

    /// Results like these, of other members.
    pub(crate) fn unpack(
        &self,
        indices: Range<usize>,
        Packed(records, outcomes, usage): Packed,
    ) -> Results {
        let (definition, schedule) = (self.0.definition.clone(), self.0.schedule.clone());
        Results::new(Store { definition, schedule, indices, records, outcomes, usage, ..*self.0 })
    }

    /// Room for results like these.
    pub(crate) fn blank(&self, members: &Members) -> Result<Store, Error> {
        Store::new(self.0.definition.clone(), members, self.0.schedule.clone())
    }
}

impl Store {
    pub(crate) fn copy_in(&mut self, Results(part): &Results) {
        let first = part.indices.start - self.indices.start;
        self.records[first * self.record_len..][..part.records.len()]
            .copy_from_slice(&part.records);
        self.outcomes[first..][..part.outcomes.len()].clone_from_slice(&part.outcomes);
        self.usage = self.usage.plus(part.usage);
    }
}
