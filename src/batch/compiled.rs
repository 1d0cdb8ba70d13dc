//! A program bound to an engine and a width.

use std::sync::OnceLock;

use super::program::{Program, Task};
use super::step::Variant;
use crate::engine::{Code, Frame, Isa, Kernel, run_portable};
use crate::lanes::Lanes;
use crate::method::{Guard, Stage};

/// In a step of more operations than this, the right-hand side and the solve are compiled once and
/// called. That runs about a fifth slower, but builds in two thirds of the time and memory.
const LARGEST_INLINED: usize = 400_000;

/// So is a right-hand side of more than this, if it is also large beside the states that a call moves
/// through memory. Its copies would crowd the code out of the cache, and a call is then faster.
const LARGEST_RHS_INLINED: usize = 1500;

#[derive(Debug)]
pub(crate) struct Compiled {
    pub program: Program,
    pub width: usize,
    /// `None` for the portable engine.
    pub isa: Option<Isa>,
    /// Each task's machine code, made when it is first run: most solves need few of them.
    code: Vec<OnceLock<Result<Code, String>>>,
}

pub(super) struct Bound<'a>(pub &'a Program, pub Task);

impl Kernel for Bound<'_> {
    fn run<L: Lanes>(&self, frame: &mut [L]) {
        self.0.run(self.1, frame, &mut self.0.lu());
    }
}

impl Compiled {
    pub fn portable(program: Program, width: usize) -> Compiled {
        Compiled { program, width, isa: None, code: Vec::new() }
    }

    /// Switches to the native engine and compiles the usual step. On an error nothing has changed.
    pub fn make_native(&mut self, isa: Isa, width: usize) -> Result<(), String> {
        let task = Task::Step(self.program.usual_step(false));
        let code = self.compile(task, isa, width)?;
        let tasks = number(Task::Assign(self.program.system.events.len()));
        self.code = (0..tasks).map(|_| OnceLock::new()).collect();
        self.code[number(task)] = OnceLock::from(Ok(code));
        (self.isa, self.width) = (Some(isa), width);
        Ok(())
    }

    /// A task must always be run on frames of the same width.
    #[inline]
    pub(super) fn run(&self, task: Task, frame: &mut Frame) {
        let compile =
            |isa| self.code[number(task)].get_or_init(|| self.compile(task, isa, frame.width()));
        match self.isa.map(compile) {
            Some(Ok(code)) => code.run(frame),
            // Should the system run out of executable memory after all, the solve still goes on.
            _ => run_portable(&Bound(&self.program, task), frame),
        }
    }

    fn compile(&self, task: Task, isa: Isa, width: usize) -> Result<Code, String> {
        let (rhs, states) = (self.program.rhs_cost(), self.program.model.y.len());
        let calls = self.program.step_cost() > LARGEST_INLINED
            || rhs > LARGEST_RHS_INLINED.max(40 * states);
        Code::compile(&Bound(&self.program, task), &self.program.layout, isa, width, calls)
    }
}

#[inline]
fn number(task: Task) -> usize {
    let of =
        |Variant { dense, guard }| usize::from(dense) + 2 * usize::from(guard == Guard::Refine);
    match task {
        Task::Step(variant) => of(variant),
        Task::Prepare => 4,
        Task::Switches => 5,
        Task::Newton(unknown) => 6 + unknown as usize,
        Task::FirstStep => 8,
        Task::Sample => 9,
        Task::Probe => 10,
        Task::Orientation => 11,
        Task::SampleSaves => 12,
        Task::Stage(stage, variant) => 13 + 4 * stage.number() + of(variant),
        Task::Assign(event) => 13 + 4 * Stage::COUNT + event,
    }
}
