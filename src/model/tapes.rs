//! A system's expressions as tapes, with the slots that they read and write.

use super::observers::{AgendaTapes, EventTapes, FeatureTapes, to};
use super::product::MassMatrix;
use super::row::Row;
use super::tangent_maps::{Shared, TangentMaps};
use super::{Form, System, Table, Traits};
use crate::graph::{Id, Tape, TapeCompiler, Var};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::linalg::{Linear, LinearSystem, Pattern};

/// The slots that the tapes read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inputs {
    pub parameters: Block,
    pub frozen: Block,
    pub sides: Block,
    pub signs: Block,
    pub slacks: Block,
    pub segments: Block,
    pub direction: Slot,
    /// The point of evaluation.
    pub time: Slot,
    pub state: Block,
    pub rate: Block,
    pub shift: Slot,
    /// For a part of a system: the point's values in its halo, and at the global states.
    halo_state: Block,
    halo_rate: Block,
    global_state: Block,
    global_rate: Block,
    equations_read_global: bool,
}

/// Where the tolerances are, by the numbers of the states in the whole system.
#[derive(Debug)]
pub(crate) struct ToleranceSlots {
    pub atol: Vec<Slot>,
    pub rtol: Slot,
}

/// What can be evaluated at the point, and where it goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    /// `f`, and `varying` unless the form is implicit.
    Rhs,
    /// `f`, `varying`, `df_dt`, and the step's matrix.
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
pub(crate) struct ModelTapes {
    pub traits: Traits,
    /// Whether this is one part of a large system.
    pub is_part: bool,
    /// Whether each equation, and so the state that it is paired with, is algebraic.
    pub algebraic: Vec<bool>,
    /// Whether each state may multiply while it is small.
    pub may_multiply: Vec<bool>,
    /// Whether it has done so in a trial.
    pub is_known_to_multiply: Vec<bool>,
    pub inputs: Inputs,
    pub tolerance_slots: ToleranceSlots,
    /// The member's state.
    pub y: Block,
    /// Its derivative. Empty unless the method needs it.
    pub slope: Block,
    /// Once per member, first of all: the typical size of each state that has one.
    pub find_sizes: Tape,
    pub sizes: Block,
    /// Once per member: the start values to `y`, these flags, and all that depends on parameters alone.
    pub prepare: Tape,
    pub analysis_holds: Slot,
    pub requirements: Block,
    /// Once per interval: the frozen values, and `next_switch`.
    pub switches: Tape,
    pub next_switch: Slot,

    /// One for each [`Quantity`].
    tapes: [Tape; 7],
    /// One value for each equation, the entries of M that are not constant, and all that an evaluation of `f` writes.
    pub f: Block,
    pub varying: Block,
    evaluated: Block,
    pub df_dt: Vec<Option<Slot>>,
    pub linear: LinearSystem,
    pub mass: MassMatrix,
    /// The rows whose diagonal entry in the step's matrix can collapse, each with the number of that entry.
    pub collapsible: Vec<(usize, usize)>,
    pub diagonal: Block,

    pub report: Tape,
    pub outputs: Block,
    pub events: EventTapes,
    pub agenda: AgendaTapes,
    /// Writes the side of each condition to the inputs.
    sides: Tape,
    pub features: FeatureTapes,
    /// `None` without gradients.
    pub tangents: Option<TangentMaps>,
}

