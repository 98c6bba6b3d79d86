//! Places a figure's panels in rows, with their frames aligned, in no more than a notebook's width.

use super::canvas::{Anchor, Canvas, TEXT, fitted_size};
use super::palette::{ALARM, INK};
use super::panel::Measured;
use super::{Figure, Panel};

/// At this many points, text is still easy to read once a notebook has scaled the picture to fit.
const MOST_WIDTH: f64 = 960.0;
const PADDING: f64 = 10.0;
/// The largest frames: of a lone panel, of one among several, and of one that fills its row.
const LONE: Size = (560.0, 380.0);
const SEVERAL: Size = (380.0, 280.0);
const WIDE: Size = (760.0, 190.0);

type Size = (f64, f64);

/// The frame of `panel` within `room`. A map that would be thinner than is readable is stretched.
fn frame(panel: &Panel, (width, height): Size) -> Size {
    match panel.aspect.filter(|&aspect| aspect > 0.0) {
        None => (width, height.min(0.9 * width).round()),
        Some(aspect) if panel.wide => (width, (width / aspect).clamp(120.0, 380.0).round()),
        Some(aspect) => {
            let aspect = aspect.clamp(0.35, 3.5);
            let height = height.min(width / aspect).round();
            ((aspect * height).round().min(width), height)
        }
    }
}

/// Consecutive panels that share their columns.
struct Block<'a> {
    panels: Vec<Measured<'a>>,
    /// The room of each column and row: before the frames' start, and from there on.
    across: Vec<[f64; 2]>,
    down: Vec<[f64; 2]>,
}

fn total(rooms: &[[f64; 2]]) -> f64 {
    rooms.as_flattened().iter().sum()
}

impl<'a> Block<'a> {
    /// With the widest frames that fit.
    fn fitted(panels: &'a [Panel], columns: usize, mut room: Size) -> Self {
        loop {
            let block = Self::new(panels, columns, room);
            let excess = total(&block.across) - MOST_WIDTH;
            if excess <= 0.0 || room.0 < 100.0 {
                return block;
            }
            room.0 -= (excess / columns as f64).ceil().min(room.0 / 4.0).ceil();
        }
    }

    fn new(panels: &'a [Panel], columns: usize, room: Size) -> Self {
        let measure = |panel| {
            let (width, height) = frame(panel, room);
            Measured::new(panel, width, height)
        };
        let panels: Vec<_> = panels.iter().map(measure).collect();
        let mut across = vec![[0.0_f64; 2]; columns.min(panels.len())];
        let mut down = vec![[0.0_f64; 2]; panels.len().div_ceil(columns)];
        let widen = |room: &mut [f64; 2], before: f64, after: f64| {
            *room = [room[0].max(before), room[1].max(after)];
        };
        for (number, panel) in panels.iter().enumerate() {
            let [left, right, above, below] = panel.margins();
            widen(&mut across[number % columns], left + PADDING, panel.width + right + PADDING);
            widen(&mut down[number / columns], above, panel.height + below + PADDING / 2.0);
        }
        Self { panels, across, down }
    }

    fn draw(&self, canvas: &mut Canvas) {
        let left = ((canvas.width - total(&self.across)) / 2.0).round();
        let start = |rooms: &[[f64; 2]], place: usize| total(&rooms[..place]) + rooms[place][0];
        for (number, panel) in self.panels.iter().enumerate() {
            let (row, column) = (number / self.across.len(), number % self.across.len());
            let top = canvas.height + start(&self.down, row);
            panel.draw(canvas, (left + start(&self.across, column), top));
        }
        canvas.height += total(&self.down);
    }
}

pub fn draw(figure: &Figure) -> Canvas {
    let columns = match figure.columns {
        0 if figure.panels.len().is_multiple_of(3) => 3,
        0 => 2,
        columns => columns,
    };
    let room = if figure.panels.len() == 1 { LONE } else { SEVERAL };
    let runs = figure.panels.chunk_by(|one, next| one.wide == next.wide);
    let blocks = Vec::from_iter(runs.map(|panels| match panels[0].wide {
        true => Block::fitted(panels, 1, WIDE),
        false => Block::fitted(panels, columns, room),
    }));

    let width = blocks.iter().map(|block| total(&block.across)).fold(0.0, f64::max);
    let mut canvas = Canvas { width, height: PADDING, ..Canvas::default() };
    for (text, size, color) in [(&figure.title, TEXT + 2.0, INK), (&figure.alert, TEXT, ALARM)] {
        if !text.is_empty() {
            let (size, at) = (fitted_size(text, size, width - 2.0 * PADDING), canvas.height + TEXT);
            canvas.styled_text(text, (width / 2.0, at), Anchor::Middle, size, color);
            canvas.height += 22.0;
        }
    }
    blocks.iter().for_each(|block| block.draw(&mut canvas));
    canvas
}
