//! `unconfined`, `metastable` and a box that is far too small, on seeded random problems whose
//! answer is known from a threshold in closed form.

use crate::case::{BOUNDARIES, Case, Point, between, gaussian, periodic, trap, walled};
use crate::expect::{each, warnings};
use fastrand::Rng;
use nadir_kernel::WarningKind::{BoxTooSmall, Metastable, Unconfined, UnderResolved};
use nadir_kernel::{Axis, Boundary, Info, Spin, Status, WarningKind};
use std::f64::consts::PI;

fn draw(count: u64, make: impl Fn(&mut Rng) -> Case) -> Vec<Case> {
    (0..count).map(|seed| make(&mut Rng::with_seed(seed))).collect()
}

fn said(info: &Info, word: &str) -> bool {
    info.warnings.iter().any(|warning| warning.advice.contains(word))
}

/// Each has the warning `kind` with `word` in its advice, and none of `never`.
#[track_caller]
fn warn(cases: Vec<Case>, (kind, word): (WarningKind, &str), never: &[WarningKind]) {
    each(cases, |case| {
        let (info, _) = case.solve();
        let kinds = warnings(&info);
        let is_right = kinds.contains(&kind) && !never.iter().any(|kind| kinds.contains(kind));
        assert!(is_right && said(&info, word), "{:?}: {:?}", info.status, info.warnings);
    });
}

/// No warning speaks of the box, or of a lower state.
#[track_caller]
fn are_sound(cases: Vec<Case>) {
    each(cases, |case| {
        let (info, _) = case.solve();
        let is_silent = warnings(&info).iter().all(|&kind| kind == UnderResolved);
        assert!(is_silent && info.status == Status::Converged, "{info:?}");
    });
}

fn any_boundary(rng: &mut Rng) -> Boundary {
    BOUNDARIES[rng.usize(..3)]
}

/// A well at `load` times β = ∫ |V|, where it is full in the Thomas–Fermi limit.
fn loaded_well(rng: &mut Rng, load: f64) -> Case {
    let (depth, width) = (between(rng, 3.0, 20.0), between(rng, 0.7, 2.0));
    let (middle, shift) = (between(rng, -3.0, 3.0), between(rng, -5.0, 5.0));
    let well = |[x, ..]: Point| shift - depth / ((x - middle) / width).cosh().powi(2);
    let grid = walled(between(rng, 20.0, 40.0), &[400], any_boundary(rng));
    Case::new(&grid, well, load * 2.0 * depth * width)
}

#[test]
fn an_overfull_well_is_unconfined() {
    let mut cases = draw(30, |rng| {
        let load = between(rng, 1.5, 30.0);
        loaded_well(rng, load)
    });
    cases.extend(draw(9, |rng| {
        let (depth, [a, b]) = (between(rng, 3.0, 9.0), [0; 2].map(|_| between(rng, -2.0, 2.0)));
        let well = |[x, y, _]: Point| -depth * gaussian([x - a, y - b, 0.0]);
        let grid = walled(10.0, &[48, 48], any_boundary(rng));
        Case::new(&grid, well, between(rng, 2.0, 9.0) * 2.0 * PI * depth)
    }));
    cases.push(Case::new(&periodic(30.0, &[256]), |r| -gaussian(r), 1e7).tolerance(1e-6));
    // A tail that falls as a power, a dimple in a guide, and a well too weak to bind in 3D.
    cases.push(Case::new(&periodic(25.0, &[256]), |[x, ..]| -3.0 / (1.0 + x * x), 40.0));
    let guide = |[x, y, _]: Point| 2.0 * y * y - 2.0 * (-x * x).exp();
    cases.push(Case::new(&periodic(10.0, &[64, 64]), guide, 60.0));
    cases.push(Case::new(&periodic(8.0, &[32; 3]), |r| -0.2 * gaussian(r), 0.0));
    warn(cases, (Unconfined, "deepen the well"), &[BoxTooSmall, Metastable]);
}

#[test]
fn a_well_that_holds_its_cloud_is_sound() {
    let mut cases = draw(30, |rng| {
        let load = between(rng, 0.0, 0.4);
        loaded_well(rng, load)
    });
    // μ lies above the guide's floor, but below its transverse ground state.
    let guide = |[x, y, _]: Point| 8.0 * y * y - 2.0 * (-x * x).exp();
    cases.push(Case::new(&periodic(10.0, &[64, 128]), guide, 0.5));
    are_sound(cases);
}

