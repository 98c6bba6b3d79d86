//! The real quantities at each grid point, for formats without complex numbers or components.

use super::stack::Stack;
use crate::output::cloud::Cloud;
use num_complex::Complex64;

pub struct Quantity {
    pub name: String,
    /// `None` sums over the components.
    component: Option<usize>,
    part: fn(Complex64) -> f64,
}

impl Quantity {
    /// `density`, then `state` or its parts and phase; in a mixture with `_1`, `_2`, ….
    pub fn all(states: &Stack) -> Vec<Self> {
        let density: fn(Complex64) -> f64 = |z| z.norm_sqr();
        let mut parts = Vec::from_iter((states.shape[0] > 1).then_some(("density", density)));
        if states.complex {
            parts.push(("state_re", |z| z.re));
            parts.push(("state_im", |z| z.im));
            parts.push(("phase", |z| z.arg()));
        } else {
            parts.push(("state", |z| z.re));
        }
        let mut all = vec![Self { name: "density".to_owned(), component: None, part: density }];
        for component in 0..states.shape[0] {
            all.extend(parts.iter().map(|&(name, part)| Self {
                name: component_name(name, component, states),
                component: Some(component),
                part,
            }));
        }
        all
    }

    pub fn at(&self, cloud: &Cloud, point: usize) -> f64 {
        match self.component {
            Some(component) => (self.part)(cloud.amplitude(component, point)),
            None => cloud.density(0..cloud.components(), point),
        }
    }
}

/// `name`, with the component's number where `stack` has several.
pub fn component_name(name: &str, component: usize, stack: &Stack) -> String {
    if stack.shape[0] > 1 { format!("{name}_{}", component + 1) } else { name.to_owned() }
}
