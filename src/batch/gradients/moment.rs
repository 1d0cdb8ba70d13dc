//! [`Moment`]: what a member with gradients knows of the instant that it is at.

use super::causes::History;
use super::kernels::parts;
use super::span::times_move;
use super::switches::Passing;
use crate::batch::lanes::Batch;
use crate::batch::verdict::Verdict;
use crate::engine::LaneSet;
use crate::kernel::{EventWork, InstantWork};
use crate::status::Reason;

/// The derivative of a time by each input.
pub(super) type Shift = Vec<f64>;

#[derive(Default)]
pub(in crate::batch) struct Moment {
    /// The time that has elapsed in the member's interval.
    pub(super) elapsed: f64,
    /// That of the latest cause. Whatever follows from that at once moves with it.
    pub(super) shift: Shift,
    /// Those of the events that happen here.
    pub(super) events: Vec<(usize, Shift)>,
    /// That of the member's end.
    pub(super) end: Option<Shift>,
    pub(super) history: History,
    pub(super) passing: Passing,
    /// Why the member has no derivative. It fails once all else at this instant is done.
    fault: Option<Verdict>,
}

/// Which time the derivatives in a row of results are taken at.
#[derive(Clone, Copy)]
pub(in crate::batch) enum Reading {
    Fixed,
    /// These move with the inputs.
    Event(usize),
    End,
}

impl Moment {
    pub(super) fn at_start(shift: Shift) -> Box<Moment> {
        Box::new(Moment { shift, ..Moment::default() })
    }

    pub(super) fn shift_of(&self, event: usize) -> &Shift {
        self.events.iter().rfind(|own| own.0 == event).map_or(&self.shift, |own| &own.1)
    }

    pub(super) fn shift_for(&self, reading: Reading) -> Option<&Shift> {
        match reading {
            Reading::Fixed => None,
            Reading::Event(event) => Some(self.shift_of(event)),
            Reading::End => self.end.as_ref(),
        }
    }

    /// `culprit` names what has no derivative. The first one stands.
    pub(super) fn give_up(&mut self, culprit: String) {
        self.fault.get_or_insert(Verdict::new(Reason::NoDerivative, culprit));
    }
}

pub(super) fn moment<'b>(batch: &'b mut Batch, lane: usize) -> &'b mut Moment {
    batch.occupant_mut(lane).moment.get_or_insert_default()
}

/// For lanes that have been signalled.
#[inline]
pub(in crate::batch) fn arrive_at_stops(batch: &mut Batch, lanes: LaneSet) {
    if batch.program.instants.is_some() {
        arrive(batch, lanes.filter(|lane| batch.has_arrived(lane)));
    }
}

/// Brings the moment up to date for those of some lanes that have moved on. It must come while the frame still holds their step.
/// What happens within an instant stays one moment, though the pace may change in it.
pub(super) fn arrive(batch: &mut Batch, lanes: LaneSet) {
    let (kernel, _) = parts(batch);
    let lanes = lanes.filter(|lane| batch.elapsed(lane) != moment(batch, lane).elapsed);
    for lane in lanes.iter() {
        let (elapsed, instant) = (batch.elapsed(lane), batch.instant(lane));
        let own = moment(batch, lane);
        if elapsed - std::mem::replace(&mut own.elapsed, elapsed) > instant {
            *own = Moment {
                elapsed,
                shift: vec![0.0; kernel.tangents.count()],
                fault: own.fault.take(),
                ..Moment::default()
            };
        }
        batch.frame.copy_within(lane, batch.basis.model.y, kernel.known);
    }
    if !lanes.is_empty() && times_move(batch.program, batch.schedule) {
        hold_sides_of_step(batch, lanes);
        batch.run(kernel, InstantWork::PaceBefore);
        lanes.iter().for_each(|lane| batch.frame.copy_within(lane, kernel.found_pace, kernel.pace));
    }
}

pub(super) fn hold_sides_of_step(batch: &mut Batch, lanes: LaneSet) {
    let (program, sides) = (batch.program, batch.basis.model.inputs.sides);
    if let Some(kernel) = program.instants.as_ref().filter(|_| sides.len() > 0) {
        batch.run(&program.events, EventWork::TakeSides);
        lanes.iter().for_each(|lane| batch.frame.copy_within(lane, sides, kernel.sides));
    }
}

/// Why a member must fail for want of a derivative, if it must.
#[inline]
pub(in crate::batch) fn fault(batch: &mut Batch, lane: usize) -> Option<Verdict> {
    batch.occupant_mut(lane).moment.as_mut()?.fault.take()
}
