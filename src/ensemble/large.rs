//! Solves each member as one large system, with its subdomains spread over threads or ranks.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::monitor::Monitor;
use super::queue::{Drawer, Queue};
use crate::batch::{Job, Outcome, Program, Schedule, Settings, Supply, solve_part};
use crate::error::Error;
use crate::model::{Kind, System};
use crate::partition::{Link, Options, Partitioned, Plan, Team, on_threads};
use crate::status::{Failure, Reason, Status};

#[derive(Debug)]
pub(crate) struct Large {
    pub system: Arc<System>,
    pub settings: Settings,
    pub plan: Plan,
    /// The ascending positions of the states that every part is sent, and whether equations read them.
    watched: Vec<usize>,
    reads_far: bool,
    /// By the part's number and the number of parts, made when first needed.
    programs: Mutex<HashMap<(usize, usize), Arc<Program>>>,
}

/// What all parts need to know of a solve.
pub(crate) struct Task<'t, 'a> {
    schedule: &'t Schedule,
    /// Each member's parameters and states, of which those `given` count.
    pub inputs: Vec<Vec<f64>>,
    given: &'t [usize],
    monitor: &'t Monitor<'a>,
}

impl<'t, 'a> Task<'t, 'a> {
    /// Empties the queue first, so that the user's code for the members never runs while parts wait.
    pub fn draw<'j>(
        queue: &'t Queue<'t, 'a, 'j>,
        schedule: &'t Schedule,
        given: &'t [usize],
    ) -> (Self, Vec<Job<'j>>) {
        let (mut jobs, mut drawer) = (Vec::new(), Drawer::new(queue));
        drawer.draw(usize::MAX, &mut jobs);
        drawer.check_in(jobs.len());
        let inputs = jobs
            .iter()
            .map(|job| job.record[..queue.definition.names.offset(Kind::Output)].to_vec());
        (Task { schedule, inputs: inputs.collect(), given, monitor: queue.monitor }, jobs)
    }
}

impl Large {
    pub fn new(
        system: Arc<System>,
        settings: Settings,
        subdomains: usize,
        options: Options,
    ) -> Result<Large, Error> {
        let plan = Plan::new(&system.pattern, subdomains, options)?;
        let far = system.far_reaching(&plan.banding.position, plan.width);
        let mut watched: Vec<_> =
            system.watched(&far).into_iter().map(|k| plan.banding.position[k]).collect();
        watched.sort_unstable();
        watched.dedup();
        Ok(Large {
            system,
            settings,
            plan,
            watched,
            reads_far: !far.is_empty(),
            programs: Mutex::default(),
        })
    }

    pub(super) fn solve_on_threads(&self, threads: usize, task: &Task, jobs: &mut [Job]) {
        let parts = threads.min(self.plan.subdomains);
        if !jobs.is_empty() {
            on_threads(
                parts,
                |team| self.solve(team, task, jobs),
                |team| self.solve(team, task, &mut []),
            );
        }
    }

    /// Does one part's share of every member. The results go to the part that has `jobs`.
    pub fn solve(&self, team: &mut dyn Team, task: &Task, jobs: &mut [Job]) {
        let (program, mut jobs) = (self.program(team.place()), jobs.iter_mut());
        let (names, model) = (program.names(), program.linear_view());
        let first_state = names.offset(Kind::State);
        let own = |state: &usize| {
            Some(program.system.local(*state)).filter(|&k| k < names.count(Kind::State))
        };
        let given: Vec<usize> = task.given.iter().filter_map(own).collect();
        for inputs in &task.inputs {
            let link = Link::new(&self.plan, team);
            let mut record = inputs[..first_state].to_vec();
            record.extend(
                self.plan.banding.order[link.rows.clone()].iter().map(|k| inputs[first_state + k]),
            );
            record.resize(names.total() + task.schedule.saves.len() * program.row_len(), 0.0);
            let mut outcome = Outcome::pending();

            let solver = Partitioned::new(
                link,
                model.0,
                (model.1, program.settings.rtol, &program.settings.atol),
                &self.watched,
            );
            let job = Job { record: &mut record, outcome: &mut outcome };
            let (mut solver, evidence) =
                solve_part((&program, task.schedule), solver, (job, &given), || {
                    task.monitor.is_cancelled()
                });

            let (link, mut job) = (solver.link(), jobs.next());
            outcome.notes_mut().band = Some(link.counts);
            let rows = record[first_state..]
                .chunks(program.row_len())
                .take(1 + outcome.saves.reached as usize);
            for (k, row) in rows.enumerate() {
                let whole = join_row(link, row, 0);
                job.iter_mut().for_each(|job| {
                    job.record[first_state + k * whole.len()..][..whole.len()]
                        .copy_from_slice(&whole)
                });
            }
            let notes = outcome.notes_mut();
            for rows in [&mut notes.event_rows, &mut notes.step_rows] {
                *rows = rows
                    .chunks(1 + program.row_len())
                    .flat_map(|row| join_row(link, row, 1))
                    .collect();
            }
            if let Some(failure) = notes.failure.take() {
                outcome.set_failure(agree_on(link, failure, evidence));
            }
            if let Some(job) = job {
                task.monitor.count(usize::from(outcome.status != Status::Cancelled));
                *job.outcome = outcome;
            }
        }
    }

    fn program(&self, (part, parts): (usize, usize)) -> Arc<Program> {
        let programs = || self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(program) = programs().get(&(part, parts)) {
            return program.clone();
        }
        let (rows, order) = (self.plan.rows(part, parts), &self.plan.banding.order);
        let watched: Vec<usize> = self.watched.iter().map(|&at| order[at]).collect();
        let system = self.system.part(
            &order[rows.clone()],
            &self.plan.halo(&rows),
            (&watched, self.reads_far),
        );
        let mut settings = self.settings.clone();
        settings.atol = order[rows.clone()].iter().map(|&k| self.settings.atol[k]).collect();
        settings.non_negative.iter_mut().for_each(|k| *k = system.local(*k));
        settings.non_negative.retain(|&k| k < rows.len());
        settings.non_negative.sort_unstable();
        let program = Arc::new(Program::for_part(
            Arc::new(system),
            settings,
            self.plan.solves_per_factorisation(),
        ));
        programs().insert((part, parts), program.clone());
        program
    }
}

/// Replaces the part's own states in a row, which begin at `first`, with all states.
fn join_row(link: &mut Link, row: &[f64], first: usize) -> Vec<f64> {
    let (plan, (own, rest)) = (link.plan, row[first..].split_at(link.rows.len()));
    let all = link.gather(|s| plan.cut(s), |values| values.copy_from_slice(own));
    let states = plan.banding.position.iter().map(|&at| all[at]);
    row[..first].iter().copied().chain(states).chain(rest.iter().copied()).collect()
}

/// Each part has blamed one of its own states or equations. The one with the best evidence is believed.
fn agree_on(link: &mut Link, own: Failure, evidence: f64) -> Failure {
    let (_, speaker) = link.largest(evidence);
    let words: Vec<f64> =
        [own.reason as u8].into_iter().chain(own.culprit.bytes()).map(f64::from).collect();
    let words: Vec<u8> =
        link.broadcast(speaker, &words).into_iter().map(|byte| byte as u8).collect();
    Failure {
        reason: Reason::ALL[usize::from(words[0])],
        culprit: String::from_utf8_lossy(&words[1..]).into_owned(),
        ..own
    }
}
