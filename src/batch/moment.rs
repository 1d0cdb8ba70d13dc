//! [`Moment`]: what a member with gradients knows of the instant that it is at. The files in `gradients` keep it.

use super::verdict::Verdict;
use crate::lanes::Slot;
use crate::status::Reason;

/// The derivative of a time by each input.
pub(super) type Shift = Vec<f64>;

#[derive(Default)]
pub(super) struct Moment {
    /// The time that has elapsed in the member's interval.
    pub elapsed: f64,
    /// That of the latest cause. Whatever follows from that at once moves with it.
    pub shift: Shift,
    /// Those of the events that happen here.
    pub events: Vec<(usize, Shift)>,
    /// That of the member's end.
    pub end: Option<Shift>,
    pub history: History,
    pub passing: Passing,
    /// Why the member has no derivative. It fails once all else at this instant is done.
    pub fault: Option<Verdict>,
}

/// Which time the derivatives in a row of results are taken at.
#[derive(Clone, Copy)]
pub(super) enum Reading {
    Fixed,
    /// These move with the inputs.
    Event(usize),
    End,
}

impl Moment {
    pub fn at_start(shift: Shift) -> Box<Moment> {
        Box::new(Moment { shift, ..Moment::default() })
    }

    pub fn shift_of(&self, event: usize) -> &Shift {
        self.events.iter().rfind(|own| own.0 == event).map_or(&self.shift, |own| &own.1)
    }

    pub fn shift_for(&self, reading: Reading) -> Option<&Shift> {
        match reading {
            Reading::Fixed => None,
            Reading::Event(event) => Some(self.shift_of(event)),
            Reading::End => self.end.as_ref(),
        }
    }

    /// `culprit` names what has no derivative. The first one stands.
    pub fn give_up(&mut self, culprit: String) {
        self.fault.get_or_insert(Verdict::new(Reason::NoDerivative, culprit));
    }
}

#[derive(Clone)]
pub(super) enum Change {
    /// New frozen values or segments of tables, each with its slot.
    Switch(Vec<(Slot, f64)>),
    /// The same for the sides that the tangents know.
    Flip(Vec<(Slot, f64)>),
    /// With the values and their tangents, if those were taken when it was triggered.
    Event(usize, Option<Assignment>),
}

/// For each state that an event sets: its value, and the derivative of that by each input.
pub(super) type Assignment = Vec<(f64, Vec<f64>)>;

#[derive(Clone)]
pub(super) struct Cause {
    pub change: Change,
    pub shift: Shift,
}

impl Cause {
    /// Whether it flips a condition back, as when a member is about to slide. The two have no other order.
    pub fn undoes(&self, earlier: &Cause) -> bool {
        let (Change::Flip(own), Change::Flip(theirs)) = (&self.change, &earlier.change) else {
            return false;
        };
        own.iter().any(|own| theirs.iter().any(|theirs| own.0 == theirs.0))
    }
}

/// The causes at one instant.
#[derive(Default)]
pub(super) struct History {
    pub causes: Vec<Cause>,
    /// The member's slots before the first.
    pub before: Vec<f64>,
    /// The event that is about to act, with the tangents of its values.
    pub acting: Option<(Cause, Vec<Vec<f64>>)>,
    /// Whether the pace that the tangents know is out of date.
    pub is_unsettled: bool,
}

/// What a member had in the interval that it is leaving.
#[derive(Default)]
pub(super) struct Passing {
    /// Its segments of tables and then its frozen values.
    pub values: Vec<f64>,
    /// For each frozen value that is due to change here, the shift of that.
    pub shifts: Vec<Option<Shift>>,
}

impl Passing {
    pub fn frozen_mut(&mut self) -> &mut [f64] {
        let segments = self.values.len() - self.shifts.len();
        &mut self.values[segments..]
    }
}

/// What an action that waits keeps for the tangents.
pub(super) struct Scheduled {
    pub shift: Shift,
    pub values: Option<Assignment>,
}
