//! Describes the final state: its observables, its status and the reasons to doubt it.

mod edge;
mod roughness;
mod survey;
mod vortices;
mod warnings;

pub use survey::Survey;

use crate::level::Level;
use crate::passes::dots;
use crate::simd::dispatch;
use crate::solve::Ending;
use crate::terms::Linear;
use crate::{Info, Status};

impl Level {
    pub fn report(&mut self, ending: Ending, steps: u64, first_rise: Option<u64>) -> Info {
        self.evaluate();
        let own = (self.energies().total(), self.descent.curve.mu[0], self.descent.residual);
        let is_modified = self.reporting_symbol.is_some();
        self.swap_symbols();
        self.evaluate();
        self.swap_symbols();

        let survey = ending.survey.unwrap_or_else(|| self.survey(0.0));
        let angular_momentum = self.model.omega.map(|_| self.angular_momentum());
        let rotation_energy = angular_momentum.map(|momentum| 0.0 - self.model.rate() * momentum);
        let (layout, energies, rabi_energy) =
            (&self.space.layout, *self.energies(), self.rabi_energy());
        let moments = || layout.axes.iter().map(|&at| survey.moments(layout, at));
        let status = match ending.status {
            _ if !(energies.total() + own.2).is_finite() => Status::Diverged,
            Status::Converged | Status::Stalled if self.has_collapsed() => Status::Collapsed,
            status => status,
        };
        let mut info = Info {
            status,
            advice: advice(status, own.2),
            warnings: Vec::new(),
            steps,
            energy: energies.total(),
            energy_scale: self.energy_scale(),
            mu: self.descent.curve.mu.clone(),
            norms: self.descent.curve.norms.clone(),
            residual: own.2,
            kinetic_energy: energies.linear
                - rotation_energy.unwrap_or(0.0)
                - rabi_energy.unwrap_or(0.0),
            potential_energy: energies.potential,
            interaction_energy: energies.contact,
            rms: moments().map(|[_, square]| square.sqrt()).collect(),
            center: moments().map(|[mean, _]| mean).collect(),
            peak_density: if status == Status::Diverged { f64::NAN } else { survey.peak },
            modified_energy: is_modified.then_some(own.0),
            lambda: is_modified.then_some(own.1),
            rotation_energy,
            angular_momentum,
            vortices: self.model.omega.map(|_| self.count_vortices(&survey)),
            dipolar_energy: self.model.dipoles.map(|_| energies.dipolar),
            gamma_energy: self.model.power.map(|_| energies.power),
            rabi_energy,
            search: ending.search,
        };
        info.warnings = self.warnings(&info, &survey, first_rise);
        info
    }

    /// Exchanges the `etd` symbol with the one in which results are reported.
    fn swap_symbols(&mut self) {
        if let Some(other) = &mut self.reporting_symbol {
            std::mem::swap(&mut self.symbol, other);
            self.forget();
        }
    }

    /// ⟨φ, L_z φ⟩, as the rotation term alone at Ω = −1.
    fn angular_momentum(&mut self) -> f64 {
        let Self { space, model, team, symbol, .. } = self;
        let (isa, layout, mut fields) = (team.isa, &space.layout, self.fields.split());
        let (state, rotation) =
            (fields.state.shared(), self.rotation.as_ref().map(|tables| (tables, -1.0)));
        let operator = Linear {
            isa,
            space,
            symbol,
            model,
            kinetic: 0.0,
            rotation,
            rabi: None,
            watch_tails: false,
        };
        // The direction is free: a fresh evaluation has just begun the descent anew.
        operator.outer(team, state, &mut fields.direction);
        let partials = team.sweep(
            fields.direction.slabs(layout.slab),
            1,
            |scratch, index, mut turned, sum| {
                let state = state.slab(index, layout.slab);
                operator.inner(scratch, index, state, &mut turned);
                for part in 0..state.count() {
                    sum[0] += dispatch!(isa, |simd| dots(
                        simd,
                        [state.part(part)],
                        [turned.shared().part(part)],
                        None
                    ))[0][0];
                }
            },
        );
        partials.sum(0) * layout.cell_volume()
    }
}

fn advice(status: Status, residual: f64) -> String {
    match status {
        Status::Converged => String::new(),
        Status::MaxSteps => format!(
            "the steps ran out at a residual of {residual:.1e}; raise `max_steps`, or loosen `tolerance`"
        ),
        Status::Stalled => format!(
            "rounding stops the residual at {residual:.1e}, so the state is as good as this grid allows; \
             loosen `tolerance`"
        ),
        Status::Diverged => "a value is no longer finite; check the size of the potential and the couplings, and with \
                             the etd method raise `stabilizer` or lower `tau`"
            .to_owned(),
        Status::Collapsed => "attraction shrank the cloud to the grid scale, so these numbers describe the grid; weaken \
                              the attraction, or raise `points` if the state is stable but narrow"
            .to_owned(),
    }
}
