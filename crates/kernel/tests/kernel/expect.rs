//! Assertions that say which case failed, and by how much.

use crate::case::{Case, Field};
use nadir_kernel::{Info, Status, WarningKind};
use std::borrow::Borrow;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Checks every case, and names all that fail: their pattern points to the cause.
#[track_caller]
pub fn each<C: Borrow<Case>>(cases: impl IntoIterator<Item = C>, check: impl Fn(&C)) {
    let (mut count, mut failed) = (0, 0);
    for case in cases {
        if catch_unwind(AssertUnwindSafe(|| check(&case))).is_err() {
            eprintln!("  in case {count}: {}", case.borrow());
            failed += 1;
        }
        count += 1;
    }
    assert!(count > 0 && failed == 0, "{failed} of {count} cases failed");
}

/// A case with what is known about it.
pub struct Known<T>(pub Case, pub T);

impl<T> Borrow<Case> for Known<T> {
    fn borrow(&self) -> &Case {
        &self.0
    }
}

/// Relative to `expected`, or absolute where that is below 1.
#[track_caller]
pub fn close(what: &str, seen: f64, expected: f64, tolerance: f64) {
    let error = (seen - expected).abs() / expected.abs().max(1.0);
    assert!(error <= tolerance, "{what} is {seen}, not {expected}: off by {error:.1e}");
}

/// The largest difference at any point; NaN if there is one.
pub fn distance(a: &[Field], b: &[Field]) -> f64 {
    let (a, b) = (a.concat(), b.concat());
    assert_eq!(a.len(), b.len());
    a.iter().zip(&b).map(|(a, b)| (a - b).norm()).max_by(f64::total_cmp).unwrap()
}

pub fn peak(state: &[Field]) -> f64 {
    state.iter().flatten().map(|z| z.norm()).fold(0.0, f64::max)
}

/// Relative to the peak of `expected`.
#[track_caller]
pub fn same_state(seen: &[Field], expected: &[Field], tolerance: f64) {
    let error = distance(seen, expected) / peak(expected);
    assert!(error <= tolerance, "the states differ by {error:.1e}");
}

pub fn warnings(info: &Info) -> Vec<WarningKind> {
    info.warnings.iter().map(|warning| warning.kind).collect()
}

#[track_caller]
pub fn converged(case: &Case) -> (Info, Vec<Field>) {
    let (info, state) = case.solve();
    let Info { status, steps, residual, energy, advice, .. } = &info;
    assert!(
        *status == Status::Converged,
        "{status:?} after {steps} steps at residual {residual:.1e}, energy {energy}: {advice}"
    );
    (info, state)
}
