//! The values of the flags: numbers, which may be expressions such as `1/4`, and lists of them.

use nadir_problem::shared::constant;

// argh takes a `Vec` for a flag that is repeated.
pub type TimeSteps = Box<[f64]>;
/// `None` is the automatic stabilizer.
pub type Stabilizers = Box<[Option<f64>]>;
pub type Points = Box<[usize]>;

fn number(text: &str, wanted: &str, fits: impl Fn(f64) -> bool) -> Result<f64, String> {
    constant(text)
        .filter(|&x| x.is_finite() && fits(x))
        .ok_or_else(|| format!("{text:?} is not {wanted}"))
}

fn list<T>(text: &str, entry: impl Fn(&str) -> Result<T, String>) -> Result<Box<[T]>, String> {
    text.split(',').map(str::trim).map(entry).collect()
}

pub fn positive(text: &str) -> Result<f64, String> {
    number(text, "a positive number, such as 0.25 or 1/4", |x| x > 0.0)
}

pub fn count(text: &str) -> Result<usize, String> {
    let is_count = |x: f64| (1.0..=1e9).contains(&x) && x.fract() == 0.0;
    number(text, "a whole number from 1 to 1e9", is_count).map(|x| x as usize)
}

pub fn time_steps(text: &str) -> Result<TimeSteps, String> {
    list(text, positive)
}

pub fn stabilizers(text: &str) -> Result<Stabilizers, String> {
    list(text, |entry| match entry {
        "auto" => Ok(None),
        _ => number(entry, "`auto` or a number from 0 up", |x| x >= 0.0).map(Some),
    })
}

pub fn points(text: &str) -> Result<Points, String> {
    list(text, count)
}
