//! A system's expressions as tapes, with the slots that they read and write.

use super::product::Mass;
use super::system::Row;
use super::{Form, System, Table, Traits};
use crate::graph::{Id, Tape, TapeCompiler, Var};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::linalg::{LinearSystem, Pattern, Peers};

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
    /// For a part of a system: the point's values in its halo, and at the watched states.
    halo_state: Block,
    pub(super) halo_rate: Block,
    watched_state: Block,
    watched_rate: Block,
    reads_far: bool,
}

/// What can be evaluated at the point, and where it goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    /// `f`, and `varying` unless the form is implicit.
    Rhs,
    /// Those, `df_dt`, and the step's matrix.
    Linearisation,
    /// The step's matrix at the entries that are `collapsible`, to `diagonal`.
    Stiffness,
    /// The algebraic equations' residuals to `f`, with 0 for the others, and `varying`.
    Constraints,
    /// What a consistent `slope` brings to zero, to `f`.
    SlopeResiduals,
    /// The matrix of both of those.
    StartMatrix,
    /// Roughly the derivative of each state, to `f`. It does nothing where there is a `slope`.
    Speeds,
}

#[derive(Debug)]
pub(crate) struct EventTapes {
    /// The value, slope and size of every event function.
    pub probe: Tape,
    pub probed: [Block; 3],
    /// For each event, the states that it assigns, and a tape that writes the new value of state i to `f[i]`.
    pub assignments: Vec<(Vec<usize>, Tape)>,
}

#[derive(Debug)]
pub(crate) struct ModelTapes {
    pub traits: Traits,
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

    /// One for each [`Quantity`].
    tapes: [Tape; 7],
    /// One value for each equation, the entries of M that are not constant, and both of those together.
    pub f: Block,
    pub varying: Block,
    evaluated: Block,
    pub df_dt: Vec<Option<Slot>>,
    pub linear: LinearSystem,
    pub(super) mass: Vec<Vec<Mass>>,
    /// The rows whose diagonal entry in the step's matrix can collapse, each with the number of that entry.
    pub collapsible: Vec<(usize, usize)>,
    pub diagonal: Block,

    pub report: Tape,
    pub outputs: Block,
    pub events: EventTapes,
}

impl ModelTapes {
    pub fn new(system: &System, with_slope: bool, layout: &mut Layout) -> Self {
        let (definition, graph, rows) = (&*system.definition, &*system.graph, &system.rows);
        let (n, traits, collapsible) =
            (rows.len(), system.traits, Vec::from_iter(system.collapsible()));
        let inputs = Inputs::new(system, layout);
        let [y, slope] =
            [n, if with_slope { n } else { 0 }].map(|len| layout.block(Role::Member, len));
        let entries = rows.iter().flat_map(|row| row.mass.values().copied());
        let moving: Vec<Id> = entries.filter(|&m| !graph.is_invariant(m)).collect();
        let [evaluated, matrix, x, diagonal] =
            [n + moving.len(), system.pattern.entries(), n, collapsible.len()]
                .map(|len| layout.block(Role::Scratch, len));
        let (f, varying) = evaluated.split_at(n);
        let df_dt: Vec<_> = rows
            .iter()
            .map(|row| row.time_derivative.map(|_| layout.slot(Role::Scratch)))
            .collect();
        let (suits, next_switch) = (layout.slot(Role::Member), layout.slot(Role::Port));
        let [outputs, requirements] = [definition.outputs.len(), definition.requirements.len()]
            .map(|len| layout.block(Role::Port, len));

        let (near, far) = (|var| inputs.slot(system, var), |var| inputs.watched_slot(system, var));
        let mut compiler = TapeCompiler::new(graph, layout, &near);
        // What can be fused depends on which equations share a tape, and a part's bits must not.
        compiler.fuses = system.part.is_none() || !f64::FUSED;
        let mass = Mass::rows(system, &mut compiler);
        let each = |of: fn(&Row) -> Id| rows.iter().map(of).zip(f.slots());
        // An implicit model's M is in its residual already.
        let beside_f = if traits.form == Form::Implicit { &[] } else { &moving[..] };
        let rhs = || each(|row| row.rhs).chain(to(beside_f, varying));
        let by_time =
            rows.iter().zip(&df_dt).filter_map(|(row, &slot)| row.time_derivative.zip(slot));
        let tapes = [
            compiler.fused(rhs()),
            compiler.fused(rhs().chain(by_time).chain(to(&system.step_matrix, matrix))),
            compiler.fused(
                collapsible
                    .iter()
                    .map(|&(_, entry)| system.step_matrix[entry])
                    .zip(diagonal.slots()),
            ),
            compiler.fused(each(|row| row.constraint).chain(to(&moving, varying))),
            compiler.fused(each(|row| row.slope_residual).filter(|_| with_slope)),
            compiler.fused(
                to(&system.start_matrix, matrix).filter(|_| with_slope || traits.has_constraints),
            ),
            compiler.fused(each(|row| row.speed).filter(|_| !with_slope)),
        ];
        let next = system.switches.next.map(|next| (next, next_switch));
        let switches = compiler.exact(to(&system.switches.frozen, inputs.frozen).chain(next));

        compiler.input = &far;
        let report = compiler.exact(to(&definition.outputs, outputs));
        let events = EventTapes::new(system, &mut compiler, f);
        let guesses = (0..slope.len())
            .map(|k| (*definition.guesses.get(&k).unwrap_or(&Id::ZERO), slope.at(k)));
        let flags = definition.requirements.iter().map(|rule| rule.0).zip(requirements.slots());
        let prepare = compiler.finish(
            to(&definition.initial, y).chain(guesses).chain(flags).chain([(system.suits, suits)]),
        );

        let algebraic = rows.iter().map(|row| row.algebraic).collect();
        let pattern =
            Pattern::new((0..n).map(|i| system.pattern.row(i).map(|(_, j)| system.local(j))));
        let linear = LinearSystem { pattern, matrix, x };
        #[rustfmt::skip]
        let model = ModelTapes {
            traits, algebraic, inputs, y, slope, prepare, suits, requirements, switches, next_switch,
            tapes, f, varying, evaluated, df_dt, linear, mass, collapsible, diagonal, report, outputs,
            events,
        };
        model
    }

