//! Everything that a batch needs for one model and one set of options: slots, tapes and kernels.

use std::sync::Arc;

use super::branch::Branch;
use super::consistent::Newton;
use super::events::EventSlots;
use super::pieces::Clock;
use super::saving::Sampler;
use super::step::{StepSlots, Variant};
use crate::error::Error;
use crate::lanes::{Lanes, Layout, Role, Slot};
use crate::linalg::{FixedLu, LinearSolver};
use crate::method::{Controller, Interpolant, Rosenbrock, Tableau, Tolerance};
use crate::model::{ModelTapes, Names, System};

/// The solver's options, checked and with names resolved.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub tableau: &'static Tableau,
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
    Newton,
    Orientation,
    FirstStep,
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
    pub(super) method: Rosenbrock,
    pub(super) interpolant: Interpolant,
    pub(super) tolerance: Tolerance,
    pub(super) controller: Controller,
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
        let (n, tableau) = (system.rows.len(), settings.tableau);
        let mut plan = Layout::default();
        let layout = &mut plan;
        let model = ModelTapes::new(&system, layout);
        Ok(Program {
            lu: FixedLu::new(model.linear.clone(), layout)?,
            method: Rosenbrock::new(tableau, n, layout),
            tolerance: Tolerance::new(settings.rtol, &settings.atol, layout),
            controller: Controller::new(tableau.order, layout),
            clock: Clock::new(layout),
            step: StepSlots::new(if settings.steady_for.is_some() { n } else { 0 }, layout),
            interpolant: Interpolant::new(tableau.dense.len(), n, layout),
            newton: Newton::new(if system.has_constraints() { n } else { 0 }, layout),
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

    /// Roughly the operations in one step.
    pub fn step_cost(&self) -> usize {
        let (stages, n) = (self.settings.tableau.stages_for_step, self.model.y.len());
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

    pub(super) fn run<L: Lanes>(
        &self,
        task: Task,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
    ) {
        match task {
            Task::Prepare => self.model.prepare.run(frame),
            Task::Switches => self.find_switches(frame),
            Task::Newton => self.newton_iteration(frame, linear),
            Task::Orientation => self.find_orientation(frame, linear),
            Task::FirstStep => self.choose_first_step(frame),
            Task::Step(variant) => self.take_step(frame, linear, variant),
            Task::Sample => self.sample(frame, self.sampler.query),
            Task::SampleSaves => self.sample(frame, self.sampler.next_save),
            Task::Probe => self.probe_events(frame),
            Task::Assign(event) => self.assign(frame, event),
        }
    }
}
