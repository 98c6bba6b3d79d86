//! Streams come back as they were written, and no other bytes make the readers panic or reserve.

use fastrand::Rng;
use nadir_format::*;
use std::sync::Arc;

fn entries(random: &mut Rng) -> Entries {
    let mut entries = Entries::default();
    for name in ["beta", "µ, \"quoted\"", ""].iter().take(random.usize(..4)) {
        let value = match random.u8(..5) {
            0 => Value::Bool(random.bool()),
            1 => Value::Int(random.i64(..)),
            2 => Value::Float(random.f64() - 0.5),
            3 => Value::Text((0..random.usize(..4)).map(|_| random.char(..)).collect()),
            _ => Value::Floats(doubles(random.usize(..4), random)),
        };
        entries.set(name, value);
    }
    entries
}

fn doubles(count: usize, random: &mut Rng) -> Vec<f64> {
    (0..count).map(|_| random.f64()).collect()
}

fn grid(random: &mut Rng) -> Vec<Axis> {
    let boundaries = [Boundary::Periodic, Boundary::Neumann, Boundary::Dirichlet];
    let axes = random.usize(1..=3);
    let axis = |_| Axis::new(-random.f64(), 1.0, random.usize(1..4), boundaries[random.usize(..3)]);
    (0..axes).map(axis).collect()
}

/// One scan in two batches, with an array that all jobs share and one for each job.
fn scan(random: &mut Rng) -> Vec<Batch> {
    let grid = grid(random);
    let shape: Vec<usize> = grid.iter().map(|axis| axis.points).collect();
    let array =
        |random: &mut Rng| Array::new(shape.clone(), doubles(shape.iter().product(), random));
    let (shared, digest) = (array(random), random.u64(..));
    let mut job = || {
        let mut job = Job::default();
        job.grid = grid.clone();
        (job.settings, job.scanned, job.notes) =
            (entries(random), entries(random), entries(random));
        let terms =
            vec![Term::new(2.0, vec![shared.clone(), array(random)]), Term::new(1.0, vec![])];
        job.fields.push(Field::new("potential", random.u32(..3), terms));
        job
    };
    let first = Batch::new(Place::new(digest, 0, 3, 3), vec![job(), job()]);
    vec![first, Batch::new(Place::new(digest, 2, 3, 3), vec![job()])]
}

fn outcome(random: &mut Rng) -> Outcome {
    let mut outcome = Outcome::default();
    (outcome.index, outcome.digest, outcome.grid) = (random.u64(..), random.u64(..), grid(random));
    (outcome.settings, outcome.scanned) = (entries(random), entries(random));
    (outcome.notes, outcome.columns) = (entries(random), entries(random));
    (outcome.status, outcome.advice) = ("stalled".into(), "raise the tolerance".into());
    outcome.warnings = vec![Warning::new("metastable", "beware"); random.usize(..3)];
    let shape: Vec<usize> = [2].into_iter().chain(outcome.grid.iter().map(|a| a.points)).collect();
    let (complex, steps) = (random.bool(), random.usize(..3));
    let state = doubles(shape.iter().product::<usize>() << usize::from(complex), random);
    outcome.datasets = vec![
        Dataset::new("state", shape, complex, state),
        Dataset::new("history_energy", vec![steps], false, doubles(steps, random)),
    ];
    outcome.datasets.drain(..random.usize(..3));
    outcome
}

fn job_bytes(batches: &[Batch]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = JobWriter::new(&mut bytes);
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    bytes
}

fn result_bytes(outcomes: &[Outcome]) -> Vec<u8> {
    let mut bytes = Vec::new();
    outcomes.iter().for_each(|outcome| write_result(&mut bytes, outcome).unwrap());
    bytes
}

/// The records before the first fault, and that fault.
fn read<T>(reader: impl Iterator<Item = Result<T, Error>>) -> (Vec<T>, Option<Error>) {
    let mut fault = None;
    (reader.filter_map(|record| record.map_err(|error| fault = Some(error)).ok()).collect(), fault)
}

fn offset(fault: Option<Error>) -> usize {
    match fault {
        Some(Error::Cut { offset, .. } | Error::Refused { offset, .. }) => offset as usize,
        other => panic!("no fault with an offset: {other:?}"),
    }
}

