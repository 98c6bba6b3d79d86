//! The modes within the span of a few fields.
//!
//! In a basis that is orthonormal under the Hessian A, the form Ω(x, y) = Re ∫ x* iy is a matrix with
//! the singular values 1/ω, and a mode is a pair of its singular vectors. For a real state p and q
//! each have a basis of their own; for a complex one they share it, and each value comes twice.

use nadir_dense::Svd;

/// A field adds nothing to the basis if less than this share of its curvature is new.
const DEPENDENT: f64 = 1e-7;
/// A new share below this is no rounding error, but shows a direction of negative curvature.
const NEGATIVE: f64 = -1e-3;
/// The least square of the part of a singular vector that no earlier mode holds, for it to begin one.
const UNCLAIMED: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// The Hessian is not positive on the span.
    Indefinite,
    /// The span holds too few modes, or a value is not finite.
    Deficient,
}

/// All matrices lie one column after another.
pub struct Ritz {
    /// For the real planes x and the imaginary planes y: the upper triangles of xᵀAx and yᵀAy, and xᵀy.
    pub products: [Vec<f64>; 3],
    /// For each plane, the weights of the basis in each field of the modes.
    pub weights: [Vec<f64>; 2],
    pub frequencies: Vec<f64>,
    bases: [Vec<f64>; 2],
    /// The p and q of a complex state's modes, in the orthonormal basis.
    pairs: Vec<f64>,
    column: Vec<f64>,
    form: Vec<f64>,
    svd: Svd,
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    // Four sums, so that none waits for itself.
    let count = x.len().min(y.len());
    let ((x, x_rest), (y, y_rest)) = (x[..count].as_chunks::<4>(), y[..count].as_chunks::<4>());
    let sums = x.iter().zip(y).fold([0.0; 4], |s, (x, y)| [0, 1, 2, 3].map(|i| s[i] + x[i] * y[i]));
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

fn add(factor: f64, x: &[f64], y: &mut [f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// out ← factor · matrix · x, for columns as long as `out`.
fn apply(factor: f64, matrix: &[f64], x: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (column, x) in matrix.chunks_exact(out.len()).zip(x) {
        add(factor * x, column, out);
    }
}

/// Takes the orthonormal `columns` out of x, and returns the square of what is left.
fn orthogonalize(columns: &[f64], x: &mut [f64]) -> f64 {
    columns.chunks_exact(x.len()).for_each(|column| add(-dot(column, x), column, x));
    dot(x, x)
}

fn divide(x: &mut [f64], divisor: f64) {
    x.iter_mut().for_each(|x| *x /= divisor);
}

/// Fills `basis` with columns that are orthonormal under the n × n matrix `gram`, and counts them.
/// Of fields that depend on each other, the first are kept.
fn whiten(gram: &[f64], n: usize, basis: &mut [f64]) -> Result<usize, Failure> {
    let mut rank = 0;
    for (j, column) in gram.chunks_exact(n).take(n).enumerate() {
        let (earlier, own) = basis[..(rank + 1) * n].split_at_mut(rank * n);
        own.fill(0.0);
        own[j] = 1.0;
        let mut rest = column[j];
        for other in earlier.chunks_exact(n) {
            let along = dot(&other[..j], column);
            add(-along, &other[..j], own);
            rest -= along * along;
        }
        if !rest.is_finite() {
            return Err(Failure::Deficient);
        } else if rest < NEGATIVE * column[j].abs() {
            return Err(Failure::Indefinite);
        } else if rest > DEPENDENT * column[j] {
            divide(own, rest.sqrt());
            rank += 1;
        }
    }
    Ok(rank)
}

impl Ritz {
    /// For at most so many `fields`.
    pub fn new(fields: usize) -> Self {
        let square = || vec![0.0; fields * fields];
        Self {
            products: [square(), square(), square()],
            weights: [square(), square()],
            frequencies: vec![0.0; fields],
            bases: [square(), square()],
            pairs: square(),
            column: vec![0.0; fields],
            form: square(),
            svd: Svd::new(fields),
        }
    }

    /// Finds the lowest `modes` from the products of n fields.
    pub fn solve(&mut self, n: usize, modes: usize, is_complex: bool) -> Result<(), Failure> {
        let ([real, imaginary, mixed], [of_p, of_q]) = (&mut self.products, &mut self.bases);
        let ranks = if is_complex {
            add(1.0, &imaginary[..n * n], real);
            for (i, j) in (0..n).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                let skew = mixed[j * n + i] - mixed[i * n + j];
                (mixed[j * n + i], mixed[i * n + j]) = (skew, -skew);
            }
            let rank = whiten(real, n, of_p)?;
            of_q[..rank * n].copy_from_slice(&of_p[..rank * n]);
            [rank; 2]
        } else {
            [whiten(real, n, of_p)?, whiten(imaginary, n, of_q)?]
        };
        if ranks[0].min(ranks[1]) < modes << usize::from(is_complex) {
            return Err(Failure::Deficient);
        }
        let (size, column) = (ranks[0].max(ranks[1]), &mut self.column[..n]);
        let (of_p, of_q) = (&of_p[..ranks[0] * n], &of_q[..ranks[1] * n]);
        let form = &mut self.form[..size * size];
        form.fill(0.0);
        for (q, entries) in of_q.chunks_exact(n).zip(form.chunks_exact_mut(size)) {
            apply(-1.0, mixed, q, column);
            of_p.chunks_exact(n).zip(entries).for_each(|(p, entry)| *entry = dot(p, column));
        }
        let singular = self.svd.of(form).ok_or(Failure::Deficient)?;
        let vectors = singular.left.chunks_exact(size).zip(singular.right.chunks_exact(size));
        let ([real, imaginary], mut found) = (&mut self.weights, 0);
        for (value, (p, q)) in singular.values.iter().zip(vectors).filter(|(v, _)| **v > 0.0) {
            // With these, Ω(p, q) = 1.
            let (frequency, scale) = (value.recip(), value.recip().sqrt());
            if is_complex {
                let (earlier, own) = self.pairs.split_at_mut(2 * found * size);
                let (own_p, own_q) = own[..2 * size].split_at_mut(size);
                own_q.copy_from_slice(q);
                let square = orthogonalize(earlier, own_q);
                if square < UNCLAIMED {
                    continue;
                }
                divide(own_q, square.sqrt());
                apply(frequency, form, own_q, own_p);
                let square = orthogonalize(earlier, own_p);
                divide(own_p, square.sqrt());
                for (field, own) in [(2 * found, own_p), (2 * found + 1, own_q)] {
                    apply(scale, of_p, own, &mut real[field * n..][..n]);
                    imaginary[field * n..][..n].copy_from_slice(&real[field * n..][..n]);
                }
            } else {
                apply(scale, of_p, p, &mut real[found * n..][..n]);
                apply(scale, of_q, q, &mut imaginary[found * n..][..n]);
            }
            self.frequencies[found] = frequency;
            found += 1;
            if found == modes {
                return Ok(());
            }
        }
        Err(Failure::Deficient)
    }
}
