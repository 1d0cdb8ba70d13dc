//! Takes a member's tangents across a *cause*: a change of its states or its equations, at a time that may move.
//!
//! What moves with the instant is the same on both sides, but for what an event sets. So the tangent at a fixed time jumps by
//! the shift times the change of pace.
//!
//! Where causes with different shifts coincide, a change of an input decides which comes first. There is a derivative only
//! if that makes no difference, which is found by going through them again the other way round.

use super::kernels::{is_dae, moment, observe, parts, retake_sides, run_each, scale};
use crate::batch::lanes::Batch;
use crate::batch::moment::{Assignment, Cause, Change, Shift};
use crate::engine::{Frame, LaneSet};
use crate::kernel::{EventWork, InstantWork};
use crate::lanes::Slot;

/// Shifts, and the outcomes of two orders, are the same if they agree to this share of their size.
const AGREEMENT: f64 = 1e-6;
/// Near zero, shifts may differ by this share of the member's age, at the scale of their tangent.
const NOISE: f64 = 1e-9;

pub(super) fn is_same(batch: &Batch, lane: usize, a: &[f64], b: &[f64]) -> bool {
    let noise = |tangent| NOISE * batch.age(lane) * scale(batch, lane, tangent);
    a.iter()
        .zip(b)
        .enumerate()
        .all(|(j, (a, b))| (a - b).abs() <= AGREEMENT * a.abs().max(b.abs()) + noise(j))
}

/// New values of slots, by the shift of their change.
pub(super) type Groups = Vec<(Shift, Vec<(Slot, f64)>)>;

/// Changes with the same shift make one cause.
pub(super) fn add_to_group(
    batch: &Batch,
    lane: usize,
    groups: &mut Groups,
    shift: &[f64],
    change: (Slot, f64),
) {
    match groups.iter_mut().find(|group| is_same(batch, lane, &group.0, shift)) {
        Some(group) => group.1.push(change),
        None => groups.push((shift.to_vec(), vec![change])),
    }
}

/// Makes a switch or a flip. The frame must be as it was before that.
pub(super) fn pass(batch: &mut Batch, lane: usize, cause: Cause) {
    remember_before(batch, lane);
    apply(batch, lane, &cause);
    conclude(batch, lane, cause);
}

/// For an event that is about to set states.
pub(in crate::batch) fn assign(batch: &mut Batch, lane: usize, event: usize) {
    if batch.program.instants.is_some() {
        prepare(batch, lane, event, None);
    }
}

pub(super) fn prepare(batch: &mut Batch, lane: usize, event: usize, early: Option<Assignment>) {
    let (rule, shift) =
        (&batch.basis.system.definition.events[event], moment(batch, lane).shift_of(event).clone());
    if rule.stops {
        moment(batch, lane).end.get_or_insert(shift.clone());
    }
    if !rule.assignments.is_empty() {
        remember_before(batch, lane);
        let tangents = match &early {
            Some(values) => values.iter().map(|value| value.1.clone()).collect(),
            None => tangents_of_values(batch, lane, event, &shift),
        };
        moment(batch, lane).history.acting =
            Some((Cause { change: Change::Event(event, early), shift }, tangents));
    }
}

/// Follows [`assign`], once the states have been set.
pub(in crate::batch) fn assigned(batch: &mut Batch, lane: usize) {
    let acting =
        batch.occupant_mut(lane).moment.as_mut().and_then(|moment| moment.history.acting.take());
    if let Some((cause @ Cause { change: Change::Event(event, _), .. }, tangents)) = acting {
        set_tangents(batch, lane, event, &tangents, &cause.shift);
        follow(batch, lane, &cause);
        conclude(batch, lane, cause);
    }
}

pub(super) fn tangents_of_values(
    batch: &mut Batch,
    lane: usize,
    event: usize,
    shift: &[f64],
) -> Vec<Vec<f64>> {
    batch.aim_query(lane, batch.elapsed(lane));
    observe(
        batch,
        lane,
        InstantWork::Assigned(event as u32),
        shift,
        parts(batch).1.assigned[event].results,
    )
}

