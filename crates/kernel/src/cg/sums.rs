//! The sums that fix the energy of every state cⱼφⱼ + sⱼpⱼ.
//!
//! Its density is ρⱼ = Σₐ qⱼₐ Xⱼₐ, with q = (c², 2cs, s²) and X = (|φ|², Re φ*p, |p|²). The norms and
//! the quadratic energies are linear in q, and the quartic energies are quadratic in it.

use crate::passes::CHUNK;
use crate::simd::Line;
use crate::triple::{Triple, dot};

/// The densities X of one chunk, in a thread's scratch.
pub struct Densities<'a> {
    pub lines: &'a mut [Line],
    /// The lines of the chunk.
    pub len: usize,
}

impl Densities<'_> {
    /// The first `T` densities of component `j`.
    #[inline(always)]
    pub fn of<const T: usize>(&self, j: usize) -> [&[Line]; T] {
        std::array::from_fn(|a| &self.lines[(3 * j + a) * CHUNK..][..self.len])
    }

    #[inline(always)]
    pub fn of_mut(&mut self, j: usize) -> &mut [[Line; CHUNK]; 3] {
        &mut self.lines.as_chunks_mut().0.as_chunks_mut().0[j]
    }
}

/// The symmetric matrix G of an energy ½ Σ qⱼₐ G(ja, kb) q_kb.
pub struct Quartic<'a> {
    components: usize,
    /// G(ja, k·) at (3j + a) · components + k.
    rows: &'a mut [Triple],
}

impl Quartic<'_> {
    /// Adds `factor` times `block` to G(j·, k·), and its transpose to G(k·, j·).
    #[inline(always)]
    pub fn add_symmetric<const T: usize>(
        &mut self,
        j: usize,
        k: usize,
        factor: f64,
        block: [[f64; T]; T],
    ) {
        for (a, row) in block.iter().enumerate() {
            for (b, value) in row.iter().enumerate() {
                self.rows[(3 * j + a) * self.components + k][b] += factor * value;
                if j != k {
                    self.rows[(3 * k + b) * self.components + j][a] += factor * value;
                }
            }
        }
    }

    /// Row j of G q.
    pub fn times(&self, j: usize, q: &[Triple]) -> Triple {
        if self.rows.is_empty() {
            return [0.0; 3];
        }
        [0, 1, 2].map(|a| {
            self.rows[(3 * j + a) * self.components..].iter().zip(q).map(|(g, q)| dot(*g, *q)).sum()
        })
    }
}

/// The sums of one slab or of all, by name.
pub struct Named<'a> {
    /// ∫ Xⱼₐ
    pub norm: &'a mut [Triple],
    /// ⟨φⱼ, (Lφ)ⱼ⟩, ⟨pⱼ, (Lφ)ⱼ⟩ and ⟨pⱼ, (Lp)ⱼ⟩
    pub linear: &'a mut [Triple],
    /// ∫ Vⱼ Xⱼₐ
    pub potential: &'a mut [Triple],
    pub contact: Quartic<'a>,
    /// Empty without dipoles.
    pub dipolar: Quartic<'a>,
}

impl<'a> Named<'a> {
    #[inline(always)]
    pub fn new(components: usize, flat: &'a mut [f64]) -> Self {
        let (norm, rest) = flat.as_chunks_mut().0.split_at_mut(components);
        let (linear, rest) = rest.split_at_mut(components);
        let (potential, rest) = rest.split_at_mut(components);
        let (contact, dipolar) = rest.split_at_mut(3 * components * components);
        let quartic = |rows| Quartic { components, rows };
        Self { norm, linear, potential, contact: quartic(contact), dipolar: quartic(dipolar) }
    }
}

pub struct Sums(Vec<f64>);

impl Sums {
    pub fn new(components: usize, dipolar: bool) -> Self {
        Self(vec![0.0; 9 * components * (1 + components * (1 + usize::from(dipolar)))])
    }

    pub fn flat(&self) -> &[f64] {
        &self.0
    }

    pub fn flat_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}
