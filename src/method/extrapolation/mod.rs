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
use super::{Attempt, Context, Interpolant, Machine, Stage};
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::linalg::LinearSolver;
use crate::model::ModelTapes;

pub(super) const MAX_ROWS: usize = 12;
/// `n_j`, as in Hairer and Wanner's SEULEX.
const SUBSTEPS: &[usize] = &[2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96];
/// And in EXEULER, whose rows are then easy to share out evenly. More would magnify rounding errors too much.
const IMPLICIT_SUBSTEPS: &[usize] = &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
/// Where the interpolant is checked. Its error is largest early in the step.
const CHECKED: [f64; 2] = [0.13, 0.47];
/// The defect at the ends of a step may be this many tolerances.
const LARGEST_DEFECT: f64 = 3.0;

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
    /// For implicit substeps, the table of the slope in the one before the last.
    lagging: Vec<Block>,
    /// The changes in the last substeps of a row, the very last one first.
    recent: Vec<Block>,
    pub y1: Block,
    pub slope1: Block,
    pub error: Block,
    /// The squared norm of the defects at the ends.
    defect: Slot,
    damaged: Slot,
}

impl Extrapolation {
    /// `digits` is roughly how many are asked for, and `corrections` how many solves cost as much as a factorisation.
    pub fn new(
        is_implicit: bool,
        model: &ModelTapes,
        digits: f64,
        corrections: usize,
        layout: &mut Layout,
    ) -> Self {
        let counts = if is_implicit { IMPLICIT_SUBSTEPS } else { SUBSTEPS };
        let (n, control) = (model.y.len(), Control::new(counts, digits, layout));
        let implicit = is_implicit.then(|| Implicit::new(model, layout));
        let substeps = Substeps::new(model, corrections, control.undecided, layout);
        let rows = control.rows;
        let table = |l: usize| layout.blocks(Role::Port, rows - first_row(l), n);
        let tables = (0..rows).map(table).collect();
        let recent = [vec![substeps.change], layout.blocks(Role::Port, rows - 2, n)].concat();
        let surprises = layout.blocks(Role::Port, rows + 1, substeps.watched());
        let lagging = layout.blocks(
            Role::Port,
            if is_implicit && substeps.watched() > 0 { rows - 1 } else { 0 },
            n,
        );
        let [y1, slope1] = [(); 2].map(|()| layout.block(Role::Port, n));
        let error = layout.block(Role::Scratch, n);
        let [defect, damaged] = [(); 2].map(|()| layout.slot(Role::Port));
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
            damaged,
        }
    }

    pub fn rows(&self) -> usize {
        self.control.rows
    }

    pub fn fresh(&self) -> Vec<(Slot, f64)> {
        self.control.fresh().to_vec()
    }

    pub fn prepare(&self, machine: &mut impl Machine, dense: bool) {
        machine.run(Stage::Linearise);
        for j in 0..self.rows() {
            self.build_row(machine, j, dense);
            if !self.take_in_row(machine, j, dense) {
                break;
            }
        }
    }

    pub fn build_row(&self, machine: &mut impl Machine, j: usize, dense: bool) {
        if self.implicit.is_some() {
            machine.run(Stage::Begin(j as u8));
        }
        for m in 0..self.counts[j] {
            match self.implicit {
                Some(_) if m > 0 => machine.run(Stage::Advance),
                _ => self.substeps.take(machine, m == 0),
            }
            if m == 0 && self.substeps.watched() > 0 {
                machine.run(Stage::Surprise);
            }
            match &self.implicit {
                Some(implicit) => implicit.correct(machine),
                None if m == 0 && j < 2 => machine.run(Stage::Contract),
                None => {}
            }
            let later = self.counts[j] - 1 - m;
            if (1..self.kept(dense).min(j + 1)).contains(&later) {
                machine.run(Stage::Keep(later as u8));
            }
        }
    }

    /// Returns whether another row is needed.
    pub fn take_in_row(&self, machine: &mut impl Machine, j: usize, dense: bool) -> bool {
        machine.run(Stage::Extrapolate(j as u8));
        if dense {
            machine.run(Stage::Differentiate(j as u8));
        }
        // Implicit substeps miss nothing of a smooth model.
        if machine.any(self.control.converged)
            && (self.implicit.is_none() || self.substeps.watched() > 0)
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

    /// The order of the attempt.
    pub fn order<L: Lanes>(&self, frame: &[L]) -> L {
        frame[self.control.last_row] + L::splat(1.0)
    }

    /// How many of a row's last changes are needed.
    fn kept(&self, dense: bool) -> usize {
        if dense { self.recent.len() } else { 1 + usize::from(!self.lagging.is_empty()) }
    }

    /// How many derivatives a row contributes to.
    fn derivatives_in(&self, j: usize) -> usize {
        (j + 1).min(self.rows() - 1)
    }

    pub fn run<L: Lanes, S: LinearSolver<L>>(
        &self,
        stage: Stage,
        cx: &mut Context<L, S>,
        frame: &mut [L],
    ) {
        match stage {
            Stage::Linearise => {
                self.substeps.linearise(cx, frame);
                self.substeps.begin_row(frame, self.counts[0]);
                (frame[self.defect], frame[self.damaged]) = (L::splat(0.0), L::splat(0.0));
                self.control.begin(frame);
                cx.model.y.copy_to(self.y1, frame);
            }
            Stage::Begin(j) => {
                self.substeps.begin_row(frame, self.counts[usize::from(j)]);
                let flags = self
                    .implicit
                    .iter()
                    .map(|implicit| implicit.failed)
                    .chain([self.substeps.damaged]);
                flags.for_each(|flag| frame[flag] = L::splat(0.0));
            }
            Stage::Predict | Stage::Renew | Stage::Iterate | Stage::Settle => {
                self.implicit
                    .iter()
                    .for_each(|implicit| implicit.run(stage, &self.substeps, cx, frame));
            }
            Stage::Contract => {
                let diverges = self.substeps.diverges(cx, frame);
                self.substeps.change.copy_to(self.error, frame);
                self.control.abort(frame, diverges & !cx.window.brief);
            }
            Stage::Surprise => self.substeps.surprise(cx, frame, self.surprises[0]),
            Stage::Keep(later) => self.recent[0].copy_to(self.recent[usize::from(later)], frame),
            Stage::Extrapolate(j) => self.extrapolate(cx, frame, j.into()),
            Stage::Differentiate(j) => {
                cx.interpolant
                    .inspect(|interpolant| self.differentiate(frame, j.into(), interpolant));
            }
            Stage::Verify => self.verify(cx, frame),
            _ => self.substeps.run(stage, cx, frame),
        }
    }

    /// A switch or a sudden change within the shortest substep of either end looks the same to all rows,
    /// so the table cannot show it. At the end of the step it leaves a defect. At the start, it makes
    /// the surprises extrapolate to something other than zero.
    fn verify<L: Lanes, S: LinearSolver<L>>(&self, cx: &mut Context<L, S>, frame: &mut [L]) {
        let point = cx.model.inputs;
        if self.implicit.is_some() {
            self.substeps.factor(cx, frame, frame[self.substeps.shift]);
        }
        self.y1.copy_to(point.state, frame);
        self.slope1.copy_to(point.rate, frame);
        frame[point.time] = cx.window.time(1.0);
        cx.tolerance.weigh(frame, cx.model.y, self.y1);
        cx.solve_for_defect(frame);
        self.substeps.allow_for_softening(cx, frame);
        let x = cx.model.linear.x;
        let mut defect = cx.norm_squared(frame, x);
        if self.substeps.watched() > 0 {
            self.surprises[0].copy_to(x, frame);
            cx.linear.solve(frame);
            self.substeps.allow_for_softening(cx, frame);
            self.substeps.carry(cx, frame);
            self.substeps.allow_for_softening(cx, frame);
            defect = defect + cx.norm_squared(frame, x);
        }
        set_where(frame[self.control.converged].is_set(), frame, self.defect, defect);
    }

    /// Follows the stages.
    pub fn attempt<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
    ) -> Attempt<L> {
        cx.interpolant.inspect(|interpolant| interpolant.set_ends(frame, cx.model.y, self.y1));
        let own = frame[self.control.error];
        let defect = frame[self.defect] * L::splat(1.0 / (LARGEST_DEFECT * LARGEST_DEFECT));
        let excused = defect.le(L::splat(1.0)) | (cx.window.brief & defect.is_finite());
        let error = L::select(own.le(L::splat(1.0)) & !excused, defect, own);
        Attempt { error, damaged: frame[self.damaged].is_set(), void: None }
    }

    pub fn interpolant_error<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
        interpolant: &Interpolant,
    ) -> L {
        // The factors that are in place belong to whichever row the batch needed last.
        self.substeps.factor(cx, frame, L::splat(4.0) / cx.window.h());
        cx.tolerance.weigh(frame, cx.model.y, self.y1);
        cx.interpolant_error(frame, interpolant, &CHECKED)
    }

    /// Returns the factor for the size of the next step.
    pub fn conclude<L: Lanes, S>(
        &self,
        cx: &Context<L, S>,
        frame: &mut [L],
        error: L,
        verdict: (L::Mask, L::Mask),
    ) -> L {
        self.slope1.copy_where(verdict.0, cx.model.slope, frame);
        self.control.conclude(frame, error, verdict)
    }
}
