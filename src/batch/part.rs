//! One member of a large system, as one of its parts sees it.

use super::bank::{Bank, Runner};
use super::job::{Job, Outcome};
use super::program::Program;
use super::schedule::Schedule;
use super::worker::refuse_mass_matrix;
use crate::partition::Partitioned;

/// Solves a job that holds the part's own states. All parts take the same steps and decisions. Returns
/// how strong this part's case is, should the member have failed.
pub(crate) fn solve_part<'a>(
    (program, schedule): (&'a Program, &'a Schedule),
    solver: Partitioned<'a>,
    (job, given): (Job, &[usize]),
    is_cancelled: impl Fn() -> bool,
) -> (Partitioned<'a>, f64) {
    let mut bank = Bank::new(program, schedule, Runner::Part(Box::new(solver)));
    let mut next = Some(job);
    while let Some(job) = next.take() {
        bank.start([job].into_iter(), given);
        while !bank.lives.occupied.is_empty() {
            if bank.anywhere(is_cancelled()) {
                *bank.lives.remove(0).job.outcome = Outcome::pending();
            } else {
                bank.advance(None);
            }
        }
        match bank.handed_back.pop() {
            Some((job, true)) => {
                bank.guard_fully();
                next = Some(job);
            }
            Some((job, false)) => refuse_mass_matrix(program, schedule, job),
            None => {}
        }
    }
    let Runner::Part(solver) = bank.runner else { unreachable!("a bank keeps its runner") };
    (*solver, bank.evidence)
}
