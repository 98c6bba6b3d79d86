//! What the units of an expression are, as far as that can be seen.
//!
//! Expressions work in Hz and µm, so a bare number may stand for any unit, and `x^2` is a fair
//! potential. A fault is found only where a written unit contradicts its place.

/// The powers of energy, length and mass in a value.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Powers {
    energy: f64,
    length: f64,
    mass: f64,
    /// Whether a written unit enters it.
    pub has_unit: bool,
    /// Whether a bare number is among its factors, and may stand for further powers.
    is_loose: bool,
    /// Whether a coordinate is among its factors, whose µm may be left unwritten.
    is_spatial: bool,
}

impl Powers {
    /// The result of a function or a comparison.
    pub const PURE: Self = Self {
        energy: 0.0,
        length: 0.0,
        mass: 0.0,
        has_unit: false,
        is_loose: false,
        is_spatial: false,
    };
    pub const BARE: Self = Self { is_loose: true, ..Self::PURE };
    pub const COORDINATE: Self = Self { length: 1.0, is_spatial: true, ..Self::PURE };
    pub const ENERGY: Self = Self { energy: 1.0, has_unit: true, ..Self::PURE };
    pub const LENGTH: Self = Self { length: 1.0, has_unit: true, ..Self::PURE };
    pub const MASS: Self = Self { mass: 1.0, has_unit: true, ..Self::PURE };
    pub const FORCE: Self = Self { length: -1.0, ..Self::ENERGY };

    pub fn times(self, other: Self) -> Self {
        Self {
            energy: self.energy + other.energy,
            length: self.length + other.length,
            mass: self.mass + other.mass,
            has_unit: self.has_unit || other.has_unit,
            is_loose: self.is_loose || other.is_loose,
            is_spatial: self.is_spatial || other.is_spatial,
        }
    }

    /// To the power `exponent`, if that is constant.
    pub fn raised(self, exponent: Option<f64>) -> Self {
        let Some(p) = exponent else { return Self::BARE };
        // Thirds of a power must add up to a whole one.
        let [energy, length, mass] = self.exponents().map(|own| (own * p * 1e9).round() / 1e9);
        Self { energy, length, mass, ..self }
    }

    fn exponents(self) -> [f64; 3] {
        [self.energy, self.length, self.mass]
    }

    /// Whether the powers that show are those of `other`.
    pub fn is_like(self, other: Self) -> bool {
        self.exponents().iter().zip(other.exponents()).all(|(a, b)| (a - b).abs() < 1e-6)
    }

    /// Whether its powers are known for certain.
    fn is_certain(self) -> bool {
        self.has_unit && !self.is_loose && !self.is_spatial
    }

    /// "an energy", "a length", or else its unit.
    pub fn describe(self) -> String {
        let named = [
            (Self::ENERGY, "an energy"),
            (Self::LENGTH, "a length"),
            (Self::MASS, "a mass"),
            (Self::PURE, "a pure number"),
        ];
        match named.iter().find(|(powers, _)| self.is_like(*powers)) {
            Some((_, name)) => (*name).to_owned(),
            None => format!("a quantity in {}", self.unit()),
        }
    }

    /// Its unit in Hz, µm and u.
    pub fn unit(self) -> String {
        let parts = ["Hz", "µm", "u"].iter().zip(self.exponents()).filter(|(_, p)| *p != 0.0);
        let unit = |(&name, p): (&&str, f64)| {
            if p == 1.0 { name.to_owned() } else { format!("{name}^{p}") }
        };
        parts.map(unit).collect::<Vec<_>>().join(" ")
    }

    /// The powers of a sum or a comparison of this and `other`, or why they do not go together.
    pub fn beside(self, other: Self) -> Result<Self, String> {
        let for_a_length = |a: Self, b: Self| {
            a.energy != 0.0 && a.length == 0.0 && b.energy == 0.0 && b.length == a.energy
        };
        let conflicts = for_a_length(self, other)
            || for_a_length(other, self)
            || (self.is_certain() && other.is_certain() && !self.is_like(other));
        if conflicts && !self.is_loose && !other.is_loose {
            let (a, b) = (self.describe(), other.describe());
            return Err(format!("{a} meets {b} here; their units must agree"));
        }
        let rank = |p: Self| (p.has_unit, !p.is_loose, p.energy != 0.0);
        let surer = if rank(other) > rank(self) { other } else { self };
        Ok(Self { is_spatial: self.is_spatial || other.is_spatial, ..surer })
    }

    /// Refuses this where a value like `wanted` belongs, if that is plainly wrong.
    pub fn check(self, wanted: Self) -> Result<(), String> {
        let energy_is_wrong = match (self.is_loose, wanted.energy != 0.0) {
            (false, true) => ![0.0, 1.0].contains(&self.energy),
            (false, false) => self.energy != 0.0,
            (true, true) => self.energy < 0.0,
            // With a length for its energy, it would be right.
            (true, false) => self.energy != 0.0 && self.energy + self.length == wanted.length,
        };
        // A pure number counts in Hz or µm, as a bare one does.
        let is_other = self.is_certain() && !self.is_like(wanted) && !self.is_like(Self::PURE);
        if !energy_is_wrong && !is_other {
            return Ok(());
        }
        Err(format!("{} stands where {} belongs", self.describe(), wanted.describe()))
    }

    /// Refuses this as the argument of `exp` or its like, where lengths count in µm.
    pub fn check_argument(self) -> Result<(), String> {
        if self.energy == 0.0 { Ok(()) } else { self.check(Self::PURE) }
    }
}
