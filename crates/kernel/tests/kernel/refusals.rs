//! Bad input is refused by the name of its key, and extreme input never panics.

use crate::case::{BOUNDARIES, Case, gaussian, periodic, stirred, trap, walled};
use crate::catalogue::{TILTED, everything, noisy, skewed};
use crate::expect::{Known, close, each};
use fastrand::Rng;
use nadir_kernel::{
    Axis, EtdOperator, Factor, Kinetic, Plan, Profile, Resources, SimdLevel, Status,
};
use std::sync::Arc;

fn plain(dimensions: usize) -> Case {
    Case::new(&periodic(4.0, &vec![8; dimensions]), trap, 1.0)
}

fn pair() -> Case {
    plain(1).component(trap, 1.0, 0.5).coupled(&[1.0; 4])
}

fn are_refused(cases: impl IntoIterator<Item = (&'static str, Case)>) {
    each(cases.into_iter().map(|(key, case)| Known(case, key)), |Known(case, key)| {
        let error = Plan::new(&case.problem, &case.params, Resources::default()).err();
        let error = error.unwrap_or_else(|| panic!("a bad `{key}` was taken"));
        assert_eq!(error.key, *key, "{error}");
        assert!(!error.reason.is_empty() && error.to_string().contains(key));
    });
}

#[test]
fn numbers_that_are_not_finite() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let spoilt = |r: [f64; 3]| if r[0] == 1.0 { bad } else { 1.0 };
        are_refused([
            ("box", plain(1).with(|case| case.problem.grid[0].max = bad)),
            ("potential", Case::new(&periodic(4.0, &[8, 9]), spoilt, 1.0)),
            ("start", plain(2).starting(spoilt)),
            ("beta", plain(1).coupled(&[bad])),
            ("masses", plain(1).with(|case| case.problem.components[0].mass = bad)),
            ("norms", plain(1).with(|case| case.problem.components[0].norm = bad)),
            ("omega", plain(2).rotating(bad)),
            ("dipolar", plain(3).dipolar(bad, TILTED)),
            ("dipole_axis", plain(3).dipolar(1.0, [0.0, bad, 1.0])),
            ("gamma", plain(1).power(bad, 3.0)),
            ("gamma_power", plain(1).power(1.0, bad)),
            ("rabi", pair().rabi(bad)),
            ("tau", plain(1).etd(bad)),
            ("tolerance", plain(1).tolerance(bad)),
            ("stabilizer", plain(1).etd(0.1).with(|case| case.params.stabilizer = Some(bad))),
        ]);
    }
}

#[test]
fn values_out_of_range_and_shapes_that_do_not_fit() {
    let sampled = |shape: &[usize], count: usize| {
        let factor = Factor::new(shape, Arc::new(vec![1.0; count]));
        let potential = Profile::default().plus(1.0, vec![factor]);
        plain(2).with(|case| case.problem.components[0].potential = potential)
    };
    are_refused([
        ("box", plain(1).with(|case| case.problem.grid.clear())),
        ("box", plain(3).with(|case| case.problem.grid.extend(periodic(1.0, &[2])))),
        ("box", plain(1).with(|case| case.problem.grid[0].max = -4.0)),
        ("box", plain(1).with(|case| case.problem.grid[0].max = -5.0)),
        ("points", plain(1).with(|case| case.problem.grid[0].points = 0)),
        ("points", plain(3).with(|case| case.problem.grid = periodic(1.0, &[usize::MAX; 3]))),
        ("potential", sampled(&[8], 8)),
        ("potential", sampled(&[8, 7], 56)),
        ("potential", sampled(&[8, 8], 63)),
        ("start", plain(1).starting(|_| 0.0)),
        ("start", pair().starting(gaussian)),
        ("start", pair().starting(gaussian).starting(|_| 0.0)),
        ("beta", plain(1).with(|case| case.problem.components.clear())),
        ("beta", pair().coupled(&[1.0])),
        ("beta", pair().coupled(&[1.0, 2.0, 3.0, 1.0])),
        ("masses", plain(1).component(trap, 0.0, 0.5).coupled(&[1.0; 4])),
        ("norms", plain(1).component(trap, 1.0, 0.0).coupled(&[1.0; 4])),
        ("dipole_axis", plain(3).dipolar(1.0, [0.0; 3])),
        ("gamma_power", plain(1).power(1.0, 0.0)),
        ("tau", plain(1).etd(0.0)),
        ("tau", plain(1).with(|case| case.params.kinetic = Kinetic::Etd)),
        ("tolerance", plain(1).tolerance(-1e-8)),
        ("stabilizer", plain(1).etd(0.1).with(|case| case.params.stabilizer = Some(-1.0))),
        ("starts", plain(1).starts(0)),
    ]);
}

