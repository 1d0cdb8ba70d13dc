//! [`Batch`]: a frame, the members that occupy its lanes, and the means to run kernels on it.

use super::agenda::Agenda;
use super::job::{Job, Means, Outcome};
use super::moment::Moment;
use super::schedule::{Schedule, Task};
use crate::engine::{Frame, LaneSet};
use crate::kernel::{
    Basis, Handle, INSTANT, Kernel, Mode, PATIENCE, Phase, Program, Runner, Stages,
};
use crate::model::TIME_ROUNDING;

/// What a lane knows of its member besides the numbers in the frame.
pub(super) struct Occupant<'j> {
    pub job: Job<'j>,
    pub start: f64,
    pub end: f64,
    pub direction: f64,
    /// How near to the end a save point counts as the end.
    pub slack: f64,
    /// The time of its next stop, which may be the end.
    pub interval_end: f64,
    /// Whether that stop is only a bend in a table.
    pub ends_at_bend: bool,
    pub agenda: Option<Box<Agenda>>,
    /// `None` without gradients.
    pub moment: Option<Box<Moment>>,
}

pub(super) struct Batch<'a, 'j> {
    pub program: &'a Program,
    pub basis: &'a Basis,
    pub schedule: &'a Schedule,
    /// See [`Task::given`].
    pub given: &'a [usize],
    pub runner: Runner<'a>,
    pub frame: Frame,
    /// See [`Batch::on_copy`].
    spare: Option<Frame>,
    occupants: Vec<Option<Occupant<'j>>>,
    occupied: LaneSet,
    /// Whether the factors are still those that the last attempt left.
    has_factors: bool,
    /// The members that have left to be solved again.
    second_tries: Vec<Job<'j>>,
}

const OCCUPIED: &str = "only occupied lanes are attended to";

impl<'a, 'j> Batch<'a, 'j> {
    pub fn new(runner: Runner<'a>, Task { schedule, given }: Task<'a>) -> Self {
        let (program, frame) = (runner.program(), runner.new_frame());
        Batch {
            program,
            basis: &program.basis,
            schedule,
            given,
            runner,
            occupants: (0..frame.width()).map(|_| None).collect(),
            frame,
            spare: None,
            occupied: LaneSet::default(),
            has_factors: false,
            second_tries: Vec::new(),
        }
    }

    #[inline]
    pub fn occupied(&self) -> LaneSet {
        self.occupied
    }

