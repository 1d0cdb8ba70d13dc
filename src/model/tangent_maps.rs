//! The tangents' formulas, with the slots that they read and write.
//!
//! A kernel for tangents never evaluates the equations. So the model's point holds the tangent of the states there, and the
//! slots for `f` and its derivative by the time take the tangents of those.

use super::observers::to;
use super::system::System;
use super::tangents::TangentFormulas;
use crate::graph::{LinearMap, Linearised, Tape, TapeCompiler};
use crate::lanes::{Block, Lanes, Role, Slot};

/// The tangents of some expressions of the point. The point itself is needed for the weights, so they read the tangent of the
/// states from [`TangentMaps::state`].
#[derive(Debug)]
pub(crate) struct Observed {
    tape: Tape,
    weights: Block,
    map: LinearMap,
    pub results: Block,
}

impl Observed {
    #[inline(never)]
    pub fn run<L: Lanes>(&self, frame: &mut [L]) {
        self.find_weights(frame);
        self.apply_weights(frame);
    }

    /// The part that all tangents share.
    pub fn find_weights<L: Lanes>(&self, frame: &mut [L]) {
        self.tape.run(frame);
    }

    pub fn apply_weights<L: Lanes>(&self, frame: &mut [L]) {
        self.map.run(frame, self.weights);
    }
}

/// The entries of a matrix's tangent that are not always zero: for each row, their columns and slots.
#[derive(Debug)]
struct Entries(Vec<Vec<(usize, Slot)>>);

impl Entries {
    /// The map that finds them, and with that the further results that go to `more`.
    fn new(
        formula: &Linearised,
        columns: &[Vec<usize>],
        more: &[Option<Slot>],
        variable: &dyn Fn(usize) -> Option<Slot>,
        compiler: &mut TapeCompiler,
    ) -> (LinearMap, Entries) {
        let cells =
            columns.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&j| (i, j)));
        let (mut rows, mut targets) = (vec![Vec::new(); columns.len()], Vec::new());
        for ((i, j), terms) in cells.zip(&formula.results) {
            let slot = (!terms.is_empty()).then(|| compiler.layout.slot(Role::Scratch));
            rows[i].extend(slot.map(|slot| (j, slot)));
            targets.push(slot);
        }
        (
            LinearMap::new(formula, variable, &mut targets.iter().chain(more).copied(), compiler),
            Entries(rows),
        )
    }

    /// `None` for a row without entries.
    #[inline(always)]
    fn row_times<L: Lanes>(&self, frame: &[L], i: usize, v: Block) -> Option<L> {
        let (&(j, first), rest) = self.0[i].split_first()?;
        Some(rest.iter().fold(frame[first] * frame[v.at(j)], |sum, &(j, entry)| {
            frame[entry].mul_add(frame[v.at(j)], sum)
        }))
    }

    fn len(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }
}

/// Where the rest of the model's tapes have what the maps share with them.
pub(super) struct Shared<'a> {
    pub state: Block,
    pub f: Block,
    pub df_dt: &'a [Option<Slot>],
    /// Every evaluation of `f` leaves the weights of its tangent here.
    pub weights: Block,
}

#[derive(Debug)]
pub(crate) struct TangentMaps {
    /// The tangent of each input: 1 for the one that is meant, and 0 for the others.
    pub inputs: Block,
    /// For what is [`Observed`]: the tangents of the states and of the time.
    pub state: Block,
    pub time: Slot,
    f: Block,
    pub rhs_weights: Block,
    rhs: LinearMap,
    /// A linearisation leaves them here.
    pub jacobian_weights: Block,
    jacobian: LinearMap,
    jacobian_entries: Entries,
    /// Where the right-hand side reads what is added to each of its terms.
    extras: Block,
    mass: LinearMap,
    mass_entries: Entries,
    pub start: Observed,
    pub outputs: Observed,
    pub assigned: Vec<Observed>,
    pub timers: Observed,
    pub switches: Observed,
    /// With the point at the start of an interval: when each frozen value changes, times the direction.
    pub find_switch_times: Tape,
    pub switch_times: Block,
    /// See [`TangentFormulas::clearances`].
    pub find_clearances: Tape,
    pub clearances: Block,
    /// Writes the rows' drifts to `f`.
    pub find_drifts: Tape,
    /// For each row, a value that is zero exactly where it is algebraic.
    pub inertias: Vec<Slot>,
}

