//! One step of a Rosenbrock method for `M y' = f(t, y)`, from `(t, y0)` with step `h`.
//!
//! With `J = df/dy` and `ft = df/dt` taken at `(t, y0)`, and sums over `j < i`:
//!
//! ```text
//! W     = M / (gamma h) - J
//! Y_i   = y0 + sum a[i][j] u_j
//! W u_i = f(t + c[i] h, Y_i) + M sum (C[i][j] / h) u_j + h d[i] ft
//! ```
//!
//! The methods are stiffly accurate: with `s` the last stage of the step, `y1 = Y_s + u_s`, and `u_s`
//! is the error estimate. The interpolant's coefficients are `q_k = sum H[k][i] u_i`.
//!
//! The derivative of a stage by an input has the same form and the same W, with `dJ u_i` added on the right.

pub(super) mod rodas4;
pub(super) mod rodas4p;
pub(super) mod rodas5p;
pub(super) mod rodas6p;
mod tableau;

use self::tableau::Tableau;
use super::controller::{Controller, LOG_SAFETY};
use super::interpolant::{Centre, Shape};
use super::{
    Attempt, Context, Factorised, Family, Fate, Needs, Order, Outline, Problem, Site, SolveCheck,
    Work,
};
use crate::lanes::{Block, Lanes, Layout, Role};
use crate::model::{Form, ModelTapes, Quantity};

/// The share of a step at which the interpolant is checked.
const CHECKED: [f64; 1] = [0.38];

#[derive(Debug)]
pub(crate) struct Rosenbrock {
    tableau: &'static Tableau,
    u: Vec<Block>,

    /// The right-hand side of the first stage, kept so that its solve can be checked.
    first_rhs: Block,
    /// `f` at the start of the step, for a model with kinks.
    first_f: Option<Block>,
    y1: Block,
    /// `C[i][j] / C[i][0]`. With the first coefficient taken out of the sum, the others need not be divided by `h`.
    ratios: Vec<Vec<f64>>,
    controller: Controller,
}

impl Family for Rosenbrock {
    type Choice = &'static Tableau;
    /// An attempt is one straight run of arithmetic.
    type Stage = ();

    fn needs(_: &Tableau) -> Needs {
        Needs {
            form: Form::ConstantMass,
            is_multistep: false,
            has_stages: false,
            is_explicit: false,
            has_tangents: true,
        }
    }

    fn new(tableau: &'static Tableau, problem: &Problem, layout: &mut Layout) -> Self {
        let states = problem.model.y.len();
        Rosenbrock {
            tableau,
            u: layout.blocks(Role::Scratch, tableau.c.len(), states),

            first_rhs: layout.block(Role::Scratch, states),
            first_f: problem.model.traits.has_kink.then(|| layout.block(Role::Scratch, states)),
            y1: layout.block(Role::Scratch, states),
            ratios: tableau
                .coupling
                .iter()
                .map(|row| row.iter().map(|c| c / row[0]).collect())
                .collect(),
            controller: Controller::new(tableau.order, LOG_SAFETY, layout),
        }
    }

    fn outline(&self) -> Outline {
        Outline {
            y1: self.y1,
            slope1: None,
            error: self.error(),
            order: Order::Fixed(self.tableau.order),
            interpolant: Shape { q_count: self.tableau.dense.len(), centre: Centre::Start },
            evaluations: self.tableau.stages_for_step,
            fresh: self.controller.fresh(),
            sites: self.tableau.c.len(),
            tallies: Vec::new(),
            strain: None,
        }
    }

    fn work(&self, _order: f64, interpolates: bool) -> Work {
        let Tableau { c, stages_for_step, dense, .. } = *self.tableau;
        let (stages, checks) = if interpolates { (c.len(), 1) } else { (stages_for_step, 0) };
        Work {
            evaluations: (stages - 1 + checks) as f64,
            solves: (stages + checks) as f64,
            factorisations: 1.0,
            per_state: (stages * (stages - 1 + checks * dense.len())) as f64,
            fixed: 0.0,
        }
    }

    fn attempt<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> Attempt<L> {
        let Factorised { pivots_held, seeds } = self.step(cx, frame);
        let unreliable = cx.is_unreliable(frame, pivots_held, self.first_rhs, self.u[0]);
        let mut error = cx.step_error(frame, self.y1, self.error());
        if let Some(first_f) = self.first_f.filter(|_| !cx.is_for_tangent()) {
            let defect = self.defect_at_start(cx, frame, first_f);
            error = cx.with_second_opinion(error, defect);
        }
        Attempt { error, unreliable, seeds, is_repeated: None }
    }

    fn interpolant_error<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> L {
        cx.interpolant_error(frame, &CHECKED)
    }

    fn conclude<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L], fate: Fate<L>) -> L {
        self.controller.factor(frame, cx.times.size, fate)
    }
}

impl Rosenbrock {
    /// `y1` minus the embedded solution.
    fn error(&self) -> Block {
        self.u[self.tableau.stages_for_step - 1]
    }