impl ModelTapes {
    pub fn new(
        system: &System,
        with_slope: bool,
        tolerance_slots: ToleranceSlots,
        layout: &mut Layout,
    ) -> Self {
        let (definition, graph, rows) = (&*system.definition, &*system.graph, &system.rows);
        let (n, traits, collapsible) =
            (rows.len(), system.traits, Vec::from_iter(system.collapsible()));
        let inputs = Inputs::new(system, layout);
        let [y, slope] =
            [n, if with_slope { n } else { 0 }].map(|len| layout.block(Role::Member, len));
        let entries = rows.iter().flat_map(|row| row.mass.values().copied());
        let moving: Vec<Id> = entries.filter(|&m| !graph.is_invariant(m)).collect();
        let formulas = system.tangents.as_ref();
        let [rhs_weights, jacobian_weights] =
            formulas.map_or([&[][..]; 2], |of| [&of.rhs.varying[..], &of.jacobian.varying]);
        let [evaluated, matrix, x, diagonal] =
            [n + moving.len() + rhs_weights.len(), system.pattern.entries(), n, collapsible.len()]
                .map(|len| layout.block(Role::Scratch, len));
        let (f, rest) = evaluated.split_at(n);
        let (varying, weights) = rest.split_at(moving.len());
        let df_dt: Vec<_> = rows
            .iter()
            .map(|row| row.time_derivative.map(|_| layout.slot(Role::Scratch)))
            .collect();
        let (analysis_holds, next_switch) = (layout.slot(Role::Member), layout.slot(Role::Port));
        let [outputs, requirements] = [definition.outputs.len(), definition.requirements.len()]
            .map(|len| layout.block(Role::Port, len));

        let tolerances = &tolerance_slots;
        let (near, far) = (
            |var| inputs.slot(system, tolerances, var),
            |var| inputs.global_slot(system, tolerances, var),
        );
        let mut compiler = TapeCompiler::new(graph, layout, &near);
        // What can be fused depends on which equations share a tape, and a part's bits must not.
        compiler.fuses = system.part.is_none();
        let mass = MassMatrix::new(system, varying, inputs.halo_rate, &mut compiler);
        let shared = Shared { state: inputs.state, f, df_dt: &df_dt, weights };
        let tangents =
            formulas.map(|formulas| TangentMaps::new(system, formulas, shared, &mut compiler));
        let each = |of: fn(&Row) -> Id| rows.iter().map(of).zip(f.slots());
        // An implicit model's M is in its residual already.
        let beside_f = if traits.form == Form::Implicit { &[] } else { &moving[..] };

        let by_time =
            rows.iter().zip(&df_dt).filter_map(|(row, &slot)| row.time_derivative.zip(slot));
        let needs_slopes = with_slope || tangents.is_some();
        let tapes = [
            compiler.fused(
                each(|row| row.rhs).chain(to(beside_f, varying)).chain(to(rhs_weights, weights)),
            ),
            compiler.fused(
                each(|row| row.rhs)
                    .chain(to(&moving, varying))
                    .chain(by_time)
                    .chain(to(&system.step_matrix, matrix))
                    .chain(to(rhs_weights, weights))
                    .chain(
                        tangents
                            .iter()
                            .flat_map(|maps| to(jacobian_weights, maps.jacobian_weights)),
                    ),
            ),
            compiler.fused(
                collapsible
                    .iter()
                    .map(|&(_, entry)| system.step_matrix[entry])
                    .zip(diagonal.slots()),
            ),
            compiler.fused(each(|row| row.constraint).chain(to(&moving, varying))),
            compiler.fused(each(|row| row.slope_residual).filter(|_| needs_slopes)),
            compiler.fused(
                to(&system.start_matrix, matrix).filter(|_| needs_slopes || traits.has_constraints),
            ),
            compiler.fused(each(|row| row.speed).filter(|_| !with_slope)),
        ];
        let next = system.hazards.switches.next.map(|next| (next, next_switch));
        let switches =
            compiler.exact(to(&system.hazards.switches.frozen, inputs.frozen).chain(next));

        compiler.input = &far;
        let report = compiler.exact(to(&system.hazards.outputs, outputs));
        let events = EventTapes::new(system, &mut compiler, f);
        let agenda = AgendaTapes::new(system, &mut compiler);
        let sides = compiler.exact(to(&system.hazards.sides, inputs.sides));
        let features = FeatureTapes::new(system, &mut compiler);
        let sizes = compiler.layout.block(Role::Port, definition.sizes.len());
        let find_sizes =
            compiler.self_contained(definition.sizes.values().copied().zip(sizes.slots()));
        let guesses = (0..slope.len())
            .map(|k| (*definition.guesses.get(&k).unwrap_or(&Id::ZERO), slope.at(k)));
        let flags = definition.requirements.iter().map(|rule| rule.0).zip(requirements.slots());
        let prepare = compiler.finish(
            to(&definition.initial, y)
                .chain(guesses)
                .chain(flags)
                .chain([(system.analysis_holds, analysis_holds)]),
        );

        let algebraic = rows.iter().map(|row| row.algebraic).collect();
        let may_multiply = rows.iter().map(|row| row.may_multiply).collect();
        let is_known_to_multiply = rows.iter().map(|row| row.is_known_to_multiply).collect();
        let pattern =
            Pattern::new((0..n).map(|i| system.pattern.row(i).map(|(_, j)| system.local(j))));
        let linear = LinearSystem { pattern, matrix, x };
        #[rustfmt::skip]
        let model = ModelTapes {
            traits, is_part: system.part.is_some(), algebraic, may_multiply, is_known_to_multiply, inputs, tolerance_slots, y, slope, find_sizes, sizes, prepare, analysis_holds, requirements, switches, next_switch,
            tapes, f, varying, evaluated, df_dt, linear, mass, collapsible, diagonal, report, outputs,
            events, agenda, sides, features, tangents,
        };
        model
    }

