//! What `--resume` keeps of a results file.

use nadir_batch::Shard;
use nadir_format::{Error, Outcome, ResultReader, Value};
use std::fs::File;
use std::io::{self, BufReader};

/// The note by which the first result in a shard's file names its shard. The results alone cannot
/// tell, since share 1/16 begins as share 1/2 does. `merge` takes the note away.
pub const SHARD_NOTE: &str = "shard";

/// Where the kept results end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cut {
    pub offset: u64,
    /// The index and the digest of a whole result at `offset` that is to be solved again.
    pub redo: Option<(u64, u64)>,
}

/// Shows `keep` each result of `file` that stays.
pub(crate) fn read(file: &File, shard: Shard, mut keep: impl FnMut(Outcome)) -> io::Result<Cut> {
    let mut results = ResultReader::new(BufReader::with_capacity(1 << 16, file));
    loop {
        let offset = results.offset();
        let outcome = match results.next() {
            None | Some(Err(Error::Cut { .. })) => return Ok(Cut { offset, redo: None }),
            Some(Err(error)) => return Err(unreadable(&error)),
            Some(Ok(outcome)) => outcome,
        };
        if let Some(Value::Text(theirs)) = outcome.notes.get(SHARD_NOTE)
            && theirs.parse().is_ok_and(|theirs: Shard| theirs != shard)
        {
            return Err(io::Error::other(format!(
                "it holds the results of another --shard; resume with --shard {theirs}, or choose \
                 another file"
            )));
        }
        if lacked_memory(&outcome) {
            return Ok(Cut { offset, redo: Some((outcome.index, outcome.digest)) });
        }
        keep(outcome);
    }
}

/// Whether this is the row that nadir 0.1 stored for a job whose fields it could not allocate.
fn lacked_memory(outcome: &Outcome) -> bool {
    outcome.status == "invalid"
        && outcome.advice.starts_with("`points` need ")
        && outcome.advice.contains(" more bytes of memory")
}

fn unreadable(error: &Error) -> io::Error {
    io::Error::other(match error {
        // The reader's refusal of a record that is sound, but larger than the memory.
        Error::Refused { reason, .. } if reason.ends_with("free that memory") => {
            format!("it cannot be resumed: {error}")
        }
        Error::Refused { offset: offset @ 1.., .. } => format!(
            "it cannot be resumed: {error}; or give up all from there on with \
             `truncate -s {offset} FILE`, and resume again"
        ),
        _ => format!("it cannot be resumed: {error}"),
    })
}
