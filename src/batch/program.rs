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
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::linalg::{FixedLu, LinearSolver, LinearSystem};
use crate::method::{Interpolant, Machine, Method, Norm, Stage, Stepper, Tolerance};
use crate::model::{Form, ModelTapes, Names, Quantity, System};

/// The solver's options, checked and with names resolved.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Not [`Method::Auto`].
    pub method: Method,
    pub norm: Norm,
    pub rtol: f64,
    pub atol: Vec<f64>,
    /// Of the whole system: its states, and roughly the digits that the tolerances ask for.
    pub states: usize,
    pub digits: f64,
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
    /// `None` for a part of a system, which has a solver of its own.
    lu: Option<FixedLu>,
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
        let (mut plan, model) = Program::tapes(&system, &settings);
        let factors = if settings.method.tableau().is_some() { Role::Scratch } else { Role::Port };
        let lu = FixedLu::new(model.linear.clone(), factors, &mut plan)?;
        let corrections =
            lu.factor_cost() / (lu.solve_cost() + 2 * model.varying.len() + 4 * model.y.len());
        Ok(Program {
            lu: Some(lu),
            ..Program::assemble(system, settings, (plan, model), corrections)
        })
    }

    pub fn for_part(
        system: Arc<System>,
        settings: Settings,
        solves_per_factorisation: usize,
    ) -> Program {
        let tapes = Program::tapes(&system, &settings);
        Program::assemble(system, settings, tapes, solves_per_factorisation)
    }

    fn tapes(system: &System, settings: &Settings) -> (Layout, ModelTapes) {
        let with_slope = settings.method.is_multistep() || system.traits.form != Form::ConstantMass;
        let mut layout = Layout::default();
        let model = ModelTapes::new(system, with_slope, &mut layout);
        (layout, model)
    }

    fn assemble(
        system: Arc<System>,
        settings: Settings,
        (mut plan, model): (Layout, ModelTapes),
        corrections: usize,
    ) -> Program {
        let (n, layout) = (model.y.len(), &mut plan);
        let tolerance =
            Tolerance::new(settings.rtol, &settings.atol, (settings.norm, settings.states), layout);
        let (method, interpolant) =
            Stepper::new(settings.method, &model, settings.digits, corrections, layout);
        Program {
            lu: None,
            fresh: method.fresh(),
            method,
            interpolant,
            tolerance,
            clock: Clock::new(layout),
            step: StepSlots::new(
                if settings.steady_for.is_some() { n } else { 0 },
                settings.method.tableau().is_none(),
                layout,
            ),
            newton: Newton::new(
                if system.traits.has_constraints { n } else { model.slope.len() },
                layout,
            ),
            branch: system.traits.has_branches.then(|| Branch::new(layout)),
            sampler: Sampler::new(n, layout),
            events: EventSlots::new(system.events.len(), layout),
            member_slots: (0..plan.roles().len())
                .filter(|&s| plan.roles()[s] == Role::Member)
                .collect(),
            layout: plan,
            model,
            system,
            settings,
        }
    }

    pub(super) fn lu(&self) -> &FixedLu {
        self.lu.as_ref().expect("a part of a system is only run with its own solver")
    }

    /// The linear system and the state, for the solver of a part.
    pub fn linear_view(&self) -> (&LinearSystem, Block) {
        (&self.model.linear, self.model.y)
    }

    pub fn names(&self) -> &Names {
        &self.system.definition.names
    }

    /// Roughly the operations in the code for one step.
    pub fn step_cost(&self) -> usize {
        // The other methods have about as much code as a Rosenbrock method of six stages.
        let stages = self.settings.method.tableau().map_or(6, |tableau| tableau.stages_for_step);
        let n = self.model.y.len();
        let stage = self.rhs_cost() + self.lu().solve_cost() + stages * n;
        self.model.cost(Quantity::Linearisation) + self.lu().factor_cost() + stages * stage
    }

    /// Roughly the operations in one evaluation of the right-hand side.
    pub fn rhs_cost(&self) -> usize {
        self.model.cost(Quantity::Rhs)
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
            Task::FirstStep => self.choose_first_step(frame, linear),
            Task::Stage(stage, variant) => {
                self.method.run(stage, &mut self.context(frame, linear, variant), frame)
            }
            Task::Step(variant) => self.take_step(frame, linear, variant),
            Task::Sample => self.sample(frame, linear, self.sampler.query),
            Task::SampleSaves => self.sample(frame, linear, self.sampler.next_save),
            Task::Probe => self.probe_events(frame, linear),
            Task::Assign(event) => self.assign(frame, linear, event),
        }
    }
}

/// Runs a method's stages on some lanes of a frame.
pub(super) struct Stages<'a, R> {
    pub frame: &'a mut Frame,
    pub lanes: LaneSet,
    pub variant: Variant,
    pub run: R,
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
