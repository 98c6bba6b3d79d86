//! Every status and warning fires when it should, and sound runs stay silent.

use crate::case::{BOUNDARIES, Case, Point, gaussian, periodic, stirred, trap, uneven, walled};
use crate::expect::{Known, close, converged, each, warnings};
use crate::terms::virial;
use nadir_kernel::WarningKind::{
    BoxTooSmall, EnergyIncreased, ExcitedState, Metastable, TimeStepBias, UnderResolved,
};
use nadir_kernel::{Status, WarningKind};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::ops::ControlFlow;

const UP: Point = [0.0, 0.0, 1.0];

fn line(beta: f64) -> Case {
    Case::new(&periodic(12.0, &[128]), trap, beta)
}

fn sheet(beta: f64) -> Case {
    Case::new(&periodic(8.0, &[80, 80]), trap, beta)
}

fn ball(beta: f64) -> Case {
    Case::new(&periodic(5.5, &[40, 40, 40]), trap, beta).starts(1)
}

fn pair(case: Case, within: f64, across: f64) -> Case {
    case.component(trap, 1.0, 0.5).coupled(&[within, across, across, within])
}

/// The paper's first example at its large step.
fn example_one(stabilizer: f64) -> Case {
    let potential = |r: Point| trap(r) + 25.0 * (PI * r[0] / 4.0).sin().powi(2);
    let case = Case::new(&periodic(16.0, &[512]), potential, 250.0).starting(gaussian);
    case.etd(0.25).max_steps(3000).with(|case| case.params.stabilizer = Some(stabilizer))
}

fn end_with(status: Status, cases: impl IntoIterator<Item = Case>) {
    each(cases, |case| {
        let (info, _) = case.solve();
        assert_eq!(info.status, status, "{info:?}");
        assert!(!info.advice.is_empty());
    });
}

fn warn_of(kind: WarningKind, cases: impl IntoIterator<Item = Case>) {
    each(cases, |case| {
        let (info, _) = case.solve();
        let warns = info.warnings.iter().any(|w| w.kind == kind && !w.advice.is_empty());
        assert!(warns, "no {kind:?} in {info:?}");
    });
}

fn stay_silent(cases: impl IntoIterator<Item = Case>) {
    each(cases, |case| {
        let (info, _) = converged(case);
        assert!(info.warnings.is_empty() && info.advice.is_empty(), "{:?}", info.warnings);
    });
}

#[test]
fn steps_run_out() {
    let cases = [sheet(100.0), sheet(100.0).etd(0.01), sheet(100.0).rotating(0.6)];
    for limit in [0, 1, 7] {
        each(cases.clone().map(|case| case.max_steps(limit)), |case| {
            let (info, _) = case.solve();
            assert_eq!((info.status, info.steps), (Status::MaxSteps, limit));
            close("the norm", info.norms[0], 1.0, 1e-13);
        });
    }
    each(cases, |case| {
        let info = case.plan().solve_with(&mut |_| ControlFlow::Break(()));
        assert_eq!((info.status, info.steps), (Status::MaxSteps, 1));
    });
}

#[test]
fn a_tolerance_below_rounding_stalls() {
    let cases = [line(60.0), line(0.0), sheet(100.0).fd(), pair(line(0.0), 50.0, 20.0)];
    each(cases.into_iter().flat_map(|c| [c.clone().tolerance(0.0), c.tolerance(1e-18)]), |case| {
        let (info, _) = case.clone().max_steps(5000).solve();
        assert!(
            info.status == Status::Stalled && info.steps < 1000 && info.residual < 1e-11,
            "{info:?}"
        );
    });
    let (info, _) = line(60.0).etd(0.05).tolerance(1e-30).max_steps(100_000).solve();
    assert!(matches!(info.status, Status::Stalled | Status::Converged) && info.residual < 1e-11);
}

#[test]
fn overflow_diverges() {
    let steep = Case::new(&periodic(4.0, &[32]), |r| 1e300 * trap(r), 1.0).starting(gaussian);
    end_with(Status::Diverged, [steep.etd(1.0).with(|case| case.params.stabilizer = Some(0.0))]);
}

