//! Moves results from one rank to another.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Results;
use super::store::Store;
use crate::batch::{Outcome, Usage};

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
}
