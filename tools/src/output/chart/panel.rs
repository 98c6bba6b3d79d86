//! One panel: its frame, ticks, labels, colour bar and series.

use super::canvas::{Anchor, Canvas, Point, Rect, TEXT, fitted_size, text_width};
use super::legend::{Legend, draw_marker, draw_stroke};
use super::palette::{FAINT, INK};
use super::scale::{Scale, Tick};
use super::{Marker, Panel, Ruler, Series, Stroke};
use std::collections::HashSet;

const TICK: f64 = 4.0;
const BAR_GAP: f64 = 8.0;
const BAR_WIDTH: f64 = 12.0;
/// The distance between arrows, and nearly the length of the longest.
const ARROW: f64 = 15.0;

/// A vertical axis with its ticks.
struct Side<'a> {
    label: &'a str,
    scale: Scale,
    ticks: Vec<Tick>,
}

impl<'a> Side<'a> {
    fn new(ruler: &'a Ruler, values: impl Iterator<Item = f64>, height: f64) -> Self {
        let scale = Scale::new(ruler, values);
        let ticks = scale.ticks(((height / 36.0) as usize).clamp(4, 8));
        Self { label: &ruler.label, scale, ticks }
    }

    /// The room that its ticks and labels need.
    fn width(&self) -> f64 {
        (widest(&self.ticks) + TICK + TEXT + 14.0).ceil()
    }

    /// Draws at `edge`, towards the left if `outward` is −1 and the right if it is 1.
    fn draw(&self, canvas: &mut Canvas, area: Rect, edge: f64, outward: f64) {
        let anchor = if outward < 0.0 { Anchor::End } else { Anchor::Start };
        for tick in &self.ticks {
            let (_, y) = area.at(0.0, tick.fraction);
            canvas.line(&[(edge, y), (edge + outward * tick_length(tick), y)], INK, 1.0);
            canvas.text(&tick.label, (edge + outward * (TICK + 3.0), y + 0.35 * TEXT), anchor);
        }
        let baseline = edge + outward * (self.width() - TEXT / 2.0) + 0.3 * TEXT;
        let size = fitted_size(self.label, TEXT, area.height + 60.0);
        canvas.styled_text(self.label, (baseline, area.at(0.0, 0.5).1), Anchor::Upright, size, INK);
    }
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| text_width(&tick.label, TEXT)).fold(0.0, f64::max)
}

fn tick_length(tick: &Tick) -> f64 {
    if tick.label.is_empty() { TICK / 2.0 } else { TICK }
}

/// A panel whose scales and size are settled.
pub struct Measured<'a> {
    panel: &'a Panel,
    x: Scale,
    y: Side<'a>,
    /// The colour bar or the second axis.
    right: Option<Side<'a>>,
    legend: Legend<'a>,
    /// The size of the frame.
    pub width: f64,
    pub height: f64,
}

impl<'a> Measured<'a> {
    pub fn new(panel: &'a Panel, width: f64, height: f64) -> Self {
        let points = |keep: fn(&Series) -> bool| {
            panel.series.iter().filter(move |series| keep(series)).flat_map(|series| &series.points)
        };
        let heights = |keep| points(keep).map(|point| point.1);
        let x = Scale::new(&panel.x, points(|_| true).map(|point| point.0));
        let right = panel.map.as_ref().map(|map| &map.bar).or(panel.right.as_ref());
        Self {
            panel,
            x,
            y: Side::new(&panel.y, heights(|series| !series.on_right), height),
            right: right.map(|ruler| Side::new(ruler, heights(|series| series.on_right), height)),
            legend: Legend::new(&panel.series, width),
            width,
            height,
        }
    }

    /// The room needed around the frame: left, right, above and below.
    pub fn margins(&self) -> [f64; 4] {
        let bar = if self.panel.map.is_some() { BAR_GAP + BAR_WIDTH } else { 0.0 };
        let right = self.right.as_ref().map_or(14.0, |side| bar + side.width());
        let above = if self.panel.title.is_empty() { 8.0 } else { 24.0 };
        [self.y.width(), right, above, 46.0 + self.legend.height]
    }

    pub fn draw(&self, canvas: &mut Canvas, (left, top): Point) {
        let area = Rect { left, top, width: self.width, height: self.height };
        let x_ticks = self.x_ticks();
        if let (Some(map), Some(bar)) = (&self.panel.map, &self.right) {
            canvas.image(area, |across, up| {
                let value = (map.value)(self.x.value(across), self.y.scale.value(up));
                map.palette.color(bar.scale.fraction(value))
            });
            map.arrows.iter().for_each(|arrows| self.draw_arrows(canvas, area, arrows));
            let strip = Rect { left: area.right() + BAR_GAP, width: BAR_WIDTH, ..area };
            canvas.image(strip, |_, up| map.palette.color(up));
            canvas.frame(strip);
            bar.draw(canvas, area, strip.right(), 1.0);
        } else {
            let major = |tick: &Tick| (!tick.label.is_empty()).then_some(tick.fraction);
            for across in x_ticks.iter().filter_map(major) {
                canvas.line(&[area.at(across, 0.0), area.at(across, 1.0)], FAINT, 0.8);
            }
            for up in self.y.ticks.iter().filter_map(major) {
                canvas.line(&[area.at(0.0, up), area.at(1.0, up)], FAINT, 0.8);
            }
            self.right.iter().for_each(|side| side.draw(canvas, area, area.right(), 1.0));
        }
        canvas.frame(area);
        self.y.draw(canvas, area, left, -1.0);
        for tick in &x_ticks {
            let (x, y) = area.at(tick.fraction, 0.0);
            canvas.line(&[(x, y), (x, y + tick_length(tick))], INK, 1.0);
            canvas.text(&tick.label, (x, y + TICK + TEXT + 1.0), Anchor::Middle);
        }
        let middle = area.at(0.5, 0.0).0;
        canvas.text(&self.panel.x.label, (middle, area.bottom() + 37.0), Anchor::Middle);
        let size = fitted_size(&self.panel.title, TEXT, area.width + 80.0);
        canvas.styled_text(&self.panel.title, (middle, top - 9.0), Anchor::Middle, size, INK);
        self.panel.series.iter().for_each(|series| self.draw_series(canvas, area, series));
        self.legend.draw(canvas, (left, area.bottom() + 46.0));
    }

