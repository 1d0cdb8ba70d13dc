//! One step of an explicit Runge-Kutta method for `y' = f(t, y)`, from `(t, y0)` with step `h`.
//!
//! With sums over `j < i`:
//!
//! ```text
//! Y_i = y0 + h sum a[i][j] k_j
//! k_i = f(t + c[i] h, Y_i)
//! ```
//!
//! The last stage of the step is `y1` itself. The error estimate is `h sum e[i] k_i`, and the interpolant's coefficients are
//! `q_l = h sum H[l][i] k_i`.
//!
//! These methods are compiled for a system whose matrix is cut down to its diagonal. That is no part of the step. It serves the
//! checks that all methods share, and the [limits] say when a member needs more.

pub(super) mod dop853;
mod limits;
mod tableau;
pub(super) mod tsit5;

use self::limits::{Ends, Limits};
use self::tableau::{GAMMA, Tableau};
use super::controller::Controller;
use super::interpolant::{Centre, Shape};
use super::{
    Attempt, Context, Family, Fate, Interpolant, Needs, Order, Outline, Problem, Site, Work,
};
use crate::lanes::{Block, Lanes, Layout, Role, maths};
use crate::model::{Form, Quantity};

/// The share of a step at which the interpolant is checked.
const CHECKED: [f64; 1] = [0.38];
/// Where it is checked for a second opinion. A long step may hold several kinks.
const CHECKED_FOR_KINKS: [f64; 3] = [0.13, 0.47, 0.82];
/// The weight of the coarse estimate, as in DOP853.
const COARSE_WEIGHT: f64 = 0.01;

#[derive(Debug)]
pub(crate) struct Explicit {
    tableau: &'static Tableau,
    k: Vec<Block>,
    /// The point of the stage before `y1`.
    near_y1: Block,
    y1: Block,
    error: Block,
    /// For a model with kinks, which needs one in every step.
    own_interpolant: Option<Interpolant>,
    controller: Controller,
    limits: Limits,
}

impl Family for Explicit {
    type Choice = &'static Tableau;
    /// An attempt is one straight run of arithmetic.
    type Stage = ();

    fn needs(_: &Tableau) -> Needs {
        Needs {
            form: Form::ConstantMass,
            is_multistep: false,
            has_stages: false,
            is_explicit: true,
            has_tangents: true,
        }
    }

    fn new(tableau: &'static Tableau, problem: &Problem, layout: &mut Layout) -> Self {
        let (model, states) = (problem.model, problem.model.y.len());
        let [near_y1, y1, error] = [(); 3].map(|()| layout.block(Role::Scratch, states));
        let own_interpolant = model
            .traits
            .has_kink
            .then(|| Interpolant::new(shape(tableau), states, Role::Scratch, layout));
        Explicit {
            tableau,
            k: layout.blocks(Role::Scratch, tableau.c.len(), states),
            near_y1,
            y1,
            error,
            own_interpolant,
            controller: Controller::new(tableau.order, maths::log2(tableau.safety), layout)
                .with_caution(layout),
            limits: Limits::new(tableau, problem, layout),
        }
    }

    fn outline(&self) -> Outline {
        Outline {
            y1: self.y1,
            slope1: None,
            error: self.error,
            order: Order::Fixed(self.tableau.order),
            interpolant: shape(self.tableau),
            evaluations: self.tableau.stages_for_step,
            fresh: self.controller.fresh(),
            sites: self.tableau.c.len(),
            tallies: vec![self.limits.strain, self.limits.growth],
            strain: Some(self.limits.strain),
        }
    }

    fn work(&self, _order: f64, interpolates: bool) -> Work {
        let Tableau { a, error, coarse_error, dense, .. } = *self.tableau;
        let kinks = if self.own_interpolant.is_some() { CHECKED_FOR_KINKS.len() } else { 0 };
        let interpolates = interpolates || self.own_interpolant.is_some();
        let (stages, dense) = (self.stages(interpolates), if interpolates { dense } else { &[] });
        let rows = a[..stages].iter().chain(dense).copied().chain([error, coarse_error]);
        Work {
            evaluations: (stages - 1 + usize::from(interpolates) + kinks) as f64,
            per_state: rows.flatten().filter(|&&weight| weight != 0.0).count() as f64
                + stages as f64,
            ..Work::default()
        }
    }

