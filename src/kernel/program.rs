//! The kernels for one model and one set of options, and the layout of their frame.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::basis::{Basis, Settings};
use super::branch::Branch;
use super::clock::Clock;
use super::events::EventKernel;
use super::growth::Growth;
use super::handle::Handle;
use super::instants::Instants;
use super::newton::Newton;
use super::phase::Mode;
use super::sampler::Sampler;
use super::setup::Setup;
use super::step::Step;
use super::tangents::Tangents;
use crate::lanes::{Layout, Role, Slot};
use crate::method::{Family, Interpolant, Problem, SeedScreen, SolveCheck, Stepper, Tolerance};
use crate::model::{Form, ModelTapes, Names, System, TIGHTENING, ToleranceSlots};

pub(crate) struct Program {
    pub basis: Basis,
    pub layout: Layout,
    /// The slots that move with a member.
    pub member_slots: Vec<Slot>,

    pub setup: Handle<Setup>,
    pub newton: Handle<Newton>,
    /// `None` if the algebraic equations have one solution at most.
    pub branch: Option<Handle<Branch>>,
    pub step: Handle<Step>,
    pub growth: Handle<Growth>,
    pub sampler: Handle<Sampler>,
    pub events: Handle<EventKernel>,
    /// `None` without gradients.
    pub instants: Option<Handle<Instants>>,
}

impl Program {
    /// The first half of building one. A linear solver that keeps its factors in the frame comes next.
    pub fn tapes(system: &System, settings: &Settings, layout: &mut Layout) -> ModelTapes {
        let with_slope = Stepper::needs(settings.method).is_multistep
            || system.traits.form != Form::ConstantMass;
        let varies = settings.has_own_atol || !settings.sized.is_empty();
        let mut slot = |&atol: &f64| {
            if varies { layout.slot(Role::Member) } else { layout.constant(atol) }
        };
        let atol = settings.atol.iter().map(&mut slot).collect();
        let slots = ToleranceSlots { atol, rtol: layout.constant(settings.rtol) };
        ModelTapes::new(system, with_slope, slots, layout)
    }

    /// `corrections` is how many corrections for a varying mass matrix cost as much as a factorisation.
    pub fn new(
        system: Arc<System>,
        settings: Settings,
        model: ModelTapes,
        corrections: usize,
        mut layout: Layout,
    ) -> Program {
        let (n, &Settings { rtol, norm, states, digits, .. }) = (model.y.len(), &settings);
        let all = &model.tolerance_slots.atol;
        let atol = Vec::from_iter((0..n).map(|k| all[system.number_in_whole(k)]));
        let seeds = SeedScreen::new(&model, rtol, &atol, settings.has_own_atol, &mut layout);
        let mut tolerance = Tolerance::new(rtol, atol, norm, states, &mut layout);
        tolerance.follows_falls = settings.has_own_atol;
        if settings.is_tightened {
            // An algebraic state that a ramp sets magnifies the rounding errors of those that decide the ramp.
            let margins = Vec::from_iter(system.hazards.margins.iter().map(|margin| margin.value));
            let deciding = FxHashSet::from_iter(system.graph.states_in(&margins));
            let is_set =
                |&k: &usize| model.algebraic[k] && !deciding.contains(&system.number_in_whole(k));
            tolerance.slack = (0..n).filter(is_set).map(|k| (k, TIGHTENING)).collect();
        }
        let problem = Problem { model: &model, digits, corrections };
        let (method, stages) =
            layout.noting(|layout| Stepper::new(settings.method, &problem, layout));
        let interpolant =
            Interpolant::new(method.outline().interpolant, n, Role::Port, &mut layout);
        let clock = Clock::new(model.inputs.direction, settings.largest_step, &mut layout);
        let branch = model.traits.has_branches.then(|| Branch::new(&mut layout));
        let sampler = Sampler::new(n, &mut layout);
        let kept = [stages, tolerance.allowed];
        let tangents = Tangents::new(
            &system,
            &model,
            &method.outline(),
            settings.steady_for.is_some(),
            &kept,
            &mut layout,
        );
        let basis = Basis {
            system,
            settings,
            model,
            tolerance,
            seeds,
            interpolant,
            clock,
            tangents: tangents.map(Arc::new),
        };
        Program {
            setup: Handle::new(Setup),
            newton: Handle::new(Newton::new(&basis.model, &mut layout)),
            branch: branch.map(Handle::new),
            step: Handle::new(Step::new(method, &basis, sampler, branch, &mut layout)),
            growth: Handle::new(Growth::new(n, &mut layout)),
            sampler: Handle::new(sampler),
            events: Handle::new(EventKernel(sampler)),
            instants: Instants::new(&basis, sampler, &mut layout).map(Handle::new),
            member_slots: (0..layout.roles().len())
                .filter(|&slot| layout.roles()[slot] == Role::Member)
                .collect(),
            layout,
            basis,
        }
    }

    /// The mode that a batch starts in. Pivots can hold while a DAE's solves are wrong.
    pub fn usual_mode(&self, has_save_points: bool) -> Mode {
        let system = &self.basis.system;
        let check =
            if system.traits.explicit { SolveCheck::PivotGrowth } else { SolveCheck::Refinement };
        Mode {
            interpolates: has_save_points || !system.events.is_empty(),
            check,
            is_strict: false,
            needs_pace: false,
        }
    }

    pub fn names(&self) -> &Names {
        &self.basis.system.definition.names
    }

    pub fn is_explicit(&self) -> bool {
        Stepper::needs(self.basis.settings.method).is_explicit
    }

    pub fn is_multistep(&self) -> bool {
        Stepper::needs(self.basis.settings.method).is_multistep
    }

    /// The values in a row of results: the states, the outputs, and any derivatives.
    pub fn row_len(&self) -> usize {
        self.names().total() - self.basis.model.inputs.parameters.len()
    }
}
