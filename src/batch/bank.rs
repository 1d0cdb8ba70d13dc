//! A frame together with the members that occupy its lanes, and the loop that steps them.

use super::compiled::Compiled;
use super::diagnose::{Symptom, Verdict};
use super::events::Interruption;
use super::job::{Job, Outcome};
use super::program::{Program, Task};
use super::rows::RowThreads;
use super::scan::Watch;
use super::schedule::Schedule;
use super::step::{Variant, is_too_small};
use crate::engine::{Frame, LaneSet};
use crate::linalg::{Peers, Pivoting};
use crate::method::Guard;
use crate::model::Kind;
use crate::partition::Partitioned;
use crate::status::{Counts, Failure, Reason, Status};

/// A worker reports its progress, and learns of a cancellation, after about this many steps.
pub(super) const CHECK_IN_STEPS: u64 = 256;

/// What a lane knows of its member besides the numbers in the frame.
pub(super) struct Life<'j> {
    pub job: Job<'j>,
    pub start: f64,
    pub end: f64,
    pub direction: f64,
    /// How near to the end a save point counts as the end.
    pub slack: f64,
    pub piece_end: f64,

    pub watches: Vec<Watch>,
    /// What cut the last step short, until it has been dealt with.
    pub interruption: Option<Box<Interruption>>,
}

pub(super) struct Lives<'j> {
    lives: Vec<Option<Life<'j>>>,
    pub occupied: LaneSet,
}

impl<'j> Lives<'j> {
    const OCCUPIED: &'static str = "only occupied lanes are attended to";

    #[inline]
    pub fn get(&mut self, lane: usize) -> &mut Life<'j> {
        self.lives[lane].as_mut().expect(Self::OCCUPIED)
    }

    #[inline]
    pub fn peek(&self, lane: usize) -> &Life<'j> {
        self.lives[lane].as_ref().expect(Self::OCCUPIED)
    }

    pub fn insert(&mut self, lane: usize, life: Life<'j>) {
        self.occupied.insert(lane);
        self.lives[lane] = Some(life);
    }

    pub fn remove(&mut self, lane: usize) -> Life<'j> {
        self.occupied.remove(lane);
        self.lives[lane].take().expect(Self::OCCUPIED)
    }
}

