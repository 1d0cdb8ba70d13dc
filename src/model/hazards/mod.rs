//! Reads the equations for whatever a step could pass over without an error to show for it.
//!
//! | In the formula | What is done | Where |
//! |---|---|---|
//! | A function with a jump inside, such as `signum` | The jump is written out. | [`unfolding`] |
//! | A jump or kink at a time that is known beforehand | The solver stops there. | [`schedule`] |
//! | Any other jump | It is held to one side for a step, and located. | [`conditions`] |
//! | A jump along which a member slides | In a second try it becomes a steep ramp. | [`ramps`] |
//! | A kink at which a member stalls | In a second try it is located, as all are with gradients. | [`kinks`] |
//! | The condition of an event | The sign of each difference that it compares is watched. | [`triggers`] |
//! | A peak, a window, a kink, a pole or a spike in a table | Its argument is watched, and a step must resolve it. | [`features`] |
//! | A root of something that touches zero | It forgives an error within the tolerance. | [`roots`] |

mod conditions;
mod experiment;
mod features;
mod kinks;
mod liveness;
mod poles;
mod ramps;
mod roots;
mod schedule;
mod shapes;
mod triggers;
mod unfolding;

pub(super) use conditions::strict;
pub(crate) use conditions::{Margin, Seam};
pub(crate) use features::{Feature, Features, LARGEST_RATIO, Rule};
pub(crate) use ramps::TIGHTENING;
pub(crate) use schedule::{Switches, TIME_ROUNDING};

use rustc_hash::FxHashSet;

use self::conditions::{Conditions, Jumps};
use self::experiment::Experiment;
use self::liveness::Rewritten;
use self::schedule::Finder;
use self::triggers::Triggers;
use crate::graph::{Graph, Id, Node, Op, Var, uses};
use crate::model::definition::Definition;

/// What is done to the equations for a second try.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Remedies {
    /// Jumps on states become ramps.
    pub with_ramps: bool,
    pub locates_kinks: bool,
}

/// Apart from the switches, these are expressions of the point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hazards {
    pub switches: Switches,
    /// With gradients: the differences that decide the frozen values.
    pub scheduled: Vec<Id>,
    /// The value of each `Var::Side` for a step that starts at the point.
    pub sides: Vec<Id>,
    /// The functions that are not negative as long as the sides hold.
    pub margins: Vec<Margin>,
    pub features: Features,
    pub triggers: Triggers,
    /// Whether the time flips some condition at a moment that is not among the stops.
    pub has_unscheduled: bool,
    /// The model's outputs, and the values that each of its events assigns.
    pub outputs: Vec<Id>,
    pub assigned: Vec<Vec<Id>>,
}

/// Returns the equations' residuals and then the event functions, as a step is to see them.
pub(super) fn analyse(
    graph: &mut Graph,
    definition: &Definition,
    remedies: Remedies,
) -> (Vec<Id>, Hazards) {
    let equations = definition.equations.len();
    let mut written: Vec<Id> =
        definition.equations.iter().map(|equation| equation.residual).collect();
    written.extend(definition.events.iter().map(|event| event.function));
    let mut triggers = Triggers::find(graph, definition);
    let first_gap = written.len();
    written.append(&mut triggers.gaps);
    unfolding::unfold(graph, &mut written);
    let mut edges = FxHashSet::default();
    if remedies.with_ramps {
        edges = ramps::soften(graph, definition, &mut written);
    }
    let mut exposed = kinks::Exposed::default();
    // A kink in the equations is a jump in those of the tangents.
    let has_gradients = !definition.gradients.is_empty();
    if has_gradients && !definition.smooth {
        exposed =
            kinks::expose(graph, &mut written[..equations], uses::STATE | uses::TIME, &mut edges);
    } else if remedies.locates_kinks {
        exposed = kinks::expose(graph, &mut written[..equations], uses::STATE, &mut edges);
    }
    let mut jumps = Jumps::new(graph, definition, &written);
    let mut kinks = exposed.comparisons;
    kinks.retain(|&kink| jumps.is_only_in(kink, &exposed.selects) || !jumps.is_jump(graph, kink));
    let jumps = jumps.with_edges(kinks, edges);

    let nodes = graph.reachable(&written);
    let (mut schedule, mut conditions) = (Finder::new(graph), Conditions::new(jumps));
    let (mut rewritten, mut scheduled) = (Rewritten::new(graph), Vec::new());
    let new = graph.rewrite(&nodes, &mut |graph, id, node| {
        let flag = match schedule.visit(graph, id) {
            None if !schedule.is_scheduled(graph.node(id)) => conditions.visit(graph, id)?,
            frozen => frozen?,
        };
        let Node::Apply(op, operands) = node else { return None };
        if has_gradients && matches!(graph.node(flag), Node::Input(Var::Frozen(_))) {
            scheduled
                .push(graph.sub(operands[0], if op == Op::Floor { flag } else { operands[1] }));
        }
        Some(rewritten.hold(graph, id, op, operands, flag))
    });
    rewritten.complete(graph, &nodes, &new, &written, has_gradients);

    triggers.gaps.extend(written[first_gap..].iter().map(|&id| rewritten.new_id(id)));
    let mut hazards = Hazards {
        triggers,
        scheduled,
        switches: schedule.finish(graph, &written[equations..]),
        margins: conditions.margins(graph, &rewritten),
        has_unscheduled: conditions.has_unscheduled,
        sides: conditions.sides,
        outputs: definition.outputs.clone(),
        assigned: definition
            .events
            .iter()
            .map(|rule| rule.assignments.iter().map(|to| to.1).collect())
            .collect(),
        features: Features::default(),
    };
    if !definition.smooth {
        let experiment = Experiment::new(graph, definition, &written[..equations]);
        hazards.features =
            features::find(graph, &nodes, &written[first_gap..], &rewritten, experiment);
    }
    let mut functions = Vec::from_iter(written[..first_gap].iter().map(|&id| rewritten.new_id(id)));
    let has_algebraic = functions[..equations].iter().any(|&id| !graph.uses(id, uses::RATE));
    roots::forgive(
        graph,
        functions.iter_mut().chain(hazards.expressions()).collect(),
        has_algebraic,
    );
    (functions, hazards)
}

impl Hazards {
    fn expressions(&mut self) -> impl Iterator<Item = &mut Id> {
        let margins =
            self.margins.iter_mut().flat_map(|margin| [&mut margin.value, &mut margin.distance]);
        let features = self.features.list.iter_mut().flat_map(Feature::expressions);
        let reported = self.outputs.iter_mut().chain(self.assigned.iter_mut().flatten());
        let Triggers { gaps, delays, priorities, .. } = &mut self.triggers;
        let of_events = gaps.iter_mut().chain(delays).chain(priorities);
        self.sides.iter_mut().chain(margins).chain(features).chain(reported).chain(of_events)
    }

    /// All that reads the states from outside the equations.
    pub fn readers(&self) -> Vec<Id> {
        self.clone().expressions().map(|id| *id).collect()
    }
}
