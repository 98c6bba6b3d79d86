//! Tables as pandas and spreadsheets save them: the clean file's values, or the line and the cause.

use crate::*;

const FILE: &str = "[model]\npotential_file = \"data\"\n";
const LINE: &str = "[grid]\nbox = [[0, 4]]\n";
const PLANE: &str = "[grid]\nbox = [[0, 4], [0, 3]]\n";

fn table(grid: &str, text: &str) -> Result<Problem, Error> {
    read_beside(&format!("{FILE}{grid}"), text)
}

#[track_caller]
fn values(grid: &str, text: &str) -> Vec<f64> {
    potential(&jobs(table(grid, text))[0], 0)
}

#[test]
fn the_titles_of_pandas_are_no_values() {
    for (grid, text) in [
        (LINE, "0\n9.0\n4.5\n1.0\n0.5\n"),
        (LINE, ",0\n0,9.0\n1,4.5\n2,1.0\n3,0.5\n"),
        (LINE, "Unnamed: 0,V\n0,9.0\n1,4.5\n2,1.0\n3,0.5\n"),
        ("", "0,1\n0.0,9.0\n1.0,4.5\n2.0,1.0\n3.0,0.5\n"),
        (PLANE, "0,1\n9.0,4.5\n1.0,0.5\n"),
        (&format!("{LINE}points = 4"), "0\n9\n4.5\n1\n0.5\n"),
    ] {
        assert_eq!(values(grid, text), [9.0, 4.5, 1.0, 0.5], "{text}");
    }
    assert_eq!(values(PLANE, &format!("0,1,2\n{}", "70,80,90\n".repeat(4))).len(), 12);
    assert_refused(table(LINE, "0\n9.1\n4.5\n1.1\n0.5\n"), "line 1 (0) may be values or the title");
    assert_refused(table(PLANE, "0,9.5,1.5\n1,4.5,1.5\n2,1.5,1.5\n3,0.5,1.5\n"), "index=False");
}

#[test]
fn values_that_begin_with_0_stay_values() {
    assert_eq!(values(LINE, "0\n0.5\n2\n4.5\n8\n").len(), 5);
    assert_eq!(values(LINE, "0\n0.1\n0.4\n0.9\n").len(), 4);
    assert_eq!(values("", "0 1\n0.5 3\n1 2\n").len(), 3);
    assert_eq!(values(&format!("{LINE}points = 3"), "0\n9.0\n4.0\n"), [0.0, 9.0, 4.0]);
}

#[test]
fn a_missing_value_never_shrinks_the_grid() {
    for (grid, text, words) in [
        (LINE, "9\n\n1\n2\n", "line 2 is empty"),
        (LINE, "V\n\"\"\n1\n2\n", "line 2: the value is missing"),
        (LINE, "9\n1\n2\n\"\"\n", "line 4: the value is missing"),
        (LINE, "V\nNA\n1\n2\n", "line 2: `NA` marks a missing value"),
        (LINE, "V\n#DIV/0!\n1\n2\n", "line 2: `#DIV/0!` marks"),
        (LINE, "9\nNA\n1\n2\n", "line 2: `NA`"),
        (PLANE, "1,2,3\n,,\n4,5,6\n7,8,9\n", "line 2 is empty"),
        (PLANE, "1,2,3\n4,,6\n", "line 2: cell 2 is empty"),
        (PLANE, ",2.5,3\n4,5,6\n9,8,9\n1,1,1\n", "its first cell is empty"),
        ("", "x,V\n,9.5\n1.5,2\n2.5,3\n", "its first cell is empty"),
    ] {
        assert_refused(table(grid, text), words);
    }
    assert_eq!(values(&format!("{LINE}points = 3"), "9\n\n1\n2\n"), [9.0, 1.0, 2.0]);
    assert_eq!(values("", "x,V\n0,9\n,\n1,1\n2,2\n"), [9.0, 1.0, 2.0]);
}

#[test]
fn thousands_are_not_taken_for_decimals() {
    for text in [
        "x,V\n0,987\n1,\"1,234\"\n",
        "x;V\n0;987\n1;1.234\n",
        "x,V\n0,987.5\n1,\"1,234.5\"\n",
        "x,V\n0,987.5\n1,1,234.5\n",
        "x;V\n0;987,5\n1;1\u{a0}234,5\n",
        "x;V\n0;987.5\n1;1'234.5\n",
    ] {
        assert_refused(table("", text), "line 3");
        assert_refused(table("", text), "thousands");
    }
    assert_eq!(values("", "x;V\n0;0,987\n1;1,234\n"), [0.987, 1.234]);
    assert!(notices(table("", "x;V\n0;2,987\n1;1,234\n")).contains("line 2: the mark in `2,987`"));
}

