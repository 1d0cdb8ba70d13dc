//! Linearises everything that a tangent passes through.

use rustc_hash::FxHashMap;

use super::terms::Terms;
use crate::error::Error;
use crate::graph::{Corners, Gradient, Graph, Id, Linearised, Node, Op, Var};
use crate::lanes::Special;
use crate::lookup::Reading;
use crate::model::definition::Definition;
use crate::model::hazards::Hazards;
use crate::model::row::Row;

/// In each formula the variables are the states, then the time, then the inputs. The right-hand side has an extra one for
/// each [term](super::terms) after those.
#[derive(Clone, Debug)]
pub(crate) struct TangentFormulas {
    pub rhs: Linearised,
    /// The entries of the terms' gradients, then each row's derivative by the time.
    pub jacobian: Linearised,
    /// For each term, the columns of those entries.
    pub columns: Vec<Vec<usize>>,
    /// The entries of M, row by row.
    pub mass: Linearised,
    /// The start values, and after them all else that depends on parameters alone. That is for finding corners.
    pub start: Linearised,
    pub outputs: Linearised,
    /// For each event, the values that it sets.
    pub assigned: Vec<Linearised>,
    /// What decides a time: the events' functions, the margins' distances, the gaps, the operands of roots, what decides the frozen values, and the
    /// events' delays.
    pub timers: Linearised,
    /// For each timer but the delays: its value if the solution has a corner at its zero, and otherwise 1.
    pub clearances: Vec<Id>,
    /// The time at which each frozen value changes next, as seen from the start of an interval.
    pub switches: Linearised,
    /// For each row, what a consistent `y'` brings to zero if the row is algebraic, and otherwise 0.
    pub drifts: Vec<Id>,
}

impl TangentFormulas {
    /// `jacobian` is in the order of writing, and `events` are the functions of the model's events. `None` for a model without gradients.
    pub fn new(
        graph: &mut Graph,
        definition: &Definition,
        rows: &[Row],
        jacobian: &[Gradient],
        hazards: &Hazards,
        events: &[Id],
    ) -> Result<Option<TangentFormulas>, Error> {
        if definition.gradients.is_empty() {
            return Ok(None);
        }
        let (n, inputs) = (rows.len(), definition.gradients.iter().enumerate());
        let numbers = FxHashMap::from_iter(inputs.map(|(j, input)| (input.position, n + 1 + j)));
        let mut fixed = definition.initial.clone();
        // An equation whose mass is zero is of another kind than for any mass near that.
        fixed.extend(rows.iter().map(|row| graph.if_zero(row.inertia, Id::ZERO, Id::ONE)));
        if !definition.smooth {
            fixed.extend(invariant_parts(graph, definition));
        }
        let drifts = rows
            .iter()
            .map(|row| graph.if_zero(row.inertia, row.slope_residual, Id::ZERO))
            .collect();
        let rhs = Vec::from_iter(rows.iter().map(|row| row.rhs));
        let terms = Terms::find(
            graph,
            &rhs,
            rows.iter().map(|row| jacobian[row.equation].clone()).collect(),
        )?;
        let first_extra = n + 1 + numbers.len();
        let others = if definition.smooth {
            Vec::new()
        } else {
            [operands_of_roots(graph, &rhs), hazards.scheduled.clone()].concat()
        };
        let clearances = [clearances(graph, definition, hazards, events), others.clone()].concat();
        let corners = if definition.smooth { Corners::Passed } else { Corners::Reported };
        // A step's times are fixed. Only an instant can move.
        let mut linearise = |roots: &[Id], time: Option<usize>, corners| {
            let number = |var| match var {
                Var::State(k) => Some(k as usize),
                Var::Time => time,
                Var::Extra(k) => Some(first_extra + k as usize),
                Var::Parameter(k) => numbers.get(&(k as usize)).copied(),
                _ => None,
            };
            graph.linearise(roots, first_extra + terms.gradients.len(), &number, corners)
        };
        let by_time = rows.iter().map(|row| row.time_derivative.unwrap_or(Id::ZERO));
        let entries = terms.gradients.iter().flat_map(Gradient::values).copied();
        let masses = rows.iter().flat_map(|row| row.mass.values().copied());
        let distances = Vec::from_iter(hazards.margins.iter().map(|margin| margin.distance));
        let timers =
            [events, &distances, &hazards.triggers.gaps, &others, &hazards.triggers.delays]
                .concat();
        let assigned = hazards.assigned.iter().map(|values| linearise(values, Some(n), corners));
        Ok(Some(TangentFormulas {
            assigned: assigned.collect::<Result<_, _>>()?,
            rhs: linearise(&terms.rhs, None, Corners::Passed)?,
            columns: terms
                .gradients
                .iter()
                .map(|gradient| gradient.keys().copied().collect())
                .collect(),
            jacobian: linearise(&Vec::from_iter(entries.chain(by_time)), None, Corners::Passed)?,
            mass: linearise(&Vec::from_iter(masses), None, Corners::Passed)?,
            start: linearise(&fixed, None, Corners::Reported)?,
            outputs: linearise(&hazards.outputs, Some(n), corners)?,
            timers: linearise(&timers, Some(n), Corners::Passed)?,
            switches: linearise(&hazards.switches.changes_at, None, Corners::Passed)?,
            drifts,
            clearances,
        }))
    }

