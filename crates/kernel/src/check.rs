//! Refuses what is wrong or unsupported, by the name of its key.

use crate::error::require;
use crate::{Axis, Error, Kinetic, Method, Params, Problem, Start};

/// 2048³.
const MAX_POINTS: u64 = 1 << 33;
/// Slots along an axis are 32-bit numbers, and the dipolar term doubles each axis.
const MAX_AXIS_POINTS: usize = 1 << 30;
const MAX_STARTS: u32 = 10_000;

fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

pub fn check(problem: &Problem, params: &Params) -> Result<(), Error> {
    check_grid(&problem.grid)?;
    check_components(problem)?;
    check_terms(problem)?;
    check_params(params)?;
    check_combinations(problem, params)
}

fn check_grid(grid: &[Axis]) -> Result<(), Error> {
    require((1..=3).contains(&grid.len()), "box", "must have one, two or three axes")?;
    let points = grid.iter().map(|axis| axis.points as u64).fold(1, u64::saturating_mul);
    let sized = grid.iter().all(|axis| (1..=MAX_AXIS_POINTS).contains(&axis.points));
    let reason = "must be from 1 to 2^30 on each axis, and at most 2048^3 in all; use fewer";
    require(sized && points <= MAX_POINTS, "points", reason)?;
    let spaced = grid.iter().all(|axis| (1e-60..1e60).contains(&axis.spacing()));
    require(
        spaced,
        "box",
        "must have each lower end below its upper end, and a spacing from 1e-60 to 1e60",
    )
}

fn check_components(problem: &Problem) -> Result<(), Error> {
    let Problem { components, beta, start, grid, .. } = problem;
    let n = components.len();
    require(
        n > 0 && beta.len() == n * n,
        "beta",
        "must be a number, or an n × n matrix for n components",
    )?;
    require(beta.iter().all(|beta| beta.is_finite()), "beta", "must be finite")?;
    let symmetric = (0..n).all(|j| (0..j).all(|k| beta[j * n + k] == beta[k * n + j]));
    require(symmetric, "beta", "must be a symmetric matrix")?;
    require(components.iter().all(|c| is_positive(c.mass)), "masses", "must be positive")?;
    let may_be_empty = problem.rabi.is_some() && components.iter().any(|c| c.norm > 0.0);
    let filled = components.iter().all(|c| is_positive(c.norm) || (may_be_empty && c.norm == 0.0));
    require(filled, "norms", "must be positive; leave an empty component out")?;
    require(
        start.is_empty() || start.len() == n,
        "start",
        "must be given for every component or for none",
    )?;
    for component in components {
        component.potential.check_shapes(grid, "potential")?;
    }
    let mut starts = start.iter().flat_map(Start::profiles);
    starts.try_for_each(|profile| profile.check_shapes(grid, "start"))
}

fn check_terms(problem: &Problem) -> Result<(), Error> {
    let dimensions = problem.grid.len();
    if let Some(omega) = problem.omega {
        require(omega.is_finite(), "omega", "must be finite")?;
        require(dimensions > 1, "omega", "rotates the x–y plane; give the grid two or three axes")?;
    }
    if let Some(dipoles) = problem.dipoles {
        require(dipoles.strength.is_finite(), "dipolar", "must be finite")?;
        require(dimensions == 3, "dipolar", "is supported in 3D only; give the grid three axes")?;
        let length: f64 = dipoles.axis.iter().map(|part| part * part).sum();
        require(
            is_positive(length),
            "dipole_axis",
            "must be a finite direction other than [0, 0, 0]",
        )?;
    }
    if let Some(power) = problem.power {
        require(power.gamma.is_finite(), "gamma", "must be finite")?;
        require(is_positive(power.exponent), "gamma_power", "must be positive")?;
    }
    if let Some(rabi) = problem.rabi {
        require(rabi.is_finite(), "rabi", "must be finite")?;
        require(
            problem.components.len() == 2,
            "rabi",
            "couples exactly two components; make `beta` a 2 × 2 matrix",
        )?;
    }
    Ok(())
}

fn check_params(params: &Params) -> Result<(), Error> {
    require(
        params.tolerance >= 0.0 && params.tolerance.is_finite(),
        "tolerance",
        "must be finite and not negative",
    )?;
    if params.method == Method::Etd {
        let reason =
            "cannot be chosen with method = \"etd\", which has its own symbol; leave it out";
        require(params.kinetic == Kinetic::Etd, "kinetic", reason)?;
    }
    if params.kinetic == Kinetic::Etd {
        let tau = params.tau.filter(|&tau| is_positive(tau) && is_positive(1.0 / tau));
        require(
            tau.is_some(),
            "tau",
            "must be a positive number for the etd method and the etd symbol",
        )?;
    }
    let stabilized = params.stabilizer.is_none_or(|a| a >= 0.0 && a.is_finite());
    require(stabilized, "stabilizer", "must be \"auto\" or a finite number from 0 up")?;
    let counted = params.starts.is_none_or(|starts| (1..=MAX_STARTS).contains(&starts));
    require(counted, "starts", "must be from 1 to 10000")
}

fn check_combinations(problem: &Problem, params: &Params) -> Result<(), Error> {
    if problem.grid.iter().any(|axis| !axis.is_periodic()) {
        let reason =
            "is not supported with walls (neumann or dirichlet); use boundary = \"periodic\"";
        require(problem.omega.is_none(), "omega", reason)?;
        require(problem.dipoles.is_none(), "dipolar", reason)?;
    }
    if params.kinetic == Kinetic::Etd {
        let reason = match params.method {
            Method::Etd => {
                "is not supported with method = \"etd\", whose proof does not cover it; use method = \"cg\""
            }
            Method::Cg => "is not supported with kinetic = \"etd\"; use \"spectral\" or \"fd\"",
        };
        require(problem.omega.is_none(), "omega", reason)?;
        require(problem.dipoles.is_none(), "dipolar", reason)?;
        require(problem.power.is_none(), "gamma", reason)?;
        require(problem.rabi.is_none(), "rabi", reason)?;
        require(
            problem.components.len() == 1,
            "beta",
            &format!("as a matrix (a mixture) {reason}"),
        )?;
        require(problem.components[0].mass == 1.0, "masses", reason)?;
        require(problem.components[0].norm == 1.0, "norms", reason)?;
    }
    Ok(())
}
