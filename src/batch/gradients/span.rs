//! The tangents at the start and at the end of a member, either of which an input may move.

use super::causes::settle;
use super::crossings::give_up;
use super::kernels::{is_dae, moment, parts, retake_sides, run_each};
use super::switches::{look_ahead, switch};
use crate::batch::lanes::Batch;
use crate::batch::moment::Moment;

use crate::engine::LaneSet;
use crate::kernel::{InstantWork, SetUp};
use crate::lanes::Block;
use crate::model::TIME_ROUNDING;
use crate::status::Status;

/// For the members of a batch that have their start values and their first interval, and are yet to be made consistent.
pub(in crate::batch) fn start(batch: &mut Batch) {
    let Some(kernel) = &batch.program.instants else { return };
    let (lanes, shift) = (batch.occupied(), batch.schedule.start.shift(batch.program));
    for lane in lanes.iter() {
        batch.occupant_mut(lane).moment = Some(Moment::at_start(shift.clone()));
        moment(batch, lane).history.is_unsettled = true;
        batch.frame.copy_within(lane, batch.basis.model.y, kernel.known);
    }
    batch.frame.fill(kernel.pace, 0.0);
    set_start_values(batch);
    let needs_pace =
        batch.schedule.start.moves(batch.program) || batch.schedule.times_move(batch.program);
    let odes = lanes.filter(|lane| needs_pace && !is_dae(batch, lane));
    let switching = lanes.filter(|lane| meets_switch(batch, lane));
    exchange_frozen_values(batch, switching);
    retake_sides(batch, odes);
    settle(batch, odes);
    exchange_frozen_values(batch, switching);
    switching.iter().for_each(|lane| switch(batch, lane));
}

fn set_start_values(batch: &mut Batch) {
    let ((kernel, maps), definition) = (parts(batch), &batch.basis.system.definition);
    let (tangents, n, parameters) =
        (&kernel.tangents, kernel.pace.len(), definition.defaults.len());
    let (lanes, mut corners) = (batch.occupied(), Vec::new());
    for tangent in 0..tangents.count() {
        batch.frame.fill(tangents.members.own(tangent, Block::of(tangents.number)), tangent as f64);
    }
    run_each(batch, InstantWork::Start, &[], &mut |frame, tangent| {
        let (states, fixed) = maps.start.results.split_at(n);
        frame.copy_block(states, tangents.members.own(tangent, tangents.y));
        for unknown in [tangents.anchor, Block::of(tangents.corner)] {
            frame.fill(tangents.members.own(tangent, unknown), f64::NAN);
        }
        let has_corner = |lane| fixed.slots().any(|slot| !frame[(slot, lane)].is_finite());
        corners.extend(lanes.filter(has_corner).iter().map(|lane| (lane, tangent)));
    });
    for (lane, tangent) in corners {
        let name = &definition.gradients[tangent].name;
        moment(batch, lane).give_up(format!("the parameter `{name}`, at whose value a formula has a jump, a kink or an infinite slope"));
    }
    for (tangent, input) in definition.gradients.iter().enumerate() {
        let (own, first) = (
            |slot| tangents.members.own_slot(tangent, slot),
            definition.tangent_position(tangent) - parameters,
        );
        let state = input.position.checked_sub(parameters);
        for lane in lanes.iter() {
            let (given, given_states) = (batch.given, batch.given_states());
            let (job, frame) = batch.job(lane);
            given_states.for_each(|k| frame[(own(tangents.y.at(k)), lane)] = 0.0);
            state.inspect(|&k| frame[(own(tangents.y.at(k)), lane)] = 1.0);
            // These come from an earlier solve.
            for &k in given.iter().filter(|k| (first..first + n).contains(k)) {
                frame[(own(tangents.y.at(k - first)), lane)] = job.record[parameters + k];
            }
            let value =
                state.map_or(job.record[input.position], |k| frame[(kernel.known.at(k), lane)]);

            for scale in [tangents.least_scale, tangents.scale] {
                frame[(own(scale), lane)] = 1.0 / value.abs().max(1.0);
            }
        }
    }
}

fn just_before_start(batch: &Batch, lane: usize) -> f64 {
    let member = batch.occupant(lane);
    member.start - member.direction * (4.0 * TIME_ROUNDING * member.start.abs()).max(1e-200)
}

/// Whether a switch that an input moves is right at a member's start. It then counts as coming just after.
fn meets_switch(batch: &mut Batch, lane: usize) -> bool {
    if !batch.basis.system.tangents.as_ref().is_some_and(|formulas| formulas.switches_move()) {
        return false;
    }
    let (program, earlier) = (batch.program, just_before_start(batch, lane));
    let mut passing = look_ahead(batch, lane, earlier);
    if !passing.moves_against(batch, lane, &batch.schedule.start.shift(program)) {
        return false;
    }
    if is_dae(batch, lane) {
        moment(batch, lane).give_up(
            "a switch of the equations that an input moves, and that is right at the start"
                .to_owned(),
        );
        return false;
    }
    batch.on_copy(lane, |batch, copy| {
        copy[(program.basis.clock.origin, 0)] = earlier;
        batch.runner.run(&program.setup, SetUp::Interval, copy);
        copy.read(program.basis.model.inputs.frozen, 0, passing.frozen_mut());
    });
    moment(batch, lane).passing = passing;
    true
}

/// Exchanges the frozen values of some lanes with those that they had just before their start.
fn exchange_frozen_values(batch: &mut Batch, lanes: LaneSet) {
    for lane in lanes.iter() {
        let mut passing = std::mem::take(&mut moment(batch, lane).passing);
        for (slot, value) in batch.basis.model.inputs.frozen.slots().zip(passing.frozen_mut()) {
            std::mem::swap(&mut batch.frame[(slot, lane)], value);
        }
        moment(batch, lane).passing = passing;
    }
}

/// For a member that is about to end with this status. One that an event stops has its shift already.
#[inline]
pub(in crate::batch) fn end(batch: &mut Batch, lane: usize, status: Status) {
    let (program, Some(tangents)) = (batch.program, &batch.basis.tangents) else { return };
    if status == Status::Success {
        moment(batch, lane).end =
            batch.schedule.end.moves(program).then(|| batch.schedule.end.shift(program));
    }
    let mut corners = (0..tangents.count())
        .map(|tangent| batch.frame[(tangents.members.own_slot(tangent, tangents.corner), lane)]);
    if let Some(timer) = corners.find(|timer| !timer.is_nan()) {
        give_up(batch, lane, timer as usize, "has rested right on its threshold");
    }
}
