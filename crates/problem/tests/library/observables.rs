//! `[observables]`, against the moments of oscillators.

use crate::*;

const PLANE: &str = "[grid]\nbox = [[-8, 8], [-8, 8]]\npoints = 48\n[model]\n";

#[test]
fn they_are_expectation_values_also_of_a_folded_state() {
    let text = format!(
        "{PLANE}potential = \"(x^2 + y^2)/2\"\n[parameters]\nk = 1\n[scan]\nk = [1, 2]\n\
         [observables]\nwave = \"cos(k*(x + y) + 1)\"\nlift = \"exp(x)*y^2 + y\""
    );
    for (job, k) in jobs(read(source(&text))).iter().zip([1.0_f64, 2.0]) {
        let outcome = solve(job);
        let wanted = [1_f64.cos() * (-k * k / 2.0).exp(), 0.25_f64.exp() / 2.0];
        assert_near(&["wave", "lift"].map(|name| column(&outcome, name)), &wanted, 1e-7);
    }
}

#[test]
fn a_mixture_has_them_and_its_sizes_for_each_component() {
    let outcome = solve(&job(&format!(
        "{PLANE}potential = [\"((x - 1)^2 + y^2)/2\", \"((x + 2)^2 + y^2)/2\"]\n\
         beta = [[0, 0], [0, 0]]\nnorms = [3, 1]\n[observables]\nplace = \"x\""
    )));
    let names = ["place", "place_1", "place_2", "center_x_2", "rms_x_1", "rms_y_2"];
    let wanted = [0.25, 1.0, -2.0, -2.0, 1.5_f64.sqrt(), 0.5_f64.sqrt()];
    assert_near(&names.map(|name| column(&outcome, name)), &wanted, 1e-7);
}

#[test]
fn an_empty_component_of_a_spinor_has_none() {
    let outcome = solve(&job(&format!(
        "{PLANE}potential = \"(x^2 + y^2)/2\"\nspin = 1\nquadratic_zeeman = 1\n\
         [observables]\nwidth = \"x^2\""
    )));
    let columns = |names: [&str; 2]| names.map(|name| column(&outcome, name));
    assert_near(&columns(["width_2", "rms_x_2"]), &[0.5, 0.5_f64.sqrt()], 1e-7);
    assert!(columns(["width_1", "rms_x_3"]).iter().all(|value| value.is_nan()));
}

#[test]
fn an_invalid_point_has_their_columns_too() {
    let text =
        format!("{PLANE}[parameters]\nw = 1\n[scan]\nw = [1, 0]\n[observables]\nf = \"1/w\"");
    let [sound, invalid] = [0, 1].map(|i| solve(&jobs(read(source(&text)))[i]));
    assert_eq!(
        (&*invalid.status, invalid.columns.iter().len()),
        ("invalid", sound.columns.iter().len())
    );
}

#[test]
fn a_name_that_is_taken_is_refused() {
    let mixture = format!("{PLANE}beta = [[1, 0], [0, 1]]\n[scan]\ngamma = [1]\n[observables]\n");
    for names in
        ["energy", "status", "gamma", "norm", "gamma_energy", "a = 1\na_2", "rms_r", "\"a,b\""]
    {
        let error = read(source(&format!("{mixture}{names} = \"x\""))).err().unwrap();
        assert!(error.to_string().contains("column"), "{error}");
    }
    let mut job = job(&format!("{PLANE}[observables]\nf = 1"));
    job.fields[0].name = "observable.energy".into();
    assert!(solve(&job).advice.contains("already a column"));
}
