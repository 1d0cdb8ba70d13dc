//! One step of Petzold's DASSL: BDF of order `k` with a fixed leading coefficient. Held to `k = 1`,
//! it is the implicit Euler method.
//!
//! The past is `psi_i = t_n - t_(n-i)` and the scaled divided differences `phi_0 = y_n` and
//! `phi_i = psi_1 ... psi_i [y_n, ..., y_(n-i)]`. For a step `h`, with sums over `i <= k`:
//!
//! ```text
//! P_1 = h,  P_(i+1) = psi_i + h                     the next psi
//! beta_i  = (P_1 / psi_1) ... (P_i / psi_i)
//! gamma_i = 1 / P_1 + ... + 1 / P_i
//! y = sum beta_i phi_i,  y' = sum gamma_i beta_i phi_i,  c = (1 + 1/2 + ... + 1/k) / h
//! ```
//!
//! The [corrector] then finds `e`, and the next `phi_i` is `e` plus the sum of
//! `beta_l phi_l` over `l >= i`. Lanes differ in their order only in that `beta_i` is 0 beyond it.

mod control;

use self::control::Control;
use super::context::sum;
use super::corrector::{self, Corrector, Goal};
use super::interpolant::{Centre, Shape};
use super::{
    Attempt, Context, Family, Fate, Interpolant, Machine, Needs, Order, Outline, Problem, Request,
    Work,
};
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::model::Form;

pub(super) const HIGHEST_ORDER: usize = 5;
const GOAL: Goal = Goal { left: 0.33, iterations: 4 };
/// The matrix is renewed when `c` has changed by more than this factor or its reciprocal.
const LARGEST_DRIFT: f64 = 0.6;
/// And after this many steps. DASSL has no such limit, but a matrix that has become far too stiff for
/// one state hides that state's residual from the test for convergence.
const OLDEST_MATRIX: f64 = 20.0;

/// A step of this share of the one before leaves the past as it is.
const SLIVER: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    Predict,
    Corrector(corrector::Stage),
}

#[derive(Debug)]
pub(crate) struct Bdf {
    /// `phi_1` and so on, up to the highest order.
    phi: Vec<Block>,
    psi: Block,
    inverse_psi: Block,
    /// Set while there is no past, and the member's slope stands in for it.
    starting: Slot,
    /// The `c` of the corrector's matrix, and the steps since it was made. That age is infinite for a
    /// matrix that must not be used again.
    c_old: Slot,
    age: Slot,
    control: Control,

    /// Of this attempt: `P_i`, its reciprocal and `beta_i`, each from `i = 1`.
    p: Block,
    inverse_p: Block,
    beta: Block,
    /// The error is this times `e`.
    constant: Slot,
    corrector: Corrector,
    next_phi: Vec<Block>,
    y1: Block,
    slope1: Block,
    /// Set where algebraic states have jumped in an instant.
    jumped: Slot,
    can_jump: bool,
}

impl Family for Bdf {
    /// The highest order.
    type Choice = usize;
    type Stage = Stage;

    fn needs(_: usize) -> Needs {
        Needs {
            form: Form::Implicit,
            is_multistep: true,
            has_stages: true,
            is_explicit: false,
            has_tangents: false,
        }
    }

    fn new(highest: usize, problem: &Problem, layout: &mut Layout) -> Self {
        let (model, n) = (problem.model, problem.model.y.len());
        let [starting, c_old, age] = [(); 3].map(|()| layout.slot(Role::Member));

        Bdf {
            phi: layout.blocks(Role::Member, highest, n),
            psi: layout.block(Role::Member, highest),
            inverse_psi: layout.block(Role::Member, highest),
            starting,
            c_old,
            age,
            control: Control::new(highest, layout),
            p: layout.block(Role::Port, highest),
            inverse_p: layout.block(Role::Port, highest),
            beta: layout.block(Role::Port, highest),
            constant: layout.slot(Role::Port),
            corrector: Corrector::new(GOAL, Role::Member, model, layout),
            next_phi: layout.blocks(Role::Scratch, highest, n),
            y1: layout.block(Role::Scratch, n),
            slope1: layout.block(Role::Scratch, n),
            jumped: layout.slot(Role::Scratch),
            can_jump: model.traits.has_algebraic,
        }
    }

    fn outline(&self) -> Outline {
        let past = self.phi.iter().flat_map(|phi| phi.slots()).map(|slot| (slot, 0.0));
        let own = [(self.starting, 1.0), (self.age, f64::INFINITY)];
        Outline {
            y1: self.y1,
            slope1: Some(self.slope1),
            error: self.corrector.e,
            order: Order::Varying { slot: self.control.order, offset: 0.0 },
            interpolant: Shape { q_count: (self.phi.len() - 1).max(1), centre: Centre::End },
            evaluations: 6,
            fresh: past.chain(own).chain(self.control.fresh()).collect(),
            sites: 0,
            tallies: Vec::new(),
            strain: None,
        }
    }