fn set_tangents(batch: &mut Batch, lane: usize, event: usize, values: &[Vec<f64>], shift: &[f64]) {
    let (kernel, model) = (parts(batch).0, &batch.basis.model);
    for (&k, by_inputs) in model.events.assignments[event].0.iter().zip(values) {
        let pace = batch.frame[(kernel.pace.at(k), lane)];
        for (tangent, (value, &shift)) in by_inputs.iter().zip(shift).enumerate() {
            let slot = kernel.tangents.members.own_slot(tangent, kernel.tangents.y.at(k));
            batch.frame[(slot, lane)] = if shift == 0.0 { *value } else { value - pace * shift };
        }
    }
    batch.frame.copy_within(lane, model.y, kernel.known);
}

fn apply(batch: &mut Batch, lane: usize, cause: &Cause) {
    match &cause.change {
        Change::Switch(values) | Change::Flip(values) => {
            values.iter().for_each(|&(slot, value)| batch.frame[(slot, lane)] = value)
        }
        Change::Event(event, early) => {
            let (values, tangents): (Vec<_>, Vec<_>) = match early {
                Some(early) => early.iter().cloned().unzip(),
                None => (
                    values_now(batch, lane, *event),
                    tangents_of_values(batch, lane, *event, &cause.shift),
                ),
            };
            let model = &batch.basis.model;
            for (&k, value) in model.events.assignments[*event].0.iter().zip(values) {
                batch.frame[(model.y.at(k), lane)] = value;
            }
            set_tangents(batch, lane, *event, &tangents, &cause.shift);
        }
    }
    follow(batch, lane, cause);
}

fn values_now(batch: &mut Batch, lane: usize, event: usize) -> Vec<f64> {
    let (program, model, time) =
        (batch.program, &batch.basis.model, batch.time_at(lane, batch.elapsed(lane)));
    batch.on_copy(lane, |batch, copy| {
        copy[(program.sampler.query.time, 0)] = time;
        batch.runner.run(&program.events, EventWork::Assign(event as u32), copy);
        model.events.assignments[event].0.iter().map(|&k| copy[(model.y.at(k), 0)]).collect()
    })
}

/// Follows a change with the tangents. Those of a DAE wait until its states are consistent again.
fn follow(batch: &mut Batch, lane: usize, cause: &Cause) {
    let own = moment(batch, lane);
    (own.shift, own.history.is_unsettled) = (cause.shift.clone(), true);
    if !is_dae(batch, lane) {
        if !matches!(cause.change, Change::Flip(_)) {
            retake_sides(batch, LaneSet::only(lane));
        }
        settle(batch, LaneSet::only(lane));
    }
}

/// For lanes whose states have just been made consistent.
pub(in crate::batch) fn after_consistency(batch: &mut Batch, lanes: LaneSet) {
    if batch.program.instants.is_some() {
        let lanes = lanes.filter(|lane| is_dae(batch, lane));
        retake_sides(batch, lanes);
        settle(batch, lanes);
    }
}

/// Brings the tangents of some lanes in line with their present states and equations.
pub(super) fn settle(batch: &mut Batch, lanes: LaneSet) {
    let (kernel, model) = (parts(batch).0, &batch.basis.model);
    if lanes.is_empty() {
        return;
    }
    batch.run(kernel, InstantWork::PaceAfter);
    for lane in lanes.iter() {
        if !std::mem::take(&mut moment(batch, lane).history.is_unsettled) {
            // The pace that the step has left is the more accurate.
            batch.frame.copy_within(lane, kernel.pace, kernel.found_pace);
        }
    }
    let shifts = Vec::from_iter(lanes.iter().map(|lane| (lane, moment(batch, lane).shift.clone())));
    let shifts = Vec::from_iter(shifts.iter().map(|(lane, shift)| (*lane, &shift[..])));
    let (tangents, mut lost) = (&kernel.tangents, Vec::new());
    run_each(batch, InstantWork::Jump, &shifts, &mut |frame, tangent| {
        for lane in lanes.iter() {
            frame.copy_within(lane, tangents.y, tangents.members.own(tangent, tangents.y));
            lost.extend(
                tangents
                    .y
                    .slots()
                    .position(|y| !frame[(y, lane)].is_finite())
                    .map(|k| (lane, tangent, k)),
            );
        }
    });
    for (lane, tangent, k) in lost {
        let culprit = batch.basis.system.definition.describe_derivative(tangent, k);
        moment(batch, lane).give_up(culprit);
    }
    for lane in lanes.iter() {
        batch.frame.copy_within(lane, kernel.found_pace, kernel.pace);
        batch.frame.copy_within(lane, model.y, kernel.known);
    }
}

