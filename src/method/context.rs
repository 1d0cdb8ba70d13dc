//! What every method works with during an attempt, and the checks that they share.

use super::{Factorised, Interpolant, Pass, SeedScreen, Site, StepTimes, Tolerance};
use crate::lanes::maths::square;
use crate::lanes::{Block, Lanes};
use crate::linalg::Linear;
use crate::model::{ModelTapes, Quantity};

/// A solve is unreliable if refining it moves a state by more than this share of its tolerance.
const LARGEST_REFINEMENT: f64 = 0.01;
/// In tolerances, for a second opinion. A step without a kink seldom comes near it.
const LARGEST_DEFECT: f64 = 5.0;
/// Where in a step algebraic states that follow the time are checked, since nothing else watches
/// them. The points are uneven, so that no period has zeros at them all.
const CHECKED_WHEN_FORCED: [f64; 3] = [0.17, 0.47, 0.82];

/// How a step finds out that the fixed elimination order does not suit a lane's matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SolveCheck {
    /// By a pivot that grew. That is nearly free, but can be a false alarm. A solver that pivots passes it.
    PivotGrowth,
    /// By a step of iterative refinement.
    Refinement,
}

pub(crate) struct Context<'a, L: Lanes> {
    pub model: &'a ModelTapes,
    pub tolerance: &'a Tolerance,
    pub seeds: &'a SeedScreen,
    pub linear: Linear<'a, L>,
    pub check: SolveCheck,
    /// If not, a state that overflows may be accepted. It stays infinite or NaN from then on.
    pub rejects_overflow: bool,
    /// `None` if the attempt needs none.
    pub interpolant: Option<&'a Interpolant>,
    pub times: StepTimes<L>,
    pub pass: Pass<'a>,
}

