//! Brings members to the point where they can take a step: at their start, and after a stop or an event.

use super::agenda::Agenda;
use super::job::Job;
use super::lanes::{Batch, Occupant};
use super::verdict::Verdict;
use super::{
    branch, consistent, ending, gradients, growth, hand_over, intervals, recording, regularising,
};
use crate::engine::LaneSet;
use crate::kernel::{LARGEST_FIRST_SHARE, LEAST_FIRST_STEP, RESTART_SHARE, SMALLEST_ATOL, SetUp};
use crate::model::Kind;
use crate::status::Reason;

/// Fills an empty batch. Members that fail at
/// once leave again.
pub(super) fn start<'j>(batch: &mut Batch<'_, 'j>, jobs: impl Iterator<Item = Job<'j>>) {
    let (setup, model) = (&batch.program.setup, &batch.basis.model);
    jobs.enumerate().for_each(|(lane, job)| load(batch, lane, job));
    set_tolerances(batch);
    batch.run(setup, SetUp::Member);
    for lane in batch.occupied().iter() {
        for k in batch.given_states() {
            batch.frame[(model.y.at(k), lane)] =
                batch.occupant(lane).job.record[model.inputs.parameters.len() + k];
        }
    }
    intervals::enter_next(batch, batch.occupied());
    for lane in batch.occupied().iter() {
        if let Some(verdict) = bad_input(batch, lane) {
            ending::fail(batch, lane, verdict);
        } else if hand_over::if_massless(batch, lane) {
            continue;
        } else if batch.frame[(model.analysis_holds, lane)] == 0.0
            && !batch.occupant(lane).job.means.alone
        {
            batch.try_again(lane, |means| (means.alone, means.own_analysis) = (true, true));
        }
    }
    gradients::start(batch);
    resume_after_jump(batch, batch.occupied());

    growth::find_calm_pivots(batch);
    batch.run(setup, SetUp::FirstStep);
}

fn load<'j>(batch: &mut Batch<'_, 'j>, lane: usize, job: Job<'j>) {
    let (program, basis, schedule, frame) =
        (batch.program, batch.basis, batch.schedule, &mut batch.frame);
    let (start, end) = (schedule.start.time(job.record), schedule.end.time(job.record));
    let direction = if end < start { -1.0 } else { 1.0 };
    frame.write(basis.model.inputs.parameters, lane, job.record);
    for regulariser in &basis.system.definition.regularisers {
        frame[(basis.model.inputs.parameters.at(regulariser.parameter), lane)] =
            regularising::value(regulariser, &job, job.means.raisings);
    }
    frame[(basis.model.inputs.direction, lane)] = direction;
    program.branch.iter().for_each(|branch| frame[(branch.own, lane)] = f64::NAN);
    program
        .step
        .counters
        .iter()
        .copied()
        .chain(program.step.crossings.sides.slots())
        .for_each(|slot| frame[(slot, lane)] = 0.0);
    job.outcome.saves = schedule.saves_from(start, end);
    let slack = schedule.slack(start, end);
    let (interval_end, ends_at_bend, agenda) = (start, false, Agenda::new(&basis.system));
    batch.insert(
        lane,
        Occupant {
            job,
            start,
            end,
            direction,
            slack,
            interval_end,
            ends_at_bend,
            agenda,
            moment: None,
        },
    );
}

/// Gives members their own `atol`, if the model has typical sizes or this is a second try for a seed.
fn set_tolerances(batch: &mut Batch) {
    let (settings, model) = (&batch.basis.settings, &batch.basis.model);
    if !settings.sized.is_empty() {
        batch.run(&batch.program.setup, SetUp::Sizes);
    } else if !settings.has_own_atol {
        return;
    }
    let slots = &model.tolerance_slots.atol;
    for lane in batch.occupied().iter() {
        for (k, (&slot, atol)) in slots.iter().zip(&settings.atol).enumerate() {
            batch.frame[(slot, lane)] = atol * batch.occupant(lane).job.means.atol_factor(k);
        }
        for &(k, place) in &settings.sized {
            let atol = batch.frame[(slots[k], lane)] * batch.frame[(model.sizes.at(place), lane)];
            batch.frame[(slots[k], lane)] = atol.max(SMALLEST_ATOL);
        }
    }
}

fn bad_input(batch: &Batch, lane: usize) -> Option<Verdict> {
    let (system, member) = (&batch.basis.system, batch.occupant(lane));
    let parameters = &member.job.record[..batch.basis.model.inputs.parameters.len()];
    if let Some(k) = parameters.iter().position(|value| !value.is_finite()) {
        return Some(Verdict::on_name(Reason::NonFinite, system, Kind::Parameter, k));
    }
    if let Some(k) =
        batch.basis.model.requirements.slots().position(|met| batch.frame[(met, lane)] == 0.0)
    {
        let culprit = format!("the rule `{}`", system.definition.requirements[k].1);
        return Some(Verdict::new(Reason::InvalidInput, culprit));
    }
    let too_long = !(member.end - member.start).is_finite();
    too_long.then(|| Verdict::new(Reason::NonFinite, "the length of the span".into()))
}

/// Makes a lane's next step no longer than a first one. What held before a stop or an event says nothing of
/// what follows.
pub(super) fn step_from_small(batch: &mut Batch, lane: usize) {
    let largest = (LARGEST_FIRST_SHARE * batch.span(lane)).max(LEAST_FIRST_STEP);
    let size = &mut batch.frame[(batch.basis.clock.step_size, lane)];
    *size = size.min(largest);
}

/// Readies lanes whose states or equations may have changed.
pub(super) fn resume_after_jump(batch: &mut Batch, lanes: LaneSet) {
    let (clock, y) = (&batch.basis.clock, batch.basis.model.y);
    for lane in lanes.iter() {
        let state = y.slots().position(|slot| !batch.frame[(slot, lane)].is_finite());
        ending::fail_if_any(batch, lane, Reason::NonFinite, state);
    }
    consistent::make_consistent(batch, lanes.and(batch.occupied()));
    let lanes = lanes.and(batch.occupied());
    branch::adopt(batch, lanes);
    if batch.program.is_multistep() {
        for lane in lanes.iter() {
            let size = batch.frame[(clock.step_size, lane)].min(batch.frame[(clock.length, lane)]);
            let least = (16.0 * f64::EPSILON * batch.elapsed(lane)).max(LEAST_FIRST_STEP);
            batch.frame[(clock.step_size, lane)] = (size * RESTART_SHARE).max(least);
            batch.forget_past(lane);
        }
    }
    resume(batch, lanes);
}

/// Readies lanes at a stop where nothing has changed. A multistep method keeps its past.
pub(super) fn resume(batch: &mut Batch, lanes: LaneSet) {
    let (settings, y) = (&batch.basis.settings, batch.basis.model.y);
    for lane in lanes.iter() {
        if !batch.program.is_multistep() {
            batch.forget_past(lane);
        }
        if let Some(steadiness) = &batch.program.step.steadiness {
            batch.frame.copy_within(lane, y, steadiness.anchor);
            batch.frame[(steadiness.reached_at, lane)] =
                batch.elapsed(lane) + batch.frame[(steadiness.duration, lane)];
        }
        let negative = |&&k: &&usize| {
            batch.frame[(y.at(k), lane)] < -batch.frame[(batch.basis.tolerance.atol[k], lane)]
        };
        let state = settings.non_negative.iter().find(negative).copied();
        ending::fail_if_any(batch, lane, Reason::NegativeState, state);
    }
    recording::trace(batch, lanes);
}
