//! A problem on one grid: the requested one, or a coarser one that prepares a start for it.

use crate::cg::Descent;
use crate::etd::{Convolution, Flow};
use crate::layout::{Layout, MIDDLE};
use crate::memory::{Buffer, Parts, PartsMut};
use crate::model::Model;
use crate::passes::{CHUNK, dots, scale};
use crate::simd::{Isa, Line, dispatch, flat};
use crate::team::{Scratch, Team};
use crate::terms::dipolar::Dipolar;
use crate::terms::kinetic::{Dispersion, Symbol};
use crate::terms::rotation::Rotation;
use crate::transform::{COLUMNS_A_TASK, Transforms};
use crate::{Error, Kinetic, Problem, Profile};

/// On fewer lines than this, waking a thread takes longer than its share of a sweep.
const THREADED_LINES: usize = 6000;
/// Lines left between two fields, so that they do not lie a multiple of 4096 bytes apart.
const STAGGER: usize = 11;

/// All that decides a level's memory and tables. While it stays the same, the level is reused.
#[derive(Debug, Clone, PartialEq)]
pub struct Blueprint {
    pub layout: Layout,
    pub dispersion: Dispersion,
    pub components: usize,
    pub parts: usize,
    pub rotates: bool,
    pub dipole_axis: Option<[f64; 3]>,
    /// Whether the `etd` method applies its operator as a convolution.
    pub convolves: bool,
}

impl Blueprint {
    /// Whether this is a coarser grid than the requested one.
    pub fn is_coarse(&self) -> bool {
        self.layout.extents.map(|extent| extent.axis.spacing()) != self.dispersion.spacings
    }
}

/// A grid with its transforms.
pub struct Space {
    pub layout: Layout,
    pub transforms: Transforms,
    multiplicities: Option<Buffer>,
}

impl Space {
    /// Where the grid is folded, the multiplicity of each point from slab `index` on.
    pub fn weights(&self, index: usize) -> Option<&[Line]> {
        Some(&self.multiplicities.as_ref()?[index * self.layout.slab..])
    }
}

/// Every field of a level, in one block. The `etd` method touches only the first three.
pub struct Fields {
    memory: Buffer,
    len: usize,
    components: usize,
    parts: usize,
}

pub struct Split<'a> {
    pub potential: PartsMut<'a>,
    /// φ
    pub state: PartsMut<'a>,
    /// Lφ; for the `etd` method, Hφ.
    pub linear: PartsMut<'a>,
    /// The preconditioned residual z.
    pub gradient: PartsMut<'a>,
    /// The search direction p.
    pub direction: PartsMut<'a>,
    /// Lp, and between two line searches the preconditioner's w.
    pub linear_direction: PartsMut<'a>,
}

impl Fields {
    fn new(len: usize, components: usize, parts: usize) -> Result<Self, Error> {
        let memory = Buffer::new((components + 5 * parts) * len + 6 * STAGGER)?;
        Ok(Self { memory, len, components, parts })
    }

    pub fn split(&mut self) -> Split<'_> {
        let mut rest = &mut self.memory[..];
        let mut take = |parts: usize| {
            let field = rest.split_off_mut(..parts * self.len + STAGGER).expect("six fields fit");
            PartsMut::new(&mut field[..parts * self.len], self.len)
        };
        Split {
            potential: take(self.components),
            state: take(self.parts),
            linear: take(self.parts),
            gradient: take(self.parts),
            direction: take(self.parts),
            linear_direction: take(self.parts),
        }
    }

    pub fn potential(&self) -> Parts<'_> {
        Parts::new(&self.memory[..self.components * self.len], self.len)
    }

    pub fn state(&self) -> Parts<'_> {
        Parts::new(
            &self.memory[self.components * self.len + STAGGER..][..self.parts * self.len],
            self.len,
        )
    }
}

