//! `[atoms]`: from laboratory numbers to the solver's units, ℓ = √(ħ/(mω_x)) and ħω_x.
//!
//! β = 4πNa/ℓ, d = 4πN a_dd/ℓ and γ = (128/3) √π N^(3/2) (a/ℓ)^(5/2) Q₅(a_dd/a). Freezing an axis
//! in its oscillator's ground state multiplies β by √(ω_axis/(2πω_x)).

use crate::document::{Checked, Fault, Item};
use crate::expr::{AXES, Binary, Expr, Unary};
use crate::reader::{Reader, Rule};
use crate::settings::{Setting, Settings};
use crate::suggest::choices;
use crate::units::{DALTON_KG, Dimension};
use std::f64::consts::{PI, TAU};

const PLANCK_J_S: f64 = 6.626_070_15e-34;

/// Each species with its element and its atomic mass in u.
const SPECIES: [(&str, &str, f64); 14] = [
    ("Li7", "lithium", 7.016_003_437),
    ("Na23", "sodium", 22.989_769_282),
    ("K39", "potassium", 38.963_706_486),
    ("K41", "potassium", 40.961_825_258),
    ("Cr52", "chromium", 51.940_506_2),
    ("Sr84", "strontium", 83.913_419_1),
    ("Rb85", "rubidium", 84.911_789_738),
    ("Rb87", "rubidium", 86.909_180_531),
    ("Cs133", "caesium", 132.905_451_961),
    ("Dy162", "dysprosium", 161.926_805_6),
    ("Dy164", "dysprosium", 163.929_181_9),
    ("Er166", "erbium", 165.930_299_5),
    ("Er168", "erbium", 167.932_376_7),
    ("Yb174", "ytterbium", 173.938_866_4),
];

