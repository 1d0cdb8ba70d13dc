//! The one queue from which all workers draw members.

use std::sync::{Mutex, PoisonError};

use super::Members;
use super::monitor::Monitor;
use crate::batch::{Job, Supply};
use crate::model::{Definition, Kind};

pub(super) struct Queue<'q, 'a, I> {
    /// The members that nobody has drawn, with their indices.
    pub waiting: Mutex<I>,
    pub members: &'q Members,
    /// The place of each of the members' columns in a record.
    pub positions: Vec<usize>,
    pub definition: &'q Definition,
    pub monitor: &'q Monitor<'a>,
}

/// One worker's access to the queue.
pub(super) struct Drawer<'q, 'a, 'j, I> {
    queue: &'q Queue<'q, 'a, I>,
    drawn: Vec<(usize, Job<'j>)>,
    row: Vec<f64>,
    /// The members that have been drawn and not yet counted as ended.
    uncounted: usize,
}

impl<'q, 'a, I> Drawer<'q, 'a, '_, I> {
    pub fn new(queue: &'q Queue<'q, 'a, I>) -> Self {
        Drawer { queue, drawn: Vec::new(), row: vec![0.0; queue.positions.len()], uncounted: 0 }
    }
}

impl<'j, I: Iterator<Item = (usize, Job<'j>)>> Supply<'j> for Drawer<'_, '_, 'j, I> {
    fn draw(&mut self, count: usize, jobs: &mut Vec<Job<'j>>) -> bool {
        let Queue { waiting, members, positions, definition, monitor } = self.queue;
        if monitor.is_cancelled() {
            return false;
        }
        // The user's code runs after the lock has been released.
        self.drawn
            .extend(waiting.lock().unwrap_or_else(PoisonError::into_inner).by_ref().take(count));
        self.uncounted += self.drawn.len();
        let more = self.drawn.len() == count;
        for (index, job) in self.drawn.drain(..) {
            let earlier = members.fill(index, &mut self.row);
            job.record[..definition.defaults.len()].copy_from_slice(&definition.defaults);
            positions.iter().zip(&self.row).for_each(|(&at, &value)| job.record[at] = value);
            match earlier {
                None => jobs.push(job),
                Some(outcome) => {
                    job.record[definition.names.offset(Kind::State)..].fill(f64::NAN);
                    *job.outcome = *outcome;
                }
            }
        }
        more
    }

    fn check_in(&mut self, unfinished: usize) -> bool {
        self.queue.monitor.count(std::mem::replace(&mut self.uncounted, unfinished) - unfinished);
        !self.queue.monitor.is_cancelled()
    }
}