#[test]
fn a_repulsive_gas_rightly_fills_a_flat_or_periodic_potential() {
    let mut cases = draw(60, |rng| {
        let (periods, depth) = (f64::from(rng.u8(1..9)), between(rng, 0.0, 15.0));
        let (phase, second) = (between(rng, 0.0, PI), between(rng, 0.0, 0.5));
        let wave = |x: f64| (PI * periods * x / 8.0 + phase).sin().powi(2);
        let grid = walled(4.0, &[rng.usize(150..300)], any_boundary(rng));
        let lattice = |[x, ..]: Point| depth * (wave(x) + second * wave(x).powi(2));
        Case::new(&grid, lattice, between(rng, 1.0, 300.0))
    });
    cases.extend(draw(20, |rng| {
        let (height, middle) = (between(rng, 1.0, 30.0), between(rng, -1.0, 1.0));
        let grid = walled(between(rng, 5.0, 12.0), &[200], any_boundary(rng));
        Case::new(&grid, |[x, ..]| height * gaussian([x - middle, 0.0, 0.0]), 50.0)
    }));
    cases.extend(draw(40, |rng| {
        let (sites, [slow, phase]) =
            (f64::from(rng.u8(3..14)), [0; 2].map(|_| between(rng, 0.0, 2.0 * PI)));
        let superlattice = |[x, ..]: Point| {
            5.0 * (PI * sites * x / 8.0).sin().powi(2) + slow * (PI * x / 4.0 + phase).cos()
        };
        Case::new(&periodic(4.0, &[rng.usize(100..300)]), superlattice, 300.0)
    }));
    let tweezers = |x: f64| (-30.0 * (PI * x / 4.0).cos().powi(2)).exp();
    let array = |[x, y, _]: Point| -5.0 * tweezers(x) * tweezers(y);
    cases.push(Case::new(&periodic(4.0, &[64, 64]), array, 300.0));
    are_sound(cases);
}

#[test]
fn an_attractive_gas_that_fills_its_box_is_unconfined() {
    // On a ring of length L, the even gas is the ground state down to β = −π²/L.
    let mut cases = draw(10, |rng| {
        let half = between(rng, 2.0, 20.0);
        let beta = -between(rng, 0.05, 0.9) * PI * PI / (2.0 * half);
        Case::new(&periodic(half, &[64]), |_| 0.0, beta)
    });
    // In 2D nothing binds short of collapse, and in 3D no droplet below a norm of 18.65.
    cases.extend(draw(4, |rng| {
        let grid = walled(6.0, &[32, 32], BOUNDARIES[2 * rng.usize(..2)]);
        Case::new(&grid, |_| 0.0, between(rng, -3.0, -0.1)).starts(2)
    }));
    cases.push(droplet(8.0).starts(2));
    cases.push(Case::new(&periodic(4.0, &[64]), |[x, ..]| (PI * x).sin().powi(2), -0.2));
    warn(cases, (Unconfined, "attractive gas"), &[BoxTooSmall]);
}

/// In these units a droplet exists above a norm of 18.65, and is bound above 22.56 (Petrov).
fn droplet(norm: f64) -> Case {
    let case = Case::new(&periodic(16.0, &[48; 3]), |_| 0.0, -3.0).power(2.5, 3.0);
    case.tolerance(1e-5).with(|case| case.problem.components[0].norm = norm)
}

#[test]
fn a_droplet_above_the_dispersed_gas_is_metastable() {
    let seeded = |norm: f64| droplet(norm).starting(|r| gaussian(r.map(|x| x / 2.0)));
    warn(vec![seeded(20.0), seeded(22.2)], (Metastable, "dispersed"), &[Unconfined]);
    are_sound(vec![seeded(23.0)]);
}

#[test]
fn rotation_faster_than_the_trap_is_unconfined() {
    let cases = draw(12, |rng| {
        // The softest direction has the frequency 1, at any angle.
        let (stiff, angle) = (between(rng, 1.0, 2.0), between(rng, 0.0, PI));
        let lattice = f64::from(rng.u8(..4) == 0);
        let potential = |[x, y, _]: Point| {
            let (sin, cos) = angle.sin_cos();
            trap([x * cos + y * sin, stiff * (y * cos - x * sin), 0.0])
                + lattice * (2.0 * x).sin().powi(2)
        };
        let case = Case::new(&periodic(6.0, &[40, 40]), potential, between(rng, 0.0, 50.0));
        let omega = between(rng, 1.1, 1.5) * if rng.bool() { 1.0 } else { -1.0 };
        let case = case.rotating(omega).starts(1).tolerance(1e-4).max_steps(300);
        if rng.u8(..4) == 0 { case.starting(gaussian) } else { case }
    });
    warn(cases, (Unconfined, "`omega`"), &[UnderResolved, BoxTooSmall]);
}

