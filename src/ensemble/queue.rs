//! The one queue from which all workers draw members.

use std::sync::{Arc, Mutex, PoisonError};

use super::monitor::Monitor;
use super::store::{Places, Store};
use super::{Members, Results};
use crate::batch::{Job, Means, Schedule, Supply, Usage};
use crate::error::Error;
use crate::model::{Definition, Kind};

/// Results that are yet to be filled in.
pub(crate) struct Draft {
    store: Store,
    definition: Arc<Definition>,
    positions: Vec<Option<usize>>,
    /// See [`Task::given`](crate::batch::Task::given).
    pub given: Vec<usize>,
}

impl Draft {
    pub(super) fn new(
        definition: Arc<Definition>,
        members: &Members,
        schedule: Arc<Schedule>,
    ) -> Result<Draft, Error> {
        let positions = members.positions(&definition)?;
        let first_state = definition.names.offset(Kind::State);
        let given =
            positions.iter().flatten().filter_map(|at| at.checked_sub(first_state)).collect();
        Ok(Draft {
            store: Store::new(definition.clone(), members, schedule)?,
            definition,
            positions,
            given,
        })
    }

    pub fn queue<'q, 'a>(
        &'q mut self,
        members: &'q Members,
        monitor: &'q Monitor<'a>,
    ) -> Queue<'q, 'a, 'q> {
        let Draft { store, definition, positions, .. } = self;
        Queue { waiting: Mutex::new(store.jobs()), members, positions, definition, monitor }
    }

    pub fn finish(self, usage: Usage) -> Results {
        Results::new(Store { usage, ..self.store })
    }
}

pub(crate) struct Queue<'q, 'a, 'j> {
    /// The members that nobody has drawn, with their indices.
    waiting: Mutex<Places<'j>>,
    members: &'q Members,
    /// The place of each of the members' columns in a record.
    positions: &'q [Option<usize>],
    definition: &'q Definition,
    monitor: &'q Monitor<'a>,
}

impl<'j> Queue<'_, '_, 'j> {
    /// All jobs, after a copy of each one's parameters and states. A large system takes them at once, so
    /// that the user's code for the members never runs while its parts wait.
    pub fn draw_all(&self) -> (Vec<Vec<f64>>, Vec<Job<'j>>) {
        let (mut jobs, mut drawer) = (Vec::new(), Drawer::new(self));
        drawer.draw(usize::MAX, &mut jobs);
        drawer.check_in(jobs.len());
        let count = self.definition.names.offset(Kind::Output);
        (jobs.iter().map(|job| job.record[..count].to_vec()).collect(), jobs)
    }
}

/// One worker's access to the queue.
pub(super) struct Drawer<'q, 'a, 'j> {
    queue: &'q Queue<'q, 'a, 'j>,
    drawn: Vec<<Places<'j> as Iterator>::Item>,
    row: Vec<f64>,
    /// The members that have been drawn and not yet counted as ended.
    uncounted: usize,
}

impl<'q, 'a, 'j> Drawer<'q, 'a, 'j> {
    pub fn new(queue: &'q Queue<'q, 'a, 'j>) -> Self {
        Drawer { queue, drawn: Vec::new(), row: vec![0.0; queue.positions.len()], uncounted: 0 }
    }
}

impl<'j> Supply<'j> for Drawer<'_, '_, 'j> {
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
        for (index, (record, outcome)) in self.drawn.drain(..) {
            let job = Job { record, outcome, means: Means::default() };
            let earlier = members.fill(index, &mut self.row);
            job.record[..definition.defaults.len()].copy_from_slice(&definition.defaults);
            for (&position, &value) in positions.iter().zip(&self.row) {
                if let Some(at) = position {
                    job.record[at] = value;
                }
            }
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
        let ended = self.uncounted.saturating_sub(unfinished);
        self.uncounted -= ended;
        self.queue.monitor.count(ended);
        !self.queue.monitor.is_cancelled()
    }
}
