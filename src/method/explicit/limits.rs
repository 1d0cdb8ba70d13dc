//! Notices a member that needs a method with a matrix: because it is stiff, or has a seed.

use std::f64::consts::LOG2_E;

use super::tableau::{GAMMA, Tableau};
use crate::lanes::{Block, Lanes, Layout, Role, Slot, maths, set_where};
use crate::method::rough::rough_log2;
use crate::method::{Context, Problem};

/// A step is *strained* if its size times the fastest rate is beyond this share of the stability limit.
const SHARE_OF_LIMIT: f64 = 0.8;
/// It is *slightly strained* if its size times a rate of decay is beyond this many times the limit times
/// `tolerance^(1 / order)`. That is a few times the step that would resolve the decay, so it has died away. At tight tolerances
/// it holds the steps back long before it makes them unstable.
const UNRESOLVED: f64 = 5.0;
/// What such a step counts for. A close encounter of two bodies looks the same for a while.
const SLIGHTLY: f64 = 0.125;
/// States that move by less than this many times their errors only jitter.
const JITTER: f64 = 10.0;
/// A step that is not strained makes up for this share of one that is. At the limit, long steps and short ones take turns.
const RELIEF: f64 = 0.25;
/// A small state is suspect while it grows faster than this power of the time, and that power rises.
const STEEPEST_PRODUCT: f64 = 1.5;
const STEEPEST_YOUNG_SEED: f64 = 4.0;
const RISE_OF_POWER: f64 = 0.1;
/// A state that has decayed jitters near its `atol`, so less growth counts than with a stiff method. It is a seed once it has
/// doubled this often, or is about to underflow.
const DOUBLINGS: f64 = 2.0;
const NEARLY_LOST: f64 = 1e-280;

#[derive(Debug)]
pub(super) struct Limits {
    /// The count of strained steps, less the relief of the others. It is infinite after a seed.
    pub strain: Slot,
    /// The suspect doublings of small states, since there last was no small state.
    pub growth: Slot,
    /// The products of a step and a rate that make it strained, and slightly strained.
    unstable: f64,
    unresolved: f64,
}

/// What a step has found at its ends.
pub(super) struct Ends {
    pub first_slope: Block,
    pub error: Block,
    /// Two points at the time of the end, each with its slope.
    pub y1: [Block; 2],
    pub near_y1: [Block; 2],
}

impl Limits {
    pub fn new(tableau: &Tableau, problem: &Problem, layout: &mut Layout) -> Limits {
        let resolving = maths::pow(10.0, -problem.digits / f64::from(tableau.order));
        Limits {
            strain: layout.slot(Role::Member),
            growth: layout.slot(Role::Member),
            unstable: SHARE_OF_LIMIT * tableau.stability_limit,
            unresolved: UNRESOLVED * resolving * tableau.stability_limit,
        }
    }

    /// Takes in the steps that were `accepted`.
    #[inline(never)]
    pub fn update<L: Lanes>(
        &self,
        cx: &mut Context<L>,
        frame: &mut [L],
        ends: Ends,
        accepted: L::Mask,
    ) {
        let mut strain =
            (frame[self.strain] + self.strain_of_step(cx, frame, &ends)).max(L::splat(0.0));
        let watched = (0..cx.model.y.len()).filter(|&k| cx.model.may_multiply[k]);
        if let Some(own) = watched.map(|k| doublings(cx, frame, &ends, k)).reduce(L::max) {
            let growth = L::select(own.lt(L::splat(0.0)), L::splat(0.0), frame[self.growth] + own);
            set_where(accepted, frame, self.growth, growth);
            strain = L::select(L::splat(DOUBLINGS).lt(growth), L::splat(f64::INFINITY), strain);
        }
        set_where(accepted, frame, self.strain, strain);
    }

