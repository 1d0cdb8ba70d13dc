//! Finds the times at which a model jumps or kinks, so that the solver can stop there.
//!
//! The stops cut the span into intervals. An expression built from time, parameters and tables by
//! linear operations, comparisons, `abs`, `min`, `max` and `floor` is a straight line on each interval,
//! so the time at which it next changes sign is known in closed form. A comparison or `floor` of
//! such a line is frozen: it is decided once for the interval, from where its root lies rather than
//! from its value, and each step sees only its own side of the jump.

use crate::graph::{Graph, Id, Node, Op, Var, uses};

/// Times that differ by no more than this share of their size are the same stop.
pub(crate) const TIME_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Expressions of the time at which an interval starts, the direction and the parameters.
#[derive(Clone, Debug, Default)]
pub(crate) struct Switches {
    /// The value of each [`Var::Frozen`] on the interval.
    pub frozen: Vec<Id>,
    /// For each of those, the direction times the time at which it changes of its own accord. That may be infinite.
    pub changes_at: Vec<Id>,
    /// The direction times the time of the next switch, which may be infinite.
    pub next: Option<Id>,
}

/// `offset + slope * t`, both constant on an interval.
#[derive(Clone, Copy)]
struct Line {
    offset: Id,
    slope: Id,
}

impl Line {
    fn flat(offset: Id) -> Line {
        Line { offset, slope: Id::ZERO }
    }

    fn is_flat(self) -> bool {
        self.slope == Id::ZERO
    }

    /// Applies a linear operation, given as a function of one coefficient of each line.
    fn combine(self, other: Line, mut op: impl FnMut(Id, Id) -> Id) -> Line {
        Line { offset: op(self.offset, other.offset), slope: op(self.slope, other.slope) }
    }
}

pub(super) struct Finder {
    /// The line that each of the original nodes follows, if it follows one.
    lines: Vec<Option<Line>>,
    switches: Switches,
    /// The stop that was added last.
    latest_stop: Id,
}

impl Finder {
    pub fn new(graph: &Graph) -> Finder {
        Finder {
            lines: vec![None; graph.len()],
            switches: Switches::default(),
            latest_stop: Id::ZERO,
        }
    }

    /// Notes the line of the original node `id`. For a `select` or `floor` that is decided once for each
    /// interval, it returns the input that holds the outcome.
    pub fn visit(&mut self, graph: &mut Graph, id: Id) -> Option<Id> {
        let (line, outcome) = match graph.node(id) {
            Node::Input(Var::Time) => (Some(Line { offset: Id::ZERO, slope: Id::ONE }), None),
            _ if !graph.uses(id, uses::TIME | uses::STATE | uses::RATE) => {
                (Some(Line::flat(id)), None)
            }
            Node::Apply(op, operands) => match operands.map(|operand| self.line(operand)) {
                [Some(a), Some(b), yes, no] if op.is_select() => {
                    self.select(graph, op, [a, b], yes.zip(no))
                }
                [Some(a), ..] if op == Op::Floor && !a.is_flat() => {
                    let whole = self.floor(graph, a);
                    (Some(Line::flat(whole)), Some(self.frozen(graph, whole)))
                }
                [Some(a), Some(b), ..] => (self.continuous(graph, op, a, b), None),
                _ => (None, None),
            },
            _ => (None, None),
        };
        self.lines[id.index()] = line;
        outcome
    }

    fn line(&self, id: Id) -> Option<Line> {
        if id == Id::ZERO { Some(Line::flat(id)) } else { self.lines[id.index()] }
    }

    /// Whether all that a node compares is a line, so that it switches only at stops.
    pub fn is_scheduled(&self, node: Node) -> bool {
        node.operands().iter().take(2).all(|&operand| self.line(operand).is_some())
    }

    /// The zeros of the event functions become stops too, where they are known.
    pub fn finish(mut self, graph: &mut Graph, event_functions: &[Id]) -> Switches {
        for &function in event_functions {
            if let Some(line) = self.line(function).filter(|line| !line.is_flat()) {
                self.is_positive(graph, Op::IfLess, line);
            }
        }
        self.switches
    }

    fn select(
        &mut self,
        graph: &mut Graph,
        op: Op,
        [a, b]: [Line; 2],
        branches: Option<(Line, Line)>,
    ) -> (Option<Line>, Option<Id>) {
        let margin = b.combine(a, |b, a| graph.sub(b, a));
        let holds = self.is_positive(graph, op, margin);
        let line = branches.map(|(yes, no)| pick(graph, holds, yes, no));
        (line, (!a.is_flat() || !b.is_flat()).then(|| self.frozen(graph, holds)))
    }