fn slots_of(batch: &Batch, lane: usize) -> Vec<f64> {
    batch.program.member_slots.iter().map(|&slot| batch.frame[(slot, lane)]).collect()
}

fn restore(frame: &mut Frame, lane: usize, slots: &[Slot], values: &[f64]) {
    slots.iter().zip(values).for_each(|(&slot, &value)| frame[(slot, lane)] = value);
}

fn remember_before(batch: &mut Batch, lane: usize) {
    if moment(batch, lane).history.causes.is_empty() {
        moment(batch, lane).history.before = slots_of(batch, lane);
    }
}

/// Notes a cause that has been passed, and gives the member up if it must not have come first.
fn conclude(batch: &mut Batch, lane: usize, cause: Cause) {
    let mut causes = std::mem::take(&mut moment(batch, lane).history.causes);
    let (mut reordered, others): (Vec<_>, Vec<_>) = causes
        .iter()
        .partition(|other| cause.undoes(other) || is_same(batch, lane, &other.shift, &cause.shift));
    let coincides = !others.is_empty();
    reordered.extend([&cause].into_iter().chain(others));
    let reordered = Vec::from_iter(reordered.into_iter().filter(|_| coincides).cloned());
    causes.push(cause);
    moment(batch, lane).history.causes = causes;
    if coincides && (is_dae(batch, lane) || !has_same_outcome(batch, lane, &reordered)) {
        let names = &batch.basis.system.definition.events;
        let events = reordered.iter().filter_map(|cause| match cause.change {
            Change::Event(event, _) => Some(format!("the event `{}`", names[event].name)),
            _ => None,
        });
        let mut parties = Vec::from_iter(events);
        parties.extend(
            (parties.len() < reordered.len()).then(|| "the switches of the equations".to_owned()),
        );
        moment(batch, lane).give_up(format!(
            "{}, which coincide, while an input decides their order",
            crate::error::list(parties)
        ));
    }
}

/// Goes through the causes in another order, and comes back.
fn has_same_outcome(batch: &mut Batch, lane: usize, causes: &[Cause]) -> bool {
    let (program, (kernel, _), y) = (batch.program, parts(batch), batch.basis.model.y);
    let (tangents, present, shift) =
        (&kernel.tangents, slots_of(batch, lane), moment(batch, lane).shift.clone());
    let outcome = |batch: &Batch| {
        let blocks = (0..tangents.count())
            .map(|tangent| tangents.members.own(tangent, tangents.y))
            .chain([y]);
        Vec::from_iter(
            blocks.map(|block| Vec::from_iter(block.slots().map(|slot| batch.frame[(slot, lane)]))),
        )
    };
    let (first, before) = (outcome(batch), moment(batch, lane).history.before.clone());
    restore(&mut batch.frame, lane, &program.member_slots, &before);
    causes.iter().for_each(|cause| apply(batch, lane, cause));
    let second = outcome(batch);
    restore(&mut batch.frame, lane, &program.member_slots, &present);
    moment(batch, lane).shift = shift;
    // The states come after the tangents.
    let scales = (0..tangents.count()).map(|tangent| scale(batch, lane, tangent)).chain([1.0]);
    first.iter().zip(&second).zip(scales).all(|((first, second), scale)| {
        let floors =
            batch.basis.tolerance.atol.iter().map(|&atol| scale * batch.frame[(atol, lane)]);
        first
            .iter()
            .zip(second)
            .zip(floors)
            .all(|((a, b), floor)| (a - b).abs() <= AGREEMENT * a.abs() + floor)
    })
}
