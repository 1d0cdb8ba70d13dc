//! A system's expressions as tapes, with the slots that they read and write.

use super::{System, Table};
use crate::graph::{Id, Tape, TapeCompiler, Var, uses};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::linalg::LinearSystem;

/// The slots that the tapes read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inputs {
    pub parameters: Block,
    pub frozen: Block,
    pub segments: Block,
    pub direction: Slot,
    /// The point of evaluation.
    pub time: Slot,
    pub state: Block,
    pub rate: Block,
    pub shift: Slot,
}

#[derive(Debug)]
pub(crate) struct EventTapes {
    /// The value, slope and size of every event function.
    pub probe: Tape,
    pub probed: [Block; 3],
    /// For each event, a tape that writes the new value of each assigned state i to `f[i]`.
    pub assignments: Vec<Tape>,
}

#[derive(Debug)]
pub(crate) struct ModelTapes {
    pub inputs: Inputs,
    /// The member's state.
    pub y: Block,
    /// Once per member: the start values to `y`, these flags, and all that depends on parameters alone.
    pub prepare: Tape,
    pub suits: Slot,
    pub requirements: Block,
    /// Once per piece: the frozen values, and `next_switch`.
    pub switches: Tape,
    pub next_switch: Slot,

    /// One value for each equation.
    pub f: Block,
    rhs: Tape,
    /// `f`, `df_dt` and the step's matrix.
    pub linearise: Tape,
    pub df_dt: Vec<Option<Slot>>,
    pub linear: LinearSystem,
    /// The rows of M as columns and coefficients, with no slot for a coefficient of 1.
    mass: Vec<Vec<(usize, Option<Slot>)>>,
    /// The algebraic equations' residuals to `f`, with 0 for the others.
    constraints: Tape,
    pub start_matrix: Tape,
    /// Roughly the derivative of each state, to `f`.
    pub speeds: Tape,
    pub uses_time: bool,

    pub report: Tape,
    pub outputs: Block,
    pub events: EventTapes,
}

impl ModelTapes {
    pub fn new(system: &System, layout: &mut Layout) -> Self {
        let (definition, graph, rows) = (&*system.definition, &system.graph, &system.rows);
        let n = rows.len();
        let inputs = Inputs::new(system, layout);
        let (y, f) = (layout.block(Role::Member, n), layout.block(Role::Scratch, n));
        let matrix = layout.block(Role::Scratch, system.pattern.entries());
        let x = layout.block(Role::Scratch, n);
        let df_dt: Vec<_> = rows
            .iter()
            .map(|row| row.time_derivative.map(|_| layout.slot(Role::Scratch)))
            .collect();
        let (suits, next_switch) = (layout.slot(Role::Member), layout.slot(Role::Port));
        let outputs = layout.block(Role::Port, definition.outputs.len());

        let requirements = layout.block(Role::Port, definition.requirements.len());
        let flags = definition.requirements.iter().map(|rule| rule.0).zip(requirements.slots());

        let input = |var| inputs.slot(var);
        let mut compiler = TapeCompiler::new(graph, layout, &input);
        let rhs = || rows.iter().map(|row| row.rhs).zip(f.slots());
        let by_time =
            rows.iter().zip(&df_dt).filter_map(|(row, &slot)| row.time_derivative.zip(slot));
        let switches = &system.switches;
        let next = switches.next.map(|next| (next, next_switch));
        let mut coefficient =
            |(&j, &m): (&usize, &Id)| (j, (m != Id::ONE).then(|| compiler.invariant(m)));
        ModelTapes {
            mass: rows.iter().map(|row| row.mass.iter().map(&mut coefficient).collect()).collect(),
            rhs: compiler.fused(rhs()),
            linearise: compiler.fused(rhs().chain(by_time).chain(to(&system.step_matrix, matrix))),
            constraints: compiler.fused(rows.iter().map(|row| row.constraint).zip(f.slots())),
            start_matrix: compiler.fused(to(&system.start_matrix, matrix)),
            speeds: compiler.fused(rows.iter().map(|row| row.speed).zip(f.slots())),
            switches: compiler.exact(to(&switches.frozen, inputs.frozen).chain(next)),
            report: compiler.exact(to(&definition.outputs, outputs)),
            events: EventTapes::new(system, &mut compiler, f),
            prepare: compiler
                .finish(to(&definition.initial, y).chain(flags).chain([(system.suits, suits)])),
            uses_time: rows.iter().any(|row| graph.uses(row.rhs, uses::TIME)),
            linear: LinearSystem { pattern: system.pattern.clone(), matrix, x },
            inputs,
            y,
            suits,
            requirements,
            next_switch,
            f,
            df_dt,
            outputs,
        }
    }

