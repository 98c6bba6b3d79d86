//! Job streams: array frames, and batch frames whose jobs name those arrays by number.
//!
//! After each batch both ends forget every array that the batch did not use, so a scan of any
//! length runs in constant memory and sends an unchanged array once.

use crate::frame::{self, Frame, FrameReader, Kind};
use crate::job::count_points;
use crate::{Array, Axis, Batch, Entries, Error, Field, Job, Place, Term, wire};
use bincode::de::Decoder;
use bincode::error::DecodeError;
use bincode::{Decode, Encode};
use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::sync::Arc;

/// The most jobs in a batch.
const MAX_JOBS: usize = 1024;

#[derive(Encode)]
struct ArrayRecord {
    number: u64,
    shape: Vec<usize>,
}

impl<C> Decode<C> for ArrayRecord {
    fn decode<D: Decoder<Context = C>>(d: &mut D) -> Result<Self, DecodeError> {
        Ok(Self { number: Decode::decode(d)?, shape: wire::list(d)? })
    }
}

#[derive(Encode)]
struct FieldRecord {
    name: String,
    component: u32,
    /// Each coefficient with the numbers of its arrays.
    terms: Vec<(f64, Vec<u64>)>,
}

impl<C> Decode<C> for FieldRecord {
    fn decode<D: Decoder<Context = C>>(d: &mut D) -> Result<Self, DecodeError> {
        Ok(Self {
            name: wire::text(d)?,
            component: Decode::decode(d)?,
            terms: wire::list_of(d, |d| Ok((Decode::decode(d)?, wire::list(d)?)))?,
        })
    }
}

struct BatchRecord {
    first: Place,
    /// Each job without its fields, and those fields.
    jobs: Vec<(Job, Vec<FieldRecord>)>,
}

impl<C> Decode<C> for BatchRecord {
    fn decode<D: Decoder<Context = C>>(d: &mut D) -> Result<Self, DecodeError> {
        let first = Decode::decode(d)?;
        let jobs = wire::list_of(d, |d| {
            let grid: Vec<Axis> = wire::list(d)?;
            let [settings, scanned, notes] = <[Entries; 3]>::decode(d)?;
            Ok((Job { grid, settings, scanned, notes, fields: Vec::new() }, wire::list(d)?))
        })?;
        Ok(Self { first, jobs })
    }
}

/// Arrays by the address of their samples and their shape. Holding the array keeps its address
/// from being used again.
type Sent = HashMap<(usize, Vec<usize>), (u64, Array)>;

/// Writes batches of jobs.
pub struct JobWriter<W> {
    out: W,
    sent: Sent,
    arrays_written: u64,
}

impl<W: Write> JobWriter<W> {
    /// Begins a stream on `out`.
    pub fn new(out: W) -> Self {
        Self { out, sent: Sent::new(), arrays_written: 0 }
    }

    /// Writes the arrays that the last batch did not hold, then `batch`, and flushes.
    pub fn write(&mut self, batch: &Batch) -> io::Result<()> {
        let mut used = Sent::new();
        let mut jobs = Vec::new();
        for job in &batch.jobs {
            let mut fields = Vec::new();
            for Field { name, component, terms } in &job.fields {
                let mut numbered = Vec::new();
                for term in terms {
                    let numbers = term.factors.iter().map(|array| self.send(array, &mut used));
                    numbered.push((term.coefficient, numbers.collect::<io::Result<_>>()?));
                }
                fields.push(FieldRecord {
                    name: name.clone(),
                    component: *component,
                    terms: numbered,
                });
            }
            jobs.push((&job.grid, &job.settings, &job.scanned, &job.notes, fields));
        }
        self.sent = used;
        frame::write(&mut self.out, Kind::Batch, &wire::encode(&(batch.first, jobs))?, &[])?;
        self.out.flush()
    }

