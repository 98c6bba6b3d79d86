//! Places a figure's panels in a grid, with their frames aligned.

use super::canvas::{Anchor, Canvas, TEXT, fitted_size};
use super::palette::{ALARM, INK};
use super::panel::Measured;
use super::{Figure, Panel};

const PADDING: f64 = 12.0;

pub fn draw(figure: &Figure) -> Canvas {
    let count = figure.panels.len();
    let columns = if figure.columns == 0 { count.max(1) } else { figure.columns };
    let (width, height) = if count == 1 { (560.0, 380.0) } else { (380.0, 280.0) };
    // Frames with an aspect share one height, at which they cover about as much as squares would.
    let aspect = |panel: &Panel| panel.aspect.filter(|&a| a > 0.0).map(|a| a.clamp(0.2, 5.0));
    let mean = figure.panels.iter().map(|p| aspect(p).unwrap_or(1.0)).sum::<f64>() / count as f64;
    let height = (height / mean.sqrt()).round();
    let measure = |panel| {
        Measured::new(
            panel,
            aspect(panel).map_or(width, |aspect| (aspect * height).round()),
            height,
        )
    };
    let panels: Vec<_> = figure.panels.iter().map(measure).collect();

    // The room of each column and row: before the frames' start, and from there on.
    let mut across = vec![[0.0_f64; 2]; columns.min(count)];
    let mut down = vec![[0.0_f64; 2]; count.div_ceil(columns)];
    let widen = |room: &mut [f64; 2], before: f64, after: f64| {
        *room = [room[0].max(before), room[1].max(after)];
    };
    for (number, panel) in panels.iter().enumerate() {
        let [left, right, above, below] = panel.margins();
        widen(&mut across[number % columns], left, panel.width + right + 2.0 * PADDING);
        widen(&mut down[number / columns], above, panel.height + below + PADDING / 2.0);
    }
    let total = |rooms: &[[f64; 2]]| rooms.as_flattened().iter().sum::<f64>();

    let mut canvas = Canvas { width: total(&across), ..Canvas::default() };
    let mut top = PADDING;
    for (text, size, color) in [(&figure.title, TEXT + 2.0, INK), (&figure.alert, TEXT, ALARM)] {
        if !text.is_empty() {
            let size = fitted_size(text, size, canvas.width - 2.0 * PADDING);
            canvas.styled_text(text, (canvas.width / 2.0, top + TEXT), Anchor::Middle, size, color);
            top += 22.0;
        }
    }
    canvas.height = top + total(&down);
    for (number, panel) in panels.iter().enumerate() {
        let start = |rooms: &[[f64; 2]], place: usize| total(&rooms[..place]) + rooms[place][0];
        let left = PADDING + start(&across, number % columns);
        panel.draw(&mut canvas, (left, top + start(&down, number / columns)));
    }
    canvas
}
