//! The step kernel: attempts a step in every lane, judges it, and keeps it under a mask.

use super::basis::Basis;
use super::branch::Branch;
use super::clock::is_too_small;
use super::crossings::{Crossings, FINEST_RESOLVED, Screening};
use super::features::{FeatureCheck, Resolution};
use super::growth;
use super::handle::Kernel;
use super::phase::{Mode, Phase, Stages, Tried};
use super::sampler::Sampler;
use super::steady::Steadiness;
use super::tangent_step::TangentStep;
use crate::engine::Frame;
use crate::lanes::{Lanes, Layout, Role, Slot, set_where};
use crate::linalg::Linear;
use crate::method::{
    Context, Family, Fate, Interpolant, Order, Outline, Pass, Request, StepTimes, Stepper,
};

/// With regularisers or an explicit method, a lane is signalled after every so many attempts. It is a power of two.
pub(crate) const PATIENCE: f64 = 2048.0;
/// An ODE's interpolant is used for saving while its error is within this many tolerances.
const ROUGHEST: f64 = 3.0;

pub(crate) struct Step {
    pub method: Stepper,
    pub outline: Outline,
    pub attempts: Slot,
    pub accepted: Slot,
    /// The sum of the accepted steps' orders, for a method that varies its order.
    pub order_sum: Option<Slot>,
    /// Those three, and the method's own tallies. They start at zero.
    pub counters: Vec<Slot>,
    /// 1 for a lane that needs attention, other than for a save point, and -1 for one that only has a seed.
    pub signal: Slot,
    /// Set for a lane whose attempt did not count, because its solves cannot be trusted.
    pub unreliable: Slot,
    /// The measure of seeds. A lane is signalled where it is below [`Step::seed_threshold`].
    pub seeds: Slot,
    /// The size of the last attempt if it was accepted, and otherwise 0.
    pub taken: Slot,
    pub crossings: Crossings,
    pub features: Option<FeatureCheck>,
    pub steadiness: Option<Steadiness>,
    pub tangents: Option<TangentStep>,
    has_sides: bool,
    watched_for_rises: Vec<usize>,
    sampler: Sampler,
    branch: Option<Branch>,
}

/// What samples along an attempt have shown, for a model that has something to sample.
struct Seen<L: Lanes> {
    crossings: Option<Screening<L>>,
    features: Option<Resolution<L>>,
}

impl Kernel for Step {
    type Variant = Phase;

    fn run<L: Lanes>(&self, phase: Phase, basis: &Basis, frame: &mut [L], linear: Linear<L>) {
        let (Phase::Stage(_, mode)
        | Phase::Lead(mode)
        | Phase::Tangent(mode)
        | Phase::Finish(mode)) = phase
        else {
            return basis.move_to_present(frame, linear);
        };
        let cx = &mut Context {
            model: &basis.model,
            tolerance: &basis.tolerance,
            seeds: &basis.seeds,
            linear,
            check: mode.check,
            rejects_overflow: mode.is_strict,
            interpolant: self.interpolant(basis, mode),
            times: basis.clock.next_attempt(frame),
            pass: Pass::Plain,
        };
        match (phase, &self.tangents) {
            (Phase::Stage(stage, _), _) => self.method.run_stage(stage, cx, frame),
            (Phase::Lead(_), Some(tangents)) => {
                tangents.lead(&self.method, self.outline.y1, mode, cx, frame)
            }
            (Phase::Tangent(_), Some(tangents)) => {
                tangents.follow(&self.method, self.outline.y1, mode, cx, frame)
            }
            _ => self.finish(mode, basis, cx, frame),
        }
    }
}