pub struct Level {
    pub blueprint: Blueprint,
    pub space: Space,
    pub team: Team,
    pub fields: Fields,
    pub symbol: Symbol,
    /// With the `etd` symbol, the `fd` symbol in which results are reported.
    pub reporting_symbol: Option<Symbol>,
    pub rotation: Option<Rotation>,
    pub dipolar: Option<Dipolar>,
    pub convolution: Option<Convolution>,
    pub model: Model,
    /// Whether the energy has no lower bound.
    pub may_collapse: bool,
    /// The least and greatest potential of each component.
    pub potential_ranges: Vec<[f64; 2]>,
    /// The profiles that the potential fields were made from.
    sampled: Vec<Profile>,
    pub descent: Descent,
    /// What the `etd` method knows of the state, once it has applied H to it.
    pub flow: Option<Flow>,
}

impl Level {
    pub fn new(
        blueprint: Blueprint,
        model: Model,
        isa: Isa,
        threads: usize,
    ) -> Result<Self, Error> {
        let Blueprint { ref layout, dispersion, components, parts, .. } = blueprint;
        let mut fields = Fields::new(layout.len, components, parts)?;
        let mut multiplicities = layout.is_folded().then(|| Buffer::new(layout.len)).transpose()?;
        if let Some(field) = &mut multiplicities {
            layout.fill_multiplicities(field);
        }
        let space =
            Space { layout: layout.clone(), transforms: Transforms::new(layout), multiplicities };
        let dipolar =
            blueprint.dipole_axis.map(|axis| Dipolar::new(layout, components, axis)).transpose()?;
        let convolution =
            blueprint.convolves.then(|| Convolution::new(layout, dispersion.tau)).flatten();
        let descent = Descent::new(components, dipolar.is_some());

        let (pairs, mut lines, tasks) =
            if dipolar.is_some() { Dipolar::room(layout) } else { (0, 0, 0) };
        lines = lines.max((3 * components + 2) * CHUNK);
        lines = lines.max(convolution.as_ref().map_or(0, |_| Convolution::room(layout)));
        if dispersion.kind == Kinetic::Etd && layout.dimensions() > 1 {
            lines = lines.max(parts * layout.slab);
        }
        let work = layout.len * if dipolar.is_some() { 8 } else { parts };
        let workers = if work < THREADED_LINES { 1 } else { threads.clamp(1, layout.slab_count()) };
        let scratch =
            |_| Scratch { bundle: space.transforms.bundle(pairs), lines: vec![Line::ZERO; lines] };
        let columns = (layout.shape[MIDDLE] * layout.row).div_ceil(COLUMNS_A_TASK);
        let partials = (layout.slab_count() * descent.sums_a_slab()).max(columns).max(tasks);

        let mut team = Team::new(isa, (0..workers).map(scratch).collect(), partials);
        if team.is_parallel() {
            // One thread fills these two, but all can share their page faults.
            let Split { mut potential, mut state, .. } = fields.split();
            for field in [&mut potential, &mut state] {
                team.sweep(field.slabs(layout.slab), 0, |_, _, mut slab, _| {
                    slab.0.fill(Line::ZERO)
                });
            }
        }

        let differences = Dispersion { kind: Kinetic::Fd, tau: 0.0, ..dispersion };
        Ok(Self {
            team,
            symbol: Symbol::new(&space, dispersion),
            reporting_symbol: (dispersion.kind == Kinetic::Etd)
                .then(|| Symbol::new(&space, differences)),
            rotation: blueprint.rotates.then(|| Rotation::new(&space, &dispersion)),
            potential_ranges: vec![[0.0; 2]; components],
            sampled: Vec::new(),
            flow: None,
            may_collapse: false,
            blueprint,
            space,
            fields,
            dipolar,
            convolution,
            model,
            descent,
        })
    }