    /// A batch iterates and factorises as often as its neediest lane. The numbers are fitted to the benchmarks.
    fn work(&self, _order: f64, _interpolates: bool) -> Work {
        Work { evaluations: 2.0, solves: 3.0, factorisations: 0.7, per_state: 100.0, fixed: 900.0 }
    }

    fn prepare(&self, machine: &mut impl Machine<Stage>, request: Request) {
        machine.run(Stage::Predict);
        self.corrector.solve(&mut machine.nested(Stage::Corrector), request.has_factors);
    }

    fn run_stage<L: Lanes>(&self, stage: Stage, cx: &mut Context<L>, frame: &mut [L]) {
        match stage {
            Stage::Predict => self.predict(cx, frame),
            Stage::Corrector(stage) => self.corrector.run(stage, cx, frame),
        }
    }

    fn attempt<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> Attempt<L> {
        let (corrector, e, zero) = (&self.corrector, self.corrector.e, L::splat(0.0));
        corrector.write_solution(frame, self.y1, self.slope1);
        for k in 0..e.len() {
            let mut sum = frame[e.at(k)];
            for (i, (phi, next)) in self.phi.iter().zip(&self.next_phi).enumerate().rev() {
                sum = frame[self.beta.at(i)].mul_add(frame[phi.at(k)], sum);
                frame[next.at(k)] = sum;
            }
        }
        if let Some(interpolant) = cx.interpolant {
            self.interpolate(cx, frame, interpolant);
        }

        let scale = frame[self.constant] * frame[self.constant];
        let mut error = scale * corrector.norm_squared(cx, frame, |k| frame[e.at(k)]);
        if self.can_jump {
            // No step is short enough to follow an algebraic state through a jump.
            let algebraic = &cx.model.algebraic;
            let smooth = |k| if algebraic[k] { zero } else { frame[e.at(k)] };
            let rest = scale * corrector.norm_squared(cx, frame, smooth);
            let jumped = cx.times.is_instant & L::splat(1.0).lt(error);
            (error, frame[self.jumped]) = (L::select(jumped, rest, error), L::flag(jumped));
        }
        if cx.model.traits.has_kink {
            cx.tolerance.weigh(frame, cx.model.y, self.y1);
            let defect = cx.interpolant_error(frame, &[0.5]);
            error = cx.with_second_opinion(error, defect);
        }
        let overflowed = cx.linear.anywhere(!sum(frame, self.y1).is_finite());
        let converged = frame[corrector.converged].is_set() & !overflowed;
        Attempt {
            error: L::select(converged, error, L::splat(f64::NAN)),
            unreliable: frame[corrector.unreliable].is_set(),
            seeds: frame[corrector.seeds],
            // An old matrix gets the blame first.
            is_repeated: Some(!converged & !frame[corrector.renew].is_set()),
        }
    }

    /// The step's error is the miss of a polynomial through earlier steps, in every kind of state.
    fn interpolant_error<L: Lanes>(&self, _: &mut Context<L>, _: &mut [L]) -> L {
        L::splat(0.0)
    }

    /// Takes an accepted step into the past.
    fn conclude<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L], fate: Fate<L>) -> L {
        let (corrector, attempt, one) = (&self.corrector, fate.attempt, L::splat(1.0));
        // A step between two stops that all but coincide would fill the past with rounding noise.
        let sliver = cx.times.size.lt(frame[self.psi.at(0)].abs() * L::splat(SLIVER));
        let accepted = fate.accepted & !(sliver & cx.times.reaches_stop);
        let factor = self.plan(cx, frame, Fate { accepted, ..fate });

        let converged = attempt.error.eq(attempt.error);
        let age = L::select(frame[corrector.renew].is_set(), one, frame[self.age] + one);
        set_where(
            !attempt.unreliable,
            frame,
            self.age,
            L::select(converged, age, L::splat(f64::INFINITY)),
        );

        set_where(!attempt.unreliable, frame, self.c_old, frame[corrector.c_old]);

        let mut continues = accepted;
        set_where(accepted, frame, self.starting, L::splat(0.0));
        if self.can_jump {
            let jumped = accepted & frame[self.jumped].is_set();
            for (slot, value) in self.control.fresh().into_iter().chain([(self.starting, 1.0)]) {
                set_where(jumped, frame, slot, L::splat(value));
            }
            continues = accepted & !jumped;
        }
        let clock = [(self.psi, self.p), (self.inverse_psi, self.inverse_p)];
        let past = self.phi.iter().copied().zip(self.next_phi.iter().copied());
        for (kept, next) in past.chain(clock).chain([(cx.model.slope, self.slope1)]) {
            next.copy_where(continues, kept, frame);
        }
        factor
    }
}