#[test]
fn unsupported_combinations() {
    let boxed = |at: usize| Case::new(&walled(4.0, &[8; 3], BOUNDARIES[at]), trap, 1.0);
    let convolved = |case: Case| case.with(|c| c.params.etd_operator = EtdOperator::Convolution);
    are_refused([
        ("omega", plain(1).rotating(0.5)),
        ("omega", boxed(1).rotating(0.5)),
        ("omega", plain(2).rotating(0.5).etd(0.1)),
        ("dipolar", plain(2).dipolar(1.0, TILTED)),
        ("dipolar", boxed(2).dipolar(1.0, TILTED)),
        ("dipolar", plain(3).dipolar(1.0, TILTED).etd(0.1)),
        ("gamma", plain(1).power(1.0, 3.0).etd(0.1)),
        ("rabi", plain(1).rabi(1.0)),
        ("rabi", pair().component(trap, 1.0, 0.1).coupled(&[1.0; 9]).rabi(1.0)),
        ("beta", pair().etd(0.1)),
        ("kinetic", plain(1).etd(0.1).fd()),
        ("etd_operator", convolved(plain(1).etd(100.0))),
    ]);
}

#[test]
fn an_instruction_set_of_another_processor() {
    let foreign = if cfg!(target_arch = "aarch64") { SimdLevel::Avx2 } else { SimdLevel::Neon };
    let Case { problem, params, .. } = plain(1);
    assert_eq!(Plan::new(&problem, &params, Resources::new(1, foreign)).err().unwrap().key, "simd");
}

/// It may be refused or fail, but what it calls converged must be finite and normalised.
fn survives(case: &Case) {
    let case = case.clone().max_steps(40).starts(2);
    let Ok(mut plan) = Plan::new(&case.problem, &case.params, Resources::default()) else { return };
    let info = plan.solve();
    if info.status == Status::Converged {
        let numbers = [info.energy, info.residual, info.peak_density].into_iter();
        assert!(numbers.chain(plan.state()).all(f64::is_finite), "{info:?}");
        let norm: f64 = case.problem.components.iter().map(|component| component.norm).sum();
        close("the share of the norm", info.norms.iter().sum::<f64>() / norm, 1.0, 1e-9);
    }
    plan.step();
}

/// Small problems with one number near an end of the floating-point range.
fn extremes() -> impl Iterator<Item = Case> {
    const SIZES: [f64; 10] = [0.0, 5e-324, 1e-300, 1e-150, 1e-30, 1e-8, 1e8, 1e30, 1e150, f64::MAX];
    let mut rng = Rng::with_seed(1);
    let extreme = move |_| {
        let shape: Vec<usize> =
            (0..rng.usize(1..=3)).map(|_| [1, 2, 3, 8, 12][rng.usize(..5)]).collect();
        let boundary = BOUNDARIES[rng.usize(..5) % 3];
        let cases = everything(&skewed(&shape, 0.5, |_| boundary), stirred);
        let mut case = rng.choice(cases).unwrap();
        if rng.bool() {
            case = noisy(case, rng.bool(), &mut rng);
        }
        let size = SIZES[rng.usize(..SIZES.len())];
        let signed = if rng.bool() { size } else { -size };
        let problem = &mut case.problem;
        match rng.u8(..10) {
            0 => problem.beta[0] = signed,
            1 => problem.components[0].mass = size,
            2 => problem.components[0].norm = size,
            3 => problem.grid[0] = Axis::new(-size, size, shape[0], boundary),
            4 => {
                problem.components[0].potential =
                    Profile::from_fn(&problem.grid, |r| signed * r[0].cos())
            }
            5 => case.params.tau = Some(size),
            6 => case = case.power(signed, 3.0),
            7 => case = case.power(1.0, size),
            8 => {
                problem.omega = problem.omega.map(|_| signed);
                problem.rabi = problem.rabi.map(|_| signed);
                problem.dipoles.iter_mut().for_each(|dipoles| dipoles.strength = signed);
            }
            _ => {
                let scaled = case.start.iter().map(|phi| phi.iter().map(|z| z * signed).collect());
                case = case.clone().starting_at(scaled.collect());
            }
        }
        case
    };
    let fits = |case: &Case| {
        Plan::check(&case.problem, &case.params).is_err()
            || Plan::memory_needed(&case.problem, &case.params) < 1 << 24
    };
    (0..3000).map(extreme).filter(fits)
}

fn imprints_vortices(case: &Case) -> bool {
    case.problem.omega.is_some() && case.start.is_empty()
}

#[test]
fn extreme_numbers_never_panic() {
    each(extremes().filter(|case| !imprints_vortices(case)), survives);
}

#[test]
fn extreme_numbers_in_rotation_with_no_start() {
    each(extremes().filter(imprints_vortices), survives);
}

#[test]
fn the_scale_of_a_start_does_not_matter() {
    let scaled = |scale: f64| plain(2).starting(|r| scale * gaussian(r));
    let cases = [1e-200, 1e-100, 1e100, 1e200].map(scaled);
    each(cases.into_iter().flat_map(|case| [case.clone().etd(0.1), case]), |case| {
        let usual = scaled(1.0).with(|usual| usual.params = case.params.clone());
        close("the energy", case.evaluate().0.energy, usual.evaluate().0.energy, 1e-13);
    });
}
