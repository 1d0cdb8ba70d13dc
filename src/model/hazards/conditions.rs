//! Conditions whose moment is not known beforehand, such as those on states.
//!
//! One that makes the equations jump keeps, all through a step, the side that it has at the start. The step
//! is then smooth. It is cut short where a *margin* turns negative, and the next begins on the other side.
//!
//! Branches that meet, as those of an upwind flux do, need none of this. They make a kink, which the error
//! control sees and [`features`](super::features) keeps from hiding anything.

use rustc_hash::{FxHashMap, FxHashSet};

use super::experiment::{Experiment, Place};
use super::liveness::Rewritten;
use crate::graph::{Graph, Id, Node, Op, Uncertainty, Var, uses};
use crate::lookup::Reading;
use crate::model::definition::Definition;
use crate::model::sample::Sample;

/// Branches meet if they are this much closer at the threshold than a little way off.
const MEETING: f64 = 1e-4;
/// In a model that is assumed to be smooth, they meet if they differ by less than this share. Fitted data often do no better.
const ROUGHLY_MEETING: f64 = 0.02;
/// Kinks in the time alone cannot chatter, and locating them is more accurate. Those of a grid would each end a step.
const MOST_TIMED_KINKS: usize = 16;

/// A function that is not negative as long as a condition keeps its side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Margin {
    pub value: Id,
    /// The difference that passes zero, with either sign and without the guards that the value has.
    pub distance: Id,
    /// The number of the condition's side.
    pub side: usize,
    pub seam: Seam,
    /// The `select` or `floor` as it was written, for messages.
    pub written: Id,
}

/// How the branches of a condition join at its threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Seam {
    Jump,
    /// They meet, but the side changes a little late, and on so steep a slope that makes a small jump.
    EndOfRamp,
    Kink,
}

/// What a `select` compares, and how. For a `floor` it is the operand.
pub(super) type Comparison = (Op, Id, Id);

/// `None` unless the node is a `select` or `floor` that the time or the states decide.
pub(super) fn comparison(graph: &Graph, id: Id) -> Option<Comparison> {
    let Node::Apply(op, [a, b, ..]) = graph.node(id) else { return None };
    let uses = |kinds| graph.uses(a, kinds) || graph.uses(b, kinds);
    let decides = matches!(op, Op::IfLess | Op::IfLessOrEqual | Op::Floor);
    (decides && uses(uses::TIME | uses::STATE) && !uses(uses::RATE)).then_some((op, a, b))
}

/// Decides which conditions make the equations jump. In doubt they do.
pub(super) struct Jumps {
    /// None where there is no condition, or the model is assumed to be smooth. With gradients there are some even then, since a
    /// jump that the steps get across unaided still moves the tangents.
    experiments: Vec<Experiment>,
    is_lenient: bool,
    nodes: FxHashMap<Comparison, Vec<Id>>,
    decided: FxHashMap<Comparison, bool>,
    /// The ends of ramps, and exposed kinks. They are located like jumps, though the branches meet there.
    edges: FxHashMap<Comparison, Seam>,
}

impl Jumps {
    pub fn new(graph: &Graph, definition: &Definition, roots: &[Id]) -> Jumps {
        let mut nodes = FxHashMap::<_, Vec<_>>::default();
        for id in graph.reachable(roots) {
            comparison(graph, id)
                .into_iter()
                .for_each(|key| nodes.entry(key).or_default().push(id));
        }
        let mut experiments = Vec::new();
        if !nodes.is_empty() && (!definition.smooth || !definition.gradients.is_empty()) {
            experiments.push(Experiment::new(graph, definition, roots));
            experiments.push(Experiment::at(graph, &Sample::arbitrary(definition), roots));
        }
        Jumps {
            experiments,
            is_lenient: definition.smooth,
            nodes,
            decided: FxHashMap::default(),
            edges: FxHashMap::default(),
        }
    }