    /// Steps from `y0` to `y1`, and fills in the interpolant if there is one.
    fn step<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L]) -> Factorised<L> {
        let (model, interpolant, h, y0) = (cx.model, cx.interpolant, cx.times.h(), cx.y0());
        let Tableau { gamma, a, coupling, c, d, stages_for_step, dense, .. } = *self.tableau;
        let (n, point, x) = (model.y.len(), model.inputs, model.linear.x);
        let stages =
            if interpolant.is_some() || self.first_f.is_some() { c.len() } else { stages_for_step };
        let inverse_h = L::splat(1.0) / h;

        y0.copy_to(point.state, frame);
        frame[point.time] = cx.times.time(0.0);
        frame[point.shift] = inverse_h * L::splat(1.0 / gamma);
        cx.evaluate_at(Site::Solve(0, self.u[0]), Quantity::Linearisation, frame);
        self.first_f.inspect(|&first_f| model.f.copy_to(first_f, frame));
        let factorised = cx.factor(frame, model.varying, h, gamma);

        for i in 0..stages {
            if i > 0 {
                // The last stages build on the one before, with one more term.
                let (base, from) = if i > 1 && a[i].starts_with(a[i - 1]) {
                    (point.state, i - 1)
                } else {
                    (y0, 0)
                };
                for k in 0..n {
                    frame[point.state.at(k)] =
                        self.add_stages(frame, frame[base.at(k)], a[i], from, k);
                }
                if model.traits.uses_time {
                    frame[point.time] = cx.times.time(c[i]);
                }
                cx.evaluate_at(Site::Solve(i, self.u[i]), Quantity::Rhs, frame);
                if i + 1 == stages_for_step {
                    cx.find_stiffness(frame);
                }
            }
            let factor = L::splat(*coupling[i].first().unwrap_or(&0.0)) * inverse_h;
            if i > 0 {
                model
                    .mass
                    .fill_halo(frame, cx.linear, |frame, l| factor * self.coupled(frame, i, l));
            }
            for k in 0..n {
                frame[x.at(k)] = match i {
                    0 => frame[model.f.at(k)],
                    _ if model.mass.is_unit(k) => {
                        factor.mul_add(self.coupled(frame, i, k), frame[model.f.at(k)])
                    }
                    _ => self.add_coupled_row(model, frame, factor, i, k),
                };
                if let Some(ft) = model.df_dt[k].filter(|_| d[i] != 0.0) {
                    frame[x.at(k)] = (h * L::splat(d[i])).mul_add(frame[ft], frame[x.at(k)]);
                }
            }
            if i == 0 && cx.check == SolveCheck::Refinement {
                x.copy_to(self.first_rhs, frame);
            }
            cx.linear.solve(frame);
            x.copy_to(self.u[i], frame);
            cx.note_rate(Site::Stage(i), frame, |frame, k| {
                match frame[point.shift] * frame[x.at(k)] {
                    rate if i > 0 => factor.neg_mul_add(self.coupled(frame, i, k), rate),
                    rate => rate,
                }
            });
            if i + 1 == stages_for_step {
                for k in 0..n {
                    frame[self.y1.at(k)] = frame[point.state.at(k)] + frame[x.at(k)];
                }
            }
        }

        if let Some(interpolant) = interpolant {
            interpolant.set_ends(frame, y0, self.y1);
            for (q, weights) in interpolant.q().iter().zip(dense) {
                for k in 0..n {
                    frame[q.at(k)] = self.add_stages(frame, L::splat(0.0), weights, 0, k);
                }
            }
        }
        cx.scale_by_lost_stiffness(frame, model.linear.matrix, self.error());
        factorised
    }

    /// The squared norm of how far the interpolant sets out in the wrong direction. That takes no evaluation, and is small
    /// for a very stiff state even where its interpolant is poor.
    #[inline(never)]
    fn defect_at_start<L: Lanes>(&self, cx: &mut Context<L>, frame: &mut [L], first_f: Block) -> L {
        let (model, inverse_h) = (cx.model, L::splat(1.0) / cx.times.h());
        for (k, rate) in model.inputs.rate.slots().enumerate() {
            let change = frame[self.y1.at(k)] - frame[model.y.at(k)];
            frame[rate] = self.add_stages(frame, change, self.tableau.dense[0], 0, k) * inverse_h;
        }
        first_f.copy_to(model.f, frame);
        model.load_residual(frame, cx.linear);
        // What an algebraic equation is off by at the start is not this step's doing, and no shorter one would mend it.
        for k in (0..model.y.len()).filter(|&k| model.algebraic[k]) {
            frame[model.linear.x.at(k)] = L::splat(0.0);
        }
        cx.linear.solve(frame);

        cx.norm_squared(frame, model.linear.x)
    }

    /// `start + sum weights[j] u_j` over `j >= from`, for state `k`.
    #[inline(always)]
    fn add_stages<L: Lanes>(
        &self,
        frame: &[L],
        start: L,
        weights: &[f64],
        from: usize,
        k: usize,
    ) -> L {
        let mut sum = start;
        for (u, &weight) in self.u.iter().zip(weights).skip(from) {
            if weight == 1.0 {
                sum = frame[u.at(k)] + sum;
            } else if weight != 0.0 {
                sum = L::splat(weight).mul_add(frame[u.at(k)], sum);
            }
        }
        sum
    }

    /// `f + M sum (C[i][j] / h) u_j`, for a row `k` of any kind.
    #[inline(never)]
    fn add_coupled_row<L: Lanes>(
        &self,
        model: &ModelTapes,
        frame: &[L],
        factor: L,
        i: usize,
        k: usize,
    ) -> L {
        model.mass.add_times(frame, k, frame[model.f.at(k)], |frame, l| {
            factor * self.coupled(frame, i, l)
        })
    }

    /// `sum (C[i][j] / C[i][0]) u_j`, for state `k`.
    #[inline(always)]
    fn coupled<L: Lanes>(&self, frame: &[L], i: usize, k: usize) -> L {
        let mut sum = frame[self.u[0].at(k)];
        for (&ratio, u) in self.ratios[i].iter().zip(&self.u).skip(1) {
            sum = L::splat(ratio).mul_add(frame[u.at(k)], sum);
        }
        sum
    }
}

#[cfg(test)]
mod tests;
