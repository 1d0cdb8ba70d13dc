//! How a member ended, what it cost, and why it failed if it did.

use std::fmt;

/// How a member ended. It displays as one short word, fit for a column of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It reached the end of its span.
    Success,
    /// An event stopped it. This counts as a success.
    Stopped,
    /// It came to a steady state. This counts as a success.
    Steady,
    /// It failed; [`Member::failure`](crate::Member::failure) has the details.
    Failed(Reason),
    /// The run was cancelled before it ended.
    Cancelled,
}

impl Status {
    /// Whether the member's values can be trusted.
    pub fn is_success(self) -> bool {
        matches!(self, Status::Success | Status::Stopped | Status::Steady)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Status::Success => f.pad("success"),
            Status::Stopped => f.pad("stopped"),
            Status::Steady => f.pad("steady"),
            Status::Failed(reason) => reason.fmt(f),
            Status::Cancelled => f.pad("cancelled"),
        }
    }
}

/// Declares [`Reason`] from a list that gives each its short word, its description and its advice.
macro_rules! reasons {
    ($($(#[$doc:meta])* $name:ident => $words:expr,)*) => {
        /// Why a member failed. It displays as one short word.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Reason { $($(#[$doc])* $name,)* }

        impl Reason {
            /// `ALL[reason as usize]` is `reason`.
            pub(crate) const ALL: &[Reason] = &[$(Reason::$name,)*];

            fn words(self) -> [&'static str; 3] {
                match self { $(Reason::$name => $words,)* }
            }
        }
    };
}

reasons! {
    /// It used up the attempts that [`max_steps`](crate::SolverBuilder::max_steps) allows.
    StepLimit => [
        "step_limit",
        "the step limit was reached",
        "raise `max_steps` or loosen the tolerances; an atol below a state's rounding \
         noise also does this",
    ],
    /// The step that the tolerance asks for is too small to advance the time.
    StepTooSmall => [
        "step_too_small",
        "the step size became too small",
        "see whether the solution blows up there, or runs into a pole",
    ],
    /// A parameter, start value, equation, event function or final output is NaN or infinite.
    NonFinite => [
        "non_finite",
        "a value is NaN or infinite",
        "check the member's inputs, guard logarithms and divisions with `max` or `select`, and rewrite \
         what overflows",
    ],
    /// The equations do not determine the states, even with pivoting.
    SingularMatrix => [
        "singular_matrix",
        "the matrix is singular",
        "with this member's values the index is above 1, or an equation repeats the \
         others; check for parameters and start values that are zero",
    ],
    /// Newton's method found no solution of the algebraic equations, at the start or after a jump.
    NoConsistentStart => [
        "no_consistent_start",
        "no consistent start was found",
        "check that the algebraic equations have a solution, and start their states \
         nearer to it",
    ],
    /// Events passed [`max_events`](crate::SolverBuilder::max_events), or came ever faster.
    TooManyEvents => [
        "too_many_events",
        "there were too many events",
        "raise `max_events`; if the events come ever faster, add one that stops the \
         member first, or add hysteresis",
    ],
    /// A state that was declared [`non_negative`](crate::SolverBuilder::non_negative) cannot stay so.
    NegativeState => [
        "negative_state",
        "a state declared non-negative turns negative",
        "make what removes it vanish at zero, or do not declare it non-negative",
    ],
    /// Its parameters break a [requirement](crate::ModelBuilder::require) of the model.
    InvalidInput => [
        "invalid_input",
        "the parameters are out of range",
        "correct them, or leave the member out",
    ],
    /// A condition flips back and forth without end, and the member cannot slide along it.
    Chattering => [
        "chattering",
        "a condition flips back and forth without end",
        "add hysteresis, or replace the jump by a steep `tanh`",
    ],
    /// A state falls below any `atol` that there can be, and then grows until it matters.
    BelowAtol => [
        "below_atol",
        "a state that is too small to follow grows again",
        "write its equation for its logarithm, or give it a small source", ],
    /// A derivative that [`gradients`](crate::SolverBuilder::gradients) asks for does not exist, or the tolerances cannot
    /// tell that it does.
    NoDerivative => [
        "no_derivative",
        "a derivative does not exist",
        "move the member off that point, or leave the input out of `gradients`; next to a grazing event, tighter \
         tolerances help",
    ],
}

impl Reason {
    /// What to try next.
    pub fn advice(self) -> &'static str {
        self.words()[2]
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.words()[0])
    }
}