    pub fn with_edges(self, kinks: Vec<Comparison>, ramps: FxHashSet<Comparison>) -> Jumps {
        let kinks = kinks.into_iter().map(|kink| (kink, Seam::Kink));
        Jumps {
            edges: kinks.chain(ramps.into_iter().map(|end| (end, Seam::EndOfRamp))).collect(),
            ..self
        }
    }

    /// Whether only these nodes make a comparison.
    pub fn is_only_in(&self, key: Comparison, nodes: &FxHashSet<Id>) -> bool {
        self.nodes[&key].iter().all(|node| nodes.contains(node))
    }

    pub fn is_jump(&mut self, graph: &Graph, key: Comparison) -> bool {
        let nodes = &self.nodes[&key];
        self.edges.contains_key(&key)
            || *self.decided.entry(key).or_insert_with(|| {
                self.experiments.iter().any(|experiment| match key {
                    (Op::Floor, ..) => !experiment.only_rounds(graph, nodes[0], MEETING),
                    (_, a, b)
                        if self.is_lenient && meet_roughly(graph, experiment, [a, b], nodes) =>
                    {
                        false
                    }
                    (_, a, b) => branches_meet(graph, experiment, [a, b], nodes) != Some(true),
                })
            })
    }
}

fn meet_roughly(graph: &Graph, experiment: &Experiment, [a, b]: [Id; 2], selects: &[Id]) -> bool {
    let place =
        experiment.find_equal(graph, a, b).unwrap_or_else(|| experiment.set_equal(graph, a, b));
    // A place that too much depends on to be evaluated is left to the promise.
    let last = selects.iter().max().copied();
    experiment.evaluate_up_to(graph, place, last).is_none_or(|there| {
        let branches = |id: &Id| {
            [2, 3].map(|branch| experiment.value(&there, graph.node(*id).operands()[branch]))
        };
        !selects
            .iter()
            .map(branches)
            .any(|[yes, no]| (yes - no).abs() > ROUGHLY_MEETING * (yes.abs() + no.abs()))
    })
}

fn branches_meet(
    graph: &Graph,
    experiment: &Experiment,
    [a, b]: [Id; 2],
    selects: &[Id],
) -> Option<bool> {
    // Slope limiters pick the smaller of two sizes, inside a condition that takes the jump out.
    if [a, b].iter().all(|&side| matches!(graph.node(side), Node::Apply(Op::Abs, _))) {
        return Some(true);
    }
    let meet_at = |place: Place| {
        let [at, below, above] = [0.0, -1e-2, 1e-2]
            .map(|share| experiment.gap_between_branches(graph, place.moved_by(share), selects));
        // Beside the threshold one branch may be NaN, and then there is only the gap itself to go by.
        let beside = below?.max(above?);
        Some(if beside.is_nan() { at? == 0.0 } else { at? < MEETING * beside })
    };
    // Moving the time would move a whole grid, where what is compared moves one cell.
    if meet_at(experiment.set_equal(graph, a, b)) == Some(true) {
        return Some(true);
    }
    meet_at(experiment.find_equal(graph, a, b)?)
}

pub(super) struct Conditions {
    jumps: Jumps,
    inputs: FxHashMap<Comparison, Id>,
    /// The nodes that are held, as they were written, each with the input that has its side.
    held: Vec<(Id, Id)>,
    timed_kinks: usize,
    pub sides: Vec<Id>,
    pub has_unscheduled: bool,
}

impl Conditions {
    pub fn new(jumps: Jumps) -> Conditions {
        Conditions {
            jumps,
            inputs: FxHashMap::default(),
            held: Vec::new(),
            timed_kinks: 0,
            sides: Vec::new(),
            has_unscheduled: false,
        }
    }

