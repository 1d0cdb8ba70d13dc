//! The stretch of time that an attempt covers, in each lane.

use crate::lanes::Lanes;

/// The piece of the span that each lane is in. Times within it are counted as elapsed times.
#[derive(Clone, Copy)]
pub(crate) struct Piece<L> {
    pub direction: L,
    pub origin: L,
    /// The range of times at which the equations may be evaluated.
    pub earliest: L,
    pub latest: L,
}

impl<L: Lanes> Piece<L> {
    #[inline(always)]
    pub fn time(&self, elapsed: L) -> L {
        self.direction.mul_add(elapsed, self.origin)
    }

    /// The time to give the equations, which rounding never takes out of the piece.
    #[inline(always)]
    pub fn model_time(&self, elapsed: L) -> L {
        self.time(elapsed).max(self.earliest).min(self.latest)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Window<L: Lanes> {
    pub piece: Piece<L>,
    pub begin: L,
    pub end: L,
    /// The step that the rounded times really span, so that no error builds up in the time.
    pub size: L,
    /// Whether it ends at a stop.
    pub lands: L::Mask,
    /// Whether it is an instant, so that whatever it crosses is a true jump.
    pub brief: L::Mask,
}

impl<L: Lanes> Window<L> {
    /// The size with the sign of the direction.
    #[inline(always)]
    pub fn h(&self) -> L {
        self.piece.direction * self.size
    }

    /// The time once a share of the step has passed.
    #[inline(always)]
    pub fn time(&self, share: f64) -> L {
        match share {
            ..=0.0 => self.piece.model_time(self.begin),
            1.0.. => self.piece.model_time(self.end),
            _ => self.time_at(L::splat(share)),
        }
    }

    #[inline(always)]
    pub fn time_at(&self, share: L) -> L {
        self.piece.model_time(share.mul_add(self.size, self.begin))
    }
}
