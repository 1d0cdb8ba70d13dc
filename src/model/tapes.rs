//! A system's expressions as tapes, with the slots that they read and write.

use super::system::Row;
use super::{Form, System, Table};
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

/// An entry of M.
#[derive(Clone, Copy, Debug)]
struct Mass {
    column: usize,
    /// Its number in the pattern of the step's matrix.
    entry: usize,
    value: Coefficient,
}

#[derive(Clone, Copy, Debug)]
enum Coefficient {
    One,
    Constant(Slot),
    /// A position in [`ModelTapes::varying`], or in a copy of that.
    Varying(usize),
}

#[derive(Debug)]
pub(crate) struct ModelTapes {
    pub form: Form,
    pub explicit: bool,
    /// Whether each equation, and so the state that it is paired with, is algebraic.
    pub algebraic: Vec<bool>,
    pub inputs: Inputs,
    /// The member's state.
    pub y: Block,
    /// Its derivative. Empty unless the method needs it.
    pub slope: Block,
    /// Once per member: the start values to `y`, these flags, and all that depends on parameters alone.
    pub prepare: Tape,
    pub suits: Slot,
    pub requirements: Block,
    /// Once per piece: the frozen values, and `next_switch`.
    pub switches: Tape,
    pub next_switch: Slot,

    /// One value for each equation.
    pub f: Block,
    /// The entries of M that are not constant. They are evaluated along with `f`.
    pub varying: Block,
    /// Both of those.
    evaluated: Block,
    rhs: Tape,
    /// `f`, `df_dt` and the step's matrix.
    pub linearise: Tape,
    pub df_dt: Vec<Option<Slot>>,
    pub linear: LinearSystem,
    mass: Vec<Vec<Mass>>,
    /// The algebraic equations' residuals to `f`, with 0 for the others.
    constraints: Tape,
    pub start_matrix: Tape,
    /// Roughly the derivative of each state, to `f`. Empty where there is a `slope`.
    pub speeds: Tape,
    /// What a consistent `slope` brings to zero, to `f`.
    slope_residuals: Tape,
    pub uses_time: bool,
    /// Whether the equations jump or kink at certain states.
    pub has_switch: bool,
    /// The rows whose diagonal entry in the step's matrix can switch, each with the number of that entry.
    pub switching: Vec<(usize, usize)>,
    /// Those entries at the point, to `diagonal`.
    pub stiffness: Tape,
    pub diagonal: Block,

    pub report: Tape,
    pub outputs: Block,
    pub events: EventTapes,
}

impl ModelTapes {
    pub fn new(system: &System, with_slope: bool, layout: &mut Layout) -> Self {
        let (definition, graph, rows) = (&*system.definition, &system.graph, &system.rows);
        let n = rows.len();
        let inputs = Inputs::new(system, layout);
        let y = layout.block(Role::Member, n);
        let slope = layout.block(Role::Member, if with_slope { n } else { 0 });
        let entries = rows.iter().flat_map(|row| row.mass.values().copied());
        let moving: Vec<Id> = entries.filter(|&m| !graph.is_invariant(m)).collect();
        let evaluated = layout.block(Role::Scratch, n + moving.len());
        let (f, varying) = evaluated.split_at(n);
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

        let switches_at = |id| !definition.smooth && graph.uses(id, uses::SWITCH);
        let diagonals = (0..n).flat_map(|i| {
            system.pattern.row(i).find(|&(_, j)| j == i).map(|(entry, _)| (i, entry))
        });
        let switching: Vec<_> =
            diagonals.filter(|&(_, entry)| switches_at(system.step_matrix[entry])).collect();
        let diagonal = layout.block(Role::Scratch, switching.len());

        let input = |var| inputs.slot(var);
        let mut compiler = TapeCompiler::new(graph, layout, &input);
        let each = |of: fn(&Row) -> Id| rows.iter().map(of).zip(f.slots());
        // An implicit model's M is in its residual already.
        let beside_f = if system.form == Form::Implicit { &[] } else { &moving[..] };
        let rhs = || each(|row| row.rhs).chain(to(beside_f, varying));
        let guesses = (0..slope.len())
            .map(|k| (*definition.guesses.get(&k).unwrap_or(&Id::ZERO), slope.at(k)));
        let starts = system.has_constraints || with_slope;
        let by_time =
            rows.iter().zip(&df_dt).filter_map(|(row, &slot)| row.time_derivative.zip(slot));
        let switches = &system.switches;
        let next = switches.next.map(|next| (next, next_switch));
        ModelTapes {
            form: system.form,
            explicit: system.explicit,
            algebraic: rows.iter().map(|row| row.algebraic).collect(),
            mass: Mass::rows(system, &mut compiler),
            rhs: compiler.fused(rhs()),
            linearise: compiler.fused(rhs().chain(by_time).chain(to(&system.step_matrix, matrix))),
            stiffness: compiler.fused(
                switching.iter().map(|&(_, entry)| system.step_matrix[entry]).zip(diagonal.slots()),
            ),
            constraints: compiler.fused(each(|row| row.constraint).chain(to(&moving, varying))),
            start_matrix: compiler.fused(to(&system.start_matrix, matrix).filter(|_| starts)),
            speeds: compiler.fused(each(|row| row.speed).filter(|_| !with_slope)),
            slope_residuals: compiler.fused(each(|row| row.slope_residual).filter(|_| with_slope)),
            switches: compiler.exact(to(&switches.frozen, inputs.frozen).chain(next)),
            report: compiler.exact(to(&definition.outputs, outputs)),
            events: EventTapes::new(system, &mut compiler, f),
            prepare: compiler.finish(
                to(&definition.initial, y)
                    .chain(guesses)
                    .chain(flags)
                    .chain([(system.suits, suits)]),
            ),
            has_switch: rhs().any(|(id, _)| switches_at(id)),
            switching,
            diagonal,
            uses_time: rhs().any(|(id, _)| graph.uses(id, uses::TIME)),
            linear: LinearSystem { pattern: system.pattern.clone(), matrix, x },
            inputs,
            y,
            slope,
            varying,
            evaluated,
            suits,
            requirements,
            next_switch,
            f,
            df_dt,
            outputs,
        }
    }

