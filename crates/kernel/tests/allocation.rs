//! A step allocates nothing. The counter sees every thread, so this runs without the test
//! harness, whose own thread allocates when it reports on a slow test.

#[expect(dead_code, reason = "shared with the main test binary")]
#[path = "kernel/case.rs"]
mod case;
#[expect(dead_code, reason = "shared with the main test binary")]
#[path = "kernel/catalogue.rs"]
mod catalogue;

use case::{BOUNDARIES, Case, gaussian, periodic, stirred, trap};
use catalogue::{everything, skewed, smooth};
use nadir_kernel::{Boundary, Resources, SimdLevel};
use rayon::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use std::alloc::System;
use std::hint::black_box;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    let change = region.change();
    change.allocations + change.reallocations
}

/// With no start given, the first step also has to make one, and is not counted.
fn allocations_in_steps(case: &Case, threads: usize, steps: usize) -> usize {
    let mut plan = case.plan_on(Resources::new(threads, SimdLevel::Auto));
    if case.start.is_empty() {
        plan.step();
    }
    allocations(|| (0..steps).for_each(|_| _ = black_box(plan.step())))
}

fn small_cases() -> Vec<Case> {
    let mut cases = Vec::new();
    let shapes =
        [&[1][..], &[2], &[97], &[256], &[1031], &[13, 17], &[49, 8], &[11, 14, 9], &[3, 37, 1]];
    for shape in shapes {
        for boundary in BOUNDARIES {
            for case in everything(&skewed(shape, 0.2, |_| boundary), stirred) {
                cases.extend([smooth(case.clone(), false), smooth(case.clone(), true), case]);
            }
        }
    }
    cases.extend(everything(&periodic(5.0, &[16, 18, 20]), trap));
    cases
}

fn threaded_cases() -> Vec<Case> {
    let grids = [
        skewed(&[60_000], 2e-4, |_| Boundary::Periodic),
        skewed(&[251, 230], 0.04, |at| BOUNDARIES[1 + at]),
        periodic(5.0, &[37, 40, 39]),
    ];
    let cases = grids.iter().flat_map(|grid| everything(grid, stirred));
    let mut cases: Vec<Case> =
        cases.enumerate().map(|(i, case)| smooth(case, i % 2 == 1)).collect();
    let round = Case::new(&periodic(8.0, &[512, 512]), trap, 300.0).starting(gaussian);
    cases.extend([round.clone().etd(1e-3), round]);
    cases
}

fn main() {
    let (small, threaded) = (small_cases(), threaded_cases());
    assert!(allocations(|| drop(black_box(vec![0u8; 8]))) > 0, "the counter must count");
    let mut faults = Vec::new();
    let mut check = |cases: &[Case], threads, steps| {
        for case in cases {
            let count = allocations_in_steps(case, threads, steps);
            if count > 0 {
                faults.push(format!("{count} allocations on {threads} threads: {case}"));
            }
        }
    };
    check(&small, 1, 6);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    // A worker allocates once, the first time that it looks for work.
    pool.broadcast(|_| (0..1000).into_par_iter().for_each(|i| _ = black_box(i)));
    pool.install(|| check(&threaded, 3, 3));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    println!("no step allocated in {} problems", small.len() + threaded.len());
}
