//! A job's settings and fields, in the kernel's terms.

use crate::Refusal;
use nadir_format::{Entries, Field, Job, Value};
use nadir_kernel::{
    Axis, Boundary, Component, Dipoles, Factor, Kinetic, Method, Params, Plan, Power, Problem,
    Profile, Start,
};

const SETTINGS: [&str; 19] = [
    "method",
    "kinetic",
    "tau",
    "stabilizer",
    "tolerance",
    "max_steps",
    "starts",
    "seed",
    "follow",
    "symmetry",
    "beta",
    "norms",
    "masses",
    "omega",
    "dipolar",
    "dipole_axis",
    "gamma",
    "gamma_power",
    "rabi",
];

/// A job that the kernel accepts.
pub struct Model {
    pub problem: Problem,
    pub params: Params,
}

impl Model {
    pub fn new(job: &Job) -> Result<Self, Refusal> {
        let settings = Settings(&job.settings);
        if let Some(reason) = settings.text("invalid")? {
            return Err(Refusal::new("invalid", reason));
        }
        if let Some((name, _)) = job.settings.iter().find(|(name, _)| !SETTINGS.contains(name)) {
            return Err(Refusal::new(name, "is no setting of this nadir; mend it or update nadir"));
        }
        settings.switch("follow")?;
        let (problem, params) = (problem(job)?, params(settings)?);
        Plan::check(&problem, &params)?;
        Ok(Self { problem, params })
    }

    pub fn points(&self) -> u64 {
        self.problem.grid.iter().map(|axis| axis.points as u64).product()
    }

    pub fn plan_bytes(&self) -> u64 {
        Plan::memory_needed(&self.problem, &self.params)
    }

    pub fn state_bytes(&self) -> u64 {
        let Problem { omega, start, components, .. } = &self.problem;
        let complex = omega.is_some() || start.iter().any(|start| start.im.is_some());
        self.points().saturating_mul((8 * components.len() as u64) << u8::from(complex))
    }
}

/// Whether the job asks to stay on its branch. An `etd` job starts as it says, whatever it asks.
pub fn follows(job: &Job) -> bool {
    let settings = Settings(&job.settings);
    settings.switch("follow") == Ok(Some(true)) && settings.text("method") != Ok(Some("etd"))
}

/// The number of components, which the size of `beta` gives.
pub fn component_count(job: &Job) -> usize {
    match job.settings.get("beta") {
        Some(Value::Floats(matrix)) => matrix.len().isqrt().max(1),
        _ => 1,
    }
}

fn params(settings: Settings) -> Result<Params, Refusal> {
    let mut params = Params::cg();
    (params.method, params.kinetic) = match settings.text("method")? {
        None | Some("cg") => (Method::Cg, Kinetic::Spectral),
        Some("etd") => (Method::Etd, Kinetic::Etd),
        Some(_) => return Err(Refusal::new("method", "must be \"cg\" or \"etd\"")),
    };
    params.kinetic = match settings.text("kinetic")? {
        None => params.kinetic,
        Some("spectral") => Kinetic::Spectral,
        Some("fd") => Kinetic::Fd,
        Some("etd") => Kinetic::Etd,
        Some(_) => return Err(Refusal::new("kinetic", "must be \"spectral\", \"fd\" or \"etd\"")),
    };
    params.tau = settings.number("tau")?;
    params.stabilizer = settings.number("stabilizer")?;
    params.tolerance = settings.number("tolerance")?.unwrap_or(params.tolerance);
    params.max_steps = settings.count("max_steps")?.unwrap_or(params.max_steps);
    params.starts = settings.count("starts")?;
    params.seed = settings.count("seed")?.unwrap_or(params.seed);
    params.symmetry = settings.switch("symmetry")?.unwrap_or(params.symmetry);
    Ok(params)
}

