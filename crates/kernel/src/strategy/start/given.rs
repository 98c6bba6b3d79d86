//! The problem's own start.

use super::Level;
use crate::api::{Error, Problem, Profile, require};

/// Sets the state to the start that `problem` gives, normalised.
pub fn given(level: &mut Level, problem: &Problem) -> Result<(), Error> {
    let Level { hamiltonian, state, .. } = level;
    let (zero, mut largest) = (Profile::default(), vec![0.0_f64; state.components]);
    for (j, start) in problem.start.iter().enumerate() {
        for (part, profile) in
            state.parts_of(j).zip([&start.re, start.im.as_ref().unwrap_or(&zero)])
        {
            let (space, mut parts) = state.edit();
            let [least, greatest] =
                profile.sample("start", (space.isa, &space.layout), parts.part_mut(part))?;
            largest[j] = largest[j].max(greatest).max(-least);
        }
    }
    for group in hamiltonian.constraints.groups() {
        let largest = largest[group.clone()].iter().copied().fold(0.0, f64::max);
        require(
            largest.is_normal(),
            "start",
            "is zero at every grid point; move it into the box or widen it",
        )?;
        // Its square could overflow or underflow.
        if !(1e-100..1e100).contains(&largest) {
            group.for_each(|j| state.scale(j, 1.0 / largest));
        }
    }
    hamiltonian.normalize(state);
    let is_reachable = hamiltonian.constraints.polarization.is_none() || state.norm(0).is_finite();
    require(
        is_reachable,
        "start",
        "cannot be scaled to the `magnetization`; fill components above and below it",
    )
}