    #[inline]
    pub fn occupant(&self, lane: usize) -> &Occupant<'j> {
        self.occupants[lane].as_ref().expect(OCCUPIED)
    }

    #[inline]
    pub fn occupant_mut(&mut self, lane: usize) -> &mut Occupant<'j> {
        self.occupants[lane].as_mut().expect(OCCUPIED)
    }

    /// The member's job, with the frame to fill it from.
    #[inline]
    pub fn job(&mut self, lane: usize) -> (&mut Job<'j>, &mut Frame) {
        (&mut self.occupants[lane].as_mut().expect(OCCUPIED).job, &mut self.frame)
    }

    pub fn insert(&mut self, lane: usize, occupant: Occupant<'j>) {
        self.occupied.insert(lane);
        self.occupants[lane] = Some(occupant);
    }

    pub fn remove(&mut self, lane: usize) -> Occupant<'j> {
        self.occupied.remove(lane);
        self.occupants[lane].take().expect(OCCUPIED)
    }

    /// Sends a member off for a second try with changed means. Its record still holds its inputs.
    ///
    /// That of an explicit method is always a hand-over. The next method finds out for itself which means it needs.
    pub fn try_again(&mut self, lane: usize, change: impl FnOnce(&mut Means)) {
        let mut job = self.remove(lane).job;
        let attempts = self.frame[(self.program.step.attempts, lane)] as u32;
        *job.outcome = Outcome {
            abandoned: job.outcome.abandoned.saturating_add(attempts),
            ..Outcome::pending()
        };
        change(&mut job.means);
        if self.program.is_explicit() {
            job.means = Means { is_handed_over: true, ..Means::default() };
        }
        self.second_tries.push(job);
    }

    pub fn take_second_tries(&mut self) -> impl Iterator<Item = Job<'j>> {
        self.second_tries.drain(..)
    }

    #[inline]
    pub fn run<K: Kernel>(&mut self, kernel: &Handle<K>, variant: K::Variant) {
        self.has_factors &= !K::SPOILS_FACTORS;
        self.runner.run(kernel, variant, &mut self.frame);
    }

    /// The states whose start values the members set.
    pub fn given_states(&self) -> impl Iterator<Item = usize> + use<'a> {
        let states = self.basis.model.y.len();
        self.given.iter().copied().filter(move |&k| k < states)
    }

    /// Decides the conditions at each lane's present state.
    pub fn take_sides(&mut self) {
        self.run(&self.program.step, Phase::TakeSides);
    }

    /// Makes an elapsed time in a lane's last step the sampler's query, and returns the time.
    pub fn aim_query(&mut self, lane: usize, elapsed: f64) -> f64 {
        let (query, time) = (self.program.sampler.query, self.time_at(lane, elapsed));
        self.frame[(query.elapsed, lane)] = elapsed;
        self.frame[(query.time, lane)] = time;
        time
    }

    /// Lends out a frame of one lane that holds a copy of a member.
    pub fn on_copy<T>(&mut self, lane: usize, work: impl FnOnce(&mut Self, &mut Frame) -> T) -> T {
        let mut copy = self.spare.take().unwrap_or_else(|| Frame::new(&self.program.layout, 1));
        copy.copy_lane(0, &self.frame, lane, &self.program.member_slots);
        // Such a runner keeps its factors outside the frame, where the work may overwrite them.
        self.has_factors &= !matches!(self.runner, Runner::OneLane(..));
        let result = work(self, &mut copy);
        self.spare = Some(copy);
        result
    }

    /// Attempts a step in every lane.
    #[inline]
    pub fn attempt(&mut self, mode: Mode) {
        let (step, runner) = (&self.program.step, &mut self.runner);
        let stages = Stages::new(
            &mut self.frame,
            self.occupied,
            mode,
            #[inline(always)]
            |phase, frame| runner.run(step, phase, frame),
        );
        step.attempt(stages, self.has_factors);
        self.has_factors = !mode.is_strict || self.program.branch.is_none();
    }

    /// For when a lane has been given another past than the one that the factors belong to.
    pub fn forget_factors(&mut self) {
        self.has_factors = false;
    }

    /// Makes the method forget a lane's earlier steps.
    pub fn forget_past(&mut self, lane: usize) {
        self.program
            .step
            .outline
            .fresh
            .iter()
            .for_each(|&(slot, value)| self.frame[(slot, lane)] = value);
    }

    /// The time in a lane once `elapsed` of its interval has passed. It is exact at both ends.
    pub fn time_at(&self, lane: usize, elapsed: f64) -> f64 {
        let (clock, member) = (&self.basis.clock, self.occupant(lane));
        if elapsed >= self.frame[(clock.length, lane)] {
            return member.interval_end;
        }
        self.frame[(clock.origin, lane)] + member.direction * elapsed
    }

    /// The time that has passed since the member's start.
    pub fn age(&self, lane: usize) -> f64 {
        self.frame[(self.basis.clock.earlier, lane)] + self.elapsed(lane)
    }

    /// The length of the member's span.
    pub fn span(&self, lane: usize) -> f64 {
        (self.occupant(lane).end - self.occupant(lane).start).abs()
    }

    /// Whether a lane has just ended a round of [`PATIENCE`] attempts, and has had more than this share of all rejected.
    pub fn is_stalled(&self, lane: usize, share: f64) -> bool {
        let step = &self.program.step;
        let [attempts, accepted] =
            [step.attempts, step.accepted].map(|slot| self.frame[(slot, lane)]);
        attempts % PATIENCE == 0.0 && attempts - accepted > share * attempts
    }

    /// Whether a lane is at the end of its interval.
    pub fn has_arrived(&self, lane: usize) -> bool {
        self.elapsed(lane) >= self.frame[(self.basis.clock.length, lane)]
    }

    /// Whether a lane is at the end of its span.
    pub fn is_at_end(&self, lane: usize) -> bool {
        self.has_arrived(lane) && self.occupant(lane).interval_end == self.occupant(lane).end
    }

    /// How near to a lane's present time another is the same.
    pub fn instant(&self, lane: usize) -> f64 {
        (INSTANT * self.age(lane)).max(TIME_ROUNDING * self.time_at(lane, self.elapsed(lane)).abs())
    }

    #[inline]
    pub fn elapsed(&self, lane: usize) -> f64 {
        self.frame[(self.basis.clock.elapsed, lane)]
    }
}
