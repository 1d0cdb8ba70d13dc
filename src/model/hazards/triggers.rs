//! Takes the conditions of events apart into *gaps*: the differences of the values that they compare.
//!
//! A member remembers the sign of each gap, and a condition is decided from those signs alone. So it can be asked at
//! the very instant of a crossing, where rounding would never give a gap of exactly zero.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Id, Node};
use crate::model::definition::Definition;

#[derive(Clone, Debug, Default)]
pub(crate) struct Triggers {
    pub gaps: Vec<Id>,
    /// For each select of a condition: the number of its gap, and whether that is its right side less its left.
    tests: FxHashMap<Id, (usize, bool)>,
    /// For each event, unless none of them needs an agenda.
    pub delays: Vec<Id>,
    pub priorities: Vec<Id>,
}

impl Triggers {
    pub(super) fn find(graph: &mut Graph, definition: &Definition) -> Triggers {
        let (rules, mut found) = (&definition.events, Triggers::default());
        if rules.iter().any(|rule| rule.needs_agenda()) {
            found.delays = rules.iter().map(|rule| rule.delay.unwrap_or(Id::ZERO)).collect();
            found.priorities = rules.iter().map(|rule| rule.priority.unwrap_or(Id::ZERO)).collect();
        }
        let mut numbers = FxHashMap::default();
        let mut stack = Vec::from_iter(rules.iter().filter_map(|rule| Some(rule.trigger?.flag)));
        while let Some(id) = stack.pop() {
            let (Node::Apply(_, [a, b, yes, no]), false) =
                (graph.node(id), found.tests.contains_key(&id))
            else {
                continue;
            };
            let gap = graph.sub(a.max(b), a.min(b));
            let number = *numbers.entry(gap).or_insert_with(|| {
                found.gaps.push(gap);
                found.gaps.len() - 1
            });
            found.tests.insert(id, (number, a < b));
            stack.extend([yes, no]);
        }
        found
    }

    /// Whether the model's events wait on an agenda for their time and their turn.
    pub fn has_agenda(&self) -> bool {
        !self.delays.is_empty()
    }

    /// The numbers of the gaps that a condition compares.
    pub fn gaps_in(&self, graph: &Graph, flag: Id) -> BTreeSet<usize> {
        let (mut seen, mut stack) = (BTreeSet::new(), vec![flag]);
        while let Some(id) = stack.pop() {
            if let Node::Apply(_, [_, _, yes, no]) = graph.node(id)
                && seen.insert(id)
            {
                stack.extend([yes, no]);
            }
        }
        seen.iter().map(|id| self.tests[id].0).collect()
    }

    /// Decides a condition, given the sign of each gap.
    pub fn holds(&self, graph: &Graph, mut flag: Id, sign: impl Fn(usize) -> f64) -> bool {
        while let Node::Apply(op, [_, _, yes, no]) = graph.node(flag) {
            let (gap, is_reversed) = self.tests[&flag];
            let left = if is_reversed { -sign(gap) } else { sign(gap) };
            flag = if op.apply(|i| [left, 0.0, 1.0, 0.0][i]) == 1.0 { yes } else { no };
        }
        flag == Id::ONE
    }
}
