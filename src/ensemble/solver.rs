//! [`Solver`]: a compiled model, and the solve that spreads an ensemble over threads.

use std::fmt;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::monitor::{AbandonOnPanic, Monitor};
use super::queue::{Drawer, Queue};
use super::store::{RecordSize, Store};
use super::{Members, Results, SolverBuilder, Span};
use crate::batch::{Compiled, Program, Schedule, Usage, work};
use crate::engine::{Engine, PORTABLE_VECTORS};
use crate::error::Error;
use crate::method::Method;
use crate::model::{Kind, Model};

/// A model compiled for a method, tolerances and this CPU. Cloning is cheap.
///
/// A member's results depend on its own values and on the solver's method, tolerances and engine.
/// They do not depend on the other members, their order, the width or the number of threads.
#[derive(Clone)]
pub struct Solver {
    compiled: Arc<Compiled>,
    method: Method,
}

impl Solver {
    /// Starts from the default options.
    pub fn builder(model: &Model) -> SolverBuilder {
        SolverBuilder::new(model)
    }

    pub(super) fn new(compiled: Compiled, method: Method) -> Solver {
        Solver { compiled: Arc::new(compiled), method }
    }

    /// Integrates every member over the span, on rayon's current thread pool.
    ///
    /// A member that fails is no error here: it fails alone, and the results say why. For more
    /// members than can be kept, for progress reports or for a chain of solves, see [`Solver::run`].
    ///
    /// # Errors
    ///
    /// A column or a time that names nothing in the model, a bad span, or results of more than
    /// 16 GiB. All are found before any work is done.
    pub fn solve(&self, members: &Members, span: &Span) -> Result<Results, Error> {
        self.solve_on(
            rayon::current_num_threads(),
            members,
            Arc::new(self.schedule(span)?),
            &Monitor::default(),
        )
    }

    /// Solves the member with this [index](crate::Member::index) again, alone, and keeps every step.
    ///
    /// The steps and the results have the same bits as in [`Solver::solve`]. The results hold that one
    /// member, and its [`times`](crate::Member::times) and [`series`](crate::Member::series) are the
    /// steps in place of the save points. If it fails, see
    /// [`last_good_series`](crate::Member::last_good_series).
    ///
    /// # Errors
    ///
    /// As for [`Solver::solve`], and an index that is not among the members.
    pub fn trace(&self, members: &Members, index: usize, span: &Span) -> Result<Results, Error> {
        let schedule = Schedule { trace: true, ..self.schedule(span)? };
        self.solve_on(
            1,
            &members.subset(index..index.wrapping_add(1))?,
            Arc::new(schedule),
            &Monitor::default(),
        )
    }

    /// The method in use. It is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The engine in use. It is never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        if self.compiled.isa.is_some() { Engine::Native } else { Engine::Portable }
    }

    /// The vector instructions in use, such as `"AVX-512"`, `"AVX2"`, `"SSE2"` or `"NEON"`.
    pub fn instruction_set(&self) -> &'static str {
        self.compiled.isa.map_or(PORTABLE_VECTORS.0, |isa| isa.name())
    }

    /// How many members each thread steps together.
    pub fn lanes(&self) -> usize {
        self.compiled.width
    }

    pub(crate) fn program(&self) -> &Program {
        &self.compiled.program
    }

    pub(crate) fn record_size(&self, schedule: &Schedule) -> RecordSize {
        RecordSize::new(self.program().names(), schedule)
    }

    pub(crate) fn schedule(&self, span: &Span) -> Result<Schedule, Error> {
        span.schedule(self.program().names())
    }

    pub(crate) fn solve_on(
        &self,
        threads: usize,
        members: &Members,
        schedule: Arc<Schedule>,
        monitor: &Monitor,
    ) -> Result<Results, Error> {
        let (compiled, program) = (&*self.compiled, &self.compiled.program);
        let positions = members.positions(program.names())?;
        let first_state = program.names().offset(Kind::State);
        let given: Vec<usize> =
            positions.iter().filter_map(|at| at.checked_sub(first_state)).collect();
        let definition = &program.system.definition;
        let mut store = Store::new(definition.clone(), members, schedule.clone())?;

        let queue =
            Queue { waiting: Mutex::new(store.jobs()), members, positions, definition, monitor };
        let workers = members.len().div_ceil(compiled.width).min(threads);
        let worker = |_| {
            let _guard = AbandonOnPanic(monitor);
            work(compiled, &schedule, &given, Drawer::new(&queue))
        };
        let usage = (0..workers)
            .into_par_iter()
            .with_max_len(1)
            .map(worker)
            .reduce(Usage::default, Usage::plus);
        drop(queue);
        Ok(Results::new(Store { usage, ..store }))
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("method", &self.method)
            .field("engine", &self.engine())
            .field("instruction_set", &self.instruction_set())
            .field("lanes", &self.lanes())
            .finish_non_exhaustive()
    }
}
