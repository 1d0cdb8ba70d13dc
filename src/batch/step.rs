//! The step kernel: attempts a step in every lane, judges it, and keeps it under a mask.

use super::program::Program;
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::linalg::{LinearSolver, Peers};
use crate::method::{Context, Guard, Window};

/// A step this much longer is taken where that reaches the next stop.
const STRETCH: f64 = 1.0001;
/// An ODE's interpolant is used for saving while its error is within this many tolerances.
const ROUGHEST: f64 = 3.0;
/// A step of this share of the time since the start is an instant: whatever it crosses is a true jump.
const BRIEF: f64 = 1e3 * f64::EPSILON;
/// An event function is not resolved more finely than this share of its piece. It may have a jump.
pub(super) const FINEST_RESOLVED: f64 = 1e-9;
/// Keeps `1 / h` well inside the range of `f64`.
pub(super) const SMALLEST_STEP: f64 = 1e-290;

/// No variant changes the bits of an ODE's steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variant {
    /// Whether to compute the interpolant.
    pub dense: bool,
    pub guard: Guard,
}

#[derive(Debug)]
pub(super) struct StepSlots {
    /// The size of the next attempt, which is positive in either direction.
    pub size: Slot,
    pub attempts: Slot,
    pub accepted: Slot,
    /// The sum of their orders. It is empty for a method that has only one.
    pub orders: Block,
    /// The state when it last moved by more than the tolerance, and the elapsed time at which it
    /// will count as steady.
    pub anchor: Block,
    pub steady_at: Slot,
    /// How long it must then stay; infinite while a stop lies ahead.
    pub patience: Slot,
    /// Set for a lane that needs attention, other than for a save point.
    pub signal: Slot,
    /// Set for a lane whose attempt was void because its solves cannot be trusted.
    pub damaged: Slot,
}

impl StepSlots {
    pub fn new(anchored: usize, varies_order: bool, layout: &mut Layout) -> Self {
        let [size, attempts, accepted, steady_at, patience] =
            [(); 5].map(|()| layout.slot(Role::Member));
        let [signal, damaged] = [(); 2].map(|()| layout.slot(Role::Port));
        let anchor = layout.block(Role::Member, anchored);
        let orders = layout.block(Role::Member, usize::from(varies_order));
        StepSlots { size, attempts, accepted, orders, anchor, steady_at, patience, signal, damaged }
    }
}

/// Whether a step would hardly advance the elapsed time.
#[inline(always)]
pub(super) fn is_too_small<L: Lanes>(size: L, elapsed: L) -> L::Mask {
    size.le((elapsed * L::splat(4.0 * f64::EPSILON)).max(L::splat(SMALLEST_STEP)))
}

impl Program {
    /// The variant that a batch starts with. The screen can miss damage to a DAE's solves.
    pub(super) fn usual_step(&self, saves: bool) -> Variant {
        let guard = if self.system.traits.explicit { Guard::Screen } else { Guard::Refine };
        Variant { dense: saves || !self.system.events.is_empty(), guard }
    }

