//! Runs a program's kernels: in lanes on one of the engines, or on one lane with any linear solver.

use std::sync::Arc;

use super::adaptation::{Adaptation, Adapted};
use super::basis::{Basis, Settings};
use super::handle::{Handle, Kernel};
use super::phase::Phase;
use super::program::Program;
use super::tuning;
use crate::engine::{
    Code, Engine, Frame, Isa, Key, LaneCode, Source, portable_frame, run_portable,
};
use crate::error::Error;
use crate::lanes::{Lanes, Layout, Role};
use crate::linalg::{FixedLu, Linear, Pivoting};
use crate::method::{Family, Stepper};
use crate::model::{Quantity, System};

/// In a step of more operations than this, the right-hand side and the solve are compiled once and
/// called. That runs about a fifth slower, but builds in two thirds of the time and memory.
const LARGEST_INLINED: usize = 400_000;

/// So is a right-hand side of more than this, if it is also large beside the states that a call moves
/// through memory. Its copies would crowd the code out of the cache, and a call is then faster.
const LARGEST_RHS_INLINED: usize = 1000;

/// The operations that judge an attempt and choose the next: once, and for each state.
const WORK_OF_CONTROL: usize = 150;
const WORK_OF_NORMS: f64 = 12.0;

/// A program with a fixed elimination order, bound to an engine and a width.
pub(crate) struct Compiled {
    pub program: Program,
    pub lu: FixedLu,
    pub width: usize,
    /// The width that the user has asked for.
    lanes: Option<usize>,
    /// `None` for the portable engine.
    pub isa: Option<Isa>,
    /// With its whole matrix, which the program of an explicit method lacks.
    system: Arc<System>,
    /// The programs for second tries, made when first needed.
    adapted: Adapted<Compiled>,
}

impl Compiled {
    /// For one lane of the portable engine.
    pub fn new(whole: Arc<System>, settings: Settings) -> Result<Compiled, Error> {
        let needs = Stepper::needs(settings.method);
        let system =
            if needs.is_explicit { Arc::new(whole.cut_to_diagonal()) } else { whole.clone() };
        let mut layout = Layout::default();
        let model = Program::tapes(&system, &settings, &mut layout);
        // Between stages the matrix and its factors pass through the frame, where nothing shows which entries are equal.
        let nodes = Vec::from_iter(system.step_matrix.iter().map(|id| id.index()));
        let (values, factors) = match needs.has_stages {
            true => (None, Role::Port),
            false => (Some(&nodes[..]), Role::Scratch),
        };
        let (lu, factors) =
            layout.noting(|layout| FixedLu::new(model.linear.clone(), values, factors, layout));
        let lu = lu?;
        if model.tangents.is_some() {
            // The kernels that follow the attempt for the states read these.
            let diagonal = (0..model.y.len()).filter_map(|k| model.linear.diagonal_slot(k));
            layout.make_ports(factors.slots().chain(diagonal).chain(model.diagonal.slots()));
        }
        let corrections =
            lu.factor_cost() / (lu.solve_cost() + 2 * model.varying.len() + 4 * model.y.len());
        let program = Program::new(system, settings, model, corrections, layout);
        Ok(Compiled {
            program,
            lu,
            width: 1,
            lanes: None,
            system: whole,
            isa: None,
            adapted: Adapted::default(),
        })
    }

    /// The same on the same engine, for members on a second try. `None` if the model grows too large by it.
    pub fn adapted(&self, adaptation: Adaptation) -> Option<&Compiled> {
        self.adapted.get(self, adaptation, &|| {
            let settings = adaptation.settings(&self.program.basis.settings);
            let compiled = Compiled::new(adaptation.system(&self.system)?, settings)?;
            let isa = self.isa.filter(|_| !tuning::is_too_large(compiled.code_size()));
            Ok(Compiled {
                width: compiled.width_on(isa, self.lanes),
                lanes: self.lanes,
                isa,
                ..compiled
            })
        })
    }

    /// Chooses the engine and the width. For the native engine it compiles the usual step.
    pub fn on_engine(self, engine: Engine, lanes: Option<usize>) -> Result<Compiled, Error> {
        let isa = tuning::choose(engine, self.code_size(), |isa| {
            let (usual, width) =
                (Phase::Finish(self.program.usual_mode(false)), self.width_on(Some(isa), lanes));
            let mut code = Some(Code::compile(
                &self.source(&self.bind(&self.program.step, usual), width),
                isa,
            )?);
            let key = Key::of(usual).with_width(width);
            self.program
                .step
                .cache
                .find_or_make(key, &mut || code.take().expect("it is made once"));
            Ok(isa)
        })?;
        Ok(Compiled { width: self.width_on(isa, lanes), lanes, isa, ..self })
    }

    fn width_on(&self, isa: Option<Isa>, lanes: Option<usize>) -> usize {
        lanes.unwrap_or_else(|| {
            tuning::width(isa, self.code_size(), self.program.layout.roles().len())
        })
    }

    /// The lanes for a thread that has this many members to solve.
    pub fn width_for(&self, members: usize) -> usize {
        let may_narrow =
            self.lanes.is_none() && self.program.layout.roles().len() >= tuning::LEAST_NARROWED;
        if may_narrow { self.width.min(members.next_power_of_two()) } else { self.width }
    }

