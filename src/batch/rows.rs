//! Builds the rows of one member's extrapolation table on several threads.
//!
//! The rows up to the target are dealt out so that all threads have about the same work. A helper that has
//! finished starts on the row after the target, in case that is needed. The rows are taken into the table
//! in order, as on one thread, and those still being built when the step is decided are cancelled.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::compiled::Compiled;
use super::program::{Stages, Task};
use super::step::Variant;
use crate::engine::{Frame, LaneSet};
use crate::lanes::Slot;
use crate::method::{Extrapolation, Machine, Stage};
use crate::partition::wait_until;

#[derive(Default)]
struct Row {
    claimed: AtomicBool,
    built: AtomicBool,
    results: Mutex<Vec<f64>>,
}

pub(super) struct RowThreads<'a> {
    compiled: &'a Compiled,
    method: &'a Extrapolation,
    /// The slots that a row reads, and their values for this step.
    inputs: Vec<Slot>,
    start: Vec<f64>,
    outputs: Vec<Slot>,
    /// One for each thread.
    frames: Vec<Mutex<Frame>>,
    rows: Vec<Row>,
    decided: AtomicBool,
}

impl<'a> RowThreads<'a> {
    /// `None` unless the method's rows are worth a thread each. It is for a width of one lane.
    pub fn new(compiled: &'a Compiled, threads: usize, dense: bool) -> Option<Self> {
        let program = &compiled.program;
        let method =
            program.method.with_separable_rows().filter(|_| threads > 1 && compiled.width == 1)?;
        // The longest row is at least this share of the work, so more threads would only wait.
        let threads = threads.min(method.rows().div_ceil(2));
        Some(RowThreads {
            compiled,
            method,
            inputs: program.member_slots.iter().copied().chain(method.row_inputs()).collect(),
            start: Vec::new(),
            outputs: method.row_outputs(dense).collect(),
            frames: (0..threads).map(|_| Mutex::new(Frame::new(&program.layout, 1))).collect(),
            rows: (0..method.rows()).map(|_| Row::default()).collect(),
            decided: AtomicBool::new(false),
        })
    }

    pub fn attempt(&mut self, frame: &mut Frame, variant: Variant) {
        let (compiled, method) = (self.compiled, self.method);
        let run = |task, frame: &mut Frame| compiled.run(task, frame);
        let mut table = Stages { frame, lanes: LaneSet::only(0), variant, run };
        table.run(Stage::Linearise);
        read(table.frame, &self.inputs, &mut self.start);
        *self.decided.get_mut() = false;
        for row in &mut self.rows {
            (*row.claimed.get_mut(), *row.built.get_mut()) = (false, false);
        }

        let target = table.frame[(method.target(), 0)] as usize;
        let (this, shares) =
            (&*self, deal(target + 1, self.frames.len(), |j| method.work_in_row(j)));
        rayon::in_place_scope(|scope| {
            for (thread, share) in shares.iter().enumerate().skip(1) {
                let rows = share.iter().copied().chain((0..=target).rev()).chain([target + 1]);
                scope.spawn(move |_| this.build(thread, rows, variant));
            }
            let _cancel = Raise(&this.decided);
            this.build(0, shares[0].iter().copied(), variant);
            for (j, row) in this.rows.iter().enumerate() {
                // A helper may be late, or never come.
                this.build(0, [j], variant);
                wait_until(|| row.built.load(Ordering::Acquire));
                write(table.frame, &this.outputs, &lock(&row.results));
                if !method.take_in_row(&mut table, j, variant.dense) {
                    break;
                }
            }
        });
        compiled.run(Task::Step(variant), table.frame);
    }

    /// Builds those of some rows that nobody has claimed.
    fn build(&self, thread: usize, rows: impl IntoIterator<Item = usize>, variant: Variant) {
        let is_wanted = || !self.decided.load(Ordering::Relaxed);
        let claim = |&j: &usize| is_wanted() && !self.rows[j].claimed.swap(true, Ordering::Relaxed);
        for j in rows.into_iter().filter(claim) {
            let _done = Raise(&self.rows[j].built);
            let frame = &mut *lock(&self.frames[thread]);
            write(frame, &self.inputs, &self.start);
            let run = |task, frame: &mut Frame| {
                if is_wanted() {
                    self.compiled.run(task, frame);
                }
            };
            self.method.build_row(
                &mut Stages { frame, lanes: LaneSet::only(0), variant, run },
                j,
                variant.dense,
            );
            read(frame, &self.outputs, &mut lock(&self.rows[j].results));
        }
    }
}

/// Raises a flag when it is dropped, so that not even a panic leaves a thread waiting.
struct Raise<'f>(&'f AtomicBool);

impl Drop for Raise<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

/// Gives each row, from the longest down, to the thread with the least work. Helpers come first, since
/// the first thread also makes the table. Each share is in ascending order.
fn deal(rows: usize, threads: usize, work: impl Fn(usize) -> usize) -> Vec<Vec<usize>> {
    let mut shares = vec![(0, Vec::new()); threads];
    for j in (0..rows).rev() {
        if let Some((load, share)) = shares.iter_mut().rev().min_by_key(|share| share.0) {
            *load += work(j);
            share.insert(0, j);
        }
    }
    shares.into_iter().map(|share| share.1).collect()
}

fn read(frame: &mut Frame, slots: &[Slot], values: &mut Vec<f64>) {
    let frame = frame.values_mut();
    values.clear();
    values.extend(slots.iter().map(|&slot| frame[slot]));
}

fn write(frame: &mut Frame, slots: &[Slot], values: &[f64]) {
    let frame = frame.values_mut();
    slots.iter().zip(values).for_each(|(&slot, &value)| frame[slot] = value);
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
