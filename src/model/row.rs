//! [`Row`]: one equation of the analysed model.

use super::mass;
use crate::graph::{Gradient, Graph, Id, Op, Var};

/// One equation of `M y' = f`, or of `0 = f` in the implicit [form](mass::Form).
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// Its number in the order of writing.
    pub equation: usize,
    pub mass: Gradient,
    /// Whether it is algebraic for members in general.
    pub algebraic: bool,
    /// Whether its state can multiply by way of others.
    pub closes_loop: bool,
    /// Whether it may multiply while it is small, in that way or by itself. For an algebraic state: whether others may
    /// by way of it.
    pub may_multiply: bool,
    /// Whether it has done so in a trial, where `may_multiply` only says that its form does not rule it out.
    pub is_known_to_multiply: bool,
    /// Zero exactly when it is algebraic for a member.
    pub inertia: Id,
    pub rhs: Id,
    pub time_derivative: Option<Id>,
    /// f if the equation is algebraic for the member, and 0 otherwise.
    pub constraint: Id,
    /// Roughly how fast the row's state changes; 0 if the equation is algebraic.
    pub speed: Id,
    /// What a consistent `y'` brings to zero: the equation, or its time derivative if it is algebraic.
    pub slope_residual: Id,
}

/// `start` plus or minus the product of a row of a matrix with `y'`.
pub(super) fn add_slopes(graph: &mut Graph, start: Id, op: Op, row: &Gradient) -> Id {
    row.iter().fold(start, |sum, (&j, &entry)| {
        let rate = graph.input(Var::Rate(j as u32));
        let term = graph.mul(entry, rate);
        graph.apply(op, &[sum, term])
    })
}

impl Row {
    pub(super) fn new(
        graph: &mut Graph,
        equation: usize,
        row: &mass::Row,
        residual: Id,
        by_states: &Gradient,
        by_time: Option<Id>,
    ) -> Row {
        let drift = match graph.as_constant(row.inertia) {
            Some(inertia) if inertia != 0.0 => Id::ZERO,
            _ => add_slopes(graph, by_time.unwrap_or(Id::ZERO), Op::Add, by_states),
        };
        // A state does not multiply if it has fixed shares of others as its sources, and is lost at a fixed rate.
        let is_fixed = |id: &Id| graph.as_constant(*id).is_some();
        let gain = |(j, &m): (&usize, &Id)| {
            Some(
                graph.as_constant(m)?
                    * graph.as_constant(*by_states.get(j).unwrap_or(&Id::ZERO))?,
            )
        };
        let is_passive = by_states.values().all(is_fixed)
            && row.mass.iter().all(|entry| gain(entry).is_some_and(|gain| gain <= 0.0));
        let heaviest = graph.largest(row.mass.values().copied());
        let lightness = graph.div(Id::ONE, heaviest);
        let lightness = graph.if_zero(row.inertia, Id::ZERO, lightness);
        Row {
            equation,
            mass: row.mass.clone(),
            algebraic: row.algebraic,
            closes_loop: false,
            is_known_to_multiply: false,
            may_multiply: !row.algebraic && !is_passive,
            inertia: row.inertia,
            rhs: row.rhs,
            time_derivative: by_time,
            constraint: graph.if_zero(row.inertia, row.rhs, Id::ZERO),
            speed: graph.mul(lightness, row.rhs),
            slope_residual: graph.if_zero(row.inertia, drift, residual),
        }
    }
}