fn problem(job: &Job) -> Result<Problem, Refusal> {
    let settings = Settings(&job.settings);
    let count = component_count(job);
    let grid: Vec<Axis> = job.grid.iter().map(axis).collect::<Result<_, _>>()?;
    check_fields(&job.fields, count)?;
    let field = |name: &str, component: usize| {
        let named = |field: &&Field| field.name == name && field.component as usize == component;
        job.fields.iter().find(named).map(profile)
    };

    let mut problem = Problem::new(&grid, Profile::default(), 0.0);
    problem.beta = match settings.number("beta") {
        Ok(beta) => vec![beta.unwrap_or(0.0)],
        Err(_) => settings.numbers("beta", count * count)?.unwrap_or_default().to_vec(),
    };
    let (norms, masses) = (settings.numbers("norms", count)?, settings.numbers("masses", count)?);
    problem.components.clear();
    for j in 0..count {
        let mut component = Component::new(field("potential", j).unwrap_or_default());
        component.norm = norms.map_or(1.0 / count as f64, |norms| norms[j]);
        component.mass = masses.map_or(1.0, |masses| masses[j]);
        problem.components.push(component);
        match (field("start_re", j), field("start_im", j)) {
            (None, None) => {}
            (re, im) => problem.start.push(Start::new(re.unwrap_or_default(), im)),
        }
    }
    if ![0, count].contains(&problem.start.len()) {
        return Err(Refusal::new("start", "must be given for every component or for none"));
    }

    let direction = settings.numbers("dipole_axis", 3)?;
    let direction = direction.map_or([0.0, 0.0, 1.0], |axis| [axis[0], axis[1], axis[2]]);
    let exponent = settings.number("gamma_power")?.unwrap_or(3.0);
    problem.omega = settings.number("omega")?;
    problem.dipoles = settings.number("dipolar")?.map(|strength| Dipoles::new(strength, direction));
    problem.power = settings.number("gamma")?.map(|gamma| Power::new(gamma, exponent));
    problem.rabi = settings.number("rabi")?;
    Ok(problem)
}

fn axis(axis: &nadir_format::Axis) -> Result<Axis, Refusal> {
    let boundary = match axis.boundary {
        nadir_format::Boundary::Periodic => Boundary::Periodic,
        nadir_format::Boundary::Neumann => Boundary::Neumann,
        nadir_format::Boundary::Dirichlet => Boundary::Dirichlet,
        _ => return Err(Refusal::new("boundary", "is unknown to this nadir; update nadir")),
    };
    Ok(Axis::new(axis.min, axis.max, axis.points, boundary))
}

fn check_fields(fields: &[Field], components: usize) -> Result<(), Refusal> {
    for (i, Field { name, component, .. }) in fields.iter().enumerate() {
        let twin = |earlier: &Field| earlier.name == *name && earlier.component == *component;
        let reason = if !["potential", "start_re", "start_im"].contains(&name.as_str()) {
            "is no field of this nadir; mend it or update nadir".to_owned()
        } else if *component as usize >= components {
            format!("is for component {component} (from 0), but `beta` has only {components}")
        } else if fields[..i].iter().any(twin) {
            format!("is given twice for component {component}; join the terms in one field")
        } else {
            continue;
        };
        return Err(Refusal::new(name, reason));
    }
    Ok(())
}

fn profile(field: &Field) -> Profile {
    field.terms.iter().fold(Profile::default(), |sum, term| {
        let factors = term.factors.iter().map(|a| Factor::new(&a.shape, a.values.clone()));
        sum.plus(term.coefficient, factors.collect())
    })
}

/// Settings by type: an absent one is `None`, and one of another type is refused.
#[derive(Clone, Copy)]
struct Settings<'a>(&'a Entries);

impl<'a> Settings<'a> {
    fn typed<T>(
        self,
        key: &str,
        wanted: impl std::fmt::Display,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Refusal> {
        let refusal = || Refusal::new(key, format!("must be {wanted}"));
        self.0.get(key).map(|value| convert(value).ok_or_else(refusal)).transpose()
    }

    fn number(self, key: &str) -> Result<Option<f64>, Refusal> {
        self.typed(key, "a number", Value::number)
    }

    fn numbers(self, key: &str, count: usize) -> Result<Option<&'a [f64]>, Refusal> {
        self.typed(key, format_args!("a list of length {count}"), |value| match value {
            Value::Floats(list) if list.len() == count => Some(&list[..]),
            Value::Float(number) if count == 1 => Some(std::slice::from_ref(number)),
            _ => None,
        })
    }

    fn count<T: TryFrom<i64>>(self, key: &str) -> Result<Option<T>, Refusal> {
        self.typed(key, "a whole number, neither negative nor huge", |value| match *value {
            Value::Int(count) => count.try_into().ok(),
            _ => None,
        })
    }

    fn switch(self, key: &str) -> Result<Option<bool>, Refusal> {
        self.typed(key, "true or false", |value| match *value {
            Value::Bool(switch) => Some(switch),
            _ => None,
        })
    }

    fn text(self, key: &str) -> Result<Option<&'a str>, Refusal> {
        self.typed(key, "a text", |value| match value {
            Value::Text(text) => Some(text.as_str()),
            _ => None,
        })
    }
}
