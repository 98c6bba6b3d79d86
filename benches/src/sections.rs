//! Whole processes: cold solves, scans, threads, memory and the examples.

use crate::pair::{Pair, median, seconds};
use crate::problems::{Trap, begin_comparison, compare};
use crate::process::Jobs;
use crate::{figure, row, table};

const SCAN_TRAP: Trap = Trap { dimensions: 2, points: 128, half_width: 10.0, stirred: true };

fn beta_scan(trap: Trap, count: usize) -> Jobs {
    Jobs::pack(
        &trap.file("", &format!("[scan]\nbeta = {{ from = 100, to = 1099, count = {count} }}")),
    )
}

fn field_bytes(trap: Trap) -> f64 {
    8.0 * trap.shape().iter().product::<usize>() as f64
}

pub fn solves() {
    begin_comparison("A whole cold process, cg to 1e-8, in pairs");
    for trap in [Trap::new(2, 256), Trap::new(3, 64)] {
        let mut pair = Pair::new(&trap.shape());
        compare(&trap.name(), trap, |trap, (_, simd)| {
            let jobs = Jobs::pack(&trap.file("", ""));
            pair.cost(41, || jobs.seconds(1, simd))
        });
    }
}

pub fn scans() {
    begin_comparison("A scan, in pairs a point");
    let mut pair = Pair::new(&SCAN_TRAP.shape());
    compare("β, 1000 points on 128²", SCAN_TRAP, |trap, (_, simd)| {
        let jobs = beta_scan(trap, 1000);
        pair.cost(7, || jobs.seconds(1, simd) / 1000.0)
    });
    compare(
        "a ring's radius in the potential, 1000 points on 128²",
        SCAN_TRAP,
        |trap, (_, simd)| {
            let ring = format!(" + 2*exp(-({} - radius^2)^2/16)", trap.squared([0.0; 3]));
            let scan =
                "[parameters]\nradius = 1\n[scan]\nradius = { from = 1, to = 2, count = 1000 }";
            let jobs = Jobs::pack(&trap.file(&ring, scan));
            pair.cost(5, || jobs.seconds(1, simd) / 1000.0)
        },
    );
    let trap = Trap::new(3, 64);
    let mut pair = Pair::new(&trap.shape());
    compare("β, 200 points on 64³", trap, |trap, (_, simd)| {
        let jobs = beta_scan(trap, 200);
        pair.cost(3, || jobs.seconds(1, simd) / 200.0)
    });
}

pub fn threads() {
    begin_comparison("Speed on two threads over that on one");
    let scan = (
        format!("β, 1000 points on {}", SCAN_TRAP.name()),
        SCAN_TRAP,
        (|trap| beta_scan(trap, 1000)) as fn(Trap) -> Jobs,
    );
    let solve = (
        "one solve on 128³".to_owned(),
        Trap::new(3, 128),
        (|trap| Jobs::pack(&trap.file("", ""))) as fn(Trap) -> Jobs,
    );
    for (name, trap, pack) in [scan, solve] {
        compare(&name, trap, |trap, (_, simd)| {
            let jobs = pack(trap);
            median((0..15).map(|_| jobs.seconds(1, simd) / jobs.seconds(2, simd)))
        });
        // The cores share caches and memory, so even unrelated processes gain less than 2.
        compare("… two such processes side by side", trap, |trap, (_, simd)| {
            let jobs = pack(trap);
            let both = || {
                std::thread::scope(|scope| {
                    [(); 2].iter().for_each(|()| drop(scope.spawn(|| jobs.seconds(1, simd))))
                })
            };
            median((0..15).map(|_| 2.0 * jobs.seconds(1, simd) / seconds(both)))
        });
    }
}

pub fn memory() {
    table("Peak memory of the process on 256³, in real fields", &["method", "stirred", "round"]);
    let etd = |trap: Trap| {
        let start = format!("[start]\nstate = \"exp(-{}/2)\"", trap.squared([0.0; 3]));
        let rest = format!("{start}\n[solver]\nmethod = \"etd\"\ntau = 0.001\nmax_steps = 5");
        Jobs::pack(&trap.file("", &rest)).ending_in("max-steps")
    };
    // With no iteration on the requested grid, cg would never touch three of its fields.
    let cg = |trap: Trap| Jobs::pack(&trap.file(" + 0.001*abs(x)", ""));
    for (name, pack) in [("etd", etd as fn(Trap) -> Jobs), ("cg", cg)] {
        let fields = |stirred| {
            let trap = Trap { stirred, ..Trap::new(3, 256) };
            figure(pack(trap).peak_bytes() / field_bytes(trap))
        };
        row(&[name.to_owned(), fields(true), fields(false)]);
    }
}

pub fn sizes() {
    table(
        "Growth on the stirred trap, one thread",
        &["work", "seconds", "pairs a solve", "peak MB"],
    );
    let measure = |name: String, trap: Trap, jobs: Jobs, count: usize| {
        let mut times = Vec::new();
        let pairs = Pair::new(&trap.shape()).cost(7, || {
            times.push(jobs.seconds(1, "auto"));
            times[times.len() - 1] / count as f64
        });
        row(&[
            name,
            format!("{:.4}", median(times.into_iter())),
            figure(pairs),
            figure(jobs.peak_bytes() / 1e6),
        ]);
    };
    for trap in [32, 64, 128, 256].map(|points| Trap::new(3, points)) {
        measure(format!("one solve on {}", trap.name()), trap, Jobs::pack(&trap.file("", "")), 1);
    }
    for count in [1000, 10_000] {
        measure(
            format!("β, {count} points on 128²"),
            SCAN_TRAP,
            beta_scan(SCAN_TRAP, count),
            count,
        );
    }
}

pub fn examples() {
    table(
        "The examples with further terms, on two threads",
        &["example", "grid", "steps", "seconds", "pairs"],
    );
    for name in ["vortex-lattice", "droplet-array", "immiscible-mixture"] {
        let path = nadir_tests::root().join(format!("data/{name}.toml"));
        let (time, results) =
            Jobs::pack(&std::fs::read_to_string(path).expect("the example")).solve(2, "auto");
        let shape: Vec<usize> = results[0].grid.iter().map(|axis| axis.points).collect();
        let steps = results[0].columns.number("steps").expect("a count of steps");
        let grid = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
        row(&[
            name.to_owned(),
            grid,
            steps.to_string(),
            figure(time),
            figure(Pair::new(&shape).cost(5, || time)),
        ]);
    }
}
