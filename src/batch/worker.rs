//! One thread's share of a solve: keeps a batch of lanes full until the members run out.

use std::sync::Arc;

use super::bank::{Bank, CHECK_IN_STEPS, Runner, record_failure};
use super::compiled::Compiled;
use super::diagnose::Verdict;
use super::job::Job;
use super::program::Program;
use super::rows::RowThreads;
use super::schedule::Schedule;
use crate::engine::LaneSet;
use crate::linalg::Pivoting;
use crate::model::{Kind, System};
use crate::status::Reason;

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

    /// Says that all but `unfinished` of those drawn have ended. False if the work is to be dropped.
    fn check_in(&mut self, unfinished: usize) -> bool;
}

/// Solves members until the supply runs out.
/// `given` lists the states whose start values the jobs hold, and `threads` is this worker's share of them.
pub(crate) fn work<'j>(
    compiled: &Compiled,
    schedule: &Schedule,
    given: &[usize],
    threads: usize,
    mut supply: impl Supply<'j>,
) -> Usage {
    let (program, all) = (&compiled.program, LaneSet::first(compiled.width));
    // Members are started in `waiting`, a vector at a time, so that refilling a lane is a copy.
    let [mut running, mut waiting] =
        [(); 2].map(|()| Bank::new(program, schedule, Runner::Lanes(compiled)));
    let row_threads =
        RowThreads::new(compiled, threads, program.usual_step(!schedule.saves.is_empty()).dense);
    let (mut jobs, mut more, mut usage) = (Vec::new(), true, Usage::default());
    let (mut idle, mut unreported) = (LaneSet::default(), 0);
    loop {
        for lane in all.without(running.lives.occupied).without(idle).iter() {
            while more && waiting.lives.occupied.is_empty() {
                more = supply.draw(compiled.width, &mut jobs);
                if !jobs.is_empty() {
                    waiting.start(jobs.drain(..), given);
                    solve_with_pivoting(&mut waiting, given);
                }
            }
            if let Some(next) = waiting.lives.occupied.lowest() {
                running.frame.copy_lane(lane, &waiting.frame, next, &program.member_slots);
                running.lives.insert(lane, waiting.lives.remove(next));
            } else {
                // What the last member left could decay into subnormals, which are slow.
                program
                    .member_slots
                    .iter()
                    .for_each(|&slot| running.frame[(slot, lane)] = f64::NAN);
                idle.insert(lane);
            }
        }
        let busy = running.lives.occupied.len();
        if busy == 0 || unreported >= CHECK_IN_STEPS {
            unreported = 0;
            if !supply.check_in(busy + waiting.lives.occupied.len()) || busy == 0 {
                return usage;
            }
        }
        let steps = match &row_threads {
            Some(rows) => rows.with_helpers(|| running.advance(Some(rows))),
            None => running.advance(None),
        };
        usage.offered += steps * compiled.width as u64;
        usage.taken += steps * busy as u64;
        unreported += steps;
        solve_with_pivoting(&mut running, given);
    }
}

/// Solves the members that a bank has handed back, each alone and from its start.
fn solve_with_pivoting(from: &mut Bank, given: &[usize]) {
    let schedule = from.schedule;
    for (job, suited) in from.handed_back.drain(..) {
        let own = (!suited).then(|| program_for(from.program, job.record));
        let program = match &own {
            None => from.program,
            Some(Ok(program)) => program,
            Some(Err(_)) => {
                refuse_mass_matrix(from.program, schedule, job);
                continue;
            }
        };
        let runner = Runner::Pivoting(Box::new(Pivoting::new(program.lu())));
        let mut bank = Bank::new(program, schedule, runner);
        bank.start([job].into_iter(), given);
        while !bank.lives.occupied.is_empty() {
            bank.advance(None);
        }
    }
}

pub(super) fn refuse_mass_matrix(program: &Program, schedule: &Schedule, job: Job) {
    job.outcome.time = schedule.start.time(job.record);
    job.record[program.names().offset(Kind::State)..].fill(f64::NAN);
    let culprit = "the mass matrix, for this member's parameters".to_owned();
    record_failure(job.outcome, Verdict::new(Reason::SingularMatrix, culprit));
}

/// Analyses the model afresh, for parameters that change the rank or the pivots of its mass matrix.
fn program_for(general: &Program, record: &[f64]) -> Result<Program, crate::Error> {
    let parameters = &record[..general.names().count(Kind::Parameter)];
    let system = System::new(general.system.definition.clone(), Some(parameters))?;
    Program::new(Arc::new(system), general.settings.clone())
}