#[test]
fn rotation_within_the_trap_is_sound() {
    are_sound(draw(12, |rng| {
        let (depth, k) = (between(rng, -3.0, 6.0).max(0.0), between(rng, 0.5, 2.0));
        let quartic = if rng.u8(..3) == 0 { 0.1 } else { 0.0 };
        let potential = |r: Point| {
            let lattice = (k * r[0]).sin().powi(2) + (k * r[1]).sin().powi(2);
            trap(r) + quartic * trap(r).powi(2) + depth * lattice
        };
        let omega = between(rng, 0.1, if quartic > 0.0 { 1.2 } else { 0.7 });
        let case = Case::new(&periodic(8.0, &[56, 56]), potential, between(rng, 0.0, 20.0));
        case.rotating(omega).starts(1).tolerance(1e-4)
    }));
}

#[test]
fn a_finite_well_leaks_under_rotation() {
    let cases = draw(6, |rng| {
        let (depth, width) = (between(rng, 25.0, 40.0), between(rng, 1.8, 2.6));
        let well = |r: Point| -depth * gaussian(r.map(|x| x / width));
        let grid = periodic(between(rng, 4.5, 8.0), &[56, 56]);
        let case = Case::new(&grid, well, between(rng, 0.0, 20.0));
        case.rotating(between(rng, 0.01, 0.45)).starts(1).tolerance(1e-4)
    });
    warn(cases, (Metastable, "`omega`"), &[Unconfined, BoxTooSmall]);
}

/// A well of depth about 30 under gravity, with the box's floor at `drop` times its depth.
fn tilted_well(rng: &mut Rng, drop: f64) -> Case {
    let (depth, half) = (between(rng, 20.0, 40.0), between(rng, 8.0, 20.0));
    let force = drop * depth / half * if rng.bool() { 1.0 } else { -1.0 };
    let (width, is_gaussian) = (between(rng, 0.8, 2.0), rng.bool());
    let well = |x: f64| if is_gaussian { (-x * x).exp() } else { 1.0 / (1.0 + x * x) };
    let grid = walled(half, &[256], BOUNDARIES[2 * rng.usize(..2)]);
    Case::new(&grid, |[x, ..]| force * x - depth * well(x / width), between(rng, 0.0, 5.0))
}

#[test]
fn a_finite_well_leaks_under_gravity_and_a_large_box_loses_the_cloud() {
    let tilted = |low: f64, high: f64| {
        draw(30, |rng| {
            let drop = between(rng, low, high);
            tilted_well(rng, drop)
        })
    };
    warn(tilted(0.1, 0.6), (Metastable, "rim"), &[Unconfined, BoxTooSmall]);
    warn(tilted(1.4, 3.0), (Unconfined, "fallen"), &[BoxTooSmall, UnderResolved]);
    let lopsided = [Axis::new(-8.0, 2.5, 128, Boundary::Periodic)];
    let case = Case::new(&lopsided, |[x, ..]| 2.0 * x - 30.0 * (-x * x / 10.0).exp(), 1.0);
    warn(vec![case], (Metastable, "rim"), &[Unconfined, BoxTooSmall]);
    let washboard = |[x, ..]: Point| 0.5 * x + 3.0 * (2.0 * x).sin().powi(2);
    let case = Case::new(&periodic(10.0, &[256]), washboard, 20.0);
    warn(vec![case], (Unconfined, "fallen"), &[BoxTooSmall]);
}

#[test]
fn a_trap_does_not_leak_whatever_rides_on_it() {
    are_sound(draw(150, |rng| {
        let [depth, second, height, force] =
            [30.0, 5.0, 30.0, 1.0].map(|most: f64| between(rng, -most, most).max(0.0));
        let (k, phase, place) =
            (between(rng, 0.2, 3.0), between(rng, 0.0, PI), between(rng, -14.0, 14.0));
        let potential = |r @ [x, ..]: Point| {
            let lattice =
                depth * (k * x + phase).sin().powi(2) + second * (1.618 * k * x).sin().powi(2);
            trap(r) + force * x + lattice + height * gaussian([x - place, 0.0, 0.0])
        };
        let grid = walled(between(rng, 12.0, 15.0), &[384], any_boundary(rng));
        Case::new(&grid, potential, between(rng, 0.0, 50.0))
    }));
}

