//! The tapes that watch a step from outside the equations: those of events and of features.

use super::system::System;
use crate::graph::{Id, Tape, TapeCompiler};
use crate::lanes::{Block, Role, Slot};

#[derive(Debug)]
pub(crate) struct EventTapes {
    /// The value, slope and size of every event function.
    pub probe: Tape,
    pub values: Block,
    pub slopes: Block,
    pub sizes: Block,
    /// The tolerance of each of the model's own events. With gradients, the margins have one too.
    pub measure: Tape,
    pub tolerances: Block,
    /// For each event, the states that it assigns, and a tape that writes the new value of state i to `f[i]`.
    pub assignments: Vec<(Vec<usize>, Tape)>,
}

impl EventTapes {
    pub(super) fn new(system: &System, compiler: &mut TapeCompiler, f: Block) -> EventTapes {
        let events = &system.events;
        let probed @ [values, slopes, sizes] =
            [(); 3].map(|()| compiler.layout.block(Role::Port, events.len()));
        let probe = compiler.exact(events.iter().enumerate().flat_map(|(k, event)| {
            [event.value, event.slope, event.size].into_iter().zip(probed.map(|block| block.at(k)))
        }));
        let measured =
            if system.tangents.is_some() { events.len() } else { system.definition.events.len() };
        let tolerances = compiler.layout.block(Role::Port, measured);
        let measure =
            compiler.exact(events.iter().map(|event| event.tolerance).zip(tolerances.slots()));
        let assignments =
            system.definition.events.iter().zip(&system.hazards.assigned).map(|(rule, values)| {
                let all = rule
                    .assignments
                    .iter()
                    .zip(values)
                    .map(|(to, &value)| (system.local(to.0), value));
                let own = all.filter(|&(i, _)| i < f.len());
                (
                    own.clone().map(|(i, _)| i).collect(),
                    compiler.exact(own.map(|(i, value)| (value, f.at(i)))),
                )
            });
        EventTapes {
            probe,
            measure,
            tolerances,
            values,
            slopes,
            sizes,
            assignments: assignments.collect(),
        }
    }
}

/// For a model whose events have triggers, delays or priorities.
#[derive(Debug)]
pub(crate) struct AgendaTapes {
    /// The value, slope, size and tolerance of each gap, each to a block.
    pub read_gaps: Tape,
    pub gaps: [Block; 4],
    /// The delay and the priority of each event.
    pub read_terms: Tape,
    pub delays: Block,
    pub priorities: Block,
}

impl AgendaTapes {
    pub(super) fn new(system: &System, compiler: &mut TapeCompiler) -> AgendaTapes {
        let gaps = [(); 4].map(|()| compiler.layout.block(Role::Port, system.gaps.len()));
        let read_gaps = compiler.exact(system.gaps.iter().enumerate().flat_map(|(k, gap)| {
            [gap.value, gap.slope, gap.size, gap.tolerance]
                .into_iter()
                .zip(gaps.map(|block| block.at(k)))
        }));
        let terms = [&system.hazards.triggers.delays, &system.hazards.triggers.priorities];
        let [delays, priorities] =
            terms.map(|terms| compiler.layout.block(Role::Port, terms.len()));
        let read_terms = compiler.exact(
            terms.into_iter().flatten().copied().zip(delays.slots().chain(priorities.slots())),
        );
        AgendaTapes { read_gaps, gaps, read_terms, delays, priorities }
    }
}

/// Each block has a slot for every feature.
#[derive(Debug)]
pub(crate) struct FeatureTapes {
    /// For the ends of a step: all four blocks.
    pub at_ends: Tape,
    /// For the points between: the arguments for which the ends do not suffice.
    pub between: Tape,
    pub arguments: Block,
    pub noises: Block,
    pub live: Block,
    pub powers: Block,
}

impl FeatureTapes {
    pub(super) fn new(system: &System, compiler: &mut TapeCompiler) -> FeatureTapes {
        let features = &system.hazards.features.list;
        let blocks @ [arguments, noises, live, powers] =
            [(); 4].map(|()| compiler.layout.block(Role::Scratch, features.len()));
        let (mut all, mut sampled) = (Vec::new(), Vec::new());
        for (k, feature) in features.iter().enumerate() {
            all.extend(
                [feature.argument, feature.noise, feature.live, feature.power]
                    .into_iter()
                    .zip(blocks.map(|block| block.at(k))),
            );
            sampled.extend((!feature.ends_suffice).then_some((feature.argument, arguments.at(k))));
        }
        FeatureTapes {
            at_ends: compiler.exact(all),
            between: compiler.exact(sampled),
            arguments,
            noises,
            live,
            powers,
        }
    }
}

/// Pairs some nodes with the slots that a tape is to write them to.
pub(super) fn to(nodes: &[Id], block: Block) -> impl Iterator<Item = (Id, Slot)> {
    nodes.iter().copied().zip(block.slots())
}
