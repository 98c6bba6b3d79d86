//! Colours: perceptually uniform maps, and curves that the colour-blind can tell apart.

use std::f64::consts::TAU;

/// Red, green and blue.
pub type Color = [u8; 3];

pub const INK: Color = [0x20, 0x20, 0x20];
pub const GREY: Color = [0x78, 0x78, 0x78];
pub const FAINT: Color = [0xe6, 0xe6, 0xe6];
pub const WHITE: Color = [0xff; 3];
pub const ALARM: Color = [0xd0, 0x10, 0x20];
pub const CAUTION: Color = [0xf0, 0x80, 0x00];

/// The colour of curve `number` among `count`: Okabe and Ito's, or for many a gradient.
pub fn series_color(number: usize, count: usize) -> Color {
    const DISTINCT: [Color; 7] = [
        [0x00, 0x72, 0xb2],
        [0xd5, 0x5e, 0x00],
        [0x00, 0x9e, 0x73],
        [0xcc, 0x79, 0xa7],
        [0xe6, 0x9f, 0x00],
        [0x56, 0xb4, 0xe9],
        [0x00, 0x00, 0x00],
    ];
    if count <= DISTINCT.len() {
        return DISTINCT[number % DISTINCT.len()];
    }
    Palette::Viridis.color(0.92 * number as f64 / (count - 1) as f64)
}

#[derive(Clone, Copy)]
pub enum Palette {
    Inferno,
    Viridis,
    /// Ends where it begins, for a phase.
    Cyclic,
    /// From blue through white to red, for a signed value.
    Diverging,
}

impl Palette {
    /// The colour at `level`, from 0 to 1.
    pub fn color(self, level: f64) -> Color {
        match self {
            Self::Diverging if level.is_nan() => [0xd0; 3],
            _ if level.is_nan() => FAINT,
            Self::Inferno => colorous::INFERNO.eval_continuous(level.clamp(0.0, 1.0)).into_array(),
            Self::Viridis => colorous::VIRIDIS.eval_continuous(level.clamp(0.0, 1.0)).into_array(),
            // Without the darkest ends, on which arrows would be lost.
            Self::Diverging => {
                colorous::RED_BLUE.eval_continuous(0.92 - 0.84 * level.clamp(0.0, 1.0)).into_array()
            }
            Self::Cyclic => {
                // A tilted circle in Oklab: even steps of hue, and lighter at phase 0 than at ±π.
                let (sin, cos) = (TAU * level).sin_cos();
                from_oklab(0.64 - 0.16 * cos, -0.105 * sin, -0.105 * cos)
            }
        }
    }
}

/// Björn Ottosson's Oklab to sRGB.
fn from_oklab(lightness: f64, a: f64, b: f64) -> Color {
    let cones = [(0.396_338, 0.215_804), (-0.105_561, -0.063_854), (-0.089_484, -1.291_486)]
        .map(|(of_a, of_b)| (lightness + of_a * a + of_b * b).powi(3));
    let to_linear = [
        [4.076_742, -3.307_712, 0.230_970],
        [-1.268_438, 2.609_757, -0.341_319],
        [-0.004_196, -0.703_419, 1.707_615],
    ];
    to_linear.map(|row| {
        let linear: f64 = row.iter().zip(cones).map(|(weight, cone)| weight * cone).sum();
        let encoded = if linear < 0.003_130_8 {
            12.92 * linear
        } else {
            1.055 * linear.powf(1.0 / 2.4) - 0.055
        };
        (255.0 * encoded).round() as u8
    })
}
