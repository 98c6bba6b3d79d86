//! Small pointwise passes that several solvers and terms share.
//!
//! A sweep takes its slab a chunk at a time, and runs all its passes on the chunk while that is in
//! the first-level cache. Memory is thus read once, however many terms there are.

use crate::machine::simd::{Lanes, Line};
use std::ops::Range;

/// The lines in a chunk.
pub const CHUNK: usize = 64;

#[inline(always)]
pub fn chunks(lines: usize) -> impl Iterator<Item = Range<usize>> {
    (0..lines).step_by(CHUNK).map(move |start| start..lines.min(start + CHUNK))
}

/// x ← factor · x
#[inline(always)]
pub fn scale<S: Lanes>(simd: S, factor: f64, x: &mut [Line]) {
    let (n, factor) = (simd.count(x), simd.splat(factor));
    let mut x = simd.view_mut(x, n);
    for i in 0..n {
        x.set(i, factor * x.get(i));
    }
}

/// y ← y + factor · x
#[inline(always)]
pub fn add_scaled<S: Lanes>(simd: S, factor: f64, x: &[Line], y: &mut [Line]) {
    let (n, factor) = (simd.count(y), simd.splat(factor));
    let (x, mut y) = (simd.view(x, n), simd.view_mut(y, n));
    for i in 0..n {
        y.set(i, y.get(i).plus(factor, x.get(i)));
    }
}

/// out ← y + factor · x
#[inline(always)]
pub fn set_sum<S: Lanes>(simd: S, y: &[Line], factor: f64, x: &[Line], out: &mut [Line]) {
    let (n, factor) = (simd.count(y), simd.splat(factor));
    let (x, y, mut out) = (simd.view(x, n), simd.view(y, n), simd.view_mut(out, n));
    for i in 0..n {
        out.set(i, y.get(i).plus(factor, x.get(i)));
    }
}

/// out ← factor · x · y if `first`, and out + factor · x · y otherwise.
#[inline(always)]
pub fn gather_product<S: Lanes>(
    simd: S,
    first: bool,
    factor: f64,
    [x, y]: [&[Line]; 2],
    out: &mut [Line],
) {
    let (n, factor) = (simd.count(x), simd.splat(factor));
    let (x, y, mut out) = (simd.view(x, n), simd.view(y, n), simd.view_mut(out, n));
    for i in 0..n {
        let x = factor * x.get(i);
        out.set(i, if first { x * y.get(i) } else { out.get(i).plus(x, y.get(i)) });
    }
}