impl Step {
    pub fn new(
        method: Stepper,
        basis: &Basis,
        sampler: Sampler,
        branch: Option<Branch>,
        layout: &mut Layout,
    ) -> Self {
        let outline = method.outline();
        let [attempts, accepted] = [(); 2].map(|()| layout.slot(Role::Member));
        let order_sum =
            matches!(outline.order, Order::Varying { .. }).then(|| layout.slot(Role::Member));
        Step {
            attempts,
            accepted,
            order_sum,
            counters: [&[attempts, accepted], order_sum.as_slice(), &outline.tallies].concat(),
            signal: layout.slot(Role::Port),
            unreliable: layout.slot(Role::Port),
            seeds: layout.slot(Role::Port),
            taken: layout.slot(Role::Port),
            crossings: Crossings::new(&basis.system, layout),
            features: FeatureCheck::new(basis, &outline, layout),
            watched_for_rises: growth::watched_for_rises(basis),
            has_sides: !basis.system.hazards.sides.is_empty(),
            steadiness: basis
                .settings
                .steady_for
                .map(|_| Steadiness::new(basis.model.y.len(), layout)),
            tangents: TangentStep::new(basis, layout),
            method,
            outline,
            sampler,
            branch,
        }
    }

    /// A lane of an explicit method is signalled at this [strain](Outline::strain). At the limit of stability the states jitter
    /// by their tolerance, so a member that is to end once it is steady cannot stay there.
    pub fn strain_threshold(basis: &Basis) -> f64 {
        if basis.settings.steady_for.is_some() { 2.0 } else { 12.0 }
    }

    /// Leaves room for rounding in a pivot that equals the shift.
    pub fn seed_threshold(basis: &Basis) -> f64 {
        (1.0 - 1e-6) * basis.seeds.unit()
    }

    fn interpolant<'a>(&'a self, basis: &'a Basis, mode: Mode) -> Option<&'a Interpolant> {
        let sketch = self
            .features
            .as_ref()
            .and_then(|check| check.sketch.as_ref())
            .filter(|_| !mode.interpolates);
        sketch.or(self.needs_interpolant(mode).then_some(&basis.interpolant))
    }

    pub fn needs_interpolant(&self, mode: Mode) -> bool {
        mode.interpolates || self.features.as_ref().is_some_and(|check| check.needs_interpolant)
    }

    /// Runs what comes before the method's stages.
    #[inline]
    pub fn begin(&self, stages: &mut Stages<impl FnMut(Phase, &mut Frame)>) {
        if self.has_sides {
            (stages.run)(Phase::TakeSides, stages.frame);
        }
    }

    /// Runs all phases of one attempt. `has_factors` says that nothing has touched the factors or the lanes
    /// since the last.
    #[inline]
    pub fn attempt(&self, mut stages: Stages<impl FnMut(Phase, &mut Frame)>, has_factors: bool) {
        let request =
            Request { wants_interpolant: self.needs_interpolant(stages.mode), has_factors };
        self.begin(&mut stages);
        self.method.prepare(&mut stages, request);
        match &self.tangents {
            None => stages.finish(),
            Some(tangents) => self.finish_with(tangents, stages),
        }
    }

    #[inline(never)]
    fn finish_with(
        &self,
        tangents: &TangentStep,
        mut stages: Stages<impl FnMut(Phase, &mut Frame)>,
    ) {
        tangents.attempt(&mut stages);
        stages.finish();
        let stayed = stages.lanes.without(stages.frame.lanes_set(self.taken));
        tangents.undo(stages.frame, stayed);
    }