/// Reads `Rb87`, `Rb-87`, `87Rb`, `⁸⁷Rb` and `rubidium-87` alike.
fn species(item: &Item) -> Checked<(&'static str, f64)> {
    let text = item.text()?;
    let digit = |c: char| {
        c.to_digit(10).or_else(|| Some("⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|up| up == c)? as u32))
    };
    let isotope: String = text.chars().filter_map(digit).map(|digit| digit.to_string()).collect();
    let letters: String = text.chars().filter(|c| c.is_alphabetic()).collect();
    let letters = letters.to_lowercase().replace("cesium", "caesium");
    let spelt = format!("{letters}{isotope}");
    let is_meant = |name: &str, element: &str| {
        name.eq_ignore_ascii_case(&spelt)
            || (element == letters && name.trim_start_matches(char::is_alphabetic) == isotope)
    };
    let found = SPECIES.iter().find(|(name, element, _)| is_meant(name, element));
    found.map(|&(name, _, mass)| (name, mass)).ok_or_else(|| {
        let mend = choices(&spelt, &SPECIES.map(|(name, ..)| name));
        item.fault(format!("{text:?} is not known; {mend} (or give `mass` in its place)"))
    })
}

/// Q₅ = Re ∫₀¹ (1 − ε + 3εu²)^(5/2) du, by the reduction formula
/// ∫ (a + bu²)^p = [u (a + bu²)^p + 2pa ∫ (a + bu²)^(p−1)] / (2p + 1), where a + bu² > 0.
fn q5(epsilon: f64) -> f64 {
    let (a, b) = (1.0 - epsilon, 3.0 * epsilon);
    let (ratio, end) = ((b / a).abs().sqrt(), (a + b).max(0.0));
    let inverse_root = match epsilon {
        0.0 => 1.0,
        1.0 => 0.0,
        _ if epsilon < 0.0 => libm::asin(ratio.min(1.0)) / (-b).sqrt(),
        _ if epsilon < 1.0 => libm::asinh(ratio) / b.sqrt(),
        _ => libm::acosh(ratio) / b.sqrt(),
    };
    [0.5, 1.5, 2.5]
        .into_iter()
        .fold(inverse_root, |lower, p| (libm::pow(end, p) + 2.0 * p * a * lower) / (2.0 * p + 1.0))
}

/// The laboratory's side of a problem.
pub struct Lab {
    /// ℓ in µm.
    pub length_um: Expr,
    /// ω_x/2π in Hz.
    pub energy_hz: Expr,
    /// ω/ω_x for each of the three axes.
    ratios: Vec<Expr>,
    dimensions: usize,
    beta: Expr,
}

impl Lab {
    /// Reads `[atoms]`, and adds the interactions to `settings` and the inputs to `notes`.
    pub fn read(
        reader: &mut Reader,
        dimensions: usize,
        settings: &mut Settings,
        notes: &mut Settings,
    ) -> Checked<Self> {
        let lacks = |what: &str| Fault::new("atoms", format!("lacks {what}"));
        let mass = match (
            reader.item("atoms", "species"),
            reader.number("atoms", "mass", Rule::POSITIVE)?,
        ) {
            (Some(item), None) => {
                let (name, mass) = species(item)?;
                notes.text("atoms.species", name);
                Expr::from(mass)
            }
            (None, Some(mass)) => mass,
            (Some(_), Some(_)) => {
                return Err(Fault::new("mass", "cannot go with `species`; keep one"));
            }
            (None, None) => return Err(lacks("`species` or `mass`, such as species = \"Rb87\"")),
        };
        let number = reader
            .number("atoms", "number", Rule::POSITIVE)?
            .ok_or_else(|| lacks("`number`, such as number = 1e5"))?;
        let lhy = reader.item("atoms", "lhy").map_or(Ok(false), Item::switch)?;
        let contact = reader.number(
            "atoms",
            "scattering_length",
            if lhy { Rule::POSITIVE } else { Rule::FINITE },
        )?;
        let contact = contact
            .ok_or_else(|| lacks("`scattering_length`, such as scattering_length = \"100 a0\""))?;
        let dipolar = reader.number("atoms", "dipolar_length", Rule::FINITE)?;
        let trap = reader
            .item("atoms", "trap")
            .ok_or_else(|| lacks("`trap`, such as trap = [\"50 Hz\", \"50 Hz\", \"100 Hz\"]"))?;
        let trap = read_trap(reader, trap, dimensions)?;
        if dimensions < 3 && (lhy || dipolar.is_some()) {
            let key = if dipolar.is_some() { "dipolar_length" } else { "lhy" };
            return Err(Fault::new(key, "needs three dimensions; remove it or `dimensions`"));
        }

        let energy_hz = trap[0].clone();
        let length_um = (Expr::from(PLANCK_J_S / (TAU * TAU * DALTON_KG) * 1e12)
            / (mass.clone() * energy_hz.clone()))
        .pow(0.5);
        let ratios: Vec<Expr> = trap.iter().map(|f| f.clone() / energy_hz.clone()).collect();
        let coupling =
            |length: &Expr| number.clone() * (4.0 * PI) * length.clone() / length_um.clone();
        let frozen = ratios[dimensions..].iter().map(|ratio| (ratio.clone() / TAU).pow(0.5));
        let beta = frozen.fold(coupling(&contact), |beta, factor| beta * factor);
        settings.number("beta", beta.clone());
        if let Some(dipolar) = &dipolar {
            settings.number("dipolar", coupling(dipolar));
            notes.number("atoms.dipolar_length_nm", dipolar.clone() * 1e3);
        }
        if lhy {
            let q5 = (dipolar.unwrap_or(0.0.into()) / contact.clone()).apply(Unary::Other(q5));
            let gas = number.clone().pow(1.5) * (contact.clone() / length_um.clone()).pow(2.5);
            settings.number("gamma", gas * (128.0 / 3.0 * PI.sqrt()) * q5);
        }
        notes.number("atoms.mass_u", mass);
        notes.number("atoms.scattering_length_nm", contact * 1e3);
        notes.push("atoms.trap_hz", Setting::List(trap));
        notes.number("atom_number", number);
        notes.number("unit_length_um", length_um.clone());
        notes.number("unit_energy_hz", energy_hz.clone());
        Ok(Self { length_um, energy_hz, ratios, dimensions, beta })
    }

    /// The harmonic trap along the axes that are not frozen.
    pub fn trap(&self) -> Expr {
        let along = |axis: usize| {
            let stiffness =
                if axis == 0 { 0.5.into() } else { self.ratios[axis].clone().pow(2.0) * 0.5 };
            stiffness * Expr::coordinate(axis).pow(2.0)
        };
        Expr::fold(Binary::Add, (0..self.dimensions).map(along).collect())
    }

    /// Says so if, at `point`, the cloud has the energy to leave a frozen axis's ground state.
    pub fn doubt_about_reduction(&self, point: &[f64]) -> Option<String> {
        let ratios: Vec<f64> = self.ratios.iter().map(|ratio| ratio.value(point)).collect();
        let softest = (self.dimensions..3).min_by(|&a, &b| ratios[a].total_cmp(&ratios[b]))?;
        let beta = self.beta.value(point).abs();
        let thomas_fermi = match self.dimensions {
            1 => (3.0 * beta / 32_f64.sqrt()).powf(2.0 / 3.0),
            _ => (beta * ratios[1] / PI).sqrt(),
        };
        let mu = thomas_fermi.max(ratios[..self.dimensions].iter().sum::<f64>() / 2.0);
        let hz = self.energy_hz.value(point);
        (mu > ratios[softest] / 3.0).then(|| {
            format!(
                "the reduction to {}D is not justified: mu, about {:.0} Hz, is not well below the {:.0} Hz of the \
                 frozen axis {}; use `dimensions = 3`",
                self.dimensions,
                mu * hz,
                ratios[softest] * hz,
                AXES[softest]
            )
        })
    }
}

/// The three frequencies in Hz. That of x sets the units, so only another free axis may have none.
fn read_trap(reader: &mut Reader, trap: &Item, dimensions: usize) -> Checked<Vec<Expr>> {
    let entries = trap.one_each(3, "of x, y and z, frozen or not")?.into_iter().enumerate();
    let frequency = |(axis, entry)| {
        let rule = match axis {
            0 => Rule::UNIT_FREQUENCY,
            _ if axis < dimensions => Rule::NOT_NEGATIVE,
            _ => Rule::POSITIVE,
        };
        let written = reader.measured_entry(entry, Dimension::Frequency, rule)?;
        Ok(reader.scanned_key(&format!("trap_{}", AXES[axis]), rule)?.unwrap_or(written))
    };
    entries.map(frequency).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn q5_agrees_with_quadrature() {
        for epsilon in [-1.0, -0.5, -0.2, 0.0, 1e-9, 0.5, 1.0, 1.0 + 1e-9, 1.4, 3.0] {
            let n = 200_000;
            let at = |i: i32| {
                (1.0 - epsilon + 3.0 * epsilon * ((f64::from(i) + 0.5) / f64::from(n)).powi(2))
                    .max(0.0)
                    .powf(2.5)
            };
            let wanted = (0..n).map(at).sum::<f64>() / f64::from(n);
            assert!((super::q5(epsilon) / wanted - 1.0).abs() < 1e-9, "{epsilon}");
        }
    }
}
