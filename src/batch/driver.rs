//! The loop that steps a batch, and attends to the lanes that the step kernel signals.

use super::events::Events;
use super::job::Job;
use super::lanes::Batch;
use super::saving::Saving;
use super::seeds::{self, Seeds};
use super::{
    branch, diagnosis, ending, gradients, hand_over, intervals, recording, regularising, start,
    steady,
};
use crate::engine::{Frame, LaneSet};
use crate::kernel::Mode;
use crate::method::SolveCheck;
use crate::status::{Reason, Status};

/// A worker reports its progress, and learns of a cancellation, after about this many steps.
pub(super) const CHECK_IN_STEPS: u64 = 256;

/// Other threads that share the work of each attempt.
pub(crate) trait Helpers {
    /// Keeps them at hand while `steps` runs.
    fn during(&self, steps: &mut dyn FnMut());

    fn attempt(&self, frame: &mut Frame, mode: Mode);
}

pub(super) struct Driver<'a, 'j> {
    pub batch: Batch<'a, 'j>,
    mode: Mode,
    saving: Saving,
    seeds: Seeds,
    events: Option<Events>,
}

impl<'a, 'j> Driver<'a, 'j> {
    pub fn new(batch: Batch<'a, 'j>, mode: Mode) -> Self {
        let events = Events::new(batch.program, batch.frame.width());
        let seeds = Seeds::new(batch.frame.width());
        Driver { batch, mode, saving: Saving::default(), seeds, events }
    }

    /// Fills an empty batch. Members that fail at once, or have no time to cover, leave again.
    pub fn start(&mut self, jobs: impl Iterator<Item = Job<'j>>) {
        let batch = &mut self.batch;
        start::start(batch, jobs);
        self.saving.save(batch, batch.occupied());
        if let Some(events) = &mut self.events {
            batch.occupied().iter().for_each(|lane| events.begin(batch, lane));
        }
        batch.occupied().iter().for_each(|lane| ending::fail_without_derivative(batch, lane));
        let empty_spans = batch.occupied().filter(|lane| batch.has_arrived(lane));
        empty_spans.iter().for_each(|lane| ending::finish(batch, lane, Status::Success));
    }

    /// Moves a member that has been started in another batch into a free lane.
    pub fn take_over(&mut self, lane: usize, from: &mut Batch<'_, 'j>, from_lane: usize) {
        self.batch.frame.copy_lane(lane, &from.frame, from_lane, &from.program.member_slots);
        self.batch.insert(lane, from.remove(from_lane));
        self.seeds.forget(lane);
        self.events.iter_mut().for_each(|events| events.forget(lane));
    }

    /// Steps until some member has left its lane or it is time to check in. Returns the number of steps.
    pub fn advance(&mut self, helpers: Option<&dyn Helpers>) -> u64 {
        let (program, occupied, mut steps) = (self.batch.program, self.batch.occupied(), 0);
        while self.batch.occupied() == occupied && steps < CHECK_IN_STEPS {
            let batch = &mut self.batch;
            match helpers {
                Some(helpers) => helpers.attempt(&mut batch.frame, self.mode),
                None => batch.attempt(self.mode),
            }
            steps += 1;
            let mut signalled = batch.frame.lanes_set(program.step.signal).and(occupied);
            if !signalled.is_empty() {
                let stepping = signalled.without(self.saving.retracing());
                self.seeds.follow(batch, stepping);
                signalled = signalled
                    .and(batch.occupied())
                    .filter(|lane| batch.frame[(program.step.signal, lane)] > 0.0);
            }
            let signalled = if batch.schedule.trace { batch.occupied() } else { signalled };
            if self.mode.interpolates {
                let due = batch.frame.lanes_set(program.sampler.due).and(batch.occupied());
                self.saving.save_due(batch, due.without(signalled));
            }
            if !signalled.is_empty() {
                self.attend(signalled);
            }
        }
        steps
    }