    /// Makes the member's state, and its slope if it has one, the point.
    #[inline(always)]
    pub fn move_to_member<L: Lanes>(&self, frame: &mut [L]) {
        self.y.copy_to(self.inputs.state, frame);
        self.slope.copy_to(self.inputs.rate, frame);
    }

    #[inline(always)]
    pub fn evaluate<L: Lanes>(
        &self,
        quantity: Quantity,
        frame: &mut [L],
        peers: &mut impl Peers<L>,
    ) {
        let (point, tape) = (self.inputs, &self.tapes[quantity as usize]);
        peers.share(frame, point.halo_state, |frame, k| frame[point.state.at(k)]);
        if self.traits.form != Form::ConstantMass || quantity == Quantity::SlopeResiduals {
            peers.share(frame, point.halo_rate, |frame, k| frame[point.rate.at(k)]);
        }
        if point.reads_far {
            self.watch(frame, peers);
        }
        let run = |frame: &mut [L]| tape.run(frame);
        match quantity {
            Quantity::Rhs => L::subroutine(frame, "rhs", self.evaluated, run),
            Quantity::Constraints => L::subroutine(frame, "constraints", self.evaluated, run),
            Quantity::SlopeResiduals => L::subroutine(frame, "slopes", self.f, run),
            _ => run(frame),
        }
    }

    /// Runs the report or one of the events' tapes at the point.
    #[inline(always)]
    pub fn observe<L: Lanes>(&self, tape: &Tape, frame: &mut [L], peers: &mut impl Peers<L>) {
        self.watch(frame, peers);
        tape.run(frame);
    }

    #[inline(always)]
    fn watch<L: Lanes>(&self, frame: &mut [L], peers: &mut impl Peers<L>) {
        let point = self.inputs;
        if point.watched_state.len() > 0 {
            peers.watch(frame, point.state, point.watched_state);
        }
        if point.watched_rate.len() > 0 {
            peers.watch(frame, point.rate, point.watched_rate);
        }
    }

    /// Roughly how many machine instructions an evaluation takes.
    pub fn cost(&self, quantity: Quantity) -> usize {
        self.tapes[quantity as usize].cost()
    }
}

fn to(nodes: &[Id], block: Block) -> impl Iterator<Item = (Id, Slot)> {
    nodes.iter().copied().zip(block.slots())
}

impl Inputs {
    fn new(system: &System, layout: &mut Layout) -> Inputs {
        let (definition, n) = (&system.definition, system.rows.len());
        let (halo, watched, reads_far) = system
            .part
            .as_ref()
            .map_or((0, 0, false), |part| (part.halo, part.watched.len(), part.reads_far));
        let needs_rates =
            !system.events.is_empty() || (reads_far && system.traits.form == Form::Implicit);
        Inputs {
            parameters: layout.block(Role::Member, definition.defaults.len()),
            frozen: layout.block(Role::Member, system.switches.frozen.len()),
            segments: layout.block(Role::Member, Table::INPUTS * definition.tables.len()),
            direction: layout.slot(Role::Member),
            time: layout.slot(Role::Scratch),
            state: layout.block(Role::Scratch, n),
            rate: layout.block(Role::Scratch, n),
            shift: layout.slot(Role::Scratch),
            halo_state: layout.block(Role::Scratch, halo),
            halo_rate: layout.block(Role::Scratch, halo),
            watched_state: layout.block(Role::Scratch, watched),
            watched_rate: layout.block(Role::Scratch, if needs_rates { watched } else { 0 }),
            reads_far,
        }
    }

    fn slot(&self, system: &System, var: Var) -> Slot {
        let own_or_halo = |k: u32, own: Block, halo: Block| match system.local(k as usize) {
            k if k < own.len() => own.at(k),
            usize::MAX => self.watched_slot(system, var),
            k => halo.at(k - own.len()),
        };
        match var {
            Var::Parameter(k) => self.parameters.at(k as usize),
            Var::Time => self.time,
            Var::State(k) => own_or_halo(k, self.state, self.halo_state),
            Var::Rate(k) => own_or_halo(k, self.rate, self.halo_rate),
            Var::Frozen(k) => self.frozen.at(k as usize),
            Var::Segment(k) => self.segments.at(k as usize),
            Var::Direction => self.direction,
            Var::Shift => self.shift,
        }
    }

    /// The same for outputs and events, which may read any state.
    fn watched_slot(&self, system: &System, var: Var) -> Slot {
        match (&system.part, var) {
            (Some(part), Var::State(k)) => self.watched_state.at(part.watched[&(k as usize)]),
            (Some(part), Var::Rate(k)) => self.watched_rate.at(part.watched[&(k as usize)]),
            _ => self.slot(system, var),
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
        let assignments = system.definition.events.iter().map(|rule| {
            let all = rule.assignments.iter().map(|&(state, value)| (system.local(state), value));
            let own = all.filter(|&(i, _)| i < f.len());
            (
                own.clone().map(|(i, _)| i).collect(),
                compiler.exact(own.map(|(i, value)| (value, f.at(i)))),
            )
        });
        EventTapes { probe, probed, assignments: assignments.collect() }
    }
}
