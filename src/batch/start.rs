//! Brings members to the point where they can take a step, a whole vector of them at a time.

use super::bank::{Bank, Life};
use super::diagnose::Verdict;
use super::job::Job;
use super::program::{Program, Task};
use super::scan::Watch;
use super::step::{FINEST_RESOLVED, SMALLEST_STEP};
use crate::engine::LaneSet;
use crate::lanes::Lanes;
use crate::linalg::Peers;
use crate::model::{Kind, Quantity};
use crate::status::{Reason, Status};

/// The first step is at most this share of its piece, since a model at rest gives no other clue.
const LARGEST_FIRST_SHARE: f64 = 1e-4;

/// A multistep method's first step sees nothing but its two ends, and those can agree by chance. So it
/// is at most this share of the size that was wanted before a jump, or of the piece.
const RESTART_SHARE: f64 = 1e-3;

impl Program {
    /// The time in which the fastest state changes by 1 % of the largest, both measured in their
    /// tolerances. This is the first guess of Hairer, Nørsett and Wanner.
    pub(super) fn choose_first_step<L: Lanes>(&self, frame: &mut [L], peers: &mut impl Peers<L>) {
        let size = self.settings.first_step.map(L::splat).unwrap_or_else(|| {
            let model = &self.model;
            self.move_to_present(frame);
            model.evaluate(Quantity::Speeds, frame, peers);
            model.slope.copy_to(model.f, frame);
            self.tolerance.weigh(frame, model.y, model.y);
            let size = self.tolerance.norm_squared(frame, model.y, peers) * L::splat(1e-4);
            let speed = self.tolerance.norm_squared(frame, model.f, peers).min(L::splat(f64::MAX));
            let guess = (size.max(L::splat(1.0)) / speed).sqrt();
            // The steps must grow into an event function's period from below.
            let oscillates = self.system.events.iter().any(|event| event.nonlinear);
            let share = if oscillates { FINEST_RESOLVED } else { LARGEST_FIRST_SHARE };
            guess.min(frame[self.clock.limit] * L::splat(share))
        });
        let size = if self.method.has_past() {
            size.min(frame[self.clock.limit] * L::splat(RESTART_SHARE))
        } else {
            size
        };
        frame[self.step.size] = self.capped(size.max(L::splat(1e6 * SMALLEST_STEP)));
    }
}

impl<'j> Bank<'_, 'j> {
    /// Fills an empty bank. `given` lists the states whose start values the jobs hold. Members that
    /// fail at once, or have no time to cover, leave again.
    pub(super) fn start(&mut self, jobs: impl Iterator<Item = Job<'j>>, given: &[usize]) {
        let (program, model) = (self.program, &self.program.model);
        jobs.enumerate().for_each(|(lane, job)| self.load(lane, job));
        self.run(Task::Prepare);
        let first_state = model.inputs.parameters.len();
        for lane in self.lives.occupied.iter() {
            let record = &self.lives.peek(lane).job.record;
            given.iter().for_each(|&k| self.frame[(model.y.at(k), lane)] = record[first_state + k]);
        }
        self.enter_piece(self.lives.occupied);
        for lane in self.lives.occupied.iter() {
            if let Some(verdict) = self.bad_input(lane) {
                self.fail(lane, verdict);
            } else if self.frame[(model.suits, lane)] == 0.0 && !self.is_pivoting() {
                self.hand_back(lane);
            }
        }
        self.resume(self.lives.occupied, true);
        self.run(Task::FirstStep);
        self.save(self.lives.occupied);
        let empty_span = |lane| self.frame[(program.clock.limit, lane)] == 0.0;
        self.lives
            .occupied
            .filter(empty_span)
            .iter()
            .for_each(|lane| self.finish(lane, Status::Success));
    }

    fn load(&mut self, lane: usize, job: Job<'j>) {
        let (program, schedule, frame) = (self.program, self.schedule, &mut self.frame);
        let (start, end) = (schedule.start.time(job.record), schedule.end.time(job.record));
        let direction = if end < start { -1.0 } else { 1.0 };
        frame.write(program.model.inputs.parameters, lane, job.record);
        frame[(program.model.inputs.direction, lane)] = direction;
        program.branch.iter().for_each(|branch| frame[(branch.own, lane)] = f64::NAN);
        let counters = [program.clock.elapsed, program.step.attempts, program.step.accepted];
        counters
            .into_iter()
            .chain(program.step.orders.slots())
            .chain(program.events.sides.slots())
            .for_each(|slot| frame[(slot, lane)] = 0.0);
        job.outcome.saves = schedule.saves_from(start, end);
        let (slack, watches) =
            (schedule.slack(start, end), vec![Watch::default(); program.system.events.len()]);
        let life = Life {
            job,
            start,
            end,
            direction,
            slack,
            piece_end: start,

            watches,
            interruption: None,
        };
        self.lives.insert(lane, life);
    }

    fn bad_input(&self, lane: usize) -> Option<Verdict> {
        let (program, life) = (self.program, self.lives.peek(lane));
        let parameters = &life.job.record[..program.model.inputs.parameters.len()];
        if let Some(k) = parameters.iter().position(|value| !value.is_finite()) {
            return Some(program.blame(Reason::NonFinite, Kind::Parameter, k));
        }
        if let Some(k) =
            program.model.requirements.slots().position(|met| self.frame[(met, lane)] == 0.0)
        {
            let culprit = format!("the rule `{}`", program.system.definition.requirements[k].1);
            return Some(Verdict::new(Reason::InvalidInput, culprit));
        }
        let too_long = !(life.end - life.start).is_finite();
        too_long.then(|| Verdict::new(Reason::NonFinite, "the length of the span".into()))
    }

    /// Readies lanes for a step that cannot build on the one before: at the start, at a stop, or after
    /// an event. With `jumped`, the states or the equations may have changed.
    pub(super) fn resume(&mut self, lanes: LaneSet, jumped: bool) {
        let (program, y) = (self.program, self.program.model.y);
        if jumped {
            for lane in lanes.iter() {
                let state = y.slots().position(|slot| !self.frame[(slot, lane)].is_finite());
                self.fail_if_any(lane, Reason::NonFinite, state);
            }
            self.make_consistent(lanes.and(self.lives.occupied));
            self.adopt_branch(lanes.and(self.lives.occupied));
        }
        for lane in lanes.and(self.lives.occupied).iter() {
            let (slots, settings, frame) = (&program.step, &program.settings, &mut self.frame);
            if jumped && program.method.has_past() {
                let elapsed = frame[(program.clock.elapsed, lane)];
                let size = frame[(slots.size, lane)].min(frame[(program.clock.limit, lane)]);
                frame[(slots.size, lane)] = (size * RESTART_SHARE)
                    .max(16.0 * f64::EPSILON * elapsed)
                    .max(1e6 * SMALLEST_STEP);
            }
            if jumped || !program.method.has_past() {
                program.fresh.iter().for_each(|&(slot, value)| frame[(slot, lane)] = value);
            }
            frame.copy_within(lane, y, slots.anchor);
            frame[(slots.steady_at, lane)] =
                frame[(program.clock.elapsed, lane)] + frame[(slots.patience, lane)];
            let negative = |&&k: &&usize| frame[(y.at(k), lane)] < -settings.atol[k];
            let state = settings.non_negative.iter().find(negative).copied();
            self.fail_if_any(lane, Reason::NegativeState, state);
        }
        self.trace(lanes);
    }
}
