//! Takes a lane from one interval of its span to the next.

use super::lanes::Batch;
use super::{gradients, saving};
use crate::engine::LaneSet;
use crate::kernel::SetUp;
use crate::model::{TIME_ROUNDING, Table};

/// Begins an interval where each lane's last one ended, and finds where it ends.
pub(super) fn enter_next(batch: &mut Batch, lanes: LaneSet) {
    gradients::before_stop(batch, lanes);
    lanes.iter().for_each(|lane| begin(batch, lane));
    if batch.basis.system.hazards.switches.next.is_some() {
        batch.run(&batch.program.setup, SetUp::Interval);
    }
    for lane in lanes.iter() {
        settle_end(batch, lane);
        saving::aim_at_next_point(batch, lane);
    }
    gradients::after_stop(batch, lanes);
}

/// Ends a lane's interval at its present time, so that a fast transient after an event can be followed in
/// a new one. Where the elapsed time is already finer than the time, that would only lose digits, and it
/// returns false.
pub(super) fn end_here(batch: &mut Batch, lane: usize) -> bool {
    let (elapsed, time) = (batch.elapsed(lane), batch.time_at(lane, batch.elapsed(lane)));
    let member = batch.occupant_mut(lane);
    let gains_digits = time.abs() <= 16.0 * elapsed && time != member.interval_end;
    if gains_digits {
        member.interval_end = time;
    }
    gains_digits
}

/// Ends a lane's interval at its present time if an action has been put on the agenda that is due before its end.
pub(super) fn end_for_action(batch: &mut Batch, lane: usize) -> bool {
    let time = batch.time_at(lane, batch.elapsed(lane));
    let member = batch.occupant_mut(lane);
    let action = member.agenda.as_ref().and_then(|agenda| agenda.next_after(f64::NEG_INFINITY));
    let end = member.direction * member.interval_end;
    let is_sooner = action.is_some_and(|due| end - due > TIME_ROUNDING * end.abs());
    if is_sooner {
        member.interval_end = time;
    }
    is_sooner
}

/// Moves the origin, looks up the tables, and ends the interval at the next knot, given stop or delayed action.
fn begin(batch: &mut Batch, lane: usize) {
    let (basis, member) = (batch.basis, batch.occupant(lane));
    let (origin, direction, start) = (member.interval_end, member.direction, member.start);
    let passed = origin + direction * TIME_ROUNDING * origin.abs();
    let nearer = |a: f64, b: Option<f64>| b.filter(|b| direction * b < direction * a).unwrap_or(a);
    let mut end = nearer(member.end, batch.schedule.stop_after(passed, direction));
    let action = member.agenda.as_ref().and_then(|agenda| agenda.next_after(direction * passed));
    end = nearer(end, action.map(|time| direction * time));
    let other_end = end;
    for (number, table) in basis.system.definition.tables.iter().enumerate() {
        let (inputs, knot) = table.segment(passed, direction);
        end = nearer(end, knot);
        batch.frame.write(
            basis.model.inputs.segments.split_at(Table::INPUTS * number).1,
            lane,
            &inputs,
        );
    }
    let member = batch.occupant_mut(lane);
    member.interval_end = end;
    member.ends_at_bend =
        end != other_end && !basis.system.definition.tables.iter().any(|table| table.jumps_at(end));
    batch.frame[(basis.clock.elapsed, lane)] = 0.0;
    batch.frame[(basis.clock.origin, lane)] = origin;
    batch.frame[(basis.clock.earlier, lane)] = (origin - start).abs();
}

/// Brings the end forward to the next switch, and tells the clock.
fn settle_end(batch: &mut Batch, lane: usize) {
    let (basis, clock, member) = (batch.basis, &batch.basis.clock, batch.occupant(lane));
    let (origin, direction) = (batch.frame[(clock.origin, lane)], member.direction);
    let (has_switches, mut stop) =
        (basis.system.hazards.switches.next.is_some(), direction * member.interval_end);
    let mut ends_at_bend = member.ends_at_bend;
    if has_switches {
        let switch = batch.frame[(basis.model.next_switch, lane)];
        ends_at_bend &= stop < switch;
        stop = stop.min(switch.max((direction * origin).next_up()));
    }
    let is_last = direction * member.end - stop <= TIME_ROUNDING * member.end.abs();
    let end = if is_last { member.end } else { direction * stop };
    let member = batch.occupant_mut(lane);
    (member.interval_end, member.ends_at_bend) = (end, ends_at_bend);
    batch.frame[(clock.length, lane)] = (end - origin).abs();

    // The time of a switch is rounded. Keeping a hair inside the interval saves a branch such as
    // `sqrt(k * t - 1)` from being evaluated just outside its domain.
    let (low, high) = (origin.min(end), origin.max(end));
    let hair = |time: f64| match has_switches {
        true => (TIME_ROUNDING * time.abs()).min(0.25 * (high - low)),
        false => 0.0,
    };
    batch.frame[(clock.earliest, lane)] = low + hair(low);
    batch.frame[(clock.latest, lane)] = high - hair(high);
    if let Some(steadiness) = &batch.program.step.steadiness {
        let duration = basis.settings.steady_for.filter(|_| is_last);
        batch.frame[(steadiness.duration, lane)] = duration.unwrap_or(f64::INFINITY);
    }
}