    fn attempt<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> Attempt<L> {
        self.step(cx, frame);
        let mut error = self.estimate_error(cx, frame);
        if let Some(own) = self.own_interpolant.as_ref().filter(|_| !cx.is_for_tangent()) {
            self.interpolate(cx, frame, own);
            let defect = cx.defects_of(own, frame, &CHECKED_FOR_KINKS);
            error = cx.with_second_opinion(error, defect);
        }
        // Seeds are among the limits.
        let seeds = L::splat(f64::INFINITY);
        Attempt { error, unreliable: L::splat(0.0).is_set(), seeds, is_repeated: None }
    }

    fn interpolant_error<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> L {
        cx.interpolant_error(frame, &CHECKED)
    }

    fn conclude<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L], fate: Fate<L>) -> L {
        let last = self.tableau.stages_for_step - 1;
        let ends = Ends {
            first_slope: self.k[0],
            error: self.error,
            y1: [self.y1, self.k[last]],
            near_y1: [self.near_y1, self.k[last - 1]],
        };
        self.limits.update(cx, frame, ends, fate.accepted);
        self.controller.factor(frame, cx.times.size, fate)
    }
}

fn shape(tableau: &Tableau) -> Shape {
    Shape { q_count: tableau.dense.len(), centre: Centre::Start }
}

impl Explicit {
    fn stages(&self, interpolates: bool) -> usize {
        if interpolates { self.k.len() } else { self.tableau.stages_for_step }
    }

    /// Steps from `y0` to `y1`, and fills in the interpolant if there is one.
    fn step<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) {
        let (model, point, h) = (cx.model, cx.model.inputs, cx.times.h());
        let Tableau { a, c, stages_for_step, .. } = *self.tableau;

        cx.y0().copy_to(point.state, frame);
        frame[point.time] = cx.times.time(0.0);
        frame[point.shift] = L::splat(1.0 / GAMMA) / h;
        cx.evaluate_at(Site::Stage(0), Quantity::Linearisation, frame);
        if !cx.is_for_tangent() {
            cx.linear.factor(frame);
        }

        for i in 0..self.stages(cx.interpolant.is_some() || self.own_interpolant.is_some()) {
            if i > 0 {
                self.combine(frame, Some(cx.y0()), h, a[i], point.state);
                if model.traits.uses_time {
                    frame[point.time] = cx.times.time(c[i]);
                }
                cx.evaluate_at(Site::Stage(i), Quantity::Rhs, frame);
            }
            model.mass.divide(frame, model.f, self.k[i]);
            cx.note_rate(Site::Stage(i), frame, |frame, k| frame[self.k[i].at(k)]);
            if i + 2 == stages_for_step {
                point.state.copy_to(self.near_y1, frame);
            } else if i + 1 == stages_for_step {
                point.state.copy_to(self.y1, frame);
            }
        }
        cx.interpolant.inspect(|interpolant| self.interpolate(cx, frame, interpolant));
    }

    /// The squared error norm. A coarse estimate shows how quickly the orders converge, and so how far the fine one
    /// overstates the error of the step itself.
    fn estimate_error<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> L {
        let (Tableau { error, coarse_error, .. }, h) = (self.tableau, cx.times.h());
        self.combine(frame, None, h, error, self.error);
        let fine = cx.step_error(frame, self.y1, self.error);
        if coarse_error.is_empty() {
            return fine;
        }
        self.combine(frame, None, h, coarse_error, cx.model.linear.x);
        let coarse = cx.norm_squared(frame, cx.model.linear.x);
        fine * (fine / coarse.mul_add(L::splat(COARSE_WEIGHT), fine + L::splat(1e-100)))
    }

    fn interpolate<L: Lanes>(&self, cx: &Context<L>, frame: &mut [L], interpolant: &Interpolant) {
        interpolant.set_ends(frame, cx.y0(), self.y1);
        for (&q, weights) in interpolant.q().iter().zip(self.tableau.dense) {
            self.combine(frame, None, cx.times.h(), weights, q);
        }
    }

    /// Writes `base + h sum weights[j] k_j` to `target`.
    #[inline(never)]
    fn combine<L: Lanes>(
        &self,
        frame: &mut [L],
        base: Option<Block>,
        h: L,
        weights: &[f64],
        target: Block,
    ) {
        for state in 0..target.len() {
            let mut sum = L::splat(weights[0]) * frame[self.k[0].at(state)];
            for (k, &weight) in self.k.iter().zip(weights).skip(1).filter(|term| *term.1 != 0.0) {
                sum = L::splat(weight).mul_add(frame[k.at(state)], sum);
            }
            frame[target.at(state)] = match base {
                Some(base) => h.mul_add(sum, frame[base.at(state)]),
                None => h * sum,
            };
        }
    }
}

#[cfg(test)]
mod tests;