#[test]
fn attraction_beyond_the_threshold_collapses() {
    let cases = [
        sheet(-5.9),
        sheet(-6.0).fd(),
        sheet(-50.0),
        sheet(-7.0).starting(gaussian).etd(0.001),
        sheet(-7.0).rotating(0.3),
        pair(sheet(0.0), 1.0, -15.0),
        ball(-7.4),
        ball(-100.0).starting(gaussian),
        ball(10.0).dipolar(100.0, UP),
        // The quintic threshold in 1D is −3π²/8.
        line(0.0).power(-3.9, 4.0),
    ];
    end_with(Status::Collapsed, cases);
}

#[test]
fn a_state_just_short_of_collapse_converges() {
    let cases = [
        Known(Case::new(&periodic(3.5, &[180, 180]), trap, -5.8), vec![]),
        Known(Case::new(&periodic(4.5, &[72, 72, 72]), trap, -7.1), vec![Metastable]),
        Known(Case::new(&periodic(6.0, &[384]), trap, 0.0).power(-3.6, 4.0), vec![]),
    ];
    each(cases, |Known(case, expected)| {
        let (info, _) = converged(&case.clone().starts(2));
        assert_eq!(&warnings(&info), expected);
        close("the virial", virial(case, &info), 0.0, 1e-4);
    });
}

#[test]
fn a_weak_stabilizer_raises_the_energy() {
    warn_of(EnergyIncreased, [example_one(10.0)]);
    assert_ne!(example_one(10.0).solve().0.status, Status::Converged);
    assert!(!warnings(&converged(&example_one(50.0)).0).contains(&EnergyIncreased));
}

#[test]
fn a_large_time_step_biases() {
    warn_of(TimeStepBias, [line(0.0).etd(4.0), line(0.0).etd(1.0), line(0.0).etd_symbol(1.0)]);
    let fine = Case::new(&periodic(8.0, &[256]), trap, 10.0);
    stay_silent([fine.clone().etd(0.001), fine.etd_symbol(0.001)]);
}

#[test]
fn a_cloud_that_reaches_the_edge_needs_a_larger_box() {
    let cases = [
        line(1500.0),
        Case::new(&periodic(8.0, &[256]), trap, 1254.8).etd(0.01),
        Case::new(&periodic(2.5, &[32]), trap, 0.0),
        Case::new(&periodic(8.0, &[96]), |[x, ..]| trap([x - 6.0, 0.0, 0.0]), 5.0),
        Case::new(&uneven(&[(8.0, 64), (3.0, 32)]), stirred, 100.0),
        Case::new(&uneven(&[(6.0, 32), (6.0, 32), (2.0, 16)]), trap, 50.0),
        Case::new(&periodic(2.0, &[64]), |_| 0.0, -4.0),
        line(0.0).component(|r| trap(r) / 400.0, 1.0, 0.1).coupled(&[1.0, 0.0, 0.0, 1.0]),
    ];
    warn_of(BoxTooSmall, cases);
}

#[test]
fn filled_walls_and_periodic_potentials_are_sound() {
    let lattice = |[x, y, _]: Point| 5.0 * ((PI * x).sin().powi(2) + (PI * y).sin().powi(2));
    let shifted = |[x, ..]: Point| 8.0 * (PI * x / 2.0 + 0.7).cos();
    stay_silent([
        Case::new(&periodic(2.0, &[128]), lattice, 10.0),
        Case::new(&periodic(0.5, &[32]), lattice, 10.0),
        Case::new(&periodic(2.0, &[64]), shifted, 100.0),
        Case::new(&periodic(2.0, &[64, 64]), lattice, 10.0),
        Case::new(&periodic(2.0, &[16, 16]), |_| 0.0, 10.0),
        Case::new(&periodic(8.0, &[64, 16]), |[x, ..]| x * x / 2.0, 50.0),
        Case::new(&walled(1.0, &[64], BOUNDARIES[2]), |_| 0.0, 0.0),
        Case::new(&walled(2.0, &[96, 96], BOUNDARIES[2]), |_| 0.0, 200.0),
        Case::new(&walled(2.0, &[128], BOUNDARIES[2]), |r| 9.0 * gaussian(r), 50.0),
        Case::new(&walled(2.0, &[128], BOUNDARIES[1]), lattice, 50.0),
    ]);
}