impl<L: Lanes> Context<'_, L> {
    pub fn evaluate(&mut self, quantity: Quantity, frame: &mut [L]) {
        self.model.evaluate(quantity, frame, self.linear);
    }

    /// The same at one of an attempt's sites, in a method that can be run for tangents.
    #[inline(never)]
    pub fn evaluate_at(&mut self, site: Site, quantity: Quantity, frame: &mut [L]) {
        match self.pass {
            Pass::Plain => self.evaluate(quantity, frame),
            Pass::Leading(trail, maps) => {
                self.evaluate(quantity, frame);
                maps.rhs_weights.copy_to(trail.at(site).0, frame);
            }
            Pass::Tangent(trail, maps) => {
                if quantity == Quantity::Linearisation {
                    maps.linearisation(frame);
                }
                let (weights, rate) = trail.at(site);
                maps.residual(frame, weights, rate, trail.solution_at(site));
            }
        }
    }

    /// Says that M multiplies `rate(k)` in the equation `f - M rate` of a site.
    #[inline(always)]
    pub fn note_rate(&self, site: Site, frame: &mut [L], rate: impl Fn(&[L], usize) -> L) {
        if let Pass::Leading(trail, _) = self.pass {
            trail.at(site).1.slots().enumerate().for_each(|(k, slot)| frame[slot] = rate(frame, k));
        }
    }

    pub fn is_for_tangent(&self) -> bool {
        matches!(self.pass, Pass::Tangent(..))
    }

    /// What the step starts from: the member's state, or a tangent.
    pub fn y0(&self) -> Block {
        if let Pass::Tangent(trail, _) = self.pass { trail.y0 } else { self.model.y }
    }

    /// Makes `f - M y'` at the model's point the linear system's right-hand side.
    pub fn load_residual(&mut self, frame: &mut [L]) {
        self.evaluate(Quantity::Rhs, frame);
        self.model.load_residual(frame, self.linear);
    }

    pub fn norm_squared(&mut self, frame: &[L], error: Block) -> L {
        self.tolerance.norm_squared(frame, error, self.linear)
    }

    /// See [`SeedScreen::factor`]. A tangent finds the factors in place.
    pub fn factor(&mut self, frame: &mut [L], varying: Block, h: L, gamma: f64) -> Factorised<L> {
        if self.is_for_tangent() {
            return Factorised {
                pivots_held: L::splat(1.0).is_set(),
                seeds: L::splat(f64::INFINITY),
            };
        }
        self.seeds.factor(self.model, frame, self.linear, varying, h, gamma)
    }

    /// The lanes whose factors cannot be trusted, going by what factorising returned and by the
    /// solve of one system.
    pub fn is_unreliable(
        &mut self,
        frame: &mut [L],
        pivots_held: L::Mask,
        rhs: Block,
        solution: Block,
    ) -> L::Mask {
        match self.check {
            SolveCheck::PivotGrowth => !pivots_held,
            SolveCheck::Refinement if self.model.traits.explicit => {
                !pivots_held & self.refinement_matters(frame, rhs, solution)
            }
            SolveCheck::Refinement => self.refinement_matters(frame, rhs, solution),
        }
    }

    fn refinement_matters(&mut self, frame: &mut [L], rhs: Block, solution: Block) -> L::Mask {
        let system = &self.model.linear;
        system.residual(frame, rhs, solution);
        self.linear.solve(frame);
        // The end of the step may be NaN for reasons of its own, so it cannot set the scale. This
        // solution can: a wild trial step is then rejected rather than blamed on the factors.
        self.tolerance.weigh(frame, self.model.y, solution);
        let fine = self.tolerance.within(frame, LARGEST_REFINEMENT, |k| frame[system.x.at(k)]);
        !fine & sum(frame, rhs).is_finite()
    }

    /// Enlarges the `error` in each state by as much as it is less stiff at the model's point than the
    /// matrix `used` has it. A matrix from before a valve closed would otherwise damp the error away, along
    /// with the state's true motion.
    pub fn allow_for_lost_stiffness(
        &mut self,
        frame: &mut [L],
        used: Block,
        shift: L,
        error: Block,
    ) {
        frame[self.model.inputs.shift] = shift;
        self.find_stiffness(frame);
        self.scale_by_lost_stiffness(frame, used, error);
    }

    /// Evaluates those diagonal entries, which shares most of its work with `f` at the same point.
    pub fn find_stiffness(&mut self, frame: &mut [L]) {
        if self.model.traits.can_lose_stiffness && !self.is_for_tangent() {
            self.evaluate(Quantity::Stiffness, frame);
        }
    }

    /// Compares the entries that [`Self::find_stiffness`] found with those of the matrix `used`.
    pub fn scale_by_lost_stiffness(&self, frame: &mut [L], used: Block, error: Block) {
        let (model, one) = (self.model, L::splat(1.0));
        for (&(i, entry), now) in model.collapsible.iter().zip(model.diagonal.slots()) {
            let ratio = (frame[used.at(entry)] / frame[now]).abs();
            let counts = one.lt(ratio) & ratio.is_finite() & !self.times.is_instant;
            frame[error.at(i)] = frame[error.at(i)] * L::select(counts, ratio, one);
        }
    }

    /// The squared norm of the error in a step to `y1`, or NaN.
    pub fn step_error(&mut self, frame: &mut [L], y1: Block, error: Block) -> L {
        self.tolerance.weigh_step(frame, self.y0(), y1);
        let error = self.norm_squared(frame, error);
        if !self.rejects_overflow {
            return error;
        }
        // A state that overflowed is allowed an infinite error. Times zero, that makes this NaN.
        self.linear.largest(sum(frame, self.tolerance.allowed).mul_add(L::splat(0.0), error))
    }

    /// A squared error, raised if a squared `defect` of the interpolant belies it. For a kink at certain places in a step, a
    /// method's own estimate is zero.
    pub fn with_second_opinion(&self, error: L, defect: L) -> L {
        L::select(
            self.times.is_instant,
            error,
            (defect * L::splat(1.0 / square(LARGEST_DEFECT))).max(error),
        )
    }

    /// The squared norm of the defect `f - M y'` at the model's point. Solving with the step's matrix
    /// turns the defect into a distance from the solution.
    pub fn defect(&mut self, frame: &mut [L]) -> L {
        self.solve_for_defect(frame);
        self.norm_squared(frame, self.model.linear.x)
    }

    /// Leaves that distance in the linear system's `x`.
    pub fn solve_for_defect(&mut self, frame: &mut [L]) {
        self.load_residual(frame);
        self.linear.solve(frame);
    }

    /// The squared error norm of the interpolant, from its defects at some shares of the step. A
    /// one-step method's estimate is blind to what algebraic and very stiff states do on the way.
    pub fn interpolant_error(&mut self, frame: &mut [L], shares: &[f64]) -> L {
        self.interpolant
            .map_or(L::splat(0.0), |interpolant| self.defects_of(interpolant, frame, shares))
    }

    /// The same for any interpolant.
    pub fn defects_of(&mut self, interpolant: &Interpolant, frame: &mut [L], shares: &[f64]) -> L {
        let (model, point) = (self.model, self.model.inputs);
        let shares = if model.traits.explicit || !model.traits.uses_time {
            shares
        } else {
            &CHECKED_WHEN_FORCED
        };
        let (inverse_h, mut total) = (L::splat(1.0) / self.times.h(), L::splat(0.0));
        for (k, &share) in shares.iter().enumerate() {
            interpolant.values_at(frame, share, point.state);
            interpolant.slopes_at(frame, share, |weight| weight * inverse_h, point.rate);
            frame[point.time] = self.times.time(share);
            self.evaluate_at(Site::Check(k), Quantity::Rhs, frame);
            self.note_rate(Site::Check(k), frame, |frame, k| frame[point.rate.at(k)]);
            model.load_residual(frame, self.linear);
            self.linear.solve(frame);
            total = total + self.norm_squared(frame, model.linear.x);
        }
        total
    }
}

#[inline(never)]
pub(super) fn sum<L: Lanes>(frame: &[L], block: Block) -> L {
    block.slots().skip(1).fold(frame[block.at(0)], |sum, slot| sum + frame[slot])
}