/// What runs a bank's kernels.
pub(super) enum Runner<'a> {
    Lanes(&'a Compiled),
    /// One lane of portable code, for a member that the fixed elimination order does not suit.
    Pivoting(Box<Pivoting<'a>>),
    /// One lane of portable code, for one part of a large system.
    Part(Box<Partitioned<'a>>),
}

impl Runner<'_> {
    #[inline]
    pub fn run(&mut self, program: &Program, task: Task, frame: &mut Frame) {
        match self {
            Runner::Lanes(compiled) => compiled.run(task, frame),
            Runner::Pivoting(linear) => program.run(task, frame.values_mut(), &mut **linear),
            Runner::Part(linear) => program.run(task, frame.values_mut(), &mut **linear),
        }
    }
}

pub(super) struct Bank<'a, 'j> {
    pub program: &'a Program,
    pub schedule: &'a Schedule,
    pub runner: Runner<'a>,
    pub frame: Frame,
    /// A frame of one lane, in which events are located.
    pub solo: Option<Frame>,
    /// The lanes that are on a detour, and the states to which they will return.
    pub detouring: LaneSet,
    pub aside: Option<Frame>,
    pub lives: Lives<'j>,
    /// Members that must be solved again with pivoting, and whether the analysis of the mass
    /// matrix holds for them.
    pub handed_back: Vec<(Job<'j>, bool)>,
    /// Whether the factors are those of the last attempt.
    pub factored: bool,
    /// That of the last verdict.
    pub evidence: f64,

    variant: Variant,
}

impl<'a, 'j> Bank<'a, 'j> {
    pub fn new(program: &'a Program, schedule: &'a Schedule, runner: Runner<'a>) -> Self {
        let mut variant = program.usual_step(!schedule.saves.is_empty());
        let width;
        (width, variant.guard) = match runner {
            Runner::Lanes(compiled) => (compiled.width, variant.guard),
            Runner::Pivoting(_) => (1, Guard::Alone),
            // Its factors are pivoted, so the screen passes them all.
            Runner::Part(_) => (1, Guard::Screen),
        };
        Bank {
            program,
            schedule,
            runner,
            frame: Frame::new(&program.layout, width),
            solo: None,
            detouring: LaneSet::default(),
            aside: None,
            lives: Lives {
                lives: (0..width).map(|_| None).collect(),
                occupied: LaneSet::default(),
            },
            handed_back: Vec::new(),
            factored: false,
            evidence: 0.0,

            variant,
        }
    }

    #[inline]
    pub fn run(&mut self, task: Task) {
        self.factored &= !matches!(task, Task::Newton(_) | Task::Orientation);
        self.runner.run(self.program, task, &mut self.frame);
    }

    /// Whether members are on their second try, from which there is no handing back.
    pub fn is_pivoting(&self) -> bool {
        self.variant.guard == Guard::Alone
    }

    /// Makes the next members' try their second.
    pub fn guard_fully(&mut self) {
        self.variant.guard = Guard::Alone;
    }

    /// Whether something holds for a member, here or in another part of its system.
    #[inline]
    pub fn anywhere(&mut self, here: bool) -> bool {
        if let Runner::Part(solver) = &mut self.runner { solver.anywhere(here) } else { here }
    }

    /// Steps until some member has left its lane or it is time to check in, and returns how many steps
    /// that took.
    pub fn advance(&mut self, row_threads: Option<&RowThreads>) -> u64 {
        let (occupied, mut steps) = (self.lives.occupied, 0);
        while self.lives.occupied == occupied && steps < CHECK_IN_STEPS {
            let (program, runner) = (self.program, &mut self.runner);
            if let Some(threads) = row_threads {
                threads.attempt(&mut self.frame, self.variant);
            } else {
                let run = |task, frame: &mut Frame| runner.run(program, task, frame);
                program.attempt(&mut self.frame, occupied, (self.variant, self.factored), run);
            }
            self.factored = self.variant.guard != Guard::Alone || program.branch.is_none();
            steps += 1;
            let signalled = self.frame.lanes_set(self.program.step.signal).and(occupied);
            let signalled = if self.schedule.trace { occupied } else { signalled };
            if self.variant.dense {
                self.save_due(
                    self.frame.lanes_set(self.program.sampler.due).and(occupied).without(signalled),
                );
            }
            if !signalled.is_empty() {
                self.attend(signalled);
            }
        }
        steps
    }

    /// Does whatever the last step has made due, in the order of time.
    fn attend(&mut self, mut lanes: LaneSet) {
        let program = self.program;
        let damaged = self.frame.lanes_set(program.step.damaged).and(lanes);
        if !damaged.is_empty() {
            // The screen only raises a doubt. The void attempt is repeated under the full guard.
            if std::mem::replace(&mut self.variant.guard, Guard::Refine) == Guard::Refine {
                damaged.iter().for_each(|lane| self.hand_back(lane));
            }
            lanes = lanes.without(damaged);
        }
        let back = self.continue_detours(lanes.and(self.detouring));
        lanes = lanes.and(self.lives.occupied).without(self.detouring);
        let has_events = !program.system.events.is_empty();
        if has_events {
            let near = self.frame.lanes_set(program.events.near).and(lanes).without(back);
            near.iter().for_each(|lane| self.find_events(lane));
        }
        self.save(lanes);
        lanes = lanes.without(self.detouring);
        self.trace(lanes);
        if has_events {
            lanes.iter().for_each(|lane| self.handle_interruption(lane));
            lanes = lanes.and(self.lives.occupied);
        }

        let arrived = lanes.filter(|lane| self.has_arrived(lane));
        let at_stop =
            arrived.filter(|lane| self.lives.peek(lane).piece_end != self.lives.peek(lane).end);
        arrived.without(at_stop).iter().for_each(|lane| self.finish(lane, Status::Success));
        if !at_stop.is_empty() {
            let jumps = program.system.has_pieces();
            let at_stop = if jumps { self.verify_branch(at_stop) } else { at_stop };
            self.enter_piece(at_stop);
            self.resume(at_stop, jumps);
        }

        for lane in lanes.and(self.lives.occupied).iter() {
            if self.frame[(program.step.steady_at, lane)] <= self.elapsed(lane) {
                self.finish(lane, Status::Steady);
            } else if let Some(verdict) = self.exhaustion(lane) {
                self.fail(lane, verdict);
            }
        }
    }

    /// Why a lane must not attempt another step, if it must not.
    #[inline]
    pub fn exhaustion(&mut self, lane: usize) -> Option<Verdict> {
        let (program, value) = (self.program, |slot| self.frame[(slot, lane)]);
        if is_too_small(value(program.step.size), self.elapsed(lane)) {
            return Some(self.diagnose(lane, Symptom::Stall));
        }
        let at_limit = value(program.step.attempts) >= program.settings.max_steps as f64;
        at_limit.then(|| self.diagnose(lane, Symptom::StepLimit))
    }

    /// Ends a member as a success, unless an output says otherwise.
    pub fn finish(&mut self, lane: usize, status: Status) {
        let (names, Some(job)) = (self.program.names(), self.retire(lane)) else { return };
        job.outcome.status = status;
        let outputs = &job.record[names.offset(Kind::Output)..names.total()];
        if let Some(k) = outputs.iter().position(|value| !value.is_finite()) {
            record_failure(job.outcome, self.program.blame(Reason::NonFinite, Kind::Output, k));
        }
    }

    /// Fails a member if some state is to blame, here or in another part of its system.
    #[inline]
    pub fn fail_if_any(&mut self, lane: usize, reason: Reason, state: Option<usize>) {
        if self.anywhere(state.is_some()) {
            let verdict = self.program.blame(reason, Kind::State, state.unwrap_or(0));
            self.fail(lane, Verdict { evidence: f64::from(state.is_some()), ..verdict });
        }
    }

    pub fn fail(&mut self, lane: usize, verdict: Verdict) {
        self.evidence = verdict.evidence;
        if let Some(job) = self.retire(lane) {
            record_failure(job.outcome, verdict);
        }
    }

    /// `None` if the member turns out to need solving again.
    fn retire(&mut self, lane: usize) -> Option<Job<'j>> {
        self.verify_branch(LaneSet::only(lane)).lowest()?;
        self.write_final_row(lane);
        let time = self.time_at(lane, self.elapsed(lane));
        let count = |slot| self.frame[(slot, lane)] as usize;
        let (attempts, accepted) =
            (count(self.program.step.attempts), count(self.program.step.accepted));
        let order = match self.program.settings.method.tableau() {
            Some(tableau) => tableau.order as usize * accepted,
            None => count(self.program.step.orders.at(0)),
        };
        let order = ((100 * order + accepted / 2) / accepted.max(1)) as u16;
        let job = self.lives.remove(lane).job;
        job.outcome.time = time;
        job.outcome.counts =
            Counts { accepted, rejected: attempts - accepted, order, pivoted: self.is_pivoting() };
        Some(job)
    }

    /// Gives up on solving a member in lanes. Its record still holds its inputs.
    pub fn hand_back(&mut self, lane: usize) {
        self.detouring.remove(lane);
        let job = self.lives.remove(lane).job;
        *job.outcome = Outcome::pending();
        self.handed_back.push((job, self.frame[(self.program.model.suits, lane)] != 0.0));
    }
}

pub(super) fn record_failure(outcome: &mut Outcome, Verdict { reason, culprit, .. }: Verdict) {
    let (time, counts) = (outcome.time, outcome.counts);
    outcome.set_failure(Failure { reason, time, culprit, counts, inherited: false });
}
