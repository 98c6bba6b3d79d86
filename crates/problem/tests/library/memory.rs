//! Keys, arrays and functions from memory; errors; progress.

use crate::*;
use nadir_problem::{ErrorKind, Function, Samples, Value};
use std::ops::ControlFlow;
use std::sync::Arc;

const FILE: &str = "[grid]\nbox = [[-8, 8], [-6, 6]]\npoints = [32, 24]\n[model]\npotential = \"(x - 1)^2/2 + y^2\"\nbeta = 5\n";

fn trap() -> Function {
    Function::new(|axes| {
        let row = |&x: &f64| axes[1].iter().map(move |y| (x - 1.0).powi(2) / 2.0 + y * y);
        let shape = axes.iter().map(Vec::len).collect();
        Ok(Samples::new(shape, axes[0].iter().flat_map(row).collect(), None))
    })
}

fn with(
    text: &str,
    values: impl IntoIterator<Item = (&'static str, &'static str, Value)>,
) -> Result<Problem, Error> {
    let mut source = source(text);
    for (section, key, value) in values {
        source.set(section, key, value);
    }
    read(source)
}

#[test]
fn values_give_the_jobs_of_the_file_and_override_it() {
    let mut keys = Source::default();
    keys.set("grid", "box", Samples::new(vec![2, 2], vec![-8.0, 8.0, -6.0, 6.0], None));
    keys.set("grid", "points", [32.0, 24.0]).set("model", "beta", 5.0);
    keys.set("model", "potential", "(x - 1)^2/2 + y^2");
    assert_eq!(jobs(read(keys)), [job(FILE)]);

    let other = FILE.replace("beta = 5", "beta = 7\nomega = 0.1");
    let overridden =
        with(&other, [("model", "beta", 5.0.into()), ("model", "omega", Value::Unset)]);
    assert_eq!(jobs(overridden), [job(FILE)]);

    let range = [("from", 0.0), ("to", 1.0), ("count", 3.0)].map(|(k, v)| (k.to_owned(), v.into()));
    assert_eq!(with(FILE, [("scan", "beta", Value::Table(range.into()))]).unwrap().count(), 3);
}

#[test]
fn a_potential_may_be_an_array_or_a_function() {
    let wanted = potential(&job(FILE), 0);
    for given in [Samples::new(vec![32, 24], wanted.clone(), None).into(), trap().into()] {
        assert_near(
            &potential(&jobs(with(FILE, [("model", "potential", given)]))[0], 0),
            &wanted,
            1e-14,
        );
    }
    let along_x =
        Function::new(|axes| Ok(Samples::new(vec![axes[0].len(), 1], axes[0].clone(), None)));
    let found = potential(&jobs(with(FILE, [("model", "potential", along_x.into())]))[0], 0);
    assert_near(&found, &potential(&job(&FILE.replace("(x - 1)^2/2 + y^2", "x")), 0), 1e-14);
}

#[test]
fn a_function_gets_an_automatic_grid() {
    let problem = with("", [("model", "potential", trap().of_dimensions(2).into())]);
    let outcome = solve(&jobs(problem)[0]);
    assert_near(&[column(&outcome, "energy")], &[0.5 + 0.5_f64.sqrt()], 1e-8);
}

#[test]
fn a_start_may_be_a_complex_function_or_a_result() {
    let wave = Function::new(|axes| {
        let part = |f: fn(f64) -> f64| axes[0].iter().map(|&x| f(x)).collect();
        Ok(Samples::new(vec![axes[0].len(), 1], part(f64::cos), Some(part(f64::sin))))
    });
    let started = jobs(with(FILE, [("start", "state", wave.into())])).remove(0);
    assert_eq!(started.fields[2].name, "start_im");
    assert_eq!(started.fields[2].terms[0].factors[0].values[0], (-8.0_f64).sin());

    let earlier = Arc::new(solve(&job(FILE)));
    let again = solve(&jobs(with(FILE, [("start", "state", Value::Result(earlier.clone()))]))[0]);
    assert!(column(&again, "steps") < column(&earlier, "steps") / 2.0);
}

#[test]
fn errors_have_a_kind_a_key_and_a_place() {
    let error = read(source(&FILE.replace("beta = 5", "beta = \"2*b\""))).err().unwrap();
    let place = error.location.map(|at| (at.line, at.column));
    assert_eq!(
        (error.kind, error.key.as_deref(), place),
        (ErrorKind::Invalid, Some("beta"), Some((6, 11)))
    );

    let failing = || Value::from(Function::new(|_| Err("no such \u{1b}[2J beam".into())));
    let short = Samples::new(vec![32, 24], vec![0.0; 5], None);
    for (text, key, value, words) in [
        (FILE, "beta", f64::NAN.into(), "finite"),
        (FILE, "bta", 1.0.into(), "did you mean `beta`"),
        (FILE, "potential", short.into(), "holds 5"),
        (FILE, "potential", Samples::new(vec![24, 32], vec![0.0; 768], None).into(), "transpose"),
        (FILE, "potential", failing(), "no such \\u{1b}[2J beam"),
        ("[model]\ndimensions = 1", "potential", failing(), "beam"),
    ] {
        let error = with(text, [("model", key, value)]).err().unwrap();
        assert_eq!((error.key.as_deref(), error.location), (Some(key), None));
        assert!(error.to_string().contains(words), "{error}");
    }
    assert_eq!(read(source("beta 5")).err().unwrap().kind, ErrorKind::Syntax);
    let missing = Source::file("no/such.toml".as_ref()).unwrap_err();
    assert_eq!(missing.kind, ErrorKind::Io(std::io::ErrorKind::NotFound));
}

#[test]
fn the_choice_of_a_grid_is_reported_and_can_be_cancelled() {
    let mut seen = Vec::new();
    let text = "[model]\npotential = \"x^2 + y^2\"\nbeta = 100";
    let cancelled = Problem::with_progress(source(text), &Options::default(), |progress| {
        seen.push(progress.points.len());
        ControlFlow::Break(())
    });
    assert_eq!((cancelled.err().unwrap().kind, seen), (ErrorKind::Cancelled, vec![2]));
}

#[test]
fn a_long_chain_of_parameters_is_read() {
    let chain: String = (1..=50_000).map(|i| format!("p{i} = \"p{} + 1\"\n", i - 1)).collect();
    let text = format!("{}[parameters]\np0 = 0\n{chain}", FILE.replace("= 5", "= \"p50000\""));
    assert_eq!(job(&text).settings.number("beta"), Some(5e4));
}
