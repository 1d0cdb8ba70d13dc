//! Everything that a batch needs for one model and one set of options: slots, tapes and kernels.

use std::sync::Arc;

use super::branch::Branch;
use super::consistent::{Newton, Unknown};
use super::events::EventSlots;
use super::pieces::Clock;
use super::saving::Sampler;
use super::step::{StepSlots, Variant};
use crate::engine::{Frame, LaneSet};
use crate::error::Error;
use crate::lanes::{Lanes, Layout, Role, Slot};
use crate::linalg::{FixedLu, LinearSolver};
use crate::method::{Interpolant, Machine, Method, Norm, Stage, Stepper, Tolerance};
use crate::model::{Form, ModelTapes, Names, System};

/// The solver's options, checked and with names resolved.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Not [`Method::Auto`].
    pub method: Method,
    pub norm: Norm,
    pub rtol: f64,
    pub atol: Vec<f64>,
    pub max_steps: usize,
    pub max_events: usize,
    pub first_step: Option<f64>,
    pub largest_step: Option<f64>,
    pub non_negative: Vec<usize>,
    /// How long the states must stay put to count as steady.
    pub steady_for: Option<f64>,
}

/// The kernels of a program.
#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Prepare,
    Switches,
    Newton(Unknown),
    Orientation,
    FirstStep,
    Stage(Stage, Variant),
    Step(Variant),
    Sample,
    SampleSaves,
    Probe,
    Assign(usize),
}

#[derive(Debug)]
pub(crate) struct Program {
    pub system: Arc<System>,
    pub settings: Settings,
    pub(super) layout: Layout,
    /// The slots that move with a member.
    pub(super) member_slots: Vec<Slot>,
    pub(super) model: ModelTapes,
    pub(super) lu: FixedLu,
    pub(super) method: Stepper,
    /// What to write to a lane for the method to start afresh.
    pub(super) fresh: Vec<(Slot, f64)>,
    pub(super) interpolant: Interpolant,
    pub(super) tolerance: Tolerance,

    pub(super) clock: Clock,
    pub(super) step: StepSlots,
    pub(super) newton: Newton,
    /// `None` if the algebraic equations have one solution at most.
    pub(super) branch: Option<Branch>,
    pub(super) sampler: Sampler,
    pub(super) events: EventSlots,
}

impl Program {
    pub fn new(system: Arc<System>, settings: Settings) -> Result<Program, Error> {
        let (n, choice) = (system.rows.len(), settings.method);
        let mut plan = Layout::default();
        let layout = &mut plan;
        let with_slope = choice.is_multistep() || system.form != Form::ConstantMass;
        let model = ModelTapes::new(&system, with_slope, layout);
        let factors = if choice.tableau().is_some() { Role::Scratch } else { Role::Port };
        let lu = FixedLu::new(model.linear.clone(), factors, layout)?;
        let tolerance = Tolerance::new(settings.rtol, &settings.atol, settings.norm, layout);
        let (method, interpolant) = Stepper::new(choice, &model, &tolerance, &lu, layout);
        Ok(Program {
            lu,
            fresh: method.fresh(),
            method,
            interpolant,
            tolerance,
            clock: Clock::new(layout),
            step: StepSlots::new(if settings.steady_for.is_some() { n } else { 0 }, layout),

            newton: Newton::new(if system.has_constraints || with_slope { n } else { 0 }, layout),
            branch: system.has_branches().then(|| Branch::new(layout)),
            sampler: Sampler::new(n, layout),
            events: EventSlots::new(system.events.len(), layout),
            member_slots: (0..plan.roles().len())
                .filter(|&s| plan.roles()[s] == Role::Member)
                .collect(),
            layout: plan,
            model,
            system,
            settings,
        })
    }

    pub fn names(&self) -> &Names {
        &self.system.definition.names
    }

    /// Roughly the operations in the code for one step.
    pub fn step_cost(&self) -> usize {
        // The other methods have about as much code as a Rosenbrock method of six stages.
        let stages = self.settings.method.tableau().map_or(6, |tableau| tableau.stages_for_step);
        let n = self.model.y.len();
        let stage = self.model.rhs_cost() + self.lu.solve_cost() + stages * n;
        self.model.linearise.cost() + self.lu.factor_cost() + stages * stage
    }

    /// Roughly the operations in one evaluation of the right-hand side.
    pub fn rhs_cost(&self) -> usize {
        self.model.rhs_cost()
    }

    /// The bytes that one lane of a frame takes.
    pub fn lane_bytes(&self) -> usize {
        self.layout.roles().len() * size_of::<f64>()
    }

    /// Attempts a step in some lanes of a frame, with `run` to run each kernel. `factored` says that
    /// nothing has touched the factors or the lanes since the last attempt.
    #[inline]
    pub(super) fn attempt(
        &self,
        frame: &mut Frame,
        lanes: LaneSet,
        (variant, factored): (Variant, bool),
        run: impl FnMut(Task, &mut Frame),
    ) {
        let mut stages = Stages { frame, lanes, variant, run };
        self.method.prepare(&mut stages, variant.dense, factored);
        (stages.run)(Task::Step(variant), stages.frame);
    }

    pub(super) fn run<L: Lanes>(
        &self,
        task: Task,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
    ) {
        match task {
            Task::Prepare => self.model.prepare.run(frame),
            Task::Switches => self.find_switches(frame),
            Task::Newton(unknown) => self.newton_iteration(frame, linear, unknown),
            Task::Orientation => self.find_orientation(frame, linear),
            Task::FirstStep => self.choose_first_step(frame),
            Task::Stage(stage, variant) => {
                self.method.run(stage, &mut self.context(frame, linear, variant), frame)
            }
            Task::Step(variant) => self.take_step(frame, linear, variant),
            Task::Sample => self.sample(frame, self.sampler.query),
            Task::SampleSaves => self.sample(frame, self.sampler.next_save),
            Task::Probe => self.probe_events(frame),
            Task::Assign(event) => self.assign(frame, event),
        }
    }
}

struct Stages<'a, R> {
    frame: &'a mut Frame,
    lanes: LaneSet,
    variant: Variant,
    run: R,
}

impl<R: FnMut(Task, &mut Frame)> Machine for Stages<'_, R> {
    #[inline]
    fn run(&mut self, stage: Stage) {
        (self.run)(Task::Stage(stage, self.variant), self.frame);
    }

    #[inline]
    fn any(&self, flag: Slot) -> bool {
        !self.frame.lanes_set(flag).and(self.lanes).is_empty()
    }
}
