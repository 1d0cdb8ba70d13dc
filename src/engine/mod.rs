//! Runs lane-generic code on a frame, through portable vectors or as generated machine code.
//!
//! Nothing here knows about differential equations.

#[cfg(all(feature = "native", target_arch = "x86_64"))]
#[allow(unsafe_code)]
mod native;
#[cfg(not(all(feature = "native", target_arch = "x86_64")))]
#[path = "no_native.rs"]
mod native;

mod frame;

use bytemuck::{Pod, cast_slice_mut};
use wide::{f64x2, f64x4, f64x8};

pub(crate) use frame::{Frame, LaneSet};
#[cfg(all(test, feature = "native", target_arch = "x86_64"))]
pub(crate) use native::tests::count_instructions;
pub(crate) use native::{Code, Isa};

use crate::lanes::{Lanes, Side};

/// The widths that both engines offer on every machine.
pub(crate) const WIDTHS: [usize; 6] = [1, 2, 4, 8, 16, 32];

/// How a solver runs its steps.
///
/// Both engines run the same algorithm. They agree bit for bit when the crate is compiled with
/// FMA instructions, and to the tolerance otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// The native engine where the CPU, the system and the model's size allow it, and the portable
    /// one otherwise.
    #[default]
    Auto,
    /// Safe Rust on every platform, with the vector instructions chosen at compile time.
    Portable,
    /// Machine code generated for the model and this CPU. It needs the feature `native` and an
    /// x86-64 CPU with AVX-512, or with AVX2 and FMA.
    Native,
}

/// Code without branches on data, which reads and writes the slots of a frame.
pub(crate) trait Kernel {
    fn run<L: Lanes>(&self, frame: &mut [L]);
}

/// Runs a kernel on the portable engine, at the frame's width.
pub(crate) fn run_portable(kernel: &impl Kernel, frame: &mut Frame) {
    fn run<L: Lanes + Pod>(kernel: &impl Kernel, frame: &mut Frame) {
        kernel.run::<L>(cast_slice_mut(frame.values_mut()));
    }
    match frame.width() {
        1 => run::<f64>(kernel, frame),
        2 => run::<f64x2>(kernel, frame),
        4 => run::<f64x4>(kernel, frame),
        8 => run::<f64x8>(kernel, frame),
        16 => run::<Side<f64x8>>(kernel, frame),
        32 => run::<Side<Side<f64x8>>>(kernel, frame),
        width => unreachable!("{width} is not among {WIDTHS:?}"),
    }
}

/// The name and the width of the vectors that the portable engine was compiled for.
pub(crate) const PORTABLE_VECTORS: (&str, usize) = if cfg!(target_feature = "avx512f") {
    ("AVX-512", 8)
} else if cfg!(target_feature = "avx2") {
    ("AVX2", 4)
} else if cfg!(target_feature = "avx") {
    ("AVX", 4)
} else if cfg!(target_feature = "sse2") {
    ("SSE2", 2)
} else if cfg!(target_feature = "neon") {
    ("NEON", 2)
} else if cfg!(target_feature = "simd128") {
    ("SIMD128", 2)
} else {
    ("scalar", 1)
};
