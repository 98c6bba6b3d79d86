//! With several components: each order of their domains and, if they trade atoms, each polarisation.

use super::droplets::{distance, wells};
use super::smooth::starting_norm;
use super::{Cloud, Family, Level, signed};
use crate::api::Problem;
use crate::hamiltonian::Hamiltonian;
use crate::machine::triple::{Triple, dot, unit};
use fastrand::Rng;

/// The bins in which the cloud's atoms are counted along a coordinate.
const BINS: usize = 512;
/// The amplitude that a component keeps outside its domains.
const FLOOR: f64 = 0.02;
/// The most orders that are gone through for each shape.
const MOST_ORDERS: usize = 24;
/// A well is occupied from this share of the highest density in any on.
const OCCUPIED: f64 = 0.01;
/// Among so many occupied wells or more, each calls for so many further variations, by
/// the number of axes.
const LATTICE: usize = 3;
const FOR_A_SITE: [usize; 3] = [6, 4, 4];

/// The coordinate along which the domains follow each other.
#[derive(Clone, Copy)]
enum Shape {
    SideBySide(Triple),
    Sandwich(Triple),
    Shells,
}

struct Domains {
    components: usize,
    dimensions: usize,
    are_pooled: bool,
    wells: Vec<Triple>,
}

pub fn of(problem: &Problem, hamiltonian: &Hamiltonian) -> Option<Box<dyn Family>> {
    // Spin has families of its own.
    let has_spin = problem.spin.is_some() || super::waves::are_favoured(problem);
    (can_form(hamiltonian) && !has_spin).then(|| family(hamiltonian))
}

pub fn family(hamiltonian: &Hamiltonian) -> Box<dyn Family> {
    Box::new(Domains {
        components: hamiltonian.components(),
        dimensions: hamiltonian.space.layout.dimensions(),
        are_pooled: hamiltonian.constraints.are_pooled,
        wells: wells(hamiltonian),
    })
}

/// Components that all attract each other stay together.
pub fn can_form(hamiltonian: &Hamiltonian) -> bool {
    hamiltonian.components() > 1
        && (hamiltonian.constraints.are_pooled || hamiltonian.terms.contact.may_separate())
}

impl Shape {
    /// From 0 to 1 within four widths of the centre.
    fn coordinate(self, cloud: &Cloud, position: Triple) -> f64 {
        let offset = cloud.reduced(position);
        match self {
            Self::SideBySide(direction) => 0.5 + dot(offset, direction) / 8.0,
            Self::Sandwich(direction) => dot(offset, direction).abs() / 4.0,
            Self::Shells => dot(offset, offset).sqrt() / 6.0,
        }
    }

    /// For each stored point of `level`, the share of all atoms that lie at a lower coordinate.
    fn quantiles(self, level: &Level, cloud: &Cloud) -> Vec<f64> {
        let (space, mut below) = (&level.state.space, vec![0.0; BINS + 2]);
        let mut places = vec![0.0; 8 * space.layout.len];
        let densities: Vec<_> =
            (0..level.state.components).map(|j| level.state.density_of(j)).collect();
        space.layout.for_each_point(|index, at| {
            places[at] =
                BINS as f64 * self.coordinate(cloud, space.layout.position(index)).clamp(0.0, 1.0);
            let density: f64 = densities.iter().map(|density| density(at)).sum();
            below[places[at] as usize + 1] += space.weights(0).at(at) * density;
        });
        (1..below.len()).for_each(|bin| below[bin] += below[bin - 1]);
        let share = |place: f64| {
            (below[place as usize] + below[place as usize + 1]) / (2.0 * below[BINS + 1])
        };
        places.into_iter().map(share).collect()
    }
}

/// From 0 far below `edge` to 1 far above it.
fn rise(quantile: f64, edge: f64) -> f64 {
    let x = (quantile - edge) / 0.03;
    if edge <= 0.0 {
        1.0
    } else if edge >= 1.0 - 1e-9 {
        0.0
    } else {
        0.5 + 0.5 * x / (1.0 + x * x).sqrt()
    }
}