    fn finish<L: Lanes>(&self, mode: Mode, basis: &Basis, cx: &mut Context<L>, frame: &mut [L]) {
        let Tried { attempt, between } = match &self.tangents {
            None => Tried { attempt: self.method.attempt(cx, frame), between: None },
            Some(tangents) => tangents.gather(frame),
        };
        let mut error = attempt.error;
        if mode.interpolates {
            let between = between.unwrap_or_else(|| self.method.interpolant_error(cx, frame));
            error = self.judge_interpolant(mode, basis, &cx.times, frame, [error, between]);
        }
        let seen = Seen {
            crossings: (!basis.system.events.is_empty())
                .then(|| self.crossings.screen(basis, cx, frame)),
            features: self
                .features
                .as_ref()
                .map(|check| check.check(basis, cx, frame, self.outline.y1)),
        };
        error = self.apply_vetoes(basis, cx, frame, &seen, error);
        if self.outline.strain.is_none() && basis.system.part.is_none() {
            let shows_seed =
                attempt.seeds.lt(L::splat(Step::seed_threshold(basis))) & !cx.times.is_instant;
            if let Some(escapes) =
                growth::lets_seed_escape(basis, frame, self.outline.y1, shows_seed)
            {
                error = self.veto(escapes, error);
            }
        }
        if let Some(branch) = self.branch.filter(|_| mode.is_strict) {
            error = self.hold_to_branch(branch, cx, frame, error);
        }

        let counts = attempt
            .is_repeated
            .map_or(!attempt.unreliable, |repeated| !(repeated | attempt.unreliable));
        let passes = error.le(L::splat(1.0));
        let fate = Fate { attempt, error, accepted: counts & passes, rejected: counts & !passes };
        let accepted = fate.accepted;
        if let (Some(sum), Order::Varying { slot, offset }) = (self.order_sum, self.outline.order) {
            set_where(accepted, frame, sum, frame[sum] + (frame[slot] + L::splat(offset)));
        }
        let seeds = growth::with_rises(
            basis,
            frame,
            &self.watched_for_rises,
            self.outline.y1,
            &cx.times,
            &fate,
        );
        let seeds = if basis.system.part.is_some() { -cx.linear.largest(-seeds) } else { seeds };
        frame[self.seeds] = seeds;
        frame[self.taken] = L::select(accepted, cx.times.size, L::splat(0.0));
        let next = self.next_size(basis, cx, frame, &seen, fate);
        set_where(counts, frame, basis.clock.step_size, next);
        set_where(counts, frame, self.attempts, frame[self.attempts] + L::splat(1.0));
        set_where(accepted, frame, self.accepted, frame[self.accepted] + L::splat(1.0));
        set_where(accepted, frame, basis.clock.elapsed, cx.times.end);
        self.outline.y1.copy_where(accepted, basis.model.y, frame);

        let mut signal = attempt.unreliable;
        if let Some(Screening { near, .. }) = seen.crossings {
            frame[self.crossings.near] = L::flag(accepted & near);
            signal = signal | (accepted & near);
        }
        if let Some(strain) = self.outline.strain {
            signal = signal | L::splat(Step::strain_threshold(basis)).le(frame[strain]);
        }
        if let Some(steadiness) = &self.steadiness {
            signal = signal
                | steadiness.update(
                    basis,
                    frame,
                    cx.linear,
                    accepted,
                    self.tangents.as_ref().map(|tangents| tangents.moved),
                );
        }
        self.raise_flags(mode, basis, frame, signal);
        frame[self.unreliable] = L::flag(attempt.unreliable);
    }

    /// Events need a sound interpolant in every step, and the save points of a DAE in theirs. An ODE's
    /// steps must not depend on its save points, so a rough interpolant is only reported.
    fn judge_interpolant<L: Lanes>(
        &self,
        mode: Mode,
        basis: &Basis,
        times: &StepTimes<L>,
        frame: &mut [L],
        [error, between]: [L; 2],
    ) -> L {
        let (sampler, &StepTimes { begin, end, size, is_instant, reaches_stop, .. }) =
            (&self.sampler, times);
        (frame[sampler.begin], frame[sampler.size]) = (begin, size);
        let between = L::select(is_instant, L::splat(0.0), between);
        // A NaN on either side must come through.
        let larger = L::select(between.le(error), error, between + error);
        frame[sampler.rough] = L::splat(0.0);
        let error = if mode.needs_pace { L::select(reaches_stop, larger, error) } else { error };
        if !basis.system.events.is_empty() {
            larger
        } else if !basis.system.traits.explicit {
            L::select(frame[sampler.next_save.elapsed].lt(end), larger, error)
        } else {
            frame[sampler.rough] = L::flag(!between.le(L::splat(ROUGHEST * ROUGHEST)));
            error
        }
    }

