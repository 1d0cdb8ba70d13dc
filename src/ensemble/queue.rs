//! The one queue from which all workers draw members.

use std::sync::{Mutex, PoisonError};

use super::Members;
use crate::batch::Job;
use crate::model::{Definition, Kind};

pub(super) struct Queue<'a, I> {
    /// The members that nobody has drawn, with their indices. `None` once a worker has panicked.
    waiting: Mutex<Option<I>>,
    members: &'a Members,
    /// The place of each of the members' columns in a record.
    positions: Vec<usize>,
    definition: &'a Definition,
}

impl<'a, I> Queue<'a, I> {
    pub fn new(
        jobs: I,
        members: &'a Members,
        positions: Vec<usize>,
        definition: &'a Definition,
    ) -> Self {
        Queue { waiting: Mutex::new(Some(jobs)), members, positions, definition }
    }

    /// One worker's access to the queue.
    pub fn drawer<'j>(&self) -> Drawer<'_, 'j, I> {
        Drawer { queue: self, drawn: Vec::new(), row: vec![0.0; self.positions.len()] }
    }
}

pub(super) struct Drawer<'q, 'j, I> {
    queue: &'q Queue<'q, I>,
    drawn: Vec<(usize, Job<'j>)>,
    row: Vec<f64>,
}

impl<'j, I: Iterator<Item = (usize, Job<'j>)>> Drawer<'_, 'j, I> {
    /// Adds up to `count` members to `jobs`, with their inputs written. False if no more are left.
    pub fn draw(&mut self, count: usize, jobs: &mut Vec<Job<'j>>) -> bool {
        let Queue { waiting, members, positions, definition } = self.queue;
        // The user's code runs after the lock has been released.
        if let Some(waiting) = &mut *waiting.lock().unwrap_or_else(PoisonError::into_inner) {
            self.drawn.extend(waiting.take(count));
        }
        let more = self.drawn.len() == count;
        for (index, job) in self.drawn.drain(..) {
            let earlier_failure = members.fill(index, &mut self.row);
            job.record[..definition.defaults.len()].copy_from_slice(&definition.defaults);
            positions.iter().zip(&self.row).for_each(|(&at, &value)| job.record[at] = value);
            match earlier_failure {
                None => jobs.push(job),
                Some(failure) => {
                    job.record[definition.names.offset(Kind::State)..].fill(f64::NAN);
                    job.outcome.set_failure(failure);
                }
            }
        }
        more
    }
}

/// A panic in the user's closure should reach the caller without waiting for the whole ensemble.
impl<I> Drop for Drawer<'_, '_, I> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            *self.queue.waiting.lock().unwrap_or_else(PoisonError::into_inner) = None;
        }
    }
}