    /// Does whatever the last step has made due, in the order of time.
    fn attend(&mut self, signalled: LaneSet) {
        let lanes = self.without_unreliable(signalled);
        let Driver { batch, saving, events, .. } = self;
        hand_over::if_stiff(batch, lanes.without(saving.retracing()));
        let lanes = lanes.and(batch.occupied());
        let retraced = saving.continue_retracing(batch, lanes);
        let mut lanes = lanes.and(batch.occupied()).without(saving.retracing());
        if let Some(events) = events {
            let near = batch.frame.lanes_set(batch.program.step.crossings.near).and(lanes);
            near.without(retraced).iter().for_each(|lane| events.locate(batch, lane));
            let arrived = lanes.without(retraced).filter(|lane| batch.has_arrived(lane));
            arrived.iter().for_each(|lane| events.arrive_at_stop(batch, lane));
        }
        gradients::arrive_at_stops(batch, lanes.without(retraced));
        saving.save(batch, lanes);
        lanes = lanes.without(saving.retracing());
        recording::trace(batch, lanes);
        if let Some(events) = events {
            lanes.iter().for_each(|lane| events.handle(batch, lane));
        }
        self.pass_stops(lanes.and(self.batch.occupied()));
        if let Some(events) = &mut self.events {
            lanes
                .and(self.batch.occupied())
                .iter()
                .for_each(|lane| events.work_off_agenda(&mut self.batch, lane));
        }
        lanes.and(self.batch.occupied()).iter().for_each(|lane| self.end_if_due(lane));
    }

    /// Deals with the lanes whose solves cannot be trusted, and returns the others.
    fn without_unreliable(&mut self, lanes: LaneSet) -> LaneSet {
        let unreliable = self.batch.frame.lanes_set(self.batch.program.step.unreliable).and(lanes);
        // A pivot that grew only raises a doubt, and the attempt is repeated with the better check.
        if !unreliable.is_empty()
            && std::mem::replace(&mut self.mode.check, SolveCheck::Refinement)
                == SolveCheck::Refinement
        {
            unreliable
                .iter()
                .for_each(|lane| self.batch.try_again(lane, |means| means.alone = true));
        }
        lanes.without(unreliable)
    }

    /// Takes the lanes that are at a stop into their next interval, and ends those that have no other.
    fn pass_stops(&mut self, lanes: LaneSet) {
        let batch = &mut self.batch;
        let at_end = lanes.filter(|lane| batch.is_at_end(lane));
        let (at_stop, may_jump) = (
            lanes.without(at_end).filter(|lane| batch.has_arrived(lane)),
            batch.basis.system.changes_at_stops(),
        );
        at_end.iter().for_each(|lane| seeds::check_last_step(batch, lane));
        if let Some(events) = &mut self.events {
            at_end
                .and(batch.occupied())
                .iter()
                .for_each(|lane| events.work_off_agenda(batch, lane));
        }
        at_end
            .and(batch.occupied())
            .iter()
            .for_each(|lane| ending::finish(batch, lane, Status::Success));
        if at_stop.is_empty() {
            return;
        }
        let at_stop = if may_jump { branch::verify(batch, at_stop) } else { at_stop };
        if let Some(events) = &mut self.events {
            at_stop.iter().for_each(|lane| events.rewind(batch, lane));
        }
        let restarts = at_stop.filter(|lane| !batch.occupant(lane).ends_at_bend);
        restarts.iter().for_each(|lane| start::step_from_small(batch, lane));
        intervals::enter_next(batch, at_stop);
        if may_jump {
            start::resume_after_jump(batch, at_stop)
        } else {
            start::resume(batch, at_stop)
        }
    }

    /// Ends a member that is steady or cannot go on.
    fn end_if_due(&mut self, lane: usize) {
        let batch = &mut self.batch;
        ending::fail_without_derivative(batch, lane);
        if !batch.occupied().contains(lane) {
            return;
        }
        steady::end_if_steady(batch, lane, self.mode);
        regularising::raise_if_stalled(batch, lane);
        let is_here = batch.occupied().contains(lane);
        let Some(verdict) = is_here.then(|| diagnosis::exhaustion(batch, lane)).flatten() else {
            return;
        };
        let traits = batch.basis.system.traits;
        let may_be_at_kink =
            verdict.reason == Reason::StepTooSmall && traits.has_constraints && traits.has_switch;
        if may_be_at_kink && !batch.occupant(lane).job.means.locates_kinks {
            return batch.try_again(lane, |means| means.locates_kinks = true);
        }
        match &self.events {
            Some(events) => events.fail(batch, lane, verdict),
            None => ending::fail(batch, lane, verdict),
        }
    }
}