    /// Takes on the numbers and the potentials of `problem`.
    pub fn load(&mut self, problem: &Problem) -> Result<(), Error> {
        self.model = Model::new(problem);
        self.may_collapse = self.model.is_unbounded();
        self.forget();
        let (layout, known) = (&self.space.layout, std::mem::take(&mut self.sampled));
        let mut fields = self.fields.split().potential;
        for (j, component) in problem.components.iter().enumerate() {
            if known.get(j).is_none_or(|known| !known.is_same(&component.potential)) {
                let profile = component.potential.resampled(&problem.grid, &layout.grid());
                self.potential_ranges[j] =
                    profile.sample(self.team.isa, layout, fields.part_mut(j)).map_err(
                        |position| not_finite("potential", &position[..layout.dimensions()]),
                    )?;
            }
        }
        self.sampled = problem.components.iter().map(|c| c.potential.clone()).collect();
        Ok(())
    }

    /// Sets the state to the start that `problem` gives, normalised.
    pub fn load_start(&mut self, problem: &Problem) -> Result<(), Error> {
        let (isa, layout, zero) = (self.team.isa, &self.space.layout, Profile::default());
        let mut state = self.fields.split().state;
        let mut largest = vec![0.0_f64; problem.start.len()];
        for (j, start) in problem.start.iter().enumerate() {
            for (part, profile) in
                self.model.parts_of(j).zip([&start.re, start.im.as_ref().unwrap_or(&zero)])
            {
                let [least, greatest] = profile
                    .sample(isa, layout, state.part_mut(part))
                    .map_err(|position| not_finite("start", &position[..layout.dimensions()]))?;
                largest[j] = largest[j].max(greatest).max(-least);
            }
        }
        for j in 0..largest.len() {
            let largest = largest[self.model.group_of(j)].iter().copied().fold(0.0, f64::max);
            if !largest.is_normal() {
                return Err(Error::new(
                    "start",
                    "is zero at every grid point; move it into the box or widen it",
                ));
            }
            // Its square could overflow or underflow.
            if !(1e-100..1e100).contains(&largest) {
                self.scale_component(j, 1.0 / largest);
            }
        }
        self.normalize();
        Ok(())
    }

    /// Drops all that the solvers know of the state, which has changed behind their backs.
    pub fn forget(&mut self) {
        self.descent.forget();
        self.flow = None;
    }

    /// ‖φⱼ‖₂²
    pub fn norm(&self, j: usize) -> f64 {
        let (state, weights) = (self.fields.state(), self.space.weights(0));
        let square =
            |x: &[Line]| dispatch!(self.team.isa, |simd| dots(simd, [x], [x], weights))[0][0];
        self.space.layout.cell_volume()
            * self.model.parts_of(j).map(|part| square(state.part(part))).sum::<f64>()
    }

    pub fn scale_component(&mut self, j: usize, factor: f64) {
        let mut state = self.fields.split().state;
        for part in self.model.parts_of(j) {
            dispatch!(self.team.isa, |simd| scale(simd, factor, state.part_mut(part)));
        }
        self.forget();
    }

    pub fn normalize(&mut self) {
        let norms: Vec<f64> = (0..self.model.components()).map(|j| self.norm(j)).collect();
        for j in 0..norms.len() {
            let total = |norms: &[f64]| norms[self.model.group_of(j)].iter().sum::<f64>();
            self.scale_component(j, (total(&self.model.norms) / total(&norms)).sqrt());
        }
    }

    /// ρⱼ at place `at` of a flat field.
    pub fn density_of(&self, j: usize) -> impl Fn(usize) -> f64 {
        let state = self.fields.state();
        let re = flat(state.part(j * self.model.planes));
        let im = (self.model.planes == 2).then(|| flat(state.part(2 * j + 1)));
        move |at| re[at] * re[at] + im.map_or(0.0, |im| im[at] * im[at])
    }
}

fn not_finite(key: &'static str, position: &[f64]) -> Error {
    Error::new(
        key,
        format!("is not finite at the grid point {position:?}; soften it there, or shift the grid"),
    )
}
