//! From values to fractions of an axis, and the ticks along it.

use super::Ruler;
use crate::output::text::brief;

pub struct Tick {
    /// From 0 to 1.
    pub fraction: f64,
    /// Empty for a minor tick.
    pub label: String,
}

/// An axis with its ends; on a logarithmic one they are decimal logarithms.
pub struct Scale {
    low: f64,
    high: f64,
    log: bool,
    wished_ticks: Vec<f64>,
}

impl Scale {
    /// The range of `ruler`, or else one that holds `values` with a margin.
    pub fn new(ruler: &Ruler, values: impl Iterator<Item = f64>) -> Self {
        let log = ruler.log;
        let ends = |values: &mut dyn Iterator<Item = f64>| {
            let usable =
                values.map(|x| if log { x.log10() } else { x }).filter(|x| x.abs() < 1e300);
            usable.map(|x| (x, x)).reduce(|(low, high), (x, _)| (low.min(x), high.max(x)))
        };
        let (found, margin) = match ruler.range {
            Some((low, high)) => (ends(&mut [low, high].into_iter()), 0.0),
            None => (ends(&mut { values }), 0.04),
        };
        let (low, high) = found.unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            // A constant, up to rounding.
            span if span <= 1e-13 * size + 1e-290 && (log || size < 1e-280) => 1.0,
            span if span <= 1e-13 * size => 0.05 * size,
            span => margin * span,
        };
        Self { low: low - margin, high: high + margin, log, wished_ticks: ruler.ticks.clone() }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    pub fn fraction(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / self.span()
    }

    pub fn value(&self, fraction: f64) -> f64 {
        let position = self.low + fraction * self.span();
        if self.log { 10_f64.powf(position) } else { position }
    }

    /// Ticks at round values, with about `most` labels at most.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let apart = |pair: &[f64]| (self.fraction(pair[1]) - self.fraction(pair[0])) * most as f64;
        let wished = &self.wished_ticks;
        let values = match self.log && self.span() >= 1.0 {
            _ if !wished.is_empty() && wished.windows(2).all(|pair| apart(pair) > 0.6) => {
                wished.iter().map(|&value| (value, brief(value).replace('-', "−"))).collect()
            }
            true => self.decades(most),
            false => round_values(self.value(0.0), self.value(1.0), most),
        };
        let ticks = values.into_iter().map(|(x, label)| Tick { fraction: self.fraction(x), label });
        ticks.filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction)).collect()
    }

    fn decades(&self, most: usize) -> Vec<(f64, String)> {
        let every = (self.span() / most as f64).ceil() as i32;
        let plain = self.low > -4.0 && self.high < 5.0;
        let mut values = Vec::new();
        for exponent in self.low.floor() as i32..=self.high.ceil() as i32 {
            for digit in 1..if self.span() < 8.0 { 10 } else { 2 } {
                let value = f64::from(digit) * 10_f64.powi(exponent);
                let labelled = match digit {
                    1 => exponent % every == 0,
                    2 | 5 => self.span() < 2.0 && 3.0 * self.span() <= most as f64,
                    _ => false,
                };
                let label = match (labelled, plain, digit) {
                    (false, ..) => String::new(),
                    (_, true, _) => decimal(value, -exponent),
                    (_, _, 1) => power_of_ten(exponent),
                    _ => format!("{digit}×{}", power_of_ten(exponent)),
                };
                values.push((value, label));
            }
        }
        values
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn round_values(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let least_step = (high - low) / most as f64;
    let decade = least_step.log10().floor() as i32;
    let steps = [(1.0, decade), (2.0, decade), (5.0, decade)].into_iter();
    let mut wide_enough = steps.filter(|&(digit, power)| digit * 10_f64.powi(power) >= least_step);
    let (digit, power) = wide_enough.next().unwrap_or((1.0, decade + 1));
    let step = digit * 10_f64.powi(power);
    let exponent = low.abs().max(high.abs()).log10().floor() as i32;
    let label = |value: f64| match exponent {
        -3..=5 => decimal(value, -power),
        _ if value == 0.0 => "0".to_owned(),
        _ => {
            let mantissa = decimal(value / 10_f64.powi(exponent), exponent - power);
            format!("{mantissa}×{}", power_of_ten(exponent))
        }
    };
    let first = (low / step).floor();
    // Adding zero turns −0 into 0.
    let values = (0..most + 2).map(|k| (first + k as f64) * step + 0.0);
    values.map(|value| (value, label(value))).collect()
}

fn decimal(value: f64, places: i32) -> String {
    format!("{value:.*}", places.max(0) as usize).replace('-', "−")
}

fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ruler: Ruler, low: f64, high: f64) -> Vec<String> {
        let ticks = Scale::new(&ruler.between(low, high), [].into_iter()).ticks(6);
        ticks.into_iter().map(|tick| tick.label).filter(|label| !label.is_empty()).collect()
    }

    #[test]
    fn labels_are_round_and_tell_their_ticks_apart() {
        assert_eq!(labels(Ruler::linear(""), -8.0, 8.0), ["−5", "0", "5"]);
        assert_eq!(
            labels(Ruler::linear(""), 0.0, 3e-7),
            ["0", "0.5×10⁻⁷", "1.0×10⁻⁷", "1.5×10⁻⁷", "2.0×10⁻⁷", "2.5×10⁻⁷", "3.0×10⁻⁷"]
        );
        assert_eq!(
            labels(Ruler::linear(""), 1.000_000_05, 1.000_000_45)[..2],
            ["1.0000001", "1.0000002"]
        );
        let wish = |ticks: &[f64]| Ruler { ticks: ticks.to_vec(), ..Ruler::default() };
        assert_eq!(labels(wish(&[0.0, 5.0, 25.0]), -2.5, 35.0), ["0", "5", "25"]);
        assert_eq!(labels(wish(&[0.0, 0.1, 25.0]), -2.5, 35.0), ["0", "10", "20", "30"]);
        assert_eq!(labels(Ruler::log(""), 0.5, 2000.0), ["1", "10", "100", "1000"]);
        assert_eq!(labels(Ruler::log(""), 1e-9, 3.0), ["10⁻⁸", "10⁻⁶", "10⁻⁴", "10⁻²", "10⁰"]);
    }

    #[test]
    fn any_values_give_a_usable_axis() {
        let mut random = fastrand::Rng::with_seed(2);
        for trial in 0..3000 {
            let first = f64::from_bits(random.u64(..));
            let near = first * (1.0 + 10_f64.powi(-random.i32(0..17)));
            let second = [f64::from_bits(random.u64(..)), near, 0.0][trial % 3];
            let ruler = Ruler { log: random.bool(), ..Ruler::default() };
            let scale = Scale::new(&ruler, [first, second].into_iter());
            assert!(scale.span() > 0.0 && scale.span().is_finite(), "{first:e} {second:e}");
            assert!(scale.ticks(6).len() < 1000, "{first:e} {second:e}");
        }
    }
}