    fn send(&mut self, array: &Array, used: &mut Sent) -> io::Result<u64> {
        let key = (Arc::as_ptr(&array.values) as usize, array.shape.clone());
        let number = match used.get(&key).or(self.sent.get(&key)) {
            Some(&(number, _)) => number,
            None => {
                let number = self.arrays_written;
                self.arrays_written += 1;
                let record = wire::encode(&ArrayRecord { number, shape: array.shape.clone() })?;
                frame::write(&mut self.out, Kind::Array, &record, &[&array.values])?;
                number
            }
        };
        used.entry(key).or_insert_with(|| (number, array.clone()));
        Ok(number)
    }
}

/// Iterates over the batches of a job stream, and ends after the first error.
pub struct JobReader<R> {
    frames: FrameReader<R>,
    arrays: HashMap<u64, Array>,
    /// The place at which an unfinished scan must go on.
    awaited: Option<Place>,
    failed: bool,
}

impl<R: Read> JobReader<R> {
    /// Reads from `source`, which should be buffered.
    pub fn new(source: R) -> Self {
        let frames = FrameReader::new(source);
        Self { frames, arrays: HashMap::new(), awaited: None, failed: false }
    }

    fn read(&mut self) -> Result<Option<Batch>, Error> {
        let start = self.frames.offset;
        while let Some(frame) = self.frames.read()? {
            match frame.kind {
                Kind::Array => self.keep_array(frame)?,
                Kind::Batch => return self.resolve_batch(&frame).map(Some),
                Kind::Result => {
                    let reason = "these are results, not jobs; read them with `nadir-tools table`";
                    return Err(Error::refused(frame.offset, reason));
                }
            }
        }
        match self.awaited {
            Some(place) => Err(unfinished(place, self.frames.offset)),
            None if self.frames.offset > start => Err(Error::Cut { offset: self.frames.offset }),
            None => Ok(None),
        }
    }

    fn keep_array(&mut self, frame: Frame) -> Result<(), Error> {
        let ArrayRecord { number, shape } = frame.decode()?;
        if count_points(shape.iter().copied()) != Ok(frame.doubles.len()) {
            return Err(frame.malformed("an array's shape does not match its doubles"));
        }
        self.arrays.insert(number, Array::new(shape, frame.doubles));
        Ok(())
    }

    fn resolve_batch(&mut self, frame: &Frame) -> Result<Batch, Error> {
        let BatchRecord { first, jobs: records } = frame.decode()?;
        if let Some(place) = self.awaited.filter(|&place| place != first) {
            return Err(unfinished(place, frame.offset));
        }
        let end = first.position.saturating_add(records.len() as u64);
        if !(1..=MAX_JOBS).contains(&records.len()) || end > first.count || first.line == 0 {
            let rule = format!("a batch holds 1 to {MAX_JOBS} jobs, all within its scan");
            return Err(frame.malformed(&rule));
        }
        self.awaited = (end < first.count).then_some(Place { position: end, ..first });

        let mut used = HashMap::new();
        let mut look_up = |number: u64| {
            let missing = || frame.malformed(&format!("array {number} was not sent before it"));
            let array = self.arrays.get(&number).ok_or_else(missing)?;
            Ok(used.entry(number).or_insert_with(|| array.clone()).clone())
        };
        let mut jobs = Vec::new();
        for (mut job, fields) in records {
            count_points(job.grid.iter().map(|axis| axis.points))
                .map_err(|cause| frame.malformed(&format!("a grid has {cause}")))?;
            for FieldRecord { name, component, terms: numbered } in fields {
                let mut terms = Vec::new();
                for (coefficient, numbers) in numbered {
                    let factors = numbers.into_iter().map(&mut look_up);
                    terms.push(Term::new(coefficient, factors.collect::<Result<_, Error>>()?));
                }
                job.fields.push(Field { name, component, terms });
            }
            jobs.push(job);
        }
        self.arrays = used;
        Ok(Batch { first, jobs })
    }
}

fn unfinished(Place { position, count, .. }: Place, offset: u64) -> Error {
    let reason = format!("a scan is cut short after {position} of its {count} jobs; pack it again");
    Error::refused(offset, reason)
}

impl<R: Read> Iterator for JobReader<R> {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let batch = self.read();
        self.failed = batch.is_err();
        batch.transpose()
    }
}
