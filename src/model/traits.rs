//! What is true of a system as a whole. Every part of a large system goes by the same.

use super::{Form, System};
use crate::graph::uses;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    pub form: Form,
    /// M is constant, and each state has an equation that gives its derivative and no other.
    pub explicit: bool,
    /// M has entries off its diagonal.
    pub couples_slopes: bool,
    /// Some equations are algebraic: for members in general, and for some members.
    pub has_algebraic: bool,
    pub has_constraints: bool,
    /// The matrix of a consistent start can turn singular, where one solution meets another.
    pub has_branches: bool,
    pub uses_time: bool,
    /// The equations jump or kink at certain states.
    pub has_switch: bool,
    /// Some diagonal entry of the step's matrix can collapse.
    pub softens: bool,
}

impl Traits {
    /// `diagonal` says that each derivative has an equation to itself.
    pub(super) fn of(system: &System, form: Form, diagonal: bool) -> Traits {
        let (graph, rows) = (&system.graph, || system.rows.iter().enumerate());
        let terms = || rows().flat_map(|(_, row)| row.mass.values().chain([&row.rhs]));
        let has_algebraic = rows().any(|(_, row)| row.algebraic);
        let is_curved =
            |i| system.pattern.row(i).any(|(k, _)| graph.uses(system.start_matrix[k], uses::STATE));
        Traits {
            form,
            explicit: form == Form::ConstantMass && diagonal && !has_algebraic,
            couples_slopes: rows().any(|(i, row)| row.mass.keys().any(|&j| j != i)),
            has_algebraic,
            has_constraints: rows()
                .any(|(_, row)| graph.as_constant(row.inertia).is_none_or(|m| m == 0.0)),
            has_branches: form != Form::ConstantMass
                || rows().any(|(i, row)| row.algebraic && is_curved(i)),
            uses_time: terms().any(|&id| graph.uses(id, uses::TIME)),
            has_switch: terms()
                .any(|&id| !system.definition.smooth && graph.uses(id, uses::SWITCH)),
            softens: system.collapsible().next().is_some(),
        }
    }
}

impl System {
    /// The rows whose diagonal entry in the step's matrix can fall by orders of magnitude within a
    /// step, each with the number of that entry. A rational function of the states hardly can, since
    /// their errors are controlled.
    pub(super) fn collapsible(&self) -> impl Iterator<Item = (usize, usize)> {
        let diagonal = |i| Some((i, self.pattern.row(i).find(|&(_, j)| self.local(j) == i)?.0));
        (0..self.rows.len()).filter_map(diagonal).filter(|&(_, entry)| {
            !self.definition.smooth
                && self.graph.uses(self.step_matrix[entry], uses::SWITCH | uses::STEEP | uses::TIME)
        })
    }
}