    /// Operations without a jump stay as they are; a kink only adds a stop.
    fn continuous(&mut self, graph: &mut Graph, op: Op, a: Line, b: Line) -> Option<Line> {
        Some(match op {
            _ if a.is_flat() && b.is_flat() => {
                Line::flat(graph.apply(op, &[a.offset, b.offset][..op.arity()]))
            }
            Op::Neg | Op::Add | Op::Sub => {
                a.combine(b, |a, b| graph.apply(op, &[a, b][..op.arity()]))
            }
            Op::Mul if a.is_flat() => b.combine(b, |b, _| graph.mul(a.offset, b)),
            Op::Mul | Op::Div if b.is_flat() => {
                a.combine(a, |a, _| graph.apply(op, &[a, b.offset]))
            }
            Op::Abs => {
                let negative = a.combine(a, |a, _| graph.neg(a));
                return self.continuous(graph, Op::Max, a, negative);
            }
            Op::Min | Op::Max => {
                let margin = a.combine(b, |a, b| graph.sub(a, b));
                let a_is_larger = self.is_positive(graph, Op::IfLess, margin);
                let (yes, no) = if op == Op::Max { (a, b) } else { (b, a) };
                pick(graph, a_is_larger, yes, no)
            }
            _ => return None,
        })
    }

    /// 1 where `0 op line` holds on the interval, and 0 elsewhere. The line's root becomes a stop.
    fn is_positive(&mut self, graph: &mut Graph, op: Op, line: Line) -> Id {
        let level = graph.apply(op, &[Id::ZERO, line.offset, Id::ONE, Id::ZERO]);
        if line.is_flat() {
            self.latest_stop = graph.constant(f64::INFINITY);
            return level;
        }
        let interval = Interval::new(graph);
        let (root, never) =
            (interval.reaches(graph, line, Id::ZERO), graph.constant(f64::INFINITY));
        let stop = graph.if_less(interval.passed, root, root, never);
        self.stop_at(graph, stop);
        let (before, after) = (
            interval.if_rising(graph, line, Id::ZERO, Id::ONE),
            interval.if_rising(graph, line, Id::ONE, Id::ZERO),
        );
        // A line that is not level is zero for an instant only.
        let sloped = if op == Op::IfEqual {
            Id::ZERO
        } else {
            graph.if_less(interval.passed, root, before, after)
        };
        graph.if_zero(line.slope, level, sloped)
    }

    /// The floor of the line on the interval. The time at which it changes becomes a stop.
    fn floor(&mut self, graph: &mut Graph, line: Line) -> Id {
        let interval = Interval::new(graph);
        let time = graph.input(Var::Time);
        let change = graph.mul(line.slope, time);
        let value = graph.add(line.offset, change);
        let rounded = graph.apply(Op::Floor, &[value]);
        let minus_one = graph.constant(-1.0);
        let stride = interval.if_rising(graph, line, Id::ONE, minus_one);
        let exit = interval.if_rising(graph, line, Id::ONE, Id::ZERO);
        let leaves = |graph: &mut Graph, whole: Id| {
            let boundary = graph.add(whole, exit);
            interval.reaches(graph, line, boundary)
        };
        let (root, beyond) = (leaves(graph, rounded), graph.add(rounded, stride));
        let whole = graph.if_less(interval.passed, root, rounded, beyond);
        let (root, never) = (leaves(graph, whole), graph.constant(f64::INFINITY));
        let stop = graph.if_zero(line.slope, never, root);
        self.stop_at(graph, stop);
        graph.if_zero(line.slope, rounded, whole)
    }

    /// It must follow the making of the value's stop.
    fn frozen(&mut self, graph: &mut Graph, value: Id) -> Id {
        self.switches.frozen.push(value);
        self.switches.changes_at.push(self.latest_stop);
        graph.input(Var::Frozen(self.switches.frozen.len() as u32 - 1))
    }

    fn stop_at(&mut self, graph: &mut Graph, stop: Id) {
        self.latest_stop = stop;
        let next = self.switches.next.unwrap_or_else(|| graph.constant(f64::INFINITY));
        self.switches.next = Some(graph.if_less(stop, next, stop, next));
    }
}

fn pick(graph: &mut Graph, flag: Id, yes: Line, no: Line) -> Line {
    yes.combine(no, |yes, no| graph.if_zero(flag, no, yes))
}

/// Times here are multiplied by the direction, so that later is always larger.
#[derive(Clone, Copy)]
struct Interval {
    direction: Id,
    /// A root up to here is behind the interval.
    passed: Id,
}

impl Interval {
    fn new(graph: &mut Graph) -> Interval {
        let (time, direction) = (graph.input(Var::Time), graph.input(Var::Direction));
        let (start, size) = (graph.mul(direction, time), graph.abs(time));
        let rounding = graph.scale(TIME_ROUNDING, size);
        Interval { direction, passed: graph.add(start, rounding) }
    }

    /// When the line reaches a level.
    fn reaches(self, graph: &mut Graph, line: Line, level: Id) -> Id {
        let rise = graph.sub(level, line.offset);
        let time = graph.div(rise, line.slope);
        graph.mul(self.direction, time)
    }

    fn if_rising(self, graph: &mut Graph, line: Line, yes: Id, no: Id) -> Id {
        let slope = graph.mul(self.direction, line.slope);
        graph.if_less(Id::ZERO, slope, yes, no)
    }
}