    /// Makes the member's state, and its slope if it has one, the point.
    #[inline(always)]
    pub fn move_to_member<L: Lanes>(&self, frame: &mut [L]) {
        self.y.copy_to(self.inputs.state, frame);
        self.slope.copy_to(self.inputs.rate, frame);
    }

    /// Evaluates `f` at the point.
    #[inline(always)]
    pub fn rhs<L: Lanes>(&self, frame: &mut [L]) {
        L::subroutine(frame, "rhs", self.evaluated, |frame| self.rhs.run(frame));
    }

    pub fn rhs_cost(&self) -> usize {
        self.rhs.cost()
    }

    /// Sets `f` to the residuals of the algebraic equations at the point, and to 0 for the others.
    #[inline(always)]
    pub fn constraints<L: Lanes>(&self, frame: &mut [L]) {
        L::subroutine(frame, "constraints", self.evaluated, |frame| self.constraints.run(frame));
    }

    /// Sets `f` to what a consistent derivative at the point brings to zero.
    #[inline(always)]
    pub fn slope_residuals<L: Lanes>(&self, frame: &mut [L]) {
        L::subroutine(frame, "slopes", self.f, |frame| self.slope_residuals.run(frame));
    }

    /// Makes `f - M y'` at the point the linear system's right-hand side, once `f` has been evaluated.
    #[inline(always)]
    pub fn load_residual<L: Lanes>(&self, frame: &mut [L]) {
        if self.form == Form::Implicit {
            return self.f.copy_to(self.linear.x, frame);
        }
        for (i, row) in self.mass.iter().enumerate() {
            frame[self.linear.x.at(i)] = row.iter().fold(frame[self.f.at(i)], |rest, m| {
                let rate = frame[self.inputs.rate.at(m.column)];
                m.slot(self.varying).map_or(rest - rate, |m| frame[m].neg_mul_add(rate, rest))
            });
        }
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
        for m in &self.mass[i] {
            sum = match m.slot(self.varying) {
                Some(slot) => frame[slot].mul_add(v(m.column), sum),
                None => v(m.column) + sum,
            };
        }
        sum
    }

    /// Adds `shift * M` to the step's matrix, with the varying entries that are given.
    pub fn add_mass_to_matrix<L: Lanes>(&self, frame: &mut [L], shift: L, varying: Block) {
        for m in self.mass.iter().flatten() {
            let entry = self.linear.matrix.at(m.entry);
            frame[entry] = match m.slot(varying) {
                Some(slot) => frame[slot].mul_add(shift, frame[entry]),
                None => shift + frame[entry],
            };
        }
    }

    /// The position in [`Self::varying`] and the column of each such entry of a row.
    pub fn varying_in_row(&self, i: usize) -> impl Iterator<Item = (usize, usize)> {
        self.mass[i].iter().filter_map(|m| match m.value {
            Coefficient::Varying(position) => Some((position, m.column)),
            _ => None,
        })
    }
}

impl Mass {
    fn rows(system: &System, compiler: &mut TapeCompiler) -> Vec<Vec<Mass>> {
        let mut positions = 0..;
        let mut rows = vec![Vec::new(); system.rows.len()];
        for (i, row) in rows.iter_mut().enumerate() {
            for (entry, column) in system.pattern.row(i) {
                let value = match system.rows[i].mass.get(&column) {
                    None => continue,
                    Some(&Id::ONE) => Coefficient::One,
                    Some(&m) if system.graph.is_invariant(m) => {
                        Coefficient::Constant(compiler.invariant(m))
                    }
                    Some(_) => Coefficient::Varying(positions.next().unwrap_or_default()),
                };
                row.push(Mass { column, entry, value });
            }
        }
        rows
    }

    /// `None` for a 1.
    #[inline(always)]
    fn slot(self, varying: Block) -> Option<Slot> {
        match self.value {
            Coefficient::One => None,
            Coefficient::Constant(slot) => Some(slot),
            Coefficient::Varying(position) => Some(varying.at(position)),
        }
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