    /// Rejects a step that does not resolve an event function or a feature, or passes a pole, or makes a
    /// non-negative state negative.
    fn apply_vetoes<L: Lanes>(
        &self,
        basis: &Basis,
        cx: &mut Context<L>,
        frame: &[L],
        seen: &Seen<L>,
        mut error: L,
    ) -> L {
        let (y, y1, times) = (basis.model.y, self.outline.y1, cx.times);
        if let Some(resolution) = seen.crossings.as_ref().and_then(|screening| screening.resolution)
        {
            let finest = frame[basis.clock.length] * L::splat(FINEST_RESOLVED);
            error = self.veto(
                resolution.lt(L::splat(0.5)) & finest.lt(times.size) & !times.is_instant,
                error,
            );
        }
        let mut forbidden = None;
        if let Some(features) = &seen.features {
            error = self.veto(features.is_too_coarse & !times.is_instant, error);
            forbidden = Some(features.passes_pole);
        }
        if basis.settings.has_non_negative {
            let falls =
                |any, &k: &usize| any | frame[y1.at(k)].lt(frame[y.at(k)].min(L::splat(0.0)));
            let here = basis
                .settings
                .non_negative
                .iter()
                .fold(forbidden.unwrap_or(L::splat(0.0).is_set()), falls);
            forbidden = Some(cx.linear.anywhere(here));
        }
        let Some(forbidden) = forbidden else { return error };
        // A state may run into zero or a pole if an event happens there, or a condition changes.
        let unexcused =
            |screening: &Screening<L>| forbidden & !(times.is_instant & screening.crosses);
        self.veto(seen.crossings.as_ref().map_or(forbidden, unexcused), error)
    }

    /// The size for the next attempt.
    fn next_size<L: Lanes>(
        &self,
        basis: &Basis,
        cx: &mut Context<L>,
        frame: &mut [L],
        seen: &Seen<L>,
        fate: Fate<L>,
    ) -> L {
        let (wanted, accepted) = (frame[basis.clock.step_size], fate.accepted);
        let mut next = cx.times.size * self.method.conclude(cx, frame, fate);
        if let Some(features) = &seen.features {
            next = L::select(
                features.is_nearly_so & !cx.times.is_instant,
                cx.times.size.min(next),
                next,
            );
        }
        // A step that was cut short by a stop says nothing against the size that was wanted.
        next = L::select(accepted & cx.times.reaches_stop, next.max(wanted), next);
        if let Some(resolution) = seen.crossings.as_ref().and_then(|screening| screening.resolution)
        {
            next = L::select(accepted, (resolution.max(L::splat(0.5)) * wanted).min(next), next);
        }
        basis.clock.capped(next)
    }

    /// Rejects a step that has changed branches. An instant may do so: the equations themselves have switched.
    fn hold_to_branch<L: Lanes>(
        &self,
        branch: Branch,
        cx: &mut Context<L>,
        frame: &mut [L],
        error: L,
    ) -> L {
        let found = Branch::after_attempt(&self.outline, cx, frame);
        let error = self.veto(found.eq(-frame[branch.own]) & !cx.times.is_instant, error);
        set_where(error.le(L::splat(1.0)), frame, branch.own, found);
        error
    }

    /// Raises a squared error norm, in some lanes, to at least what rejects the step and about halves it.
    fn veto<L: Lanes>(&self, lanes: L::Mask, error: L) -> L {
        let order = if let Order::Fixed(order) = self.outline.order { order } else { 6 };
        let halving = (0..2 * order).fold(1.0, |power, _| power * 1.8);
        L::select(lanes, L::splat(halving).max(error), error)
    }

    /// Flags the lanes that have a save point due. Signals those that are at a stop or cannot go on, with
    /// the `others`.
    fn raise_flags<L: Lanes>(&self, mode: Mode, basis: &Basis, frame: &mut [L], others: L::Mask) {
        let (clock, elapsed) = (&basis.clock, frame[basis.clock.elapsed]);
        if mode.interpolates {
            frame[self.sampler.due] = L::flag(frame[self.sampler.next_save.elapsed].le(elapsed));
        }
        let mut signal = others
            | frame[clock.length].le(elapsed)
            | L::splat(basis.settings.max_steps as f64).le(frame[self.attempts])
            | is_too_small(frame[clock.step_size], elapsed);
        if !basis.system.definition.regularisers.is_empty() || self.outline.strain.is_some() {
            let rounds = frame[self.attempts] * L::splat(PATIENCE.recip());
            signal = signal | rounds.floor().eq(rounds);
        }
        let has_seed = frame[self.seeds].lt(L::splat(Step::seed_threshold(basis)));
        frame[self.signal] =
            L::select(signal, L::splat(1.0), L::select(has_seed, L::splat(-1.0), L::splat(0.0)));
    }
}