    /// Roughly the operations that a member's attempts take on average, if this is their mean order.
    pub fn work_of_attempt(&self, order: f64, has_save_points: bool) -> f64 {
        let (model, step) = (&self.program.basis.model, &self.program.step);
        let work = step
            .method
            .work(order, step.needs_interpolant(self.program.usual_mode(has_save_points)));
        let terms = [
            (1.0, WORK_OF_CONTROL + model.cost(Quantity::Linearisation)),
            (work.fixed, 1),
            (work.evaluations, model.cost(Quantity::Rhs)),
            (work.solves, self.lu.solve_cost()),
            (work.factorisations, self.lu.factor_cost()),
            (work.per_state + WORK_OF_NORMS, model.y.len()),
        ];
        let own: f64 = terms.into_iter().map(|(count, cost)| count * cost as f64).sum();
        let Some(maps) = &model.tangents else { return own };
        let [once, in_stage] = maps.costs().map(|cost| cost as f64);
        let linear = work.solves * self.lu.solve_cost() as f64
            + (work.per_state + WORK_OF_NORMS) * model.y.len() as f64;
        own + maps.inputs.len() as f64 * (once + (work.evaluations + 1.0) * in_stage + linear)
    }

    /// Roughly the operations in the code for one step.
    pub fn code_size(&self) -> usize {
        self.size_with(self.calls_subroutines())
    }

    fn size_with(&self, calls: bool) -> usize {
        let (model, evaluations) =
            (&self.program.basis.model, self.program.step.outline.evaluations);
        let each = model.cost(Quantity::Rhs) + self.lu.solve_cost();
        let once = model.cost(Quantity::Linearisation)
            + self.lu.factor_code_size()
            + evaluations.pow(2) * model.y.len();
        let [of_tangent, in_stage] = model.tangents.as_ref().map_or([0; 2], |maps| maps.costs());
        once + of_tangent + in_stage * evaluations + each * if calls { 1 } else { evaluations }
    }

    fn calls_subroutines(&self) -> bool {
        let model = &self.program.basis.model;
        self.size_with(false) > LARGEST_INLINED
            || model.cost(Quantity::Rhs) > LARGEST_RHS_INLINED.max(40 * model.y.len())
    }

    #[inline(always)]
    pub fn run<K: Kernel>(&self, kernel: &Handle<K>, variant: K::Variant, frame: &mut Frame) {
        match kernel.cache.find(Key::of(variant).with_width(frame.width())) {
            Some(code) => frame.run(code),
            None => self.run_without_code(kernel, variant, frame),
        }
    }

    #[inline(never)]
    fn run_without_code<K: Kernel>(
        &self,
        kernel: &Handle<K>,
        variant: K::Variant,
        frame: &mut Frame,
    ) {
        let (bound, width) = (self.bind(kernel, variant), frame.width());
        let Some(isa) = self.isa else { return run_portable(&bound, frame) };
        let compile = &mut || Code::compile_or_emulate(&self.source(&bound, width), isa);
        frame.run(kernel.cache.find_or_make(Key::of(variant).with_width(width), compile));
    }

    pub(super) fn source<'a, K>(&'a self, kernel: &'a K, width: usize) -> Source<'a, K> {
        Source { kernel, layout: &self.program.layout, width, calls: self.calls_subroutines() }
    }

    pub(super) fn bind<'a, K: Kernel>(
        &'a self,
        kernel: &'a Handle<K>,
        variant: K::Variant,
    ) -> impl LaneCode {
        Bound { kernel: &**kernel, variant, basis: &self.program.basis, lu: &self.lu }
    }
}

/// A kernel with all that it needs but the frame.
struct Bound<'a, K: Kernel> {
    kernel: &'a K,
    variant: K::Variant,
    basis: &'a Basis,
    lu: &'a FixedLu,
}

impl<K: Kernel> LaneCode for Bound<'_, K> {
    fn run<L: Lanes>(&self, frame: &mut [L]) {
        self.kernel.run(self.variant, self.basis, frame, &mut { self.lu });
    }
}

pub(crate) enum Runner<'a> {
    /// With the width.
    Lanes(&'a Compiled, usize),
    /// Portable code with a solver that pivots: for a member that the fixed order does not suit, or for one
    /// part of a large system.
    OneLane(&'a Program, Linear<'a, f64>),
}

impl<'a> Runner<'a> {
    pub fn program(&self) -> &'a Program {
        match self {
            Runner::Lanes(compiled, _) => &compiled.program,
            Runner::OneLane(program, _) => program,
        }
    }

    pub fn new_frame(&self) -> Frame {
        let layout = &self.program().layout;
        match self {
            Runner::Lanes(Compiled { isa: Some(_), .. }, width) => Frame::new(layout, *width),
            Runner::Lanes(_, width) => portable_frame(layout, *width),
            Runner::OneLane(..) => Frame::new(layout, 1),
        }
    }

    #[inline(always)]
    pub fn run<K: Kernel>(&mut self, kernel: &Handle<K>, variant: K::Variant, frame: &mut Frame) {
        match self {
            Runner::Lanes(compiled, _) => compiled.run(kernel, variant, frame),
            Runner::OneLane(program, linear) => {
                kernel.run(variant, &program.basis, frame.values_mut(), *linear)
            }
        }
    }

    /// Whether something holds for a member, here or in another part of its system.
    #[inline]
    pub fn anywhere(&mut self, here: bool) -> bool {
        if let Runner::OneLane(_, linear) = self { linear.anywhere(here) } else { here }
    }

    /// Lends out a solver that pivots, for a frame of one lane.
    pub fn with_pivoting<T>(&mut self, work: impl FnOnce(Linear<f64>) -> T) -> T {
        match self {
            Runner::Lanes(compiled, _) => work(&mut Pivoting::new(&compiled.lu)),
            Runner::OneLane(_, linear) => work(*linear),
        }
    }
}
