//! One step of size `H` by extrapolation: EULSIM for an ODE, and LIMEX for `M(t, y) y' = f(t, y)`.
//!
//! Row `j` of a [table] crosses the step in `n_j` [substeps] of the linearly implicit Euler method.
//! EXEULER makes them [implicit]. A batch adds rows until the [control] has decided for each lane, and a
//! lane ignores those after its last.

mod control;
mod implicit;
mod substeps;
mod table;

use self::control::Control;
use self::implicit::Implicit;
use self::substeps::Substeps;
use self::table::first_row;
use super::interpolant::{Centre, Shape};
use super::{
    Attempt, Context, Family, Fate, Machine, Needs, Order, Outline, Problem, Request, Work,
};
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::model::Form;

/// `n_j`, as in Hairer and Wanner's SEULEX.
const SUBSTEPS: &[usize] = &[2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96];
/// And in EXEULER, whose rows are then easy to share out evenly. More would magnify rounding errors too much.
const IMPLICIT_SUBSTEPS: &[usize] = &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
/// Where the interpolant is checked. Its error is largest early in the step.
const CHECKED: [f64; 2] = [0.13, 0.47];
/// The defect at the ends of a step may be this many tolerances.
const LARGEST_DEFECT: f64 = 3.0;

/// The Euler method whose substeps are extrapolated.
#[derive(PartialEq)]
pub(crate) enum Base {
    LinearlyImplicit,
    Implicit,
}

/// The numbers are those of a row, or for `Keep` that of the substeps which follow.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    Linearise,
    Begin(u8),
    Substeps(substeps::Stage),
    Implicit(implicit::Stage),
    Surprise,
    CheckContraction,
    Keep(u8),
    Extrapolate(u8),
    Differentiate(u8),
    Verify,
}

#[derive(Debug)]
pub(crate) struct Extrapolation {
    counts: &'static [usize],
    substeps: Substeps,
    implicit: Option<Implicit>,
    control: Control,
    /// The last row of the table for the state, and then of those for `H^l y^(l) / l!` from `l = 1`.
    /// Each starts with the first row that has enough substeps.
    tables: Vec<Vec<Block>>,
    /// A row's [surprise](Substeps::surprise) or its extrapolated value, and then the table for that.
    surprises: Vec<Block>,
    /// The table of the slope in the substep before the last, where the last could hide a switch.
    lagging: Vec<Block>,
    /// The changes in the last substeps of a row, the very last one first.
    recent: Vec<Block>,
    y1: Block,
    slope1: Block,
    error: Block,
    /// The squared norm of the defects at the ends.
    defect: Slot,
    unreliable: Slot,
    /// The measure of seeds in the first row's matrix.
    seeds: Slot,
}

impl Family for Extrapolation {
    type Choice = Base;
    type Stage = Stage;

    fn needs(_: Base) -> Needs {
        Needs {
            form: Form::VaryingMass,
            is_multistep: false,
            has_stages: true,
            is_explicit: false,
            has_tangents: false,
        }
    }

    fn new(base: Base, problem: &Problem, layout: &mut Layout) -> Self {
        let (Problem { model, digits, corrections }, is_implicit) =
            (*problem, base == Base::Implicit);
        let counts = if is_implicit { IMPLICIT_SUBSTEPS } else { SUBSTEPS };
        let (n, control) = (model.y.len(), Control::new(counts, digits, layout));
        let implicit = is_implicit.then(|| Implicit::new(model, layout));
        let substeps = Substeps::new(model, corrections, control.undecided, layout);
        let rows = control.rows;
        let table = |l: usize| layout.blocks(Role::Port, rows - first_row(l), n);
        let tables = (0..rows).map(table).collect();
        let recent = [vec![substeps.change], layout.blocks(Role::Port, rows - 2, n)].concat();
        let surprises = layout.blocks(Role::Port, rows + 1, substeps.surprise_len());
        let lags =
            (is_implicit && substeps.surprise_len() > 0) || problem.model.traits.has_timed_switch;
        let lagging = layout.blocks(Role::Port, if lags { rows - 1 } else { 0 }, n);
        let [y1, slope1] = [(); 2].map(|()| layout.block(Role::Port, n));
        let error = layout.block(Role::Scratch, n);
        let [defect, unreliable, seeds] = [(); 3].map(|()| layout.slot(Role::Port));
        Extrapolation {
            counts,
            substeps,
            implicit,
            control,
            tables,
            surprises,
            lagging,
            recent,
            y1,
            slope1,
            error,
            defect,
            unreliable,
            seeds,
        }
    }