    /// Makes the member's state, and its slope if it has one, the point.
    #[inline(always)]
    pub fn move_to_member<L: Lanes>(&self, frame: &mut [L]) {
        self.y.copy_to(self.inputs.state, frame);
        self.slope.copy_to(self.inputs.rate, frame);
    }

    /// Evaluates a quantity at the point.
    #[inline(never)]
    pub fn evaluate<L: Lanes>(&self, quantity: Quantity, frame: &mut [L], linear: Linear<L>) {
        let (point, tape) = (self.inputs, &self.tapes[quantity as usize]);
        let is_part = point.halo_state.len() > 0;
        if is_part {
            linear.fill_halo(frame, point.halo_state, &|frame, k| frame[point.state.at(k)]);
            if self.traits.form != Form::ConstantMass || quantity == Quantity::SlopeResiduals {
                linear.fill_halo(frame, point.halo_rate, &|frame, k| frame[point.rate.at(k)]);
            }
        }
        if point.equations_read_global {
            self.fill_global(frame, linear);
        }
        if is_part && linear.run_on_engine(quantity as usize, tape, frame) {
            return;
        }
        let run = |frame: &mut [L]| tape.run(frame);
        match quantity {
            Quantity::Rhs => L::subroutine(frame, "rhs", self.evaluated, run),
            Quantity::Constraints => L::subroutine(frame, "constraints", self.evaluated, run),
            Quantity::SlopeResiduals => L::subroutine(frame, "slopes", self.f, run),
            _ => run(frame),
        }
    }

    /// Makes `f - M y'` at the point the linear system's right-hand side, once `f` has been evaluated.
    #[inline(never)]
    pub fn load_residual<L: Lanes>(&self, frame: &mut [L], linear: Linear<L>) {
        let rate = self.inputs.rate;
        match self.traits.form {
            Form::Implicit => return self.f.copy_to(self.linear.x, frame),
            // Evaluating `f` has filled the halo.
            Form::VaryingMass => {}
            Form::ConstantMass => self.mass.fill_halo(frame, linear, |frame, j| frame[rate.at(j)]),
        }
        self.mass.subtract_times(frame, self.f, rate, self.linear.x);
    }

    /// Decides each condition at the point, for the evaluations that follow.
    pub fn take_sides<L: Lanes>(&self, frame: &mut [L], linear: Linear<L>) {
        if self.inputs.sides.len() > 0 {
            self.observe(&self.sides, frame, linear);
        }
    }

    /// Runs the report or one of the events' tapes at the point.
    #[inline(never)]
    pub fn observe<L: Lanes>(&self, tape: &Tape, frame: &mut [L], linear: Linear<L>) {
        self.fill_global(frame, linear);
        tape.run(frame);
    }

