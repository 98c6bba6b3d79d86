//! An iteration of the modes allocates nothing. The counter sees every thread, so this runs without
//! the test harness.

use nadir_kernel::{
    Axis, Boundary, Params, Plan, Problem, Profile, Resources, SimdLevel, Spectrum,
};
use rayon::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use std::alloc::System;
use std::hint::black_box;
use std::ops::ControlFlow;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn check(shape: &[usize], omega: Option<f64>, modes: usize, threads: usize) {
    let axis = |&points: &usize| Axis::new(-6.0, 6.0, points, Boundary::Periodic);
    let grid: Vec<Axis> = shape.iter().map(axis).collect();
    let trap = Profile::from_fn(&grid, |[x, y, _]| (x * x + 1.3 * y * y) / 2.0);
    let (mut problem, mut params) = (Problem::new(&grid, trap, 20.0), Params::cg());
    problem.omega = omega;
    // With this tolerance, every later step is one of the modes.
    (params.spectrum, params.tolerance) = (Some(Spectrum::new(modes)), 1e-10);
    let mut plan = Plan::new(&problem, &params, Resources::new(threads, SimdLevel::Auto)).unwrap();
    let (mut info, mut last, mut compared) = (plan.solve(), (0, 0), 0);
    let mut observer = |step: nadir_kernel::Step| {
        let stats = ALLOCATOR.stats();
        let now = (step.points, stats.allocations + stats.reallocations);
        if now.0 == last.0 {
            assert_eq!(now.1, last.1, "an iteration on {} points allocated", now.0);
            compared += 1;
        }
        last = now;
        ControlFlow::Continue(())
    };
    plan.find_modes(&mut info, None, &mut observer).unwrap();
    assert!(compared > 10 && last.1 > 0 && info.frequencies[0] > 0.5, "{info:?}");
}

fn main() {
    check(&[200], None, 40, 1);
    check(&[24, 20], Some(0.1), 18, 1);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    // A worker allocates once, the first time that it looks for work.
    pool.broadcast(|_| (0..1000).into_par_iter().for_each(|i| _ = black_box(i)));
    pool.install(|| check(&[160, 168], None, 3, 3));
    println!("no iteration of the modes allocated");
}
