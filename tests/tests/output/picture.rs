//! Reading an SVG file back: its labels, its maps, and its curves in the units of their axes.

use super::*;

/// The colours of the first curves, and of all that is drawn in ink.
pub const COLORS: [&str; 3] = ["#0072b2", "#d55e00", "#009e73"];
pub const INK: &str = "#202020";

pub fn svg(flags: &[&str], input: &[u8]) -> String {
    let folder = Folder::new();
    let path = folder.path("a.svg");
    succeeds(&[&["plot", "-o", &path], flags].concat(), input);
    std::fs::read_to_string(path).unwrap()
}

#[track_caller]
pub fn assert_labels(svg: &str, labels: &[&str]) {
    for label in labels {
        assert!(svg.contains(&format!(">{label}</text>")), "no label {label}");
    }
}

/// Each colour map comes with the image of its bar.
pub fn maps(svg: &str) -> usize {
    svg.matches("<image").count() / 2
}

pub fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    let (_, rest) = element.split_once(&format!(" {name}=\"")).unwrap_or_default();
    rest.split('"').next().unwrap()
}

pub type Curve = Vec<(f64, f64)>;

/// One panel of a picture.
pub struct Panel<'a>(Vec<&'a str>);

impl<'a> Panel<'a> {
    /// The panel whose y axis says `label`, from its ticks on.
    pub fn with(svg: &'a str, label: &str) -> Self {
        let elements: Vec<_> = svg.lines().collect();
        let is_frame = |element: &&str| {
            let points = points_of(element);
            points.len() == 5 && points[0] == points[4] && points[0].1 == points[1].1
        };
        let is_label = |e: &&str| e.contains("rotate(") && e.ends_with(&format!(">{label}</text>"));
        let at = elements.iter().position(is_label).unwrap_or_else(|| panic!("no axis {label}"));
        let start = elements[..at].iter().rposition(is_frame).unwrap() + 1;
        Self(elements[start..].iter().copied().take_while(|e| !is_frame(e)).collect())
    }

    /// From a place in the picture to a value, by the first and the last labelled tick.
    fn scale(
        &self,
        anchor: &str,
        place: fn((f64, f64)) -> f64,
    ) -> impl Fn((f64, f64)) -> f64 + use<> {
        let tick = |pair: &[&str]| {
            let label = pair[1].strip_suffix("</text>")?.rsplit('>').next()?;
            let value: f64 = label.replace('−', "-").parse().ok()?;
            let mark = *points_of(pair[0]).first()?;
            (attribute(pair[1], "text-anchor") == anchor).then_some((place(mark), value))
        };
        let ticks: Vec<_> = self.0.windows(2).filter_map(tick).collect();
        let (first, last) = (ticks[0], ticks[ticks.len() - 1]);
        move |point| first.1 + (last.1 - first.1) * (place(point) - first.0) / (last.0 - first.0)
    }

    /// The lines with this colour and width, those of the legend included.
    pub fn lines(&self, color: &str, width: &str) -> Vec<Curve> {
        let (x, y) = (self.scale("middle", |point| point.0), self.scale("end", |point| point.1));
        let is_wanted =
            |e: &&&str| attribute(e, "stroke") == color && attribute(e, "stroke-width") == width;
        let curve = |element: &&str| points_of(element).into_iter().map(|p| (x(p), y(p))).collect();
        self.0.iter().filter(is_wanted).map(curve).collect()
    }

    /// Expects the first line of this colour and width to follow `wanted`.
    #[track_caller]
    pub fn assert_curve(&self, color: &str, width: &str, error: f64, wanted: impl Fn(f64) -> f64) {
        let curve = &self.lines(color, width)[0];
        assert!(curve.len() > 2);
        // Half way along each stroke, where a polygon is furthest off.
        for pair in curve.windows(2) {
            let (x, y) = ((pair[0].0 + pair[1].0) / 2.0, (pair[0].1 + pair[1].1) / 2.0);
            assert!((y - wanted(x)).abs() < error, "{y} in place of {} at {x}", wanted(x));
        }
    }
}

pub fn points_of(element: &str) -> Curve {
    let pairs = attribute(element, "points").split(' ').filter_map(|pair| pair.split_once(','));
    pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}