    fn outline(&self) -> Outline {
        Outline {
            y1: self.y1,
            slope1: Some(self.slope1),
            error: self.error,
            order: Order::Varying { slot: self.control.last_row, offset: 1.0 },
            interpolant: Shape { q_count: self.rows() - 1, centre: Centre::End },
            evaluations: 6,
            fresh: self.control.fresh().to_vec(),
            sites: 0,
            tallies: Vec::new(),
            strain: None,
        }
    }

    /// A batch builds as many rows as its neediest lane, which is about two more than the mean. The overheads are fitted to the benchmarks.
    fn work(&self, order: f64, _interpolates: bool) -> Work {
        let rows = (order.ceil() as usize + 2).min(self.rows());
        let substeps = self.counts[..rows].iter().sum::<usize>() as f64;
        Work {
            evaluations: substeps,
            solves: substeps,
            factorisations: rows as f64,
            per_state: 12.0 * substeps,
            fixed: 30.0 * substeps,
        }
    }

    fn prepare(&self, machine: &mut impl Machine<Stage>, request: Request) {
        machine.run(Stage::Linearise);
        for j in 0..self.rows() {
            self.build_row(machine, j, request.wants_interpolant);
            if !self.take_in_row(machine, j, request.wants_interpolant) {
                break;
            }
        }
    }

    fn run_stage<L: Lanes>(&self, stage: Stage, cx: &mut Context<L>, frame: &mut [L]) {
        match stage {
            Stage::Linearise => {
                self.substeps.linearise(cx, frame);
                self.substeps.begin_row(frame, self.counts[0]);
                (frame[self.defect], frame[self.unreliable]) = (L::splat(0.0), L::splat(0.0));
                self.control.begin(frame);
                cx.model.y.copy_to(self.y1, frame);
            }
            Stage::Begin(j) => {
                self.substeps.begin_row(frame, self.counts[usize::from(j)]);
                let flags = self
                    .implicit
                    .iter()
                    .map(|implicit| implicit.failed)
                    .chain([self.substeps.unreliable]);
                flags.for_each(|flag| frame[flag] = L::splat(0.0));
            }
            Stage::Substeps(stage) => self.substeps.run(stage, cx, frame),
            Stage::Implicit(stage) => self
                .implicit
                .iter()
                .for_each(|implicit| implicit.run(stage, &self.substeps, cx, frame)),
            Stage::CheckContraction => {
                let diverges = self.substeps.diverges(cx, frame);
                self.substeps.change.copy_to(self.error, frame);
                self.control.abort(frame, diverges & !cx.times.is_instant);
            }
            Stage::Surprise => self.substeps.surprise(cx, frame, self.surprises[0]),
            Stage::Keep(later) => self.recent[0].copy_to(self.recent[usize::from(later)], frame),
            Stage::Extrapolate(j) => self.extrapolate(cx, frame, j.into()),
            Stage::Differentiate(j) => {
                cx.interpolant
                    .inspect(|interpolant| self.differentiate(frame, j.into(), interpolant));
            }
            Stage::Verify => self.verify(cx, frame),
        }
    }

    fn attempt<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> Attempt<L> {
        cx.interpolant.inspect(|interpolant| interpolant.set_ends(frame, cx.model.y, self.y1));
        let own = frame[self.control.error];
        let defect = frame[self.defect] * L::splat(1.0 / (LARGEST_DEFECT * LARGEST_DEFECT));
        let excused = defect.le(L::splat(1.0)) | (cx.times.is_instant & defect.is_finite());
        let error = L::select(own.le(L::splat(1.0)) & !excused, defect, own);
        Attempt {
            error,
            unreliable: frame[self.unreliable].is_set(),
            seeds: frame[self.seeds],
            is_repeated: None,
        }
    }

    fn interpolant_error<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> L {
        // The factors that are in place belong to whichever row the batch needed last.
        self.substeps.factor(cx, frame, L::splat(4.0) / cx.times.h());
        cx.tolerance.weigh(frame, cx.model.y, self.y1);
        cx.interpolant_error(frame, &CHECKED)
    }

