//! Some of a large system's equations, as a system of their own.
//!
//! It shares the whole system's graph, and so its numbers for the states. In a frame its own states come
//! first, and then its *halo*: the other parts' states that its equations read.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::system::Row;
use super::{Definition, Kind, Names, System};
use crate::graph::{Graph, Id, Node, Var};
use crate::linalg::Pattern;

#[derive(Debug)]
pub(crate) struct Part {
    local: FxHashMap<usize, usize>,
    pub(super) halo: usize,
    /// The number of each state that every part is sent, among those.
    pub(super) watched: FxHashMap<usize, usize>,
    /// Whether the equations of some part read watched states too.
    pub(super) reads_far: bool,
}

impl System {
    /// The terms of the equations that read states further than `width` along the band. They have no
    /// derivative by those, as for the condition of a thermostat, or the band would be wider.
    pub fn far_reaching(&self, position: &[usize], width: usize) -> Vec<Id> {
        let terms = |row: &Row| Vec::from_iter(row.mass.values().copied().chain([row.rhs]));
        let mut spans = vec![(usize::MAX, 0); self.graph.len()];
        for id in self.graph.reachable(&Vec::from_iter(self.rows.iter().flat_map(terms))) {
            let node = self.graph.node(id);
            let own = state_of(node).map_or((usize::MAX, 0), |k| (position[k], position[k]));
            let operands = node.operands().iter().map(|operand| spans[operand.index()]);
            spans[id.index()] = operands.fold(own, |a, b| (a.0.min(b.0), a.1.max(b.1)));
        }
        let is_far = |id: Id, at: usize| {
            spans[id.index()].0 < at.saturating_sub(width) || spans[id.index()].1 > at + width
        };
        let rows = self.rows.iter().zip(position);
        rows.flat_map(|(row, &at)| terms(row).into_iter().filter(move |&id| is_far(id, at)))
            .collect()
    }

    /// The states that outputs, events and some `others` read. One may be listed twice.
    pub fn watched(&self, others: &[Id]) -> Vec<usize> {
        let assigned = self
            .definition
            .events
            .iter()
            .flat_map(|rule| &rule.assignments)
            .map(|&(_, value)| value);
        let functions = self.events.iter().map(|event| event.value);
        let roots: Vec<_> = functions
            .chain(assigned)
            .chain(self.definition.outputs.iter().chain(others).copied())
            .collect();
        self.graph
            .reachable(&roots)
            .into_iter()
            .filter_map(|id| state_of(self.graph.node(id)))
            .collect()
    }

    /// The equations of the states `own`. A place in the `halo` may be empty.
    pub fn part(
        &self,
        own: &[usize],
        halo: &[Option<usize>],
        (watched, reads_far): (&[usize], bool),
    ) -> System {
        let whole = &*self.definition;
        let states = own.iter().copied().map(Some).chain(halo.iter().copied());
        let local: FxHashMap<_, _> =
            states.zip(0..).filter_map(|(state, k)| Some((state?, k))).collect();
        let mut names = Names::default();
        for kind in Kind::ALL {
            let all = whole.names.of(kind);
            let kept = if kind == Kind::State { own.to_vec() } else { (0..all.len()).collect() };
            kept.into_iter().for_each(|k| _ = names.declare(kind, &all[k]));
        }
        let definition = Definition {
            graph: Graph::default(),
            names,
            defaults: whole.defaults.clone(),
            initial: own.iter().map(|&i| whole.initial[i]).collect(),
            guesses: own
                .iter()
                .zip(0..)
                .filter_map(|(i, k)| Some((k, *whole.guesses.get(i)?)))
                .collect(),
            equations: whole.equations.clone(),
            outputs: whole.outputs.clone(),
            events: whole.events.clone(),
            tables: whole.tables.clone(),
            smooth: whole.smooth,
            requirements: whole.requirements.clone(),
        };
        let entries = || own.iter().flat_map(|&i| self.pattern.row(i)).map(|(entry, _)| entry);
        System {
            definition: Arc::new(definition),
            graph: self.graph.clone(),
            rows: own.iter().map(|&i| self.rows[i].clone()).collect(),
            pattern: Pattern::new(own.iter().map(|&i| self.pattern.row(i).map(|(_, j)| j))),
            step_matrix: entries().map(|entry| self.step_matrix[entry]).collect(),
            start_matrix: entries().map(|entry| self.start_matrix[entry]).collect(),
            switches: self.switches.clone(),
            events: self.events.clone(),
            part: Some(Part {
                local,
                halo: halo.len(),
                reads_far,
                watched: watched.iter().copied().zip(0..).collect(),
            }),
            ..*self
        }
    }

    /// Where a state is among the rows and then the halo, or `usize::MAX`.
    pub fn local(&self, state: usize) -> usize {
        self.part.as_ref().map_or(state, |part| *part.local.get(&state).unwrap_or(&usize::MAX))
    }
}

fn state_of(node: Node) -> Option<usize> {
    match node {
        Node::Input(Var::State(k) | Var::Rate(k)) => Some(k as usize),
        _ => None,
    }
}