#[test]
fn a_box_that_is_far_too_small_is_still_too_small() {
    let cases = draw(40, |rng| {
        let shape = vec![rng.usize(16..64); rng.usize(1..3)];
        let grid = walled(between(rng, 0.5, 8.0), &shape, BOUNDARIES[2 * rng.usize(..2)]);
        let middle = between(rng, -0.3, 0.3);
        let beta = 10_f64.powf(between(rng, 4.0, 10.0));
        Case::new(&grid, |[x, y, _]| trap([x - middle, y, 0.0]), beta).tolerance(1e-12 * beta)
    });
    warn(cases, (BoxTooSmall, "widen"), &[Unconfined]);
}

#[test]
fn a_lattice_does_not_hide_that_the_box_is_too_small() {
    let mut cases = draw(30, |rng| {
        let (stiffness, depth) = (between(rng, 0.02, 0.2), between(rng, 1.0, 12.0));
        let middle = between(rng, -1.0, 1.0).max(0.0);
        let potential =
            |[x, ..]: Point| stiffness * (x - middle).powi(2) + depth * (PI * x).sin().powi(2);
        let grid = walled(8.0, &[rng.usize(128..256)], BOUNDARIES[2 * rng.usize(..2)]);
        Case::new(&grid, potential, 1e3)
    });
    cases.push(Case::new(&periodic(4.0, &[128]), |[x, ..]| (PI * x).sin().powi(2), -2.0));
    warn(cases, (BoxTooSmall, "widen"), &[Unconfined]);
}

#[test]
fn each_component_is_judged_by_its_own_potential() {
    let bath = Case::new(&periodic(3.0, &[64]), |_| 0.0, 0.0);
    let cut = bath.component(trap, 1.0, 0.1).coupled(&[5.0, 0.0, 0.0, 5.0]);
    warn(vec![cut], (BoxTooSmall, "widen"), &[Unconfined]);
    let held = Case::new(&periodic(15.0, &[192]), trap, 0.0);
    let spilled = held.component(|r| -gaussian(r), 1.0, 0.5).coupled(&[5.0, 1.0, 1.0, 60.0]);
    warn(vec![spilled], (Unconfined, "well"), &[BoxTooSmall]);
}

/// Zeeman and spin–orbit energies move μ far from the potential, and must not move the verdict.
#[test]
fn spin_does_not_change_what_a_well_holds() {
    let well = |r: Point| -4.0 * gaussian(r);
    let of = |beta: f64| {
        let one = Case::new(&periodic(16.0, &[192]), well, 0.0).starts(2).tolerance(1e-6);
        let two = one.clone().component(well, 1.0, 0.5).coupled(&[beta; 4]);
        let three = two.clone().component(well, 1.0, 0.25).coupled(&[beta; 9]);
        let mut spin = Spin::new(1);
        (spin.exchange, spin.quadratic_zeeman) = (0.1, -9.0);
        let kappa = [[0.0, 0.0, 3.0 * PI / 4.0], [0.0; 3], [0.0; 3]];
        vec![
            two.clone().rabi(20.0),
            two.rabi(2.0).with(|case| case.problem.spin_orbit = Some(kappa)),
            three.with(|case| case.problem.spin = Some(spin)),
        ]
    };
    are_sound(of(2.0));
    warn(of(40.0), (Unconfined, "well"), &[BoxTooSmall]);
}

fn is_metastable(case: Case) -> bool {
    let (info, _) = case.starts(1).tolerance(1e-4).solve();
    warnings(&info).contains(&Metastable) || info.status == Status::Collapsed
}

/// The thresholds are βN = −5.8504 in 2D, and γN² = −3π²/8 for p = 4 in 1D.
#[test]
fn collapse_counts_all_atoms_that_can_take_part() {
    let mut rng = Rng::with_seed(1);
    for load in [0.5, 0.9, 1.1, 1.3] {
        let second = between(&mut rng, 0.3, 0.7);
        let pair = |shape: &[usize]| {
            Case::new(&periodic(6.0, shape), trap, 0.0).component(trap, 1.0, second)
        };
        let sheet = pair(&[64, 64]).coupled(&[-5.8504 * load, 10.0, 10.0, 50.0]);
        assert_eq!(is_metastable(sheet.clone().rabi(10.0)), load > 1.0, "Rabi at {load}");
        if load * (1.0 - second) < 0.7 {
            assert!(!is_metastable(sheet), "fixed norms at {load}");
        }
        let tube = pair(&[256]).coupled(&[20.0; 4]).power(-3.0 * PI * PI / 8.0 * load, 4.0);
        assert_eq!(is_metastable(tube), load > 1.0, "a shared power at {load}");
    }
}
