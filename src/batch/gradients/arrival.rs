//! Begins a member's [`Moment`] where its step has ended.

use super::kernels::{moment, parts};
use crate::batch::lanes::Batch;
use crate::batch::moment::Moment;
use crate::batch::verdict::Verdict;
use crate::engine::LaneSet;
use crate::kernel::{EventWork, InstantWork};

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
    if !lanes.is_empty() && batch.schedule.times_move(batch.program) {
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
