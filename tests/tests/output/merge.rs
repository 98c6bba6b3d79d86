use super::*;

#[test]
fn any_split_merges_to_the_same_bytes() {
    let mut random = fastrand::Rng::with_seed(3);
    let folder = Folder::new();
    for _ in 0..10 {
        let mut shards = vec![Vec::new(); random.usize(1..7)];
        for index in 0..12 {
            let share = random.usize(..shards.len());
            shards[share].extend(points([index], 12));
        }
        shards.push(Vec::new());
        let mut args = vec!["merge".to_owned()];
        args.extend(shards.iter().enumerate().map(|(n, bytes)| folder.file(&n.to_string(), bytes)));
        let args: Vec<_> = args.iter().map(String::as_str).collect();
        assert!(succeeds(&args, b"").stdout == points(0..12, 12));
        assert!(succeeds(&["merge"], &shards.concat()).stdout == points(0..12, 12));
    }
}

#[test]
fn missing_and_doubled_points_are_named_and_the_rest_is_written() {
    let folder = Folder::new();
    let shards = [folder.file("a", &points([1, 2, 6], 10)), folder.file("b", &points([2, 3], 10))];
    let merged = folder.path("merged");
    let words = ["6 points missing (index 0, 4-5, 7-9)", "1 point doubled (index 2)"];
    fails(&["merge", "-o", &merged, &shards[0], &shards[1]], b"", &words);
    assert!(std::fs::read(&merged).unwrap() == points([1, 2, 3, 6], 10));
}

#[test]
fn a_cut_shard_gives_its_whole_results() {
    let folder = Folder::new();
    let cut = folder.file("cut", &points([0, 2], 4)[..points([0], 4).len() + 30]);
    let output = fails(&["merge", &cut, "-"], &points([1, 3], 4), &["cut: at byte", "(index 2)"]);
    assert!(output.stdout == points([0, 1, 3], 4));
}

#[test]
fn shards_of_different_scans_are_refused() {
    let folder = Folder::new();
    let mut other = point(1, 2);
    other.place.scan += 1;
    let shards = [folder.file("a", &points([0], 2)), folder.file("b", &stream([other]))];
    fails(&["merge", "-o", &folder.path("out"), &shards[0], &shards[1]], b"", &["different scans"]);
    assert_eq!(folder.files(), 2);
}

#[test]
fn one_job_stream_may_hold_several_scans() {
    let later = |position: u64| {
        let mut outcome = point(2 + position, 2);
        outcome.place = Place::new(8, position, 2, 2);
        outcome
    };
    let shuffled = stream([point(1, 2), later(1), point(0, 2), later(0)]);
    assert!(
        succeeds(&["merge"], &shuffled).stdout
            == stream([point(0, 2), point(1, 2), later(0), later(1)])
    );
}

#[test]
fn an_existing_file_needs_force() {
    let folder = Folder::new();
    let old = folder.file("old", b"precious");
    fails(&["merge", "-o", &old], &points([0], 1), &["--force"]);
    assert_eq!(std::fs::read(&old).unwrap(), b"precious");
    succeeds(&["merge", "--force", "-o", &old], &points([0], 1));
    assert!(std::fs::read(&old).unwrap() == points([0], 1));
}