impl Bdf {
    fn predict<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) {
        let (model, corrector, h) = (cx.model, &self.corrector, cx.times.h());
        let (zero, one, starting) = (L::splat(0.0), L::splat(1.0), frame[self.starting].is_set());
        let inverse_h = one / h;
        // The first step pretends that there was one of the same size before it.
        for i in 0..self.phi.len() {
            let steps = (i + 1) as f64;
            set_where(starting, frame, self.psi.at(i), L::splat(steps) * h);
            set_where(starting, frame, self.inverse_psi.at(i), L::splat(1.0 / steps) * inverse_h);
        }

        let (mut p, mut inverse_p, mut beta, mut gamma) = (h, inverse_h, one, zero);
        // Of the lane's own order: the sum 1 + 1/2 + ..., the last h / P_i, and the sum of those.
        let (mut harmonic, mut alpha, mut alphas) = (zero, one, one);
        let (mut slope_weights, mut sigma) = ([zero; HIGHEST_ORDER], [zero, zero, one]);
        for (i, slope_weight) in slope_weights.iter_mut().enumerate().take(self.phi.len()) {
            let (order, used) = ((i + 1) as f64, self.control.reaches(frame, i + 1));
            (frame[self.p.at(i)], frame[self.inverse_p.at(i)]) = (p, inverse_p);
            beta = L::select(used, beta * (p * frame[self.inverse_psi.at(i)]), zero);
            gamma = gamma + inverse_p;
            (frame[self.beta.at(i)], *slope_weight) = (beta, beta * gamma);
            p = frame[self.psi.at(i)] + h;
            inverse_p = one / p;
            harmonic = L::select(used, harmonic + L::splat(1.0 / order), harmonic);
            alpha = L::select(used, h * inverse_p, alpha);
            alphas = L::select(used, alphas + alpha, alphas);
            let shifted = [sigma[1], sigma[2], L::splat(order) * alpha * sigma[2]];
            sigma = std::array::from_fn(|l| L::select(used, shifted[l], sigma[l]));
        }
        frame[self.constant] = alpha.max((alphas - harmonic).abs());
        self.control.set_sigma(frame, sigma);

        for k in 0..model.y.len() {
            set_where(starting, frame, self.phi[0].at(k), h * frame[model.slope.at(k)]);
            let (mut change, mut slope) = (zero, zero);
            for (i, phi) in self.phi.iter().enumerate().rev() {
                change = frame[self.beta.at(i)].mul_add(frame[phi.at(k)], change);
                slope = slope_weights[i].mul_add(frame[phi.at(k)], slope);
            }
            frame[corrector.predicted.at(k)] = frame[model.y.at(k)] + change;
            frame[corrector.predicted_slope.at(k)] = slope;
        }

        let c = harmonic * inverse_h;
        let (new, old) = (c.abs(), frame[self.c_old].abs());
        let keeps = (old * L::splat(LARGEST_DRIFT)).le(new)
            & (new * L::splat(LARGEST_DRIFT)).le(old)
            & frame[self.age].lt(L::splat(if corrector.is_full { 0.0 } else { OLDEST_MATRIX }));

        (frame[corrector.time], frame[corrector.c]) = (cx.times.time(1.0), c);
        frame[corrector.c_old] = L::select(keeps, frame[self.c_old], c);
        frame[corrector.renew] = L::flag(!keeps);

        corrector.begin(cx, frame);
        // The predicted slope may lie beyond a corner that the solution never passes, and Newton's method
        // cannot find its way back into a narrow range.
        for k in (0..model.y.len()).filter(|&k| corrector.is_full && !model.algebraic[k]) {
            frame[corrector.e.at(k)] =
                (frame[model.slope.at(k)] - frame[corrector.predicted_slope.at(k)]) / c;
        }
    }

    /// Multiplies out Newton's form of the polynomial through the next `phi`.
    fn interpolate<L: Lanes>(&self, cx: &Context<L>, frame: &mut [L], interpolant: &Interpolant) {
        let (h, zero) = (cx.times.h(), L::splat(0.0));
        interpolant.set_ends(frame, cx.model.y, self.y1);
        let (first, mut basis) = (interpolant.q()[0], [zero; HIGHEST_ORDER]);
        frame[first.slots()].fill(zero);
        for i in 1..self.phi.len() {
            let (inverse_p, p) = (frame[self.inverse_p.at(i)], frame[self.p.at(i - 1)]);
            let (slope, offset) = (h * inverse_p, p * inverse_p);
            let used = self.control.reaches(frame, i + 1);
            for (power, q) in interpolant.q()[..i].iter().enumerate().rev() {
                let coefficient = match power {
                    0 if i == 1 => -slope,
                    0 => basis[0] * offset,
                    _ => basis[power - 1].mul_add(slope, basis[power] * offset),
                };
                basis[power] = L::select(used, coefficient, zero);
                for k in 0..q.len() {
                    let earlier = if power + 1 == i { zero } else { frame[q.at(k)] };
                    frame[q.at(k)] = basis[power].mul_add(frame[self.next_phi[i].at(k)], earlier);
                }
            }
        }
        // A first step sets out with the true slope, which tells an event which way its function is going.
        let starting = frame[self.starting].is_set();
        for (q, e) in first.slots().zip(self.corrector.e.slots()) {
            set_where(starting, frame, q, -frame[e]);
        }
    }
}
