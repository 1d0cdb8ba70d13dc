//! What a family of methods has to provide, and how it runs its stages.

use std::hash::Hash;

use super::context::Context;
use super::interpolant::Shape;
use crate::lanes::{Block, Lanes, Layout, Slot};
use crate::model::{Form, ModelTapes};

/// Methods that share their code, such as all Rosenbrock methods.
///
/// Lane code cannot loop on data. A family that repeats things as often as some lane needs therefore
/// [prepares](Self::prepare) an attempt in *stages*, each of which is compiled on its own.
pub(crate) trait Family {
    /// Which of the family's methods is meant.
    type Choice;
    type Stage: Copy + Hash;

    fn needs(choice: Self::Choice) -> Needs;

    fn new(choice: Self::Choice, problem: &Problem, layout: &mut Layout) -> Self;

    fn outline(&self) -> Outline;

    /// What a member's attempts cost on average, if this is their mean order.
    fn work(&self, order: f64, interpolates: bool) -> Work;

    /// Runs the stages that come before [`Self::attempt`]. This is ordinary Rust, and may branch on flags.
    fn prepare(&self, _machine: &mut impl Machine<Self::Stage>, _request: Request) {}

    fn run_stage<L: Lanes>(&self, _stage: Self::Stage, _cx: &mut Context<L>, _frame: &mut [L]) {}

    /// Completes the attempt, with its interpolant if the context has one.
    fn attempt<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> Attempt<L>;

    /// The squared error norm of the interpolant, beyond what the attempt's own error covers.
    fn interpolant_error<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> L;

    /// Learns what became of the attempt, and returns the factor for the size of the next.
    fn conclude<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L], fate: Fate<L>) -> L;
}

/// What must be known of a method before a model is compiled for it.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    /// The most general form of equations that it can take.
    pub form: Form,
    /// Whether a step builds on the steps before it. The first one then needs the derivatives.
    pub is_multistep: bool,
    /// Whether it has stages, so that its factors and its interpolant must last from one kernel to the next.
    pub has_stages: bool,
    /// Whether it does without a matrix. Each derivative then needs an equation to itself.
    pub is_explicit: bool,
    /// Whether its attempt can be run for a tangent; see [`Pass`](super::Pass).
    pub has_tangents: bool,
}

/// What an attempt does, beside evaluating the right-hand side and the matrix at its start.
#[derive(Clone, Copy, Default)]
pub(crate) struct Work {
    pub evaluations: f64,
    pub solves: f64,
    pub factorisations: f64,
    /// Operations on each state, and those that do not grow with the model.
    pub per_state: f64,
    pub fixed: f64,
}

/// What a method is fitted to.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub model: &'a ModelTapes,
    /// Roughly how many digits the tolerances ask for.
    pub digits: f64,
    /// How many corrections for a varying mass matrix cost as much as a factorisation.
    pub corrections: usize,
}

/// What the rest of the solver needs to know of a method.
#[derive(Debug)]
pub(crate) struct Outline {
    /// The state at the end of an attempt, and the derivative there if the method has one.
    pub y1: Block,
    pub slope1: Option<Block>,
    /// A multiple of the attempt's error in each state.
    pub error: Block,
    pub order: Order,
    pub interpolant: Shape,
    /// Roughly how many right-hand sides and solves its code holds.
    pub evaluations: usize,
    /// The most stages that an attempt has, if it can be run for a tangent.
    pub sites: usize,
    /// What to write to a lane for the method to forget its past.
    pub fresh: Vec<(Slot, f64)>,
    /// The slots that are zero when a member starts, and outlast its stops.
    pub tallies: Vec<Slot>,
    /// For an explicit method: roughly for how many steps in a row the member has needed a method with a matrix.
    pub strain: Option<Slot>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    Fixed(u32),
    /// The slot holds the order of each lane's attempt, less `offset`.
    Varying {
        slot: Slot,
        offset: f64,
    },
}

/// The circumstances of an attempt that decide which stages it needs.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub wants_interpolant: bool,
    /// Whether the factors are still those that the last attempt left.
    pub has_factors: bool,
}

/// What a method has to say of its attempt.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<L: Lanes> {
    /// The squared error norm, or NaN.
    pub error: L,
    /// The lanes whose linear solves cannot be trusted.
    pub unreliable: L::Mask,
    /// The [measure of seeds](super::Factorised::seeds) in a matrix of this attempt.
    pub seeds: L,
    /// The lanes in which the method wants to try the same step again, as with a new matrix.
    pub is_repeated: Option<L::Mask>,
}

/// What became of an attempt. One that was unreliable or is repeated is neither accepted nor rejected.
#[derive(Clone, Copy)]
pub(crate) struct Fate<L: Lanes> {
    pub attempt: Attempt<L>,
    /// The squared error norm that it was judged by. Other checks may have raised the method's own.
    pub error: L,
    pub accepted: L::Mask,
    pub rejected: L::Mask,
}

/// Runs stages on a batch.
pub(crate) trait Machine<S>: Sized {
    fn run(&mut self, stage: S);

    /// Whether a flag is set in any lane that holds a member.
    fn any(&self, flag: Slot) -> bool;

    /// The machine for a component whose stages `wrap` makes stages of this one.
    fn nested<T>(&mut self, wrap: impl Fn(T) -> S) -> impl Machine<T> {
        Nested { outer: self, wrap }
    }
}

struct Nested<'a, M, W> {
    outer: &'a mut M,
    wrap: W,
}

impl<S, T, M: Machine<S>, W: Fn(T) -> S> Machine<T> for Nested<'_, M, W> {
    #[inline(always)]
    fn run(&mut self, stage: T) {
        self.outer.run((self.wrap)(stage));
    }

    fn any(&self, flag: Slot) -> bool {
        self.outer.any(flag)
    }
}
