//! The mean and variance from exact sums.
//!
//! Values are added as whole numbers, in one bin for each exponent, and rounded only when they are
//! read. So the order of the values cannot matter, and nothing is lost to cancellation.

use num_bigint::BigInt;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
struct Bin {
    mantissas: i128,
    /// The sum of their squares, and how often it has wrapped around.
    squares: u128,
    carries: u64,
}

impl Bin {
    #[inline]
    fn add(&mut self, other: Bin) {
        let (squares, carry) = self.squares.overflowing_add(other.squares);
        let carries = self.carries + other.carries + u64::from(carry);
        *self = Bin { mantissas: self.mantissas + other.mantissas, squares, carries };
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Moments {
    /// The biased exponent of the first bin. Only the range that has occurred has bins.
    lowest: usize,
    bins: Vec<Bin>,
}

impl Moments {
    /// The value must be finite.
    #[inline]
    pub fn add(&mut self, value: f64) {
        if value == 0.0 {
            return;
        }
        let (exponent, fraction) =
            ((value.abs().to_bits() >> 52) as usize, value.to_bits() & ((1 << 52) - 1));
        let mantissa = fraction | u64::from(exponent > 0) << 52;
        let signed = if value < 0.0 { -i128::from(mantissa) } else { i128::from(mantissa) };
        let squares = u128::from(mantissa) * u128::from(mantissa);
        self.bin(exponent.max(1)).add(Bin { mantissas: signed, squares, carries: 0 });
    }

    #[cfg(any(feature = "mpi", test))]
    pub fn merge(&mut self, other: &Moments) {
        other
            .bins
            .iter()
            .zip(other.lowest..)
            .for_each(|(&bin, exponent)| self.bin(exponent).add(bin));
    }

    #[inline]
    fn bin(&mut self, exponent: usize) -> &mut Bin {
        if exponent.wrapping_sub(self.lowest) >= self.bins.len() {
            self.widen(exponent);
        }
        &mut self.bins[exponent - self.lowest]
    }

    #[cold]
    fn widen(&mut self, exponent: usize) {
        if self.bins.is_empty() {
            self.lowest = exponent;
        }
        self.bins.splice(..0, vec![Bin::default(); self.lowest.saturating_sub(exponent)]);
        self.lowest = self.lowest.min(exponent);
        self.bins.resize(self.bins.len().max(exponent - self.lowest + 1), Bin::default());
    }

    pub fn mean(&self, count: usize) -> f64 {
        let (value, exponent) = quotient(self.sum(), count.into());
        scaled(value, exponent + self.unit())
    }

    /// The sample variance. There must be two values or more.
    pub fn variance(&self, count: usize) -> f64 {
        let (value, exponent) = self.variance_over(count, 1);
        scaled(value, exponent)
    }

    /// The root comes before the scaling, so it is right where the variance is out of range.
    pub fn standard_error(&self, count: usize) -> f64 {
        let (value, exponent) = self.variance_over(count, count);
        scaled(scaled(value, exponent.rem_euclid(2)).sqrt(), exponent.div_euclid(2))
    }

    fn variance_over(&self, count: usize, divisor: usize) -> (f64, i64) {
        let squares = self
            .bins
            .iter()
            .enumerate()
            .map(|(k, bin)| ((BigInt::from(bin.carries) << 128) + bin.squares) << (2 * k));
        let spread = squares.sum::<BigInt>() * count - self.sum().pow(2);
        let (value, exponent) = quotient(spread, BigInt::from(count) * (count - 1) * divisor);
        (value, exponent + 2 * self.unit())
    }

    /// The sum in units of two to the power [`Self::unit`].
    fn sum(&self) -> BigInt {
        self.bins.iter().enumerate().map(|(k, bin)| BigInt::from(bin.mantissas) << k).sum()
    }

    fn unit(&self) -> i64 {
        self.lowest as i64 - 1075
    }
}

/// As a value and a power of two.
fn quotient(numerator: BigInt, denominator: BigInt) -> (f64, i64) {
    // A whole quotient of about 100 bits leaves one rounding, in the conversion.
    let shift = 100 + denominator.bits() as i64 - numerator.bits() as i64;
    let whole = (numerator << shift.max(0)) / (denominator << (-shift).max(0));
    (i128::try_from(whole).map_or(f64::NAN, |whole| whole as f64), -shift)
}

/// `value * 2^exponent`
fn scaled(mut value: f64, mut exponent: i64) -> f64 {
    while exponent != 0 {
        let part = exponent.clamp(-1000, 1000);
        (value, exponent) = (value * f64::from_bits(((1023 + part) as u64) << 52), exponent - part);
    }
    value
}
