//! The rarer functions, made from the parts of [`elementary`].
//!
//! Each is within 4 ulp of the true value, and is what IEEE 754 asks for at the ends of its domain.

mod algebraic;
mod arctangent;
mod erf;
mod exponential;
mod gamma;

use super::Lanes;
use super::elementary;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Special {
    Atan2,
    Sinh,
    Cosh,
    Asinh,
    Log2,
    Cbrt,
    Hypot,
    Signum,
    RemEuclid,
    Erf,
    Erfc,
    LnGamma,
    /// The derivative of `ln_gamma`, differentiated this many times more. It is for positive numbers.
    Polygamma(u8),
    /// `(exp(x) - 1) / x`, differentiated this many times.
    ExpRel(u8),
}

impl Special {
    pub fn arity(self) -> usize {
        if matches!(self, Special::Atan2 | Special::Hypot | Special::RemEuclid) { 2 } else { 1 }
    }

    #[inline(never)]
    pub(super) fn of<L: Lanes>(self, a: L, b: L) -> L {
        match self {
            Special::Atan2 => arctangent::atan2(a, b),
            Special::Sinh => exponential::sinh(a),
            Special::Cosh => exponential::cosh(a),
            Special::Asinh => exponential::asinh(a),
            Special::Log2 => elementary::log2(a),
            Special::Cbrt => algebraic::cbrt(a),
            Special::Hypot => algebraic::hypot(a, b),
            Special::Signum => L::select(a.eq(a), L::splat(1.0).with_sign_of(a), a),
            Special::RemEuclid => algebraic::rem_euclid(a, b),
            Special::Erf => erf::erf_and_complement(a)[0],
            Special::Erfc => erf::erf_and_complement(a)[1],
            Special::LnGamma => gamma::ln_gamma(a),
            Special::Polygamma(order) => gamma::polygamma(order.into(), a),
            Special::ExpRel(order) => exponential::exprel(order.into(), a),
        }
    }
}