    /// As many as leave room between their labels.
    fn x_ticks(&self) -> Vec<Tick> {
        let roomy = |ticks: &Vec<Tick>| {
            let labelled: Vec<_> = ticks.iter().filter(|tick| !tick.label.is_empty()).collect();
            let gap = |pair: &[&Tick]| (pair[1].fraction - pair[0].fraction) * self.width;
            labelled.windows(2).all(|pair| gap(pair) >= widest(ticks) + 14.0)
        };
        (3..=9).rev().map(|most| self.x.ticks(most)).find(roomy).unwrap_or_else(|| self.x.ticks(2))
    }

    fn draw_arrows(&self, canvas: &mut Canvas, area: Rect, arrow: &dyn Fn(f64, f64) -> Point) {
        let fractions = |length: f64| {
            let count = (length / ARROW) as u32;
            (0..count).map(move |k| (f64::from(k) + 0.5) / f64::from(count))
        };
        for (across, up) in
            fractions(area.width).flat_map(|a| fractions(area.height).map(move |u| (a, u)))
        {
            let (right, rise) = arrow(self.x.value(across), self.y.scale.value(up));
            if right.hypot(rise) > 0.05 {
                let (x, y) = area.at(across, up);
                let at = |along: f64, aside: f64| {
                    let (along, aside) = (along * ARROW, aside * ARROW);
                    (x + along * right - aside * rise, y - along * rise - aside * right)
                };
                canvas.line(&[at(-0.42, 0.0), at(0.42, 0.0)], INK, 1.0);
                canvas.line(&[at(0.15, 0.16), at(0.42, 0.0), at(0.15, -0.16)], INK, 1.0);
            }
        }
    }

    fn draw_series(&self, canvas: &mut Canvas, area: Rect, series: &Series) {
        if series.stroke == Some(Stroke::Upright) {
            for across in series.points.iter().map(|point| self.x.fraction(point.0)) {
                if (0.0..=1.0).contains(&across) {
                    draw_stroke(canvas, series, vec![area.at(across, 0.0), area.at(across, 1.0)]);
                }
            }
            return;
        }
        let side = self.right.as_ref().filter(|_| series.on_right).unwrap_or(&self.y);
        let place = |&(x, y): &Point| (self.x.fraction(x), side.scale.fraction(y));
        let mut run: Vec<Point> = Vec::new();
        let mut pen = None;
        for pair in series.points.windows(2).filter(|_| series.stroke.is_some()) {
            let Some([from, to]) = clip(place(&pair[0]), place(&pair[1])) else { continue };
            if pen.replace(to) != Some(from) {
                let begun = vec![area.at(from.0, from.1)];
                let ended = std::mem::replace(&mut run, begun);
                if !ended.is_empty() {
                    draw_stroke(canvas, series, ended);
                }
            }
            // Steps too small to see are joined, so that a million points make a small file.
            let (x, y) = area.at(to.0, to.1);
            if let [.., before, last] = run[..]
                && (last.0 - before.0).hypot(last.1 - before.1) < 0.3
            {
                run.pop();
            }
            run.push((x, y));
        }
        if !run.is_empty() {
            draw_stroke(canvas, series, run);
        }
        // One marker to a square of this side, so that crowds of them do not hide the data.
        let spacing =
            if matches!(series.marker, Some(Marker::Dot | Marker::Diamond)) { 2.0 } else { 14.0 };
        let mut covered = HashSet::new();
        for point in series.points.iter().filter(|_| series.marker.is_some()) {
            let (across, up) = place(point);
            let up = if point.1 == f64::NEG_INFINITY { 0.0 } else { up };
            let (x, y) = area.at(across, up);
            let inside = [across, up].iter().all(|fraction| (0.0..=1.0).contains(fraction));
            if inside && covered.insert([x, y].map(|position| (position / spacing) as i32)) {
                draw_marker(canvas, series, (x, y));
            }
        }
    }
}

/// The part of a segment that lies in the unit square (Liang and Barsky).
fn clip(from: Point, to: Point) -> Option<[Point; 2]> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for (start, step) in [(from.0, to.0 - from.0), (from.1, to.1 - from.1)] {
        if !step.is_finite() || (step == 0.0 && !(0.0..=1.0).contains(&start)) {
            return None;
        }
        if step != 0.0 {
            let (low, high) = (-start / step, (1.0 - start) / step);
            (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
        }
    }
    let at = |t: f64| ((1.0 - t) * from.0 + t * to.0, (1.0 - t) * from.1 + t * to.1);
    (enter <= leave).then(|| [at(enter), at(leave)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_are_cut_at_the_frame() {
        assert_eq!(clip((0.0, 0.5), (1.0, 2.5)), Some([(0.0, 0.5), (0.25, 1.0)]));
        assert_eq!(clip((0.1, 0.2), (0.3, 0.2)), Some([(0.1, 0.2), (0.3, 0.2)]));
        assert_eq!(clip((0.1, 1.2), (0.3, 1.2)), None);
        assert_eq!(clip((0.1, 0.2), (0.3, f64::NAN)), None);
    }
}