    fn fill_global<L: Lanes>(&self, frame: &mut [L], linear: Linear<L>) {
        let point = self.inputs;
        if point.global_state.len() > 0 {
            linear.fill_global(frame, point.state, point.global_state);
        }
        if point.global_rate.len() > 0 {
            linear.fill_global(frame, point.rate, point.global_rate);
        }
    }

    /// The tape that [`Self::evaluate`] runs.
    pub fn tape(&self, quantity: Quantity) -> &Tape {
        &self.tapes[quantity as usize]
    }

    /// All slots that any [`Quantity`] goes to.
    pub fn results(&self) -> impl Iterator<Item = Slot> {
        let blocks = [self.evaluated, self.linear.matrix, self.diagonal].into_iter();
        blocks.flat_map(Block::slots).chain(self.df_dt.iter().flatten().copied())
    }

    /// Roughly how many machine instructions an evaluation takes.
    pub fn cost(&self, quantity: Quantity) -> usize {
        self.tape(quantity).cost()
    }
}

impl Inputs {
    fn new(system: &System, layout: &mut Layout) -> Inputs {
        let (definition, n) = (&system.definition, system.rows.len());
        let (halo, global, equations_read_global) =
            system.part.as_ref().map_or((0, 0, false), |part| {
                (part.halo, part.global.len(), part.equations_read_global)
            });
        let needs_rates = !system.events.is_empty()
            || system.hazards.features.read_rates(&system.graph)
            || (equations_read_global && system.traits.form == Form::Implicit);
        Inputs {
            parameters: layout.block(Role::Member, definition.defaults.len()),
            frozen: layout.block(Role::Member, system.hazards.switches.frozen.len()),
            sides: layout.block(Role::Port, system.hazards.sides.len()),
            signs: layout.block(Role::Member, system.gaps.len()),
            slacks: layout.block(Role::Member, system.gaps.len()),
            segments: layout.block(Role::Member, Table::INPUTS * definition.tables.len()),
            direction: layout.slot(Role::Member),
            time: layout.slot(Role::Scratch),
            state: layout.block(Role::Scratch, n),
            rate: layout.block(Role::Scratch, n),
            shift: layout.slot(Role::Scratch),
            halo_state: layout.block(Role::Scratch, halo),
            halo_rate: layout.block(Role::Scratch, halo),
            global_state: layout.block(Role::Scratch, global),
            global_rate: layout.block(Role::Scratch, if needs_rates { global } else { 0 }),
            equations_read_global,
        }
    }

    fn slot(&self, system: &System, tolerances: &ToleranceSlots, var: Var) -> Slot {
        let own_or_halo = |k: u32, own: Block, halo: Block| match system.local(k as usize) {
            k if k < own.len() => own.at(k),
            usize::MAX => self.global_slot(system, tolerances, var),
            k => halo.at(k - own.len()),
        };
        match var {
            Var::Parameter(k) => self.parameters.at(k as usize),
            Var::Time => self.time,
            Var::State(k) => own_or_halo(k, self.state, self.halo_state),
            Var::Rate(k) => own_or_halo(k, self.rate, self.halo_rate),
            Var::Frozen(k) => self.frozen.at(k as usize),
            Var::Side(k) => self.sides.at(k as usize),
            Var::Sign(k) => self.signs.at(k as usize),
            Var::Slack(k) => self.slacks.at(k as usize),
            Var::Atol(k) => tolerances.atol[k as usize],
            Var::Rtol => tolerances.rtol,
            Var::Segment(k) => self.segments.at(k as usize),
            Var::Direction => self.direction,
            Var::Shift => self.shift,
            Var::Extra(_) => unreachable!("it is in sums alone, so no weight reads it"),
        }
    }

    /// The same for outputs and events, which may read any state.
    fn global_slot(&self, system: &System, tolerances: &ToleranceSlots, var: Var) -> Slot {
        match (&system.part, var) {
            (Some(part), Var::State(k)) => self.global_state.at(part.global[&(k as usize)]),
            (Some(part), Var::Rate(k)) => self.global_rate.at(part.global[&(k as usize)]),
            _ => self.slot(system, tolerances, var),
        }
    }
}