    /// For a node that does not switch only at stops: the input that has its outcome, if it is to be held.
    pub fn visit(&mut self, graph: &mut Graph, id: Id) -> Option<Id> {
        let Node::Apply(op, [a, b, ..]) = graph.node(id) else { return None };
        let uses = |kind| graph.uses(a, kind) || graph.uses(b, kind);
        let is_timed = uses(uses::TIME) && !uses(uses::STATE | uses::RATE);
        let is_rectifier = is_timed && matches!(op, Op::Min | Op::Max);
        self.has_unscheduled |=
            is_rectifier || (op.is_select() && uses(uses::TIME) && !uses(uses::RATE));
        let key @ (test, ..) =
            if is_rectifier { (Op::IfLess, a, b) } else { comparison(graph, id)? };
        let is_new = !self.inputs.contains_key(&key);
        let is_kink = is_rectifier || !self.jumps.is_jump(graph, key);
        if is_new && is_kink {
            (is_timed && op != Op::Floor && self.timed_kinks < MOST_TIMED_KINKS).then_some(())?;
            self.timed_kinks += 1;
        }
        let input = *self.inputs.entry(key).or_insert_with(|| {
            self.sides.push(if op == Op::Floor {
                id
            } else {
                graph.apply(test, &[a, b, Id::ONE, Id::ZERO])
            });
            graph.input(Var::Side(self.sides.len() as u32 - 1))
        });
        self.held.push((id, input));
        // `min` and `max` stay as they are, since they must pass on a NaN from either side.
        (!is_rectifier).then_some(input)
    }

    /// A condition in a branch that is not taken has a margin of 1.
    pub fn margins(&mut self, graph: &mut Graph, rewritten: &Rewritten) -> Vec<Margin> {
        let mut live = FxHashMap::default();
        for &(id, side) in &self.held {
            let before = live.get(&side).copied().unwrap_or(Id::ZERO);
            live.insert(side, graph.if_zero(before, rewritten.live(id), Id::ONE));
        }
        let (mut margins, mut uncertainty) = (Vec::new(), Uncertainty::new(1.0));
        for &(written, side) in &self.held {
            let (Some(live), Node::Apply(op, [a, b, ..])) =
                (live.remove(&side), graph.node(written))
            else {
                continue;
            };
            let edge = self.jumps.edges.get(&(op, a, b)).copied();
            // The cell of a table changes at a kink.
            let is_cell = matches!(graph.node(a), Node::Apply(Op::Lookup(_, Reading::Position), _));
            let is_jump = !is_cell
                && comparison(graph, written).is_some_and(|key| self.jumps.is_jump(graph, key));
            let seam = edge.unwrap_or(if is_jump { Seam::Jump } else { Seam::Kink });
            let Node::Input(Var::Side(number)) = graph.node(side) else {
                unreachable!("a side is an input")
            };
            let (a, b) = (rewritten.new_id(a), rewritten.new_id(b));
            let values = if op == Op::Floor {
                let next = graph.add(side, Id::ONE);
                let below_next = graph.sub(next, a);
                let above = graph.sub(a, side);
                let both = [(above, above), (strict(graph, below_next), below_next)];
                both.map(|(margin, distance)| {
                    (Rewritten::if_floor_is_held(graph, side, margin, Id::ONE), distance)
                })
                .to_vec()
            } else {
                let (holds_by, fails_by) = (graph.sub(b, a), graph.sub(a, b));
                // A member that leaves a ramp slowly would otherwise flip with every error in its interpolant.
                let slack = if edge.is_some() { uncertainty.of(graph, holds_by) } else { Id::ZERO };
                let distance = holds_by;
                let [holds_by, fails_by] = match op {
                    Op::IfLess => [strict(graph, holds_by), fails_by],
                    _ => [holds_by, strict(graph, fails_by)],
                };
                let margin = graph.if_zero(side, fails_by, holds_by);
                vec![(graph.add(margin, slack), distance)]
            };
            margins.extend(values.into_iter().map(|(value, distance)| Margin {
                value: graph.if_zero(live, Id::ONE, value),
                distance,
                side: number as usize,
                seam,
                written,
            }));
        }
        margins
    }
}

/// A margin that has run out at zero already. That matters where it can come to rest there, as in `x.max(0) > 0`.
pub(crate) fn strict(graph: &mut Graph, margin: Id) -> Id {
    if !graph.uses(margin, uses::SWITCH | uses::TIME) {
        return margin;
    }
    let just_below = graph.constant(-1e-300);
    graph.if_zero(margin, just_below, margin)
}