    /// The two points differ mostly in the fastest mode, so the difference of their slopes gives its rate (Hairer and Wanner).
    fn strain_of_step<L: Lanes>(&self, cx: &Context<L>, frame: &[L], ends: &Ends) -> L {
        let [mut points_squared, mut slopes_squared, mut product] = [L::splat(0.0); 3];
        for (k, allowed) in cx.tolerance.allowed.slots().enumerate() {
            let weight = L::splat(1.0) / frame[allowed];
            let [points, slopes] =
                [0, 1].map(|j| (frame[ends.y1[j].at(k)] - frame[ends.near_y1[j].at(k)]) * weight);
            points_squared = points.mul_add(points, points_squared);
            slopes_squared = slopes.mul_add(slopes, slopes_squared);
            product = points.mul_add(slopes, product);
        }
        let (h, limit) = (cx.times.h(), L::splat(maths::square(self.unstable)));
        let mut is_strained = (points_squared * limit).lt(slopes_squared * h * h);
        if cx.model.traits.has_root {
            is_strained = is_strained | jitters(cx, frame, ends);
        }
        let is_slightly_so = (product * h).lt(points_squared * L::splat(-self.unresolved));
        L::select(
            is_strained,
            L::splat(1.0),
            L::select(is_slightly_so, L::splat(SLIGHTLY), L::splat(-RELIEF)),
        )
    }
}

/// Whether the states that have the largest errors get nowhere. That is how stiffness shows at the zero of a root, whose
/// slope is infinite there but moderate between any two points of a step.
fn jitters<L: Lanes>(cx: &Context<L>, frame: &[L], ends: &Ends) -> L::Mask {
    let [mut errors, mut weighted_moves] = [L::splat(0.0); 2];
    for (k, allowed) in cx.tolerance.allowed.slots().enumerate() {
        let weight = L::splat(1.0) / frame[allowed];
        let error = frame[ends.error.at(k)] * weight;
        let weighted = (frame[ends.y1[0].at(k)] - frame[cx.model.y.at(k)]) * weight * error;
        errors = error.mul_add(error, errors);
        weighted_moves = weighted.mul_add(weighted, weighted_moves);
    }
    weighted_moves.lt(errors * errors * L::splat(JITTER * JITTER))
}

/// How often a small state has doubled by its own doing in a step. It is negative for a state that is large or zero.
#[inline(never)]
fn doublings<L: Lanes>(cx: &Context<L>, frame: &[L], ends: &Ends, k: usize) -> L {
    let (model, size) = (cx.model, frame[cx.model.y.at(k)].abs());
    let small = frame[cx.tolerance.atol[k]] * L::splat(cx.seeds.small);
    let diagonal =
        model.mass.over_diagonal(frame, k, model.varying, model.linear.diagonal(frame, k));
    let mut own = diagonal
        .neg_mul_add(cx.times.h() * L::splat(LOG2_E), L::splat(LOG2_E / GAMMA))
        .max(L::splat(0.0));
    if model.is_known_to_multiply[k] {
        own = own.max(rough_log2(exponential_growth(cx, frame, ends, k, small)));
    }
    // The derivatives of a state that rests at zero can multiply in its place.
    let at_zero = if model.tangents.is_some() {
        L::select(size.eq(L::splat(0.0)), own, L::splat(-1.0))
    } else {
        L::splat(-1.0)
    };
    let own = L::select(size.lt(L::splat(NEARLY_LOST)), L::splat(f64::MAX), own);
    L::select(size.lt(small) & size.is_set(), own, at_zero)
}

/// The factor by which a state has grown like an exponential until it was no longer `small`, or else 1. This sees what the
/// diagonal does not: a loop, and a seed that wakes within the step.
///
/// A product that sets out from zero grows like a fixed power of the time. For a seed that power keeps rising.
fn exponential_growth<L: Lanes>(
    cx: &Context<L>,
    frame: &[L],
    ends: &Ends,
    k: usize,
    small: L,
) -> L {
    let (times, one) = (cx.times, L::splat(1.0));
    let (inverse, y1) = (one / frame[cx.model.y.at(k)], frame[ends.y1[0].at(k)]);
    let [was, is] = [times.begin, times.end]
        .map(|elapsed| (times.earlier + elapsed) * times.interval.direction);
    let (before, after) =
        (was * frame[ends.first_slope.at(k)] * inverse, is * frame[ends.y1[1].at(k)] / y1);
    let least_rise = (times.h() / is).mul_add(L::splat(RISE_OF_POWER), one);
    let grows = L::splat(STEEPEST_PRODUCT).max(before * least_rise).lt(after);
    // While each step doubles the age, the far end of a chain of products is beyond the method's order, and its power means
    // nothing. That of a seed has come up from zero.
    let is_early = (was + was).abs().lt(is.abs());
    let grows = grows & (!is_early | (before.is_set() & before.lt(L::splat(STEEPEST_YOUNG_SEED))));
    // For a state that passes through zero, this is negative.
    let factor = (y1 * inverse).min(small * inverse.abs());
    L::select(grows & one.lt(factor), factor, one)
}
