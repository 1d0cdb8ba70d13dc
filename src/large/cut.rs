//! Cuts some of a large system's equations out, as a system of their own.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Id};
use crate::linalg::Pattern;
use crate::model::{Definition, Kind, Names, Part, Row, System};

/// The terms of the equations that read states further than `width` along the band. They have no
/// derivative by those, as for the condition of a thermostat, or the band would be wider.
pub(super) fn far_reaching(system: &System, position: &[usize], width: usize) -> Vec<Id> {
    let terms = |row: &Row| Vec::from_iter(row.mass.values().copied().chain([row.rhs]));
    let mut spans = vec![(usize::MAX, 0); system.graph.len()];
    for id in system.graph.reachable(&Vec::from_iter(system.rows.iter().flat_map(terms))) {
        let node = system.graph.node(id);
        let own = node.state().map_or((usize::MAX, 0), |k| (position[k], position[k]));
        let operands = node.operands().iter().map(|operand| spans[operand.index()]);
        spans[id.index()] = operands.fold(own, |a, b| (a.0.min(b.0), a.1.max(b.1)));
    }
    let is_far = |id: Id, at: usize| {
        spans[id.index()].0 < at.saturating_sub(width) || spans[id.index()].1 > at + width
    };
    let rows = system.rows.iter().zip(position);
    rows.flat_map(|(row, &at)| terms(row).into_iter().filter(move |&id| is_far(id, at))).collect()
}

/// The states that outputs, events, conditions, features and some `others` read. One may be listed twice.
pub(super) fn global_states(system: &System, others: &[Id]) -> Vec<usize> {
    let mut roots = system.hazards.readers();
    roots.extend(system.events.iter().map(|event| event.value).chain(others.iter().copied()));
    system.graph.states_in(&roots).collect()
}

/// The equations of the states `own`. A place in the `halo` may be empty.
pub(super) fn part(
    system: &System,
    own: &[usize],
    halo: &[Option<usize>],
    global: &[usize],
    equations_read_global: bool,
) -> System {
    let whole = &*system.definition;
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
        sizes: whole.sizes.clone(),
        equations: whole.equations.clone(),
        optional_outputs: whole.optional_outputs.clone(),
        outputs: whole.outputs.clone(),
        events: whole.events.clone(),
        tables: whole.tables.clone(),
        smooth: whole.smooth,
        regularisers: whole.regularisers.clone(),
        requirements: whole.requirements.clone(),
        gradients: Vec::new(),
    };
    let entries = || own.iter().flat_map(|&i| system.pattern.row(i)).map(|(entry, _)| entry);
    System {
        definition: Arc::new(definition),
        graph: system.graph.clone(),
        rows: own.iter().map(|&i| system.rows[i].clone()).collect(),
        pattern: Pattern::new(own.iter().map(|&i| system.pattern.row(i).map(|(_, j)| j))),
        step_matrix: entries().map(|entry| system.step_matrix[entry]).collect(),
        start_matrix: entries().map(|entry| system.start_matrix[entry]).collect(),
        hazards: system.hazards.clone(),
        events: system.events.clone(),
        gaps: system.gaps.clone(),
        tangents: None,
        part: Some(Part {
            whole: system.definition.clone(),
            own: own.to_vec(),
            local,
            halo: halo.len(),

            equations_read_global,
            global: global.iter().copied().zip(0..).collect(),
        }),
        ..*system
    }
}