/// The work that went into one member.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub(crate) accepted: usize,
    pub(crate) rejected: usize,
    /// The mean, in hundredths.
    pub(crate) order: u16,
    pub(crate) pivoted: bool,
    pub(crate) handed_over: bool,
}

impl Counts {
    /// The steps that were accepted.
    pub fn accepted(self) -> usize {
        self.accepted
    }

    /// The steps that were rejected and tried again.
    pub fn rejected(self) -> usize {
        self.rejected
    }

    /// Accepted and rejected steps together.
    pub fn attempts(self) -> usize {
        self.accepted + self.rejected
    }

    /// The mean order of the accepted steps, to two decimals. It is 0 if there are none.
    pub fn mean_order(self) -> f64 {
        f64::from(self.order) / 100.0
    }

    /// Whether the model's fixed elimination order did not suit this member, so that it was solved
    /// alone, with pivoting. That is as accurate, but far slower.
    ///
    /// [Subdomains](crate::SolverBuilder::subdomains) always pivot. There it says that the member was solved a
    /// second time, with every step held to one solution of its algebraic equations.
    pub fn pivoted(self) -> bool {
        self.pivoted
    }

    /// Whether an explicit method gave it up, because it turned stiff or met trouble that takes a matrix. A Rosenbrock method
    /// has then solved it from its start, and the other counts are that method's.
    pub fn handed_over(self) -> bool {
        self.handed_over
    }
}

/// The linear algebra and the messages that went into a member that was solved in
/// [subdomains](crate::SolverBuilder::subdomains). None of it depends on the number of threads or ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BandCounts {
    pub(crate) factorisations: usize,
    pub(crate) solves: usize,
    pub(crate) iterations: usize,
    pub(crate) most_iterations: usize,
    pub(crate) exchanges: usize,
    pub(crate) reductions: usize,
}

impl BandCounts {
    /// The matrices that were factorised.
    pub fn factorisations(self) -> usize {
        self.factorisations
    }

    /// The linear systems that were solved.
    pub fn solves(self) -> usize {
        self.solves
    }

    /// The [`Krylov`](crate::Krylov) iterations in all solves together.
    pub fn iterations(self) -> usize {
        self.iterations
    }

    /// Those in the solve that took the most.
    pub fn most_iterations(self) -> usize {
        self.most_iterations
    }

    /// How often each thread or rank exchanges values with its neighbours.
    pub fn exchanges(self) -> usize {
        self.exchanges
    }

    /// How often all of them combine values.
    pub fn reductions(self) -> usize {
        self.reductions
    }
}

/// The account of a failed member. It displays as one sentence, with advice.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub(crate) reason: Reason,
    pub(crate) time: f64,
    pub(crate) culprit: String,
    pub(crate) counts: Counts,
    /// Whether it happened in an earlier solve of a chain.
    pub(crate) inherited: bool,
}

impl Failure {
    /// Why the member failed.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The time of its last good state.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state, equation, parameter, output or event that is most to blame, in words.
    pub fn culprit(&self) -> &str {
        &self.culprit
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [_, description, advice] = self.reason.words();
        let Counts { accepted, rejected, .. } = self.counts;
        if self.inherited {
            f.write_str("in an earlier solve, ")?;
        }
        write!(f, "{description} at t = {:?}", self.time)?;
        write!(f, ", after {accepted} accepted and {rejected} rejected steps")?;
        write!(f, "; most to blame: {}; {advice}", self.culprit)
    }
}

impl std::error::Error for Failure {}
