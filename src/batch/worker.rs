//! One thread's share of a solve: keeps a batch of lanes full until the members run out.

use super::driver::{CHECK_IN_STEPS, Driver, Helpers};
use super::job::{Job, Outcome};
use super::lanes::Batch;
use super::schedule::Task;
use crate::engine::LaneSet;
use crate::kernel::{Compiled, Mode, Program, Runner};
use crate::linalg::Linear;
use crate::method::SolveCheck;

/// How many steps the lanes of a solve offered, and how many of those a member took.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Usage {
    pub offered: u64,
    pub taken: u64,
}

impl Usage {
    pub fn plus(self, other: Usage) -> Usage {
        Usage { offered: self.offered + other.offered, taken: self.taken + other.taken }
    }
}

/// Where a worker gets its members.
pub(crate) trait Supply<'j> {
    /// Adds up to `count` members to `jobs`, with their inputs written. False if no more are left.
    fn draw(&mut self, count: usize, jobs: &mut Vec<Job<'j>>) -> bool;

    /// Says that all but at most `unfinished` of those drawn have ended. False if the work is to be dropped.
    fn check_in(&mut self, unfinished: usize) -> bool;
}

/// A supply that also sees to second tries.
pub(super) trait Employer<'j>: Supply<'j> {
    fn take_back(&mut self, job: Job<'j>);
}

/// Solves members until the supply runs out.
pub(super) fn work<'j>(
    compiled: &Compiled,
    width: usize,
    task: Task,
    helpers: Option<&dyn Helpers>,
    supply: &mut dyn Employer<'j>,
) -> Usage {
    let (program, all) = (&compiled.program, LaneSet::first(width));
    let mode = task.mode(program);
    // Members are started in `waiting`, a vector at a time, so that refilling a lane is a copy.
    let [mut running, mut waiting] =
        [(); 2].map(|()| Driver::new(Batch::new(Runner::Lanes(compiled, width), task), mode));
    let (mut jobs, mut more, mut usage) = (Vec::new(), true, Usage::default());
    let (mut idle, mut unreported) = (LaneSet::default(), 0);
    loop {
        for lane in all.without(running.batch.occupied()).without(idle).iter() {
            while more && waiting.batch.occupied().is_empty() {
                more = supply.draw(width, &mut jobs);
                if !jobs.is_empty() {
                    waiting.start(jobs.drain(..));
                    waiting.batch.take_second_tries().for_each(|job| supply.take_back(job));
                }
            }
            if let Some(next) = waiting.batch.occupied().lowest() {
                running.take_over(lane, &mut waiting.batch, next);
            } else {
                // What the last member left could decay into subnormals, which are slow.
                program
                    .member_slots
                    .iter()
                    .for_each(|&slot| running.batch.frame[(slot, lane)] = f64::NAN);
                idle.insert(lane);
            }
        }
        let busy = running.batch.occupied().len();
        if busy == 0 || unreported >= CHECK_IN_STEPS {
            unreported = 0;
            if !supply.check_in(busy + waiting.batch.occupied().len()) || busy == 0 {
                return usage;
            }
        }
        let mut steps = 0;
        match helpers {
            Some(threads) => threads.during(&mut || steps = running.advance(helpers)),
            None => steps = running.advance(None),
        }
        usage.offered += steps * width as u64;
        usage.taken += steps * busy as u64;
        unreported += steps;
        running.batch.take_second_tries().for_each(|job| supply.take_back(job));
    }
}

/// Solves a member on one lane, with a solver that pivots. Returns its job if it needs another try.
pub(crate) fn solve_alone<'j>(
    program: &Program,
    solver: Linear<f64>,
    task: Task,
    job: Job<'j>,
    is_cancelled: &dyn Fn() -> bool,
) -> Option<Job<'j>> {
    let mode =
        Mode { check: SolveCheck::PivotGrowth, is_strict: job.means.alone, ..task.mode(program) };
    let mut driver = Driver::new(Batch::new(Runner::OneLane(program, solver), task), mode);
    driver.start([job].into_iter());
    while !driver.batch.occupied().is_empty() {
        if driver.batch.runner.anywhere(is_cancelled()) {
            *driver.batch.remove(0).job.outcome = Outcome::pending();
        } else {
            driver.advance(None);
        }
    }
    driver.batch.take_second_tries().next()
}
