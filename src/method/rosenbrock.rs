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

use super::{Context, Tableau};
use crate::lanes::{Block, Lanes, Layout, Role};
use crate::linalg::LinearSolver;
use crate::model::Quantity;

#[derive(Debug)]
pub(crate) struct Rosenbrock {
    pub tableau: &'static Tableau,
    u: Vec<Block>,
    /// `C[i][j] / h` for the current stage.
    coupling: Block,
    /// The right-hand side of the first stage, kept so that its solve can be checked.
    pub first_rhs: Block,
    pub y1: Block,
}

impl Rosenbrock {
    pub fn new(tableau: &'static Tableau, states: usize, layout: &mut Layout) -> Self {
        Rosenbrock {
            tableau,
            u: layout.blocks(Role::Scratch, tableau.c.len(), states),
            coupling: layout.block(Role::Scratch, tableau.c.len()),
            first_rhs: layout.block(Role::Scratch, states),
            y1: layout.block(Role::Scratch, states),
        }
    }

    pub fn first_stage(&self) -> Block {
        self.u[0]
    }

    /// `y1` minus the embedded solution.
    pub fn error(&self) -> Block {
        self.u[self.tableau.stages_for_step - 1]
    }

    /// Steps from the model's `y` to `y1`, and fills in the interpolant if there is one.
    /// Returns the verdict of [`LinearSolver::factor`].
    pub fn attempt<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
    ) -> L::Mask {
        let (model, interpolant, h) = (cx.model, cx.interpolant, cx.window.h());
        let Tableau { gamma, a, coupling, c, d, stages_for_step, dense, .. } = *self.tableau;
        let (n, point, x) = (model.y.len(), model.inputs, model.linear.x);
        let stages = if interpolant.is_some() { c.len() } else { stages_for_step };
        let inverse_h = L::splat(1.0) / h;

        model.y.copy_to(point.state, frame);
        frame[point.time] = cx.window.time(0.0);
        frame[point.shift] = inverse_h * L::splat(1.0 / gamma);
        cx.evaluate(Quantity::Linearisation, frame);
        let tame = cx.linear.factor(frame);

        for i in 0..stages {
            if i > 0 {
                // The last stages build on the one before, with one more term.
                let (base, from) = if i > 1 && a[i].starts_with(a[i - 1]) {
                    (point.state, i - 1)
                } else {
                    (model.y, 0)
                };
                for k in 0..n {
                    frame[point.state.at(k)] =
                        self.add_stages(frame, frame[base.at(k)], a[i], from, k);
                }
                if model.traits.uses_time {
                    frame[point.time] = cx.window.time(c[i]);
                }
                cx.evaluate(Quantity::Rhs, frame);
                if i + 1 == stages_for_step {
                    cx.find_stiffness(frame);
                }
            }
            for (j, &coefficient) in coupling[i].iter().enumerate() {
                frame[self.coupling.at(j)] = L::splat(coefficient) * inverse_h;
            }
            let coupled = |frame: &[L], l| self.coupled(frame, i, l);
            if i > 0 {
                model.share_factor(frame, cx.linear, coupled);
            }
            for k in 0..n {
                let mut rhs = frame[model.f.at(k)];
                if i > 0 {
                    rhs = model.add_mass_times(frame, k, rhs, coupled);
                }
                if let Some(ft) = model.df_dt[k].filter(|_| d[i] != 0.0) {
                    rhs = (h * L::splat(d[i])).mul_add(frame[ft], rhs);
                }
                frame[x.at(k)] = rhs;
            }
            if i == 0 {
                x.copy_to(self.first_rhs, frame);
            }
            cx.linear.solve(frame);
            x.copy_to(self.u[i], frame);
            if i + 1 == stages_for_step {
                for k in 0..n {
                    frame[self.y1.at(k)] = frame[point.state.at(k)] + frame[x.at(k)];
                }
            }
        }

        if let Some(interpolant) = interpolant {
            interpolant.set_ends(frame, model.y, self.y1);
            for (q, weights) in interpolant.q().iter().zip(dense) {
                for k in 0..n {
                    frame[q.at(k)] = self.add_stages(frame, L::splat(0.0), weights, 0, k);
                }
            }
        }
        cx.apply_softening(frame, model.linear.matrix, self.error());
        tame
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

    /// `sum (C[i][j] / h) u_j`, for state `k`.
    #[inline(always)]
    fn coupled<L: Lanes>(&self, frame: &[L], i: usize, k: usize) -> L {
        let mut sum = frame[self.coupling.at(0)] * frame[self.u[0].at(k)];
        for j in 1..i {
            sum = frame[self.coupling.at(j)].mul_add(frame[self.u[j].at(k)], sum);
        }
        sum
    }
}
