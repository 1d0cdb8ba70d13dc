//! Asks the equations by numbers what their form does not tell: whether a condition's branches meet, and
//! whether a zero of a denominator is a pole.
//!
//! One variable of a sample point is moved to the place in question. Only the nodes that depend on it are
//! evaluated again, so a grid of thousands of conditions takes time in proportion.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Id, Node, Op, Var, uses};
use crate::model::definition::Definition;
use crate::model::sample::Sample;

/// An experiment is given up once it has touched this many nodes.
const BUDGET: usize = 3000;

/// The values that differ from the sample's.
pub(super) type Changes = FxHashMap<Id, f64>;

pub(super) struct Experiment {
    values: Vec<f64>,
    users: Vec<Vec<Id>>,
    is_root: Vec<bool>,
}

/// A value of one node, which is usually an input.
#[derive(Clone, Copy)]
pub(super) struct Place {
    variable: Id,
    value: f64,
    /// A distance that is large for this variable here.
    scale: f64,
}

impl Place {
    pub fn moved_by(self, share: f64) -> Place {
        Place { value: self.value + share * self.scale, ..self }
    }
}

impl Experiment {
    pub fn new(graph: &Graph, definition: &Definition, roots: &[Id]) -> Experiment {
        Experiment::at(graph, &Sample::new(definition, None, 0), roots)
    }

    pub fn at(graph: &Graph, sample: &Sample, roots: &[Id]) -> Experiment {
        let nodes = graph.reachable(roots);
        let (mut users, mut is_root) = (vec![Vec::new(); graph.len()], vec![false; graph.len()]);
        for &id in &nodes {
            let node = graph.node(id);
            let moving = node
                .operands()
                .iter()
                .filter(|&&operand| graph.uses(operand, uses::TIME | uses::STATE));
            moving.for_each(|operand| users[operand.index()].push(id));
        }
        roots.iter().for_each(|root| is_root[root.index()] = true);
        Experiment { values: graph.values_of(&nodes, &|var| sample.value(var)), users, is_root }
    }

    pub fn value(&self, changes: &Changes, id: Id) -> f64 {
        changes.get(&id).copied().unwrap_or(self.values[id.index()])
    }

    pub fn users(&self, id: Id) -> &[Id] {
        &self.users[id.index()]
    }

    pub fn is_root(&self, id: Id) -> bool {
        self.is_root[id.index()]
    }

    /// The values at a place.
    pub fn evaluate(&self, graph: &Graph, place: Place) -> Option<Changes> {
        self.evaluate_up_to(graph, place, None)
    }

    /// The same, up to the `last` node if there is one.
    pub fn evaluate_up_to(&self, graph: &Graph, place: Place, last: Option<Id>) -> Option<Changes> {
        self.spread(graph, Changes::default(), &[(place.variable, place.value)], last)
    }

    /// Gives some nodes new values, and evaluates what depends on them, up to the `last` node if there is one.
    pub fn spread(
        &self,
        graph: &Graph,
        mut changes: Changes,
        set: &[(Id, f64)],
        last: Option<Id>,
    ) -> Option<Changes> {
        let (mut queue, mut previous, mut work) =
            (BinaryHeap::from_iter(set.iter().map(|to| Reverse(to.0))), None, 0);
        while let Some(Reverse(id)) =
            queue.pop().filter(|next| last.is_none_or(|last| next.0 <= last))
        {
            if previous.replace(id) == Some(id) {
                continue;
            }
            let value = match (set.iter().find(|to| to.0 == id), graph.node(id)) {
                (Some(&(_, value)), _) => value,
                (None, Node::Apply(op, args)) => {
                    graph.compute(op, |i| self.value(&changes, args[i]))
                }
                (None, _) => continue,
            };
            changes.insert(id, value);
            work += 1 + self.users(id).len();
            if work > BUDGET {
                return None;
            }
            self.users(id).iter().for_each(|&user| queue.push(Reverse(user)));
        }
        Some(changes)
    }