    /// The same for a method that needs no Jacobian.
    pub fn without_jacobian(&self) -> TangentFormulas {
        TangentFormulas {
            jacobian: Linearised::default(),
            columns: vec![Vec::new(); self.columns.len()],
            ..self.clone()
        }
    }

    /// Whether an input moves the time of some switch.
    pub fn switches_move(&self) -> bool {
        self.switches.results.iter().any(|terms| !terms.is_empty())
    }
}

fn clearances(
    graph: &mut Graph,
    definition: &Definition,
    hazards: &Hazards,
    events: &[Id],
) -> Vec<Id> {
    let events = definition
        .events
        .iter()
        .zip(events)
        .map(|(rule, &function)| if rule.acts() { function } else { Id::ONE });
    // The margin of a condition that is in a branch not taken is 1.
    let margins = hazards
        .margins
        .iter()
        .map(|margin| graph.apply(Op::IfEqual, &[margin.value, Id::ONE, Id::ONE, margin.distance]));
    events.chain(margins).chain(hazards.triggers.gaps.iter().copied()).collect()
}

/// What the equations take roots of, as far as it depends on the states. For a power that is no root it is 1.
fn operands_of_roots(graph: &mut Graph, rhs: &[Id]) -> Vec<Id> {
    let mut found = Vec::new();
    for id in graph.reachable(rhs) {
        let Node::Apply(Op::Sqrt | Op::Pow | Op::Special(Special::Cbrt), [base, exponent, ..]) =
            graph.node(id)
        else {
            continue;
        };
        if let Node::Apply(Op::Forgive, [operand, ..]) = graph.node(base) {
            found.push(graph.if_less(exponent, Id::ONE, operand, Id::ONE));
        }
    }
    found
}

/// The largest parts of the equations and the events that depend on parameters alone, each as 0 where it is not finite. A
/// comparison of two such parts counts as one, and so does the cell of a table that one picks.
fn invariant_parts(graph: &mut Graph, definition: &Definition) -> Vec<Id> {
    let mut roots = Vec::from_iter(definition.equations.iter().map(|equation| equation.residual));
    for rule in &definition.events {
        roots.extend(
            [rule.function]
                .into_iter()
                .chain(rule.trigger.map(|trigger| trigger.flag))
                .chain(rule.delay),
        );
    }
    let mut parts = roots.clone();
    for id in graph.reachable(&roots) {
        let (node @ Node::Apply(op, [a, b, ..]), false) = (graph.node(id), graph.is_invariant(id))
        else {
            continue;
        };
        parts.extend(node.operands());
        match op {
            _ if op.is_select() => parts.push(graph.apply(op, &[a, b, Id::ONE, Id::ZERO])),
            Op::Lookup(table, Reading::Value) if !graph.lookup(table).is_smooth() => {
                for coordinate in [[a, Id::ZERO], [b, Id::ONE]] {
                    let position = graph.apply(Op::Lookup(table, Reading::Position), &coordinate);
                    parts.push(graph.apply(Op::Floor, &[position]));
                }
            }
            _ => {}
        }
    }
    parts.retain(|&id| graph.is_invariant(id) && matches!(graph.node(id), Node::Apply(..)));
    crate::sorting::sort_by_key(&mut parts, Id::index);
    parts.dedup();
    let if_finite = |graph: &mut Graph, part: Id| {
        let finite = graph.apply(Op::FiniteOrZero, &[part]);
        graph.apply(Op::IfEqual, &[finite, part, part, Id::ZERO])
    };
    parts.into_iter().map(|part| if_finite(graph, part)).collect()
}
