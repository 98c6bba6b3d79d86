//! The two operations that pulp does not offer portably.

use super::{Line, WIDTH};

pub trait Native: pulp::Simd {
    /// Asks for the line that lies `ahead` lines beyond `place`, if any, to be brought into cache.
    #[inline(always)]
    fn prefetch<T>(self, _place: &T, _ahead: usize) {}

    #[inline(always)]
    fn transpose(self, rows: [Line; WIDTH]) -> [Line; WIDTH] {
        let mut columns = [Line::ZERO; WIDTH];
        for (i, row) in rows.iter().enumerate() {
            for (column, value) in columns.iter_mut().zip(row.0) {
                column.0[i] = value;
            }
        }
        columns
    }
}

impl Native for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl Native for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
impl Native for pulp::x86::V4 {
    #[inline(always)]
    fn prefetch<T>(self, place: &T, ahead: usize) {
        (*self).prefetch(place, ahead);
    }

    /// Exchanges single doubles between neighbouring rows, then 128-bit lanes twice.
    #[inline(always)]
    fn transpose(self, rows: [Line; WIDTH]) -> [Line; WIDTH] {
        let avx = self.avx512f;
        let mut from: [std::arch::x86_64::__m512d; WIDTH] = bytemuck::cast(rows);
        let mut to = from;
        for i in [0, 2, 4, 6] {
            to[i] = avx._mm512_unpacklo_pd(from[i], from[i + 1]);
            to[i + 1] = avx._mm512_unpackhi_pd(from[i], from[i + 1]);
        }
        for i in [0, 1, 4, 5] {
            from[i] = avx._mm512_shuffle_f64x2::<0b10_00_10_00>(to[i], to[i + 2]);
            from[i + 2] = avx._mm512_shuffle_f64x2::<0b11_01_11_01>(to[i], to[i + 2]);
        }
        for i in 0..4 {
            to[i] = avx._mm512_shuffle_f64x2::<0b10_00_10_00>(from[i], from[i + 4]);
            to[i + 4] = avx._mm512_shuffle_f64x2::<0b11_01_11_01>(from[i], from[i + 4]);
        }
        bytemuck::cast(to)
    }
}

#[cfg(target_arch = "x86_64")]
impl Native for pulp::x86::V3 {
    #[inline(always)]
    fn prefetch<T>(self, place: &T, ahead: usize) {
        let address = std::ptr::from_ref(place).cast::<Line>().wrapping_add(ahead).cast();
        self.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address);
    }

    /// Transposes each of the four 4 × 4 blocks into its mirror block.
    #[inline(always)]
    fn transpose(self, rows: [Line; WIDTH]) -> [Line; WIDTH] {
        let avx = self.avx;
        let from: [[std::arch::x86_64::__m256d; 2]; WIDTH] = bytemuck::cast(rows);
        let mut to = from;
        for (down, across) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let (row, column) = (4 * down, 4 * across);
            let (a, b) = (from[row][across], from[row + 1][across]);
            let (c, d) = (from[row + 2][across], from[row + 3][across]);
            let even = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
            let odd = (avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
            to[column][down] = avx._mm256_permute2f128_pd::<0x20>(even.0, even.1);
            to[column + 1][down] = avx._mm256_permute2f128_pd::<0x20>(odd.0, odd.1);
            to[column + 2][down] = avx._mm256_permute2f128_pd::<0x31>(even.0, even.1);
            to[column + 3][down] = avx._mm256_permute2f128_pd::<0x31>(odd.0, odd.1);
        }
        bytemuck::cast(to)
    }
}
