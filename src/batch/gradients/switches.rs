//! Finds the causes at a stop: the frozen values that change there, and the jumps of tables.

use super::arrival::arrive;
use super::causes::{Groups, add_to_group, is_same, pass};
use super::kernels::{moment, observe, parts};
use crate::batch::lanes::Batch;
use crate::batch::moment::{Cause, Change, Passing};
use crate::engine::LaneSet;
use crate::kernel::InstantWork;
use crate::lanes::Slot;

fn slots(batch: &Batch) -> impl Iterator<Item = Slot> + use<> {
    let inputs = batch.basis.model.inputs;
    inputs.segments.slots().chain(inputs.frozen.slots())
}

/// For lanes that are about to enter their next interval.
pub(in crate::batch) fn before_stop(batch: &mut Batch, lanes: LaneSet) {
    if batch.program.instants.is_some() {
        let lanes = lanes.filter(|lane| batch.occupant(lane).moment.is_some());
        arrive(batch, lanes);
        for lane in lanes.iter() {
            moment(batch, lane).passing =
                look_ahead(batch, lane, batch.frame[(batch.basis.clock.origin, lane)]);
        }
    }
}

/// What a lane has now, with the shifts of what is due at its present time as seen from the time `from`.
pub(super) fn look_ahead(batch: &mut Batch, lane: usize, from: f64) -> Passing {
    let (values, (kernel, maps)) =
        (slots(batch).map(|slot| batch.frame[(slot, lane)]).collect(), parts(batch));
    let (direction, still) = (batch.occupant(lane).direction, vec![0.0; kernel.tangents.count()]);
    if maps.switch_times.len() == 0 {
        return Passing { values, shifts: Vec::new() };
    }
    batch.frame[(batch.program.sampler.query.time, lane)] = from;
    let tangents = observe(batch, lane, InstantWork::Switches, &still, maps.switches.results);
    let now = direction * batch.time_at(lane, batch.elapsed(lane)) + 2.0 * batch.instant(lane);
    let shift = |(time, tangents): (Slot, Vec<f64>)| {
        (batch.frame[(time, lane)] <= now)
            .then(|| tangents.into_iter().map(|tangent| direction * tangent).collect())
    };
    Passing { values, shifts: maps.switch_times.slots().zip(tangents).map(shift).collect() }
}

impl Passing {
    /// Whether something is due whose time an input moves, and by another shift than this.
    pub fn moves_against(&self, batch: &Batch, lane: usize, shift: &[f64]) -> bool {
        self.shifts
            .iter()
            .flatten()
            .any(|own| own.iter().any(|&own| own != 0.0) && !is_same(batch, lane, own, shift))
    }
}

/// Follows [`before_stop`], once the lanes are in their next interval.
pub(in crate::batch) fn after_stop(batch: &mut Batch, lanes: LaneSet) {
    if batch.program.instants.is_some() {
        lanes
            .filter(|lane| batch.occupant(lane).moment.is_some())
            .iter()
            .for_each(|lane| switch(batch, lane));
    }
}

/// Takes the changes back, and makes them again cause by cause.
pub(super) fn switch(batch: &mut Batch, lane: usize) {
    moment(batch, lane).elapsed = 0.0;
    let Passing { values, shifts } = std::mem::take(&mut moment(batch, lane).passing);
    let (now, segments) =
        (batch.time_at(lane, batch.elapsed(lane)), batch.basis.model.inputs.segments.len());
    let has_jump = batch.basis.system.definition.tables.iter().any(|table| table.jumps_at(now));
    // A value that is not due itself has changed because an earlier one has.
    let (mut shift, mut groups) = (vec![0.0; moment(batch, lane).shift.len()], Groups::new());
    for (k, (slot, old)) in
        slots(batch).zip(values).enumerate().skip(if has_jump { 0 } else { segments })
    {
        let new = std::mem::replace(&mut batch.frame[(slot, lane)], old);
        if new.to_bits() == old.to_bits() {
            continue;
        }
        k.checked_sub(segments)
            .and_then(|k| shifts[k].as_ref())
            .inspect(|own| shift.clone_from(own));
        add_to_group(batch, lane, &mut groups, &shift, (slot, new));
    }
    for (shift, values) in groups {
        pass(batch, lane, Cause { change: Change::Switch(values), shift });
    }
}
