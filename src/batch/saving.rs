//! Records save points: from the interpolant, or by extra steps where that cannot be trusted.
//!
//! A very stiff state follows its forcing exactly at the ends of a step however long that is, while the
//! interpolant between them can be far off. Shortening the step would make an ODE's solution depend on what
//! is saved. So the lane puts its state aside and *retraces* the step: it goes back to its start, steps from
//! one save point to the next, and then carries on as if nothing had happened.

use super::lanes::Batch;
use super::moment::Reading;
use super::{consistent, diagnosis, ending, gradients, recording};
use crate::engine::{Frame, LaneSet};
use crate::kernel::{SampleAt, Unknown};
use crate::lanes::Slot;
use crate::model::TIME_ROUNDING;

#[derive(Default)]
pub(super) struct Saving {
    /// The lanes that are retracing a step, and the states to which they will return.
    retracing: LaneSet,
    aside: Option<Frame>,
}

impl Saving {
    pub fn retracing(&self) -> LaneSet {
        self.retracing
    }

    /// Records the save points that are due in some lanes. A lane may begin to retrace instead.
    pub fn save(&mut self, batch: &mut Batch, lanes: LaneSet) {
        self.save_due(batch, lanes.filter(|lane| is_due(batch, lane)));
    }

    /// The same for lanes that are known to have a point due. It takes one point of all lanes at a time.
    pub fn save_due(&mut self, batch: &mut Batch, mut lanes: LaneSet) {
        let program = batch.program;
        let (first_row, row_len) = (program.names().total(), program.row_len());
        while !lanes.is_empty() {
            batch.run(&program.sampler, SampleAt::NextSave);
            gradients::sample_next_saves(batch);
            lanes = lanes.filter(|lane| {
                if !is_sample_sound(batch, lane) {
                    self.begin_retracing(batch, lane);
                    return false;
                }
                let (job, frame) = batch.job(lane);
                let start = first_row + job.outcome.saves.reached as usize * row_len;
                recording::read_sample(
                    program,
                    frame,
                    lane,
                    &mut job.record[start..start + row_len],
                );
                job.outcome.saves.reached += 1;
                aim_at_next_point(batch, lane);
                is_due(batch, lane)
            });
        }
    }

    fn begin_retracing(&mut self, batch: &mut Batch, lane: usize) {
        let (program, basis, frame) = (batch.program, batch.basis, &mut batch.frame);
        let aside = self.aside.get_or_insert_with(|| batch.runner.new_frame());
        aside.copy_lane(lane, frame, lane, &program.member_slots);
        self.retracing.insert(lane);
        frame.copy_within(lane, basis.interpolant.start, basis.model.y);
        frame[(basis.clock.elapsed, lane)] = frame[(program.sampler.begin, lane)];
        frame[(basis.clock.step_size, lane)] = frame[(program.sampler.size, lane)];
        gradients::back_to_start_of_step(batch, lane);
        if program.is_multistep() {
            consistent::iterate(batch, LaneSet::only(lane), Unknown::Slopes);
            batch.forget_past(lane);
        }
        stop_at_next_point(batch, lane);
    }

    /// Attends to those of some lanes that are retracing, and returns the ones that are done with it.
    pub fn continue_retracing(&mut self, batch: &mut Batch, lanes: LaneSet) -> LaneSet {
        self.retracing = self.retracing.and(batch.occupied());
        let (program, lanes) = (batch.program, lanes.and(self.retracing));
        let arrived = lanes.filter(|lane| batch.has_arrived(lane));
        self.save(batch, arrived);
        let done = arrived.filter(|lane| {
            let resumes_at =
                self.aside.as_ref().map(|aside| aside[(batch.basis.clock.elapsed, lane)]);
            Some(batch.frame[(program.sampler.next_save.elapsed, lane)]) >= resumes_at
        });
        for lane in done.iter() {
            self.restore(batch, lane, &program.member_slots);
            aim_at_next_point(batch, lane);
        }
        arrived.without(done).iter().for_each(|lane| stop_at_next_point(batch, lane));
        for lane in lanes.without(arrived).iter() {
            if let Some(verdict) = diagnosis::exhaustion(batch, lane) {
                self.restore(batch, lane, &program.step.counters);
                ending::fail(batch, lane, verdict);
            }
        }
        done
    }

    fn restore(&mut self, batch: &mut Batch, lane: usize, slots: &[Slot]) {
        self.retracing.remove(lane);
        batch.forget_factors();
        self.aside.iter().for_each(|aside| batch.frame.copy_lane(lane, aside, lane, slots));
    }
}

/// Follows an event's action. If the span asks for it, the points that have been saved at this time get the new state.
pub(super) fn save_again(batch: &mut Batch, lane: usize) {
    if !batch.schedule.saves_after_events {
        return;
    }
    let (program, member, now) =
        (batch.program, batch.occupant(lane), batch.time_at(lane, batch.elapsed(lane)));
    let (saves, is_at_edge) = (member.job.outcome.saves, now == member.start || now == member.end);
    let reach = batch.instant(lane).max(if is_at_edge { member.slack } else { 0.0 });
    let is_now = |&k: &u32| (batch.schedule.saves[saves.position(k)] - now).abs() <= reach;
    let Some(first) = (0..saves.reached).rev().take_while(is_now).last() else { return };
    recording::sample(batch, lane, batch.elapsed(lane), Reading::Fixed);
    let (job, frame) = batch.job(lane);
    let rows = job.record[program.names().total()..].chunks_mut(program.row_len());
    rows.take(saves.reached as usize)
        .skip(first as usize)
        .for_each(|row| recording::read_sample(program, frame, lane, row));
}

/// A lane that is retracing has the whole step limit to get there.
fn stop_at_next_point(batch: &mut Batch, lane: usize) {
    let (program, frame) = (batch.program, &mut batch.frame);
    frame[(program.basis.clock.length, lane)] = frame[(program.sampler.next_save.elapsed, lane)];
    frame[(program.step.attempts, lane)] = 0.0;
}

/// Looks up the member's next save point.
#[inline]
pub(super) fn aim_at_next_point(batch: &mut Batch, lane: usize) {
    let (program, member) = (batch.program, batch.occupant(lane));
    let saves = member.job.outcome.saves;
    let mut elapsed = f64::INFINITY;
    if let Some(&time) = batch.schedule.saves.get(saves.position(saves.reached)) {
        let time = match time {
            _ if member.direction * (time - member.start) <= 0.0 => member.start,
            _ if (time - member.end).abs() <= member.slack => member.end,
            _ if (time - member.interval_end).abs() <= TIME_ROUNDING * time.abs() => {
                member.interval_end
            }
            _ => time,
        };
        elapsed = member.direction * (time - batch.frame[(batch.basis.clock.origin, lane)]);
        batch.frame[(program.sampler.next_save.time, lane)] = time;
    }
    batch.frame[(program.sampler.next_save.elapsed, lane)] = elapsed;
}

#[inline]
fn is_due(batch: &Batch, lane: usize) -> bool {
    batch.frame[(batch.program.sampler.next_save.elapsed, lane)] <= batch.elapsed(lane)
}

#[inline]
fn is_sample_sound(batch: &mut Batch, lane: usize) -> bool {
    let (program, value) = (batch.program, |slot| batch.frame[(slot, lane)]);
    let negative = batch
        .basis
        .settings
        .non_negative
        .iter()
        .any(|&k| value(program.sampler.states.at(k)) < 0.0);
    value(program.sampler.next_save.elapsed) == batch.elapsed(lane)
        || (value(program.sampler.rough) == 0.0 && !batch.runner.anywhere(negative))
}