#[test]
fn a_coarse_grid_is_under_resolved() {
    let cases = [
        Case::new(&periodic(8.0, &[16, 16]), trap, 300.0),
        Case::new(&periodic(8.0, &[96, 13]), stirred, 10.0),
        Case::new(&periodic(6.0, &[11, 40, 40]), trap, 0.0),
        Case::new(&walled(8.0, &[14], BOUNDARIES[2]), trap, 0.0),
        Case::new(&walled(8.0, &[14], BOUNDARIES[1]), trap, 0.0),
        Case::new(&periodic(20.0, &[128]), |_| 0.0, -4.0),
        Case::new(&periodic(8.0, &[16]), trap, 0.0).etd(0.001),
    ];
    warn_of(UnderResolved, cases);
}

/// Over a range of boxes and grids, silence means an accurate energy, and accuracy silence.
#[test]
fn warnings_follow_the_true_error() {
    let mut cases = Vec::new();
    for beta in [0.0, 30.0, 300.0] {
        let exact = converged(&Case::new(&periodic(16.0, &[512]), stirred, beta)).0.energy;
        let boxes = (4..28).map(|i| periodic(f64::from(i) / 2.0, &[256]));
        let grids = boxes.chain((4..60).map(|i| periodic(13.0, &[3 * i])));
        cases.extend(grids.map(|grid| Known(Case::new(&grid, stirred, beta), exact)));
    }
    each(cases, |Known(case, exact)| {
        let (info, _) = converged(case);
        let error = (info.energy / exact - 1.0).abs();
        let fits = if info.warnings.is_empty() { error < 1e-4 } else { error > 1e-13 };
        assert!(fits, "an error of {error:.1e} with {:?}", info.warnings);
    });
}

#[test]
fn a_state_with_nodes_never_passes_for_the_ground_state() {
    let odd = |r: Point| r[0] * gaussian(r);
    let vortex = |r: Point| Complex64::new(r[0], r[1]) * gaussian(r);
    let cases = [
        line(30.0).starting(odd),
        line(0.0).starting(odd),
        line(0.0).starting(|r| (2.0 * r[0] * r[0] - 1.0) * gaussian(r)),
        line(30.0).starting(odd).etd(0.01),
        line(-1.0).starting(odd),
        sheet(50.0).starting(odd),
        sheet(50.0).starting(vortex),
        sheet(50.0).starting(vortex).rotating(0.0),
        sheet(50.0).starting(vortex).etd(0.02),
        ball(20.0).dipolar(5.0, UP).starting(vortex),
        pair(line(0.0), 30.0, 10.0).starting(gaussian).starting(odd),
        pair(line(0.0), 30.0, 10.0).rabi(1.0).starting(gaussian).starting(|r| -gaussian(r)),
        Case::new(&periodic(PI, &[32]), |_| 0.0, 20.0).starting(|[x, ..]| Complex64::cis(x)),
    ];
    each(cases, |case| {
        let (info, _) = converged(case);
        if !warnings(&info).contains(&ExcitedState) {
            let lowest = converged(&case.clone().starting_at(vec![])).0.energy;
            close("the unflagged energy", info.energy, lowest, 1e-7);
        }
    });
    warn_of(ExcitedState, [line(0.0).starting(odd).etd(0.01).tolerance(1e-4)]);
}

#[test]
fn a_sign_a_phase_or_a_vortex_in_rotation_is_not_an_excitation() {
    stay_silent([
        line(30.0).starting(|r| -gaussian(r)),
        line(30.0).starting(|r| Complex64::from_polar(gaussian(r), 2.0 + r[0])),
        pair(line(0.0), 30.0, 10.0).starting(gaussian).starting(|r| -gaussian(r)),
        pair(line(0.0), 30.0, 10.0).rabi(-1.0),
        pair(line(0.0), 30.0, 60.0),
        sheet(100.0).rotating(0.5),
    ]);
}