    /// The place where one of two nodes is simply given the other's value, whatever its operands are.
    pub fn set_equal(&self, graph: &Graph, a: Id, b: Id) -> Place {
        let later_moves = graph.uses(a.max(b), uses::TIME | uses::STATE);
        let [variable, other] =
            if later_moves { [a.max(b), a.min(b)] } else { [a.min(b), a.max(b)] };
        let [start, value] = [variable, other].map(|id| self.values[id.index()]);
        Place { variable, value, scale: if value != 0.0 { value.abs() } else { start.abs() } }
    }

    /// A place where two nodes are equal, by the secant method.
    pub fn find_equal(&self, graph: &Graph, a: Id, b: Id) -> Option<Place> {
        let moves = |id: &Id| graph.uses(*id, uses::TIME | uses::STATE);
        let mut variable = [a, b].into_iter().find(moves)?;
        for _ in 0..BUDGET {
            let node = graph.node(variable);
            // Of a `select` it takes a branch rather than what is compared.
            variable = node.operands().iter().rev().copied().find(moves).unwrap_or(variable);
            if node.operands().is_empty() {
                break;
            }
        }
        matches!(graph.node(variable), Node::Input(Var::Time | Var::State(_))).then_some(())?;
        let gap = |x: f64| {
            let changes =
                self.spread(graph, Changes::default(), &[(variable, x)], Some(a.max(b)))?;
            Some(self.value(&changes, a) - self.value(&changes, b))
        };
        let start = self.values[variable.index()];
        let (mut before, mut x) = (start, 1.1 * start);
        let mut gap_before = gap(before)?;
        for _ in 0..100 {
            let mut gap_here = gap(x)?;
            for _ in 0..40 {
                if gap_here.is_finite() {
                    break;
                }
                x = 0.5 * (x + before);
                gap_here = gap(x)?;
            }
            let step = if gap_here == 0.0 {
                0.0
            } else {
                gap_here * (x - before) / (gap_here - gap_before)
            };
            if step.abs() <= 1e-15 * x.abs().max(1e-15 * start.abs()) {
                let scale = if x.abs() > 1e-25 * start.abs() { x.abs() } else { start.abs() };
                let place = Place { variable, value: x, scale };
                let [below, above] = [-1e-6, 1e-6].map(|share| gap(place.moved_by(share).value));
                // The secant also comes to rest on a wall, and the gap must have closed.
                return (gap_here.abs() <= 1e-3 * below?.abs().max(above?.abs())).then_some(place);
            }
            step.is_finite().then_some(())?;
            (before, gap_before, x) = (x, gap_here, x - step);
        }
        None
    }

    /// The largest change in a root, at a place, between the two outcomes of some `selects`.
    pub fn gap_between_branches(&self, graph: &Graph, place: Place, selects: &[Id]) -> Option<f64> {
        let there = self.evaluate(graph, place)?;
        let [yes, no] = [2, 3].map(|branch| {
            let pick = |&id: &Id| (id, self.value(&there, graph.node(id).operands()[branch]));
            self.spread(graph, there.clone(), &Vec::from_iter(selects.iter().map(pick)), None)
        });
        let (yes, no) = (yes?, no?);
        let gaps = yes
            .keys()
            .filter(|&&id| self.is_root(id))
            .map(|&id| (self.value(&yes, id) - self.value(&no, id)).abs());
        Some(gaps.fold(0.0, |most, gap| if gap > most || gap.is_nan() { gap } else { most }))
    }

    /// Whether a `floor` only rounds to many digits: one step of it changes nothing by more than a `share`.
    pub fn only_rounds(&self, graph: &Graph, floor: Id, share: f64) -> bool {
        let step = [(floor, self.values[floor.index()] + 1.0)];
        self.spread(graph, Changes::default(), &step, None).is_some_and(|changes| {
            changes.iter().all(|(&id, value)| {
                let decides = matches!(graph.node(id), Node::Apply(op, _) if op.is_select() || (op == Op::Floor && id != floor));
                !decides && (self.is_root(id) || (value - self.values[id.index()]).abs() <= share * value.abs())
            })
        })
    }
}