/// For each stored point, whether it is nearest to one of one or two random `sites`.
fn any_cells(level: &Level, sites: &[Triple], random: &mut Rng) -> Vec<f64> {
    let layout = &level.state.space.layout;
    let chosen = [(); 2].map(|()| random.usize(..sites.len()));
    let (chosen, mut inside) = (&chosen[..random.usize(1..=2)], vec![0.0; 8 * layout.len]);
    layout.for_each_point(|index, at| {
        let position = layout.position(index);
        let apart = |&site: &usize| distance(position, sites[site]);
        let nearest = (0..sites.len()).min_by(|a, b| apart(a).total_cmp(&apart(b)));
        inside[at] = f64::from(nearest.is_some_and(|site| chosen.contains(&site)));
    });
    inside
}

/// Gives every component the shape of the total density.
fn mingle(level: &mut Level) {
    let (state, character) = (&mut level.state, &level.hamiltonian.character);
    let mut total = vec![0.0; 8 * state.space.layout.len];
    for density in (0..state.components).map(|j| state.density_of(j)) {
        total.iter_mut().enumerate().for_each(|(at, total)| *total += density(at));
    }
    for j in 0..state.components {
        state.map(j, |_, at, _| (character.sign_of(j) * total[at].sqrt()).into());
    }
}

impl Domains {
    fn orders(&self) -> usize {
        (1..=self.components)
            .try_fold(1_usize, |count, n| {
                count.checked_mul(n).filter(|&count| count <= MOST_ORDERS)
            })
            .unwrap_or(MOST_ORDERS)
    }

    /// Permutation number `rank`, or a random one where there are too many to go through.
    fn order(&self, mut rank: usize, random: &mut Rng) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.components).collect();
        for first in 0..self.components {
            order.swap(first, first + rank % (self.components - first));
            rank /= self.components - first;
        }
        if self.components > 4 {
            random.shuffle(&mut order);
        }
        order
    }

    fn shapes(&self, cloud: &Cloud) -> Vec<Shape> {
        let long = cloud.longest_across([0.0; 3]);
        let mut shapes = vec![Shape::SideBySide(long), Shape::Sandwich(long)];
        if self.dimensions > 1 {
            shapes.extend([Shape::Shells, Shape::SideBySide(cloud.longest_across(long))]);
        }
        shapes
    }

    fn any_direction(&self, random: &mut Rng) -> Triple {
        unit([0, 1, 2].map(|a| if a < self.dimensions { signed(random) } else { 0.0 }))
    }

    /// The wells that hold atoms, if they make a lattice.
    fn sites(&self, level: &Level) -> Vec<Triple> {
        let (layout, state) = (&level.state.space.layout, &level.state);
        let density = |&well: &Triple| -> f64 {
            let at = layout.offset(layout.nearest(well));
            (0..state.components).map(|j| state.density_of(j)(at)).sum()
        };
        let least = OCCUPIED * self.wells.iter().map(density).fold(0.0, f64::max);
        let sites = Vec::from_iter(self.wells.iter().copied().filter(|w| density(w) > least));
        if sites.len() >= LATTICE { sites } else { Vec::new() }
    }

    /// For each stored point, how far it lies within a random stretch of the cloud.
    fn any_stretch(&self, level: &Level, cloud: &Cloud, random: &mut Rng) -> Vec<f64> {
        let quantiles = Shape::SideBySide(self.any_direction(random)).quantiles(level, cloud);
        let ends = [if random.bool() { 0.0 } else { random.f64() }, 1.2 * random.f64()];
        quantiles.into_iter().map(|at| (rise(at, ends[0]) - rise(at, ends[1])).abs()).collect()
    }

    fn polarisations(&self) -> usize {
        if self.are_pooled { self.components } else { 0 }
    }
}