#[test]
fn a_minimum_of_an_unbounded_energy_is_metastable() {
    let cases = [
        ball(-0.01),
        ball(-3.0).starting(gaussian),
        ball(-3.0).starting(gaussian).etd(0.02).tolerance(1e-4),
        ball(5.0).dipolar(6.0, UP),
        ball(5.0).dipolar(-3.0, UP),
        ball(20.0).power(-1.0, 4.0),
        pair(ball(0.0), 2.0, -3.0),
        sheet(5.0).power(-0.5, 3.0),
        line(5.0).power(-0.1, 6.0),
    ];
    warn_of(Metastable, cases);
}

#[test]
fn a_minimum_of_a_bounded_energy_is_not() {
    let droplet = Case::new(&periodic(18.0, &[54, 54, 54]), |_| 0.0, -600.0);
    stay_silent([
        droplet.power(5000.0 * 2f64.sqrt(), 3.0).starts(1).max_steps(400),
        line(-1.0),
        sheet(-2.0),
        ball(5.0).dipolar(4.5, UP),
        ball(5.0).dipolar(-2.0, UP),
        ball(5.0).dipolar(6.0, UP).power(2.0, 3.0),
        ball(5.0).power(-1.0, 1.0),
        pair(ball(0.0), 3.0, -2.0),
    ]);
}

#[test]
fn rotation_faster_than_the_trap_is_not_passed_in_silence() {
    let case = Case::new(&periodic(6.0, &[48, 48]), trap, 10.0).rotating(1.2);
    let (info, _) = case.max_steps(3000).tolerance(1e-4).solve();
    assert!(!info.warnings.is_empty() || info.status == Status::Collapsed, "{info:?}");
}

#[test]
fn vortices_are_counted_within_the_cloud_only() {
    // Each is x, y and the sense of its winding. The cloud's radius is about 4.5.
    let patterns: [(&[Point], u32); 7] = [
        (&[], 0),
        (&[[0.0, 0.0, 1.0]], 1),
        (&[[0.0, 0.1, -1.0]], 1),
        (&[[1.1, 0.3, 1.0], [-1.2, 0.1, -1.0]], 2),
        (&[[1.5, 0.0, 1.0], [-0.75, 1.3, 1.0], [-0.75, -1.3, 1.0], [0.1, 0.1, 1.0]], 4),
        (&[[7.1, 0.3, 1.0], [-5.2, 5.3, 1.0]], 0),
        (&[[0.6, 0.4, 1.0], [0.3, -7.1, 1.0]], 1),
    ];
    let mut cases = Vec::new();
    for shape in [&[64, 64][..], &[75, 49], &[64, 64, 16]] {
        for (cores, count) in patterns {
            let state = |r @ [x, y, _]: Point| {
                let offsets =
                    cores.iter().map(|[a, b, sense]| Complex64::new(x - a, sense * (y - b)));
                let phase: Complex64 = offsets.map(|z| z / (z.norm_sqr() + 0.1).sqrt()).product();
                phase * (-(trap(r) / 8.0).powi(2)).exp()
            };
            let case = Case::new(&periodic(8.0, shape), trap, 300.0).rotating(0.5);
            cases.push(Known(case.starting(state), count));
        }
    }
    each(cases, |Known(case, count)| assert_eq!(case.evaluate().0.vortices, Some(*count)));
}

#[test]
fn neumann_walls_are_meant_and_dirichlet_walls_may_cut_a_trap_off() {
    let between = |boundary| Case::new(&walled(3.0, &[64], boundary), trap, 30.0).fd();
    stay_silent([between(nadir_kernel::Boundary::Neumann)]);
    warn_of(BoxTooSmall, [between(nadir_kernel::Boundary::Dirichlet)]);
}

#[test]
fn one_point_resolves_nothing() {
    warn_of(
        UnderResolved,
        [&[1][..], &[64, 1]].map(|shape| Case::new(&periodic(8.0, shape), trap, 1.0)),
    );
}