    /// Evaluates `f` at the point.
    #[inline(always)]
    pub fn rhs<L: Lanes>(&self, frame: &mut [L]) {
        L::subroutine(frame, "rhs", self.f, |frame| self.rhs.run(frame));
    }

    pub fn rhs_cost(&self) -> usize {
        self.rhs.cost()
    }

    /// Sets `f` to the residuals of the algebraic equations at the point, and to 0 for the others.
    #[inline(always)]
    pub fn constraints<L: Lanes>(&self, frame: &mut [L]) {
        L::subroutine(frame, "constraints", self.f, |frame| self.constraints.run(frame));
    }

    /// `start` plus row i of M times the vector `v`.
    #[inline(always)]
    pub fn add_mass_times<L: Lanes>(
        &self,
        frame: &[L],
        i: usize,
        start: L,
        v: impl Fn(usize) -> L,
    ) -> L {
        let mut sum = start;
        for &(j, coefficient) in &self.mass[i] {
            sum = match coefficient {
                Some(slot) => frame[slot].mul_add(v(j), sum),
                None => v(j) + sum,
            };
        }
        sum
    }
}

fn to(nodes: &[Id], block: Block) -> impl Iterator<Item = (Id, Slot)> {
    nodes.iter().copied().zip(block.slots())
}

impl Inputs {
    fn new(system: &System, layout: &mut Layout) -> Inputs {
        let (definition, n) = (&system.definition, system.rows.len());
        Inputs {
            parameters: layout.block(Role::Member, definition.defaults.len()),
            frozen: layout.block(Role::Member, system.switches.frozen.len()),
            segments: layout.block(Role::Member, Table::INPUTS * definition.tables.len()),
            direction: layout.slot(Role::Member),
            time: layout.slot(Role::Scratch),
            state: layout.block(Role::Scratch, n),
            rate: layout.block(Role::Scratch, n),
            shift: layout.slot(Role::Scratch),
        }
    }

    fn slot(&self, var: Var) -> Slot {
        match var {
            Var::Parameter(k) => self.parameters.at(k as usize),
            Var::Time => self.time,
            Var::State(k) => self.state.at(k as usize),
            Var::Rate(k) => self.rate.at(k as usize),
            Var::Frozen(k) => self.frozen.at(k as usize),
            Var::Segment(k) => self.segments.at(k as usize),
            Var::Direction => self.direction,
            Var::Shift => self.shift,
        }
    }
}

impl EventTapes {
    fn new(system: &System, compiler: &mut TapeCompiler, f: Block) -> EventTapes {
        let events = &system.events;

        let probed = [(); 3].map(|()| compiler.layout.block(Role::Port, events.len()));

        let probe = compiler.exact(events.iter().enumerate().flat_map(|(k, event)| {
            [event.value, event.slope, event.size].into_iter().zip(probed.map(|block| block.at(k)))
        }));
        let assignments = (system.definition.events.iter())
            .map(|rule| compiler.exact(rule.assignments.iter().map(|&(i, value)| (value, f.at(i)))))
            .collect();
        EventTapes { probe, probed, assignments }
    }
}