    fn conclude<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L], fate: Fate<L>) -> L {
        self.slope1.copy_where(fate.accepted, cx.model.slope, frame);
        self.control.conclude(frame, fate)
    }
}

impl Extrapolation {
    pub fn rows(&self) -> usize {
        self.control.rows
    }

    pub fn build_row(&self, machine: &mut impl Machine<Stage>, j: usize, dense: bool) {
        if self.implicit.is_some() {
            machine.run(Stage::Begin(j as u8));
        }
        for m in 0..self.counts[j] {
            match self.implicit {
                Some(_) if m > 0 => machine.run(Stage::Substeps(substeps::Stage::Advance)),
                _ => self.substeps.take(&mut machine.nested(Stage::Substeps), m),
            }
            if m == 0 && self.substeps.surprise_len() > 0 {
                machine.run(Stage::Surprise);
            }
            match &self.implicit {
                Some(implicit) => implicit.correct(&mut machine.nested(Stage::Implicit)),
                None if m == 0 && j < 2 => machine.run(Stage::CheckContraction),
                None => {}
            }
            let later = self.counts[j] - 1 - m;
            if (1..self.kept(dense).min(j + 1)).contains(&later) {
                machine.run(Stage::Keep(later as u8));
            }
        }
    }

    /// Returns whether another row is needed.
    pub fn take_in_row(&self, machine: &mut impl Machine<Stage>, j: usize, dense: bool) -> bool {
        machine.run(Stage::Extrapolate(j as u8));
        if dense {
            machine.run(Stage::Differentiate(j as u8));
        }
        // Implicit substeps miss nothing of a smooth model.
        if machine.any(self.control.converged)
            && (self.implicit.is_none() || self.substeps.surprise_len() > 0)
        {
            machine.run(Stage::Verify);
        }
        machine.any(self.control.undecided)
    }

    /// Whether a row can be built in a frame of its own, from the member and the [`Self::row_inputs`].
    pub fn has_separable_rows(&self) -> bool {
        self.implicit.is_some()
    }

    pub fn row_inputs(&self) -> impl Iterator<Item = Slot> {
        self.substeps.inputs()
    }

    pub fn row_outputs(&self, dense: bool) -> impl Iterator<Item = Slot> {
        let recent = &self.recent[..self.kept(dense)];
        recent
            .iter()
            .chain(&self.surprises[..1])
            .flat_map(|block| block.slots())
            .chain(self.substeps.outputs())
            .chain(self.implicit.iter().map(|implicit| implicit.failed))
    }

    /// The row that a lane aims at. It may need one more.
    pub fn target(&self) -> Slot {
        self.control.target
    }

    pub fn work_in_row(&self, j: usize) -> usize {
        2 * self.counts[j] + 1
    }

    /// How many of a row's last changes are needed.
    fn kept(&self, dense: bool) -> usize {
        if dense { self.recent.len() } else { 1 + usize::from(!self.lagging.is_empty()) }
    }

    /// How many derivatives a row contributes to.
    fn derivatives_in(&self, j: usize) -> usize {
        (j + 1).min(self.rows() - 1)
    }

    /// A switch or a sudden change within the shortest substep of either end looks the same to all rows,
    /// so the table cannot show it. At the end of the step it leaves a defect. At the start, it makes
    /// the surprises extrapolate to something other than zero.
    fn verify<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) {
        let point = cx.model.inputs;
        if self.implicit.is_some() {
            self.substeps.factor(cx, frame, frame[self.substeps.shift]);
        }
        self.y1.copy_to(point.state, frame);
        self.slope1.copy_to(point.rate, frame);
        frame[point.time] = cx.times.time(1.0);
        cx.tolerance.weigh(frame, cx.model.y, self.y1);
        cx.solve_for_defect(frame);
        self.substeps.allow_for_lost_stiffness(cx, frame);
        let x = cx.model.linear.x;
        let mut defect = cx.norm_squared(frame, x);
        if self.substeps.surprise_len() > 0 {
            self.surprises[0].copy_to(x, frame);
            cx.linear.solve(frame);
            self.substeps.allow_for_lost_stiffness(cx, frame);
            self.substeps.carry(cx, frame);
            self.substeps.allow_for_lost_stiffness(cx, frame);
            defect = defect + cx.norm_squared(frame, x);
        }
        set_where(frame[self.control.converged].is_set(), frame, self.defect, defect);
    }
}