#[test]
fn units_in_titles_are_converted() {
    for titles in [
        "x (mm),V (kHz)",
        "x_mm,potential_kHz",
        "position [mm],depth [kHz]",
        "x,V\nmm,kHz",
        "X （MM）,V （KHZ）",
        "# x/mm, V/kHz",
        "# x (mm) V (kHz)",
        "x (mm) measured,V_kHz_mean",
        "x..mm.,V..kHz.",
        "mm,kHz",
        "# units: mm kHz\nx,V",
    ] {
        let job = &jobs(table(TUBE, &format!("{titles}\n-0.002,3\n0,5\n")))[0];
        assert_near(&[job.grid[0].min, job.grid[0].max], &[-2.0, 2.0], 1e-14);
        assert_near(&potential(job, 0), &[3e3, 5e3], 1e-14);
    }
    assert_near(
        &values(&format!("{LINE}{TUBE}"), "V (nK)\n1\n2\n"),
        &[20.836_619, 41.673_238],
        1e-7,
    );
    assert_refused(table(TUBE, "x (px),V\n1,2\n2,3\n"), "its x in `px`");
    assert_refused(table(TUBE, "x_px,V\n1,2\n2,3\n"), "its x in `px`");
    assert_refused(table(TUBE, "x,V/Er\n1,2\n2,3\n"), "in `Er`");
    let stray = table(TUBE, "# all depths are in kHz\nx,V\n1,2\n2,3\n");
    assert!(notices(stray).contains("`kHz` stands above its values"));
    assert_refused(table(TUBE, "x,V (um)\n1,2\n2,3\n"), "no known unit of an energy");
    assert!(notices(table("", "x (mm),V\n1,2\n2,3\n")).contains("without [atoms]"));
}

#[test]
fn the_labels_of_a_matrix_are_coordinates_or_refused() {
    let (xs, ys) = ([-3.0, -1.5, 0.0, 1.5, 3.0, 4.5], [-2.5, -1.5, -0.5, 0.5, 1.5]);
    let value = |x: f64, y: f64| 40.5 + x * x + 2.0 * y * y;
    let joined = |cells: [f64; 5]| cells.map(|cell| format!("{cell:?}")).join(",") + "\n";
    let rows = |label: fn(f64) -> String| xs.map(|x| label(x) + &joined(ys.map(|y| value(x, y))));
    let (bare, labelled) = (rows(|_| String::new()).concat(), rows(|x| format!("{x:?},")).concat());

    let both = &jobs(table("", &format!(",{}{labelled}", joined(ys))))[0];
    assert_eq!(potential(both, 0), values(PLANE, &bare));
    assert_near(&[both.grid[0].min, both.grid[1].max], &[-3.0, 2.5], 1e-14);
    assert_refused(table(PLANE, &(joined(ys) + &bare)), "line 1 goes in equal steps");
    assert_refused(table(PLANE, &labelled), "its first column goes in equal steps");
}

#[test]
fn titled_coordinates_keep_their_order_and_need_every_point() {
    assert_eq!(values("", "y_pos,x_pos,V\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n"), [1.0, 3.0, 2.0, 4.0]);
    let lacking = "x,y,V\n5,0,1\n5,1,2\n6,1,4\n7,0,1\n7,1,2\n";
    assert_refused(table(PLANE, lacking), "the point [6.0, 0.0] is missing beside line 4");
    assert_refused(table(LINE, "x,V\n5,1\n6,2\n6,3\n"), "lines 3 and 4 give the same point");
}

#[test]
fn control_characters_do_not_reach_a_message() {
    let error = table(LINE, "1\n2\u{1b}]0;\u{7}\n").err().unwrap().to_string();
    let named = Source::text("a\u{1b}[2J.toml", "[model]\npotential_file = \"\\u001b\"");
    for message in [error, read(named).err().unwrap().to_string()] {
        assert!(
            message.contains("\\u{1b}") && !message.contains(['\u{1b}', '\u{7}']),
            "{message:?}"
        );
    }
}
