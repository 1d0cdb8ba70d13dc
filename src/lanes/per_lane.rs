//! Functions that vectors cannot compute, because where they read memory depends on the data.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// A function of two numbers in ordinary Rust. Both engines call it, so their bits agree.
///
/// It must give the same result for the same operands, and must not panic for any.
pub(crate) trait ScalarFunction: Debug + Send + Sync + RefUnwindSafe {
    fn at(&self, x: f64, y: f64) -> f64;

    /// Replaces each `x` by the value there.
    fn at_each(&self, x: &mut [f64], y: &[f64]) {
        x.iter_mut().zip(y).for_each(|(x, &y)| *x = self.at(*x, y));
    }
}

/// Machine code that calls one keeps it alive.
pub(crate) type PerLane = Arc<dyn ScalarFunction>;