impl TangentMaps {
    pub(super) fn new(
        system: &System,
        formulas: &TangentFormulas,
        shared: Shared,
        compiler: &mut TapeCompiler,
    ) -> TangentMaps {
        let (n, rows, changes_at) =
            (system.rows.len(), &system.rows, &system.hazards.switches.changes_at);
        let inputs = compiler.layout.block(Role::Scratch, system.definition.gradients.len());
        let [jacobian_weights, switch_times, clearances] =
            [formulas.jacobian.varying.len(), changes_at.len(), formulas.clearances.len()]
                .map(|len| compiler.layout.block(Role::Port, len));
        let (state, time) =
            (compiler.layout.block(Role::Scratch, n), compiler.layout.slot(Role::Scratch));
        let variable = |state: Block, k: usize| {
            Some(match k.checked_sub(n) {
                None => state.at(k),
                Some(0) => time,
                Some(j) => inputs.at(j - 1),
            })
        };
        let mut observed = |formula: &Linearised| {
            let weights = compiler.layout.block(Role::Port, formula.varying.len());
            let results = compiler.layout.block(Role::Port, formula.results.len());
            let map = LinearMap::new(
                formula,
                &|k| variable(state, k),
                &mut results.slots().map(Some),
                compiler,
            );
            Observed { tape: compiler.exact(to(&formula.varying, weights)), weights, map, results }
        };
        let [start, outputs, timers, switches] =
            [&formulas.start, &formulas.outputs, &formulas.timers, &formulas.switches]
                .map(&mut observed);
        let assigned = formulas.assigned.iter().map(observed).collect();

        let in_step = |k| variable(shared.state, k);
        let (jacobian, jacobian_entries) =
            Entries::new(&formulas.jacobian, &formulas.columns, shared.df_dt, &in_step, compiler);
        let columns =
            Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.mass.keys().copied())));
        let (mass, mass_entries) = Entries::new(&formulas.mass, &columns, &[], &in_step, compiler);
        let extras = compiler.layout.block(Role::Scratch, formulas.columns.len());
        let with_extras = |k: usize| match k.checked_sub(n + 1 + inputs.len()) {
            None => in_step(k),
            Some(term) => (!jacobian_entries.0[term].is_empty()).then(|| extras.at(term)),
        };
        TangentMaps {
            rhs: LinearMap::new(
                &formulas.rhs,
                &with_extras,
                &mut shared.f.slots().map(Some),
                compiler,
            ),
            find_switch_times: compiler.exact(to(changes_at, switch_times)),
            find_clearances: compiler.exact(to(&formulas.clearances, clearances)),
            clearances,
            find_drifts: compiler.fused(to(&formulas.drifts, shared.f)),
            inertias: rows.iter().map(|row| compiler.invariant(row.inertia)).collect(),
            f: shared.f,
            rhs_weights: shared.weights,
            inputs,
            state,
            time,
            jacobian_weights,
            jacobian,
            extras,
            jacobian_entries,
            mass,
            mass_entries,
            start,
            outputs,
            assigned,
            timers,
            switches,
            switch_times,
        }
    }

    /// Whether an input is in M.
    pub fn moves_mass(&self) -> bool {
        self.mass_entries.len() > 0
    }

    /// Writes the tangent of `f - M rate + J along` to `f`, where `rate` and `along` count as fixed. `weights` is a copy of those
    /// of some evaluation of `f`, and J is that of the last [`Self::linearisation`].
    #[inline(never)]
    pub fn residual<L: Lanes>(
        &self,
        frame: &mut [L],
        weights: Block,
        rate: Block,
        along: Option<Block>,
    ) {
        for (term, extra) in self.extras.slots().enumerate() {
            frame[extra] = along
                .and_then(|along| self.jacobian_entries.row_times(frame, term, along))
                .unwrap_or(L::splat(0.0));
        }
        self.rhs.run(frame, weights);
        if self.moves_mass() {
            self.subtract_mass_times(frame, rate, self.f);
        }
    }

    /// Subtracts the tangent of M times `v`.
    #[inline(never)]
    pub fn subtract_mass_times<L: Lanes>(&self, frame: &mut [L], v: Block, from: Block) {
        self.mass.run(frame, self.rhs_weights);
        for (i, slot) in from.slots().enumerate() {
            self.mass_entries
                .row_times(frame, i, v)
                .inspect(|&product| frame[slot] = frame[slot] - product);
        }
    }

    /// Finds the tangents of the Jacobian and of the derivatives by the time.
    pub fn linearisation<L: Lanes>(&self, frame: &mut [L]) {
        self.jacobian.run(frame, self.jacobian_weights);
    }

    /// Roughly the machine instructions of a tangent's step: once, and in each stage.
    pub fn costs(&self) -> [usize; 2] {
        [
            self.jacobian.cost(),
            self.rhs.cost() + self.jacobian_entries.len() + self.mass_entries.len(),
        ]
    }
}
