//! Zeroed, aligned memory for fields, and the views through which passes reach it.

use crate::Error;
use crate::simd::Line;
use memmap2::MmapMut;
use ndarray::{ArrayBase, ArrayView2, ArrayViewMut2, Axis, Ix2, ViewRepr};

const HUGE_PAGE: usize = 2 << 20;
/// Below this many bytes, clearing a huge page costs more than the page faults that it saves.
const SMALL: usize = 512 << 10;

/// Lines that start as zeros. A large buffer takes memory only where it is touched.
pub enum Buffer {
    Heap(Vec<Line>),
    Mapped { map: MmapMut, bytes: std::ops::Range<usize> },
}

impl Buffer {
    pub fn new(lines: usize) -> Result<Self, Error> {
        let size = lines * size_of::<Line>();
        if size < SMALL {
            return Ok(Self::Heap(vec![Line::ZERO; lines]));
        }
        let map = MmapMut::map_anon(size + 2 * HUGE_PAGE).map_err(|error| {
            let reason = format!("need {size} more bytes of memory ({error}); use fewer");
            Error::new("points", reason)
        })?;
        // Only advice: without huge pages the solve is slower and no less right.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).ok();
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        Ok(Self::Mapped { map, bytes: start..start + size })
    }
}

impl std::ops::Deref for Buffer {
    type Target = [Line];

    fn deref(&self) -> &[Line] {
        match self {
            Self::Heap(lines) => lines,
            Self::Mapped { map, bytes } => bytemuck::cast_slice(&map[bytes.clone()]),
        }
    }
}

impl std::ops::DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [Line] {
        match self {
            Self::Heap(lines) => lines,
            Self::Mapped { map, bytes } => bytemuck::cast_slice_mut(&mut map[bytes.clone()]),
        }
    }
}

/// The same stretch of several real fields: the components, or their real and imaginary parts.
#[derive(Clone, Copy)]
// The alias `ArrayView2` would make the lifetime invariant.
pub struct Parts<'a>(pub ArrayBase<ViewRepr<&'a Line>, Ix2, Line>);

/// [`Parts`] that can be written, and split into slabs for threads.
pub struct PartsMut<'a>(pub ArrayViewMut2<'a, Line>);

impl<'a> Parts<'a> {
    /// `lines` as consecutive parts of `len` lines each.
    pub fn new(lines: &'a [Line], len: usize) -> Self {
        Self(ArrayView2::from_shape((lines.len() / len, len), lines).expect("the parts fit"))
    }

    pub fn count(&self) -> usize {
        self.0.nrows()
    }

    #[inline(always)]
    pub fn part(&self, part: usize) -> &'a [Line] {
        self.0.index_axis_move(Axis(0), part).to_slice().expect("a part is contiguous")
    }

    /// Slab `index` among slabs of `lines` lines.
    pub fn slab(&self, index: usize, lines: usize) -> Self {
        let (_, rest) = self.0.split_at(Axis(1), index * lines);
        Self(rest.split_at(Axis(1), lines.min(rest.ncols())).0)
    }
}

impl<'a> PartsMut<'a> {
    /// `lines` as consecutive parts of `len` lines each.
    pub fn new(lines: &'a mut [Line], len: usize) -> Self {
        Self(ArrayViewMut2::from_shape((lines.len() / len, len), lines).expect("the parts fit"))
    }

    pub fn count(&self) -> usize {
        self.0.nrows()
    }

    /// The lines in each part.
    pub fn lines(&self) -> usize {
        self.0.ncols()
    }

    pub fn shared(&self) -> Parts<'_> {
        Parts(self.0.view())
    }

    #[inline(always)]
    pub fn part_mut(&mut self, part: usize) -> &mut [Line] {
        self.0.row_mut(part).into_slice().expect("a part is contiguous")
    }

    /// `N` consecutive parts from `first`.
    #[inline(always)]
    pub fn several_mut<const N: usize>(&mut self, first: usize) -> [&mut [Line]; N] {
        let mut rows = self.0.outer_iter_mut().skip(first);
        std::array::from_fn(|_| rows.next().and_then(|row| row.into_slice()).expect("a part"))
    }

    /// Slab `index` among slabs of `lines` lines.
    pub fn slab(&mut self, index: usize, lines: usize) -> PartsMut<'_> {
        let (_, rest) = self.0.view_mut().split_at(Axis(1), index * lines);
        let lines = lines.min(rest.ncols());
        PartsMut(rest.split_at(Axis(1), lines).0)
    }

    /// Slabs of `lines` lines, the last one perhaps shorter.
    pub fn slabs(&mut self, lines: usize) -> impl ExactSizeIterator<Item = PartsMut<'_>> + Send {
        self.0.axis_chunks_iter_mut(Axis(1), lines).map(PartsMut)
    }
}