/// A header as docs/format.md gives it.
fn header(version: u16, kind: u16, record_bytes: u32, doubles: u64) -> Vec<u8> {
    let sizes = [&record_bytes.to_le_bytes()[..], &doubles.to_le_bytes()].concat();
    let bytes = [b"\x89NDR", &version.to_le_bytes()[..], &kind.to_le_bytes(), &sizes].concat();
    [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
}

fn frame(kind: u16, record: &[u8], block: &[u8]) -> Vec<u8> {
    let body = [record, block].concat();
    let header = header(1, kind, record.len() as u32, block.len() as u64 / 8);
    [&header[..], &body, &crc32fast::hash(&body).to_le_bytes()].concat()
}

/// The kind, the record and the block of each frame.
fn split(mut bytes: &[u8]) -> Vec<(u16, Vec<u8>, Vec<u8>)> {
    let mut frames = Vec::new();
    while !bytes.is_empty() {
        let record = 24 + u32::from_le_bytes(bytes[8..12].try_into().unwrap()) as usize;
        let block = record + 8 * u64::from_le_bytes(bytes[12..20].try_into().unwrap()) as usize;
        frames.push((bytes[6].into(), bytes[24..record].to_vec(), bytes[record..block].to_vec()));
        bytes = &bytes[block + 4..];
    }
    frames
}

/// Where the frame that holds byte `position` begins.
fn frame_start(bytes: &[u8], position: usize) -> usize {
    let sizes = split(bytes).into_iter().map(|(_, record, block)| 28 + record.len() + block.len());
    let ends = sizes.scan(0, |end, size| Some(*end + size).inspect(|next| *end = *next));
    ends.take_while(|&end| end <= position).last().unwrap_or(0)
}

#[test]
fn concatenated_streams_round_trip() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..100 {
        let scans = [scan(random), scan(random)];
        let bytes = [job_bytes(&scans[0]), job_bytes(&scans[1])].concat();
        let batches: Vec<Batch> = JobReader::new(&bytes[..]).map(Result::unwrap).collect();
        assert_eq!(batches, scans.concat());

        let outcomes = [outcome(random), outcome(random), outcome(random)];
        let bytes = [result_bytes(&outcomes[..1]), result_bytes(&outcomes[1..])].concat();
        assert_eq!(Vec::from_iter(ResultReader::new(&bytes[..]).map(Result::unwrap)), outcomes);
    }
}

#[test]
fn a_shared_array_is_sent_once_and_stays_shared() {
    let bytes = job_bytes(&scan(&mut Rng::with_seed(2)));
    let kinds: Vec<u16> = split(&bytes).iter().map(|frame| frame.0).collect();
    assert_eq!(kinds, [1, 1, 1, 2, 1, 2]);
    let (batches, _) = read(JobReader::new(&bytes[..]));
    let shared = |batch: usize| &batches[batch].jobs[0].fields[0].terms[0].factors[0].values;
    assert!(Arc::ptr_eq(shared(0), shared(1)));
}

#[test]
fn a_result_has_the_documented_bytes() {
    let mut outcome = Outcome::default();
    (outcome.index, outcome.place, outcome.digest) = (7, Place::new(9, 1, 4, 2), 5);
    outcome.grid = vec![Axis::new(-1.0, 1.0, 1, Boundary::Dirichlet)];
    outcome.status = "converged".into();
    outcome.columns.set("steps", Value::Int(3));
    outcome.datasets = vec![Dataset::new("state", vec![1, 1], true, vec![0.5, 0.25])];

    let words = |words: &[u64]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let text = |text: &str| [words(&[text.len() as u64]), text.into()].concat();
    let axis = [words(&[(-1.0_f64).to_bits(), 1.0_f64.to_bits(), 1]), vec![2, 0, 0, 0]].concat();
    let job = [words(&[7, 9, 1, 4, 2, 5, 1]), axis, words(&[0, 0, 0])].concat();
    let verdict = [text("converged"), text(""), words(&[0])].concat();
    let columns = [words(&[1]), text("steps"), vec![1, 0, 0, 0], words(&[3])].concat();
    let datasets = [words(&[1]), text("state"), words(&[2, 1, 1]), vec![1]].concat();
    let block = words(&[0.5_f64.to_bits(), 0.25_f64.to_bits()]);
    let expected = frame(3, &[job, verdict, columns, datasets].concat(), &block);
    assert_eq!(result_bytes(&[outcome]), expected);
}