impl Family for Domains {
    fn counts(&self) -> [u32; 2] {
        let (shapes, more) = if self.dimensions == 1 { (2, 4 * self.orders()) } else { (4, 0) };
        [
            self.polarisations() + shapes * self.orders() + more,
            if self.dimensions == 1 { 4 * self.orders() } else { self.orders() },
        ]
        .map(|count| count as u32)
    }

    fn pattern(&self, level: &mut Level, cloud: &Cloud, variant: u32, random: &mut Rng) {
        let Some(variant) = (variant as usize).checked_sub(self.polarisations()) else {
            return (0..self.components)
                .filter(|&j| j != variant as usize)
                .for_each(|j| level.state.scale(j, 0.1));
        };
        // Each domain's component, and its weight among the domains of that component.
        let mut domains: Vec<(usize, f64)> =
            self.order(variant % self.orders(), random).into_iter().map(|j| (j, 1.0)).collect();
        let mut norms: Vec<f64> =
            (0..self.components).map(|j| starting_norm(&level.hamiltonian, j)).collect();
        let shape = self.shapes(cloud).get(variant / self.orders()).copied().unwrap_or_else(|| {
            for _ in 0..random.usize(usize::from(self.dimensions == 1)..=2) {
                let place = random.usize(..=domains.len());
                let beside = |j: &usize| {
                    domains[place.saturating_sub(1)..domains.len().min(place + 1)]
                        .iter()
                        .any(|(k, _)| j == k)
                };
                let others: Vec<usize> = (0..self.components).filter(|j| !beside(j)).collect();
                domains.splice(
                    place..place,
                    random.choice(others).map(|j| (j, (1.5 * signed(random)).exp())),
                );
            }
            norms
                .iter_mut()
                .filter(|_| self.are_pooled)
                .for_each(|norm| *norm *= (1.5 * signed(random)).exp());
            Shape::SideBySide(self.any_direction(random))
        });
        let (quantiles, total) = (shape.quantiles(level, cloud), norms.iter().sum::<f64>());
        let mut edges = vec![0.0];
        for &(j, weight) in &domains {
            let all: f64 = domains.iter().filter(|(k, _)| j == *k).map(|(_, weight)| weight).sum();
            edges.push(edges[edges.len() - 1] + norms[j] / total * weight / all);
        }
        for j in 0..self.components {
            let own: Vec<_> =
                domains.iter().zip(edges.windows(2)).filter(|((k, _), _)| j == *k).collect();
            level.state.map(j, |_, at, value| {
                let inside = own
                    .iter()
                    .map(|(_, ends)| rise(quantiles[at], ends[0]) - rise(quantiles[at], ends[1]));
                value * (FLOOR + inside.sum::<f64>())
            });
        }
    }

    /// Two components change places within a stretch of the cloud, or on some sites of a lattice.
    fn vary(&self, level: &mut Level, cloud: &Cloud, variant: u32, random: &mut Rng) {
        let sites = self.sites(level);
        if !sites.is_empty() && variant % 4 == 1 {
            // A lattice pins the walls, so each way to split the cloud ends in a minimum of its own.
            mingle(level);
            return self.pattern(level, cloud, self.counts()[0] + variant / 4, random);
        }
        let region = match sites.is_empty() || variant.is_multiple_of(4) {
            true => self.any_stretch(level, cloud, random),
            false => any_cells(level, &sites, random),
        };
        let order = self.order(random.usize(..self.orders()), random);
        let values = |j: usize| (0..region.len()).map(level.state.value_of(j)).collect::<Vec<_>>();
        let (old, signs) = (
            [order[0], order[1]].map(values),
            [order[0], order[1]].map(|j| level.hamiltonian.character.sign_of(j)),
        );
        for (own, other) in [(0, 1), (1, 0)] {
            level.state.map(order[own], |_, at, value| {
                let inside = region[at];
                value * (1.0 - inside) + signs[0] * signs[1] * old[other][at] * inside
            });
        }
    }

    fn further_variations(&self, best: &Level, _: &Cloud) -> u32 {
        (FOR_A_SITE[self.dimensions - 1] * self.sites(best).len()) as u32
    }
}