    /// What the method needs for each lane's next attempt.
    #[inline(always)]
    pub(super) fn context<'a, L: Lanes, S>(
        &'a self,
        frame: &[L],
        linear: &'a mut S,
        variant: Variant,
    ) -> Context<'a, L, S> {
        let clock = &self.clock;
        let (begin, wanted, limit) =
            (frame[clock.elapsed], frame[self.step.size], frame[clock.limit]);
        let lands = (limit - begin).le(self.capped(wanted * L::splat(STRETCH)));
        let end = L::select(lands, limit, begin + wanted);
        let size = end - begin;
        let brief = size.le((frame[clock.earlier] + end) * L::splat(BRIEF));
        Context {
            model: &self.model,
            tolerance: &self.tolerance,
            linear,
            guard: variant.guard,
            interpolant: variant.dense.then_some(&self.interpolant),
            window: Window { piece: self.piece(frame), begin, end, size, lands, brief },
        }
    }

    pub(super) fn take_step<L: Lanes>(
        &self,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
        variant: Variant,
    ) {
        let (slots, clock, y, y1) = (&self.step, &self.clock, self.model.y, self.method.y1());
        let (wanted, limit) = (frame[slots.size], frame[clock.limit]);
        let cx = &mut self.context(frame, linear, variant);
        let Window { begin, end, size, lands, brief, .. } = cx.window;
        let attempt = self.method.attempt(cx, frame);
        let (mut error, damaged) = (attempt.error, attempt.damaged);
        if variant.dense {
            (frame[self.sampler.begin], frame[self.sampler.size]) = (begin, size);
            let between = self.method.interpolant_error(cx, frame, &self.interpolant);
            error =
                self.judge_interpolant(frame, error, L::select(brief, L::splat(0.0), between), end);
        }
        let screen = (!self.system.events.is_empty())
            .then(|| self.screen_events(frame, cx.linear, begin, size));
        if let Some(resolution) = screen.as_ref().and_then(|screen| screen.resolution) {
            let resolvable = (limit * L::splat(FINEST_RESOLVED)).lt(size) & !brief;
            error = self.method.veto(resolution.lt(L::splat(0.5)) & resolvable, error);
        }
        let falls = |&k: &usize| frame[y1.at(k)].lt(frame[y.at(k)].min(L::splat(0.0)));
        let negative = self.settings.non_negative.iter().map(falls).reduce(|a, b| a | b);
        // Another part of the system may have such states where this one has none.
        if let Some(negative) =
            negative.or(self.system.part.as_ref().map(|_| L::splat(0.0).is_set()))
        {
            let negative = cx.linear.anywhere(negative);
            // A state may run into zero if an event happens there.
            let negative =
                screen.as_ref().map_or(negative, |screen| negative & !(brief & screen.crosses));
            error = self.method.veto(negative, error);
        }

        if variant.guard == Guard::Alone {
            error = self.hold_to_branch(cx, frame, error);
        }
        let sound = attempt.void.map_or(!damaged, |void| !(void | damaged));
        let good = error.le(L::splat(1.0));
        let (accepted, rejected) = (sound & good, sound & !good);

        if let Some(order) = self.method.order(frame) {
            set_where(accepted, frame, slots.orders.at(0), frame[slots.orders.at(0)] + order);
        }
        let mut next =
            size * self.method.conclude(cx, frame, (&attempt, error), (accepted, rejected));
        // A step that was cut short by a stop says nothing against the size that was wanted.
        next = L::select(accepted & lands, next.max(wanted), next);
        let mut signal = damaged;
        if let Some(screen) = screen {
            frame[self.events.near] = L::flag(accepted & screen.near);
            signal = signal | (accepted & screen.near);
            if let Some(resolution) = screen.resolution {
                next =
                    L::select(accepted, (resolution.max(L::splat(0.5)) * wanted).min(next), next);
            }
        }

        set_where(sound, frame, slots.size, self.capped(next));
        set_where(sound, frame, slots.attempts, frame[slots.attempts] + L::splat(1.0));
        set_where(accepted, frame, slots.accepted, frame[slots.accepted] + L::splat(1.0));
        set_where(accepted, frame, clock.elapsed, end);
        y1.copy_where(accepted, y, frame);

        let elapsed = frame[clock.elapsed];
        if self.settings.steady_for.is_some() {
            self.move_anchor(frame, cx.linear, accepted);
            signal = signal | frame[slots.steady_at].le(elapsed);
        }
        if variant.dense {
            frame[self.sampler.due] = L::flag(frame[self.sampler.next_save.elapsed].le(elapsed));
        }
        signal = signal
            | limit.le(elapsed)
            | L::splat(self.settings.max_steps as f64).le(frame[slots.attempts])
            | is_too_small(frame[slots.size], elapsed);
        (frame[slots.signal], frame[slots.damaged]) = (L::flag(signal), L::flag(damaged));
    }

    #[inline(always)]
    pub(super) fn capped<L: Lanes>(&self, size: L) -> L {
        self.settings.largest_step.map_or(size, |largest| size.min(L::splat(largest)))
    }

    /// Events need a sound interpolant in every step, and the save points of a DAE in theirs. An ODE's
    /// steps must not depend on its save points, so a rough interpolant is only reported.
    fn judge_interpolant<L: Lanes>(&self, frame: &mut [L], error: L, between: L, end: L) -> L {
        // A NaN on either side must come through.
        let larger = L::select(between.le(error), error, between + error);
        frame[self.sampler.rough] = L::splat(0.0);
        if !self.system.events.is_empty() {
            larger
        } else if !self.system.traits.explicit {
            L::select(frame[self.sampler.next_save.elapsed].lt(end), larger, error)
        } else {
            frame[self.sampler.rough] = L::flag(!between.le(L::splat(ROUGHEST * ROUGHEST)));
            error
        }
    }

    fn move_anchor<L: Lanes>(&self, frame: &mut [L], peers: &mut impl Peers<L>, accepted: L::Mask) {
        let (slots, y) = (&self.step, self.model.y);
        self.tolerance.weigh(frame, y, y);
        let drift = |k| frame[y.at(k)] - frame[slots.anchor.at(k)];
        let moved = accepted & peers.anywhere(!self.tolerance.within(frame, 1.0, drift));
        y.copy_where(moved, slots.anchor, frame);
        set_where(moved, frame, slots.steady_at, frame[self.clock.elapsed] + frame[slots.patience]);
    }
}