#[test]
fn every_cut_is_found_and_keeps_what_came_before() {
    let random = &mut Rng::with_seed(3);
    let batches = scan(random);
    let bytes = job_bytes(&batches);
    for cut in 1..bytes.len() {
        let (kept, fault) = read(JobReader::new(&bytes[..cut]));
        assert_eq!(kept, batches[..usize::from(cut >= job_bytes(&batches[..1]).len())]);
        assert_eq!(offset(fault), frame_start(&bytes, cut));
    }
    let outcomes = [outcome(random), outcome(random)];
    let (bytes, first) = (result_bytes(&outcomes), result_bytes(&outcomes[..1]).len());
    for cut in (1..bytes.len()).filter(|&cut| cut != first) {
        let (kept, fault) = read(ResultReader::new(&bytes[..cut]));
        assert_eq!(kept, outcomes[..usize::from(cut > first)]);
        assert!(matches!(fault, Some(Error::Cut { .. })));
        assert_eq!(offset(fault), frame_start(&bytes, cut));
    }
}

#[test]
fn every_flipped_bit_is_refused_at_its_frame_and_never_taken_for_a_cut() {
    let random = &mut Rng::with_seed(4);
    let check = |bytes: Vec<u8>, fault_in: fn(&[u8]) -> Option<Error>| {
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let fault = fault_in(&damaged);
            assert!(matches!(fault, Some(Error::Refused { .. })), "bit {bit}: {fault:?}");
            assert_eq!(offset(fault), frame_start(&bytes, bit / 8));
        }
    };
    check(job_bytes(&scan(random)), |bytes| read(JobReader::new(bytes)).1);
    check(result_bytes(&[outcome(random), outcome(random)]), |b| read(ResultReader::new(b)).1);
}

#[test]
fn a_lying_header_reserves_nothing() {
    // Reserving these 512 GiB would abort or be refused, and not be seen as a cut.
    let bytes = [header(1, 1, 0, 1 << 36), vec![0; 1 << 20]].concat();
    assert!(matches!(read(JobReader::new(&bytes[..])).1, Some(Error::Cut { offset: 0, .. })));
    for oversized in [header(1, 3, u32::MAX, 0), header(1, 3, 0, u64::MAX)] {
        let fault = read(ResultReader::new(&oversized[..])).1.unwrap();
        assert!(fault.to_string().contains("over the limits"), "{fault}");
    }
}

/// Gives one frame's record to `spoil`, mends the checksums, and counts the readers that refuse.
fn refusals(bytes: &[u8], victim: usize, spoil: impl FnOnce(&mut Vec<u8>)) -> usize {
    let mut frames = split(bytes);
    spoil(&mut frames[victim].1);
    let bytes = Vec::from_iter(frames.iter().flat_map(|(kind, r, b)| frame(*kind, r, b)));
    read(JobReader::new(&bytes[..])).1.iter().chain(&read(ResultReader::new(&bytes[..])).1).count()
}

#[test]
fn a_lying_length_anywhere_in_a_record_reserves_nothing() {
    let random = &mut Rng::with_seed(5);
    for bytes in [job_bytes(&scan(random)), result_bytes(&[outcome(random)])] {
        let mut refused = 0;
        for (victim, (_, record, _)) in split(&bytes).iter().enumerate() {
            for (at, lie) in (0..record.len() - 7).flat_map(|at| [(at, 1 << 44), (at, u64::MAX)]) {
                let lie =
                    |record: &mut Vec<u8>| record[at..][..8].copy_from_slice(&lie.to_le_bytes());
                refused += refusals(&bytes, victim, lie) - 1;
            }
        }
        assert!(refused > 100);
    }
}

#[test]
fn generated_records_are_read_or_refused() {
    let random = &mut Rng::with_seed(6);
    for round in 0..4000 {
        let bytes = match round % 2 {
            0 => job_bytes(&scan(random)),
            _ => result_bytes(&[outcome(random)]),
        };
        let victim = random.usize(..split(&bytes).len());
        let resizes = random.bool();
        let refused = refusals(&bytes, victim, |record| {
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..record.len());
                record[at] = [0, 1, 2, 4, 255, random.u8(..)][random.usize(..6)];
            }
            if resizes {
                record.truncate(random.usize(..12));
            }
        });
        assert!(refused > usize::from(resizes));
    }
}

#[test]
fn foreign_input_is_named() {
    let random = &mut Rng::with_seed(7);
    let as_jobs = |bytes: &[u8]| read(JobReader::new(bytes)).1.unwrap().to_string();
    assert!(as_jobs(b"[grid]\npoints = [64]\n").contains("pack it"));
    assert!(as_jobs(b"\x93NUMPY\x01\x00").contains("not a nadir stream"));
    assert!(as_jobs(&header(2, 2, 0, 0)).contains("newer nadir"));
    assert!(as_jobs(&result_bytes(&[outcome(random)])).contains("results, not jobs"));
    let jobs = job_bytes(&scan(random));
    assert!(read(ResultReader::new(&jobs[..])).1.unwrap().to_string().contains("jobs, not"));
}
