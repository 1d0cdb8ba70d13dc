//! Some of a large system's equations, as a system of their own.
//!
//! It shares the whole system's graph, and so its numbers for the states. In a frame its own states come
//! first, and then its *halo*: the other parts' states that its equations read.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Definition, Kind, Names, System};
use crate::graph::{Graph, Node, Var};
use crate::linalg::Pattern;

#[derive(Debug)]
pub(crate) struct Part {
    local: FxHashMap<usize, usize>,
    pub(super) halo: usize,
    /// The number of each state that outputs and events read, among those.
    pub(super) watched: FxHashMap<usize, usize>,
}

impl System {
    /// The states that outputs and events read.
    pub fn watched(&self) -> Vec<usize> {
        let assigned = self
            .definition
            .events
            .iter()
            .flat_map(|rule| &rule.assignments)
            .map(|&(_, value)| value);
        let functions = self.events.iter().map(|event| event.value);
        let roots: Vec<_> =
            functions.chain(assigned).chain(self.definition.outputs.iter().copied()).collect();
        let state = |id| {
            if let Node::Input(Var::State(k)) = self.graph.node(id) {
                Some(k as usize)
            } else {
                None
            }
        };
        self.graph.reachable(&roots).into_iter().filter_map(state).collect()
    }

    /// The equations of the states `own`. A place in the `halo` may be empty.
    pub fn part(&self, own: &[usize], halo: &[Option<usize>], watched: &[usize]) -> System {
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
