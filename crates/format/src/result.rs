//! Result streams: one frame a job, which can be understood alone.

use crate::frame::{self, Frame, FrameReader, Kind};
use crate::job::count_points;
use crate::{Axis, Entries, Error, Place, wire};
use bincode::de::Decoder;
use bincode::error::DecodeError;
use bincode::{Decode, Encode};
use std::io::{self, Read, Write};

/// A reason to doubt a result.
#[derive(Debug, Clone, PartialEq, Eq, Encode)]
#[non_exhaustive]
pub struct Warning {
    /// Its name, such as `box-too-small`.
    pub name: String,
    /// What was seen, and what to change.
    pub advice: String,
}

impl Warning {
    /// The warning `name` with its `advice`.
    pub fn new(name: &str, advice: &str) -> Self {
        Self { name: name.to_owned(), advice: advice.to_owned() }
    }
}

/// A named array of a result, in C order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// Such as `state`, `potential`, `mode_u` or `history_energy`.
    pub name: String,
    /// Its extents. A state has the components first, then the grid's points.
    pub shape: Vec<usize>,
    /// Whether `values` holds pairs of a real and an imaginary part.
    pub complex: bool,
    /// The values.
    pub values: Vec<f64>,
}

impl Dataset {
    /// The array `name`; `values` must be as many as `shape` and `complex` say.
    pub fn new(name: &str, shape: Vec<usize>, complex: bool, values: Vec<f64>) -> Self {
        Self { name: name.to_owned(), shape, complex, values }
    }

    fn stated_doubles(&self) -> usize {
        self.shape.iter().copied().fold(1 + usize::from(self.complex), usize::saturating_mul)
    }
}

/// The result of one job.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The job's position in its whole stream, from 0.
    pub index: u64,
    /// The job's place in its scan.
    pub place: Place,
    /// A digest of the job, by which a resumed run knows its own results.
    pub digest: u64,
    /// The job's grid.
    pub grid: Vec<Axis>,
    /// The job's settings.
    pub settings: Entries,
    /// The job's scanned names and values.
    pub scanned: Entries,
    /// The job's notes.
    pub notes: Entries,
    /// `converged`, `max-steps`, `stalled`, `diverged`, `collapsed` or `invalid`.
    pub status: String,
    /// Why the status is not `converged`, and what to change; otherwise empty.
    pub advice: String,
    /// The reasons to doubt this result.
    pub warnings: Vec<Warning>,
    /// `steps`, `energy` and the other observables.
    pub columns: Entries,
    /// The state and the history, where they were asked for.
    pub datasets: Vec<Dataset>,
}

impl Outcome {
    /// The dataset `name`.
    pub fn dataset(&self, name: &str) -> Option<&Dataset> {
        self.datasets.iter().find(|dataset| dataset.name == name)
    }

    /// The record of its frame: all but the values of its datasets.
    #[doc(hidden)]
    pub fn record(&self) -> io::Result<Vec<u8>> {
        let Outcome { index, place, digest, grid, settings, scanned, notes, .. } = self;
        let Outcome { status, advice, warnings, columns, datasets, .. } = self;
        if datasets.iter().any(|dataset| dataset.stated_doubles() != dataset.values.len()) {
            return Err(io::Error::other("a dataset's shape does not match its values"));
        }
        let heads: Vec<_> = datasets.iter().map(|d| (&d.name, &d.shape, d.complex)).collect();
        let job = (index, place, digest, grid, settings, scanned, notes);
        wire::encode(&(job, status, advice, warnings, columns, heads))
    }
}

/// Writes one result. The caller flushes.
pub fn write_result(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    let record = outcome.record()?;
    let blocks: Vec<_> = outcome.datasets.iter().map(|dataset| &dataset.values[..]).collect();
    frame::write(out, Kind::Result, &record, &blocks)
}

/// An outcome whose datasets have no values yet.
struct ResultRecord(Outcome);

impl<C> Decode<C> for ResultRecord {
    fn decode<D: Decoder<Context = C>>(d: &mut D) -> Result<Self, DecodeError> {
        Ok(Self(Outcome {
            index: Decode::decode(d)?,
            place: Decode::decode(d)?,
            digest: Decode::decode(d)?,
            grid: wire::list(d)?,
            settings: Decode::decode(d)?,
            scanned: Decode::decode(d)?,
            notes: Decode::decode(d)?,
            status: wire::text(d)?,
            advice: wire::text(d)?,
            warnings: wire::list_of(d, |d| {
                Ok(Warning { name: wire::text(d)?, advice: wire::text(d)? })
            })?,
            columns: Decode::decode(d)?,
            datasets: wire::list_of(d, |d| {
                let (name, shape, complex) = (wire::text(d)?, wire::list(d)?, Decode::decode(d)?);
                Ok(Dataset { name, shape, complex, values: Vec::new() })
            })?,
        }))
    }
}

fn decode_result(mut frame: Frame) -> Result<Outcome, Error> {
    if frame.kind != Kind::Result {
        let reason = "these are jobs, not results; solve them with `nadir` first";
        return Err(Error::refused(frame.offset, reason));
    }
    let ResultRecord(mut outcome) = frame.decode()?;
    let points: Vec<usize> = outcome.grid.iter().map(|axis| axis.points).collect();
    count_points(points.iter().copied())
        .map_err(|cause| frame.malformed(&format!("its grid has {cause}")))?;
    let stated = outcome.datasets.iter().map(Dataset::stated_doubles);
    if stated.fold(0, usize::saturating_add) != frame.doubles.len() {
        return Err(frame.malformed("its datasets' shapes do not match its doubles"));
    }
    let on_grid = |d: &Dataset| d.shape.split_first().is_some_and(|(&n, s)| n > 0 && s == points);
    if !["state", "potential"].iter().filter_map(|name| outcome.dataset(name)).all(on_grid) {
        return Err(frame.malformed("its state or potential does not fit its grid"));
    }
    let of_modes = |d: &Dataset| d.shape.len() > 1 && d.shape[1] > 0 && d.shape[2..] == points;
    if !["mode_u", "mode_v"].iter().filter_map(|name| outcome.dataset(name)).all(of_modes) {
        return Err(frame.malformed("its modes do not fit its grid"));
    }
    // From the back, so that the first and largest dataset keeps the frame's memory uncopied.
    for dataset in outcome.datasets.iter_mut().rev() {
        dataset.values = match frame.doubles.len() - dataset.stated_doubles() {
            0 => std::mem::take(&mut frame.doubles),
            start => frame.doubles.split_off(start),
        };
    }
    Ok(outcome)
}

/// Iterates over the results of a stream, and ends after the first error.
pub struct ResultReader<R> {
    frames: FrameReader<R>,
    failed: bool,
}

impl<R: Read> ResultReader<R> {
    /// Reads from `source`, which should be buffered.
    pub fn new(source: R) -> Self {
        Self { frames: FrameReader::new(source), failed: false }
    }

    /// The number of bytes in the whole frames read so far.
    pub fn offset(&self) -> u64 {
        self.frames.offset
    }
}

impl<R: Read> Iterator for ResultReader<R> {
    type Item = Result<Outcome, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let outcome = self.frames.read().transpose()?.and_then(decode_result);
        self.failed = outcome.is_err();
        Some(outcome)
    }
}
