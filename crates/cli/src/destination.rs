//! Where results go: the rules of `-o`, `--force` and `--resume`.

use crate::session::Session;
use nadir_format::{Error, Outcome, ResultReader, write_result};
use same_file::Handle;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, BufWriter, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How long to wait for a file's lock. A run that was just killed holds it until its memory is freed.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

/// What must happen to a file before the first new result; until then it is left as it was.
enum Opening {
    Nothing,
    /// This run made it.
    Created,
    /// Whole results end here, and a torn one may follow.
    CutAt(u64),
    Replace,
}

pub struct Destination {
    path: PathBuf,
    out: BufWriter<File>,
    opening: Opening,
    /// The file that `--force` unlinked. It stays open, to be put back if the input fails.
    replaced: Option<File>,
}

impl Destination {
    /// Opens `path`, or standard output for `-`, and shows `keep` the results to be resumed.
    pub fn open(path: &Path, session: &Session, keep: impl FnMut(Outcome)) -> io::Result<Self> {
        let (file, opening) = if path == "-" {
            (Handle::stdout()?.as_file().try_clone()?, Opening::Nothing)
        } else if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            (File::options().write(true).open(path)?, Opening::Nothing)
        } else {
            open_file(path, session, keep)?
        };
        if file.is_terminal() {
            return refuse("results are binary; use -o FILE, or pipe them to `nadir-tools table`");
        }
        if session.resume && matches!(opening, Opening::Nothing) {
            return refuse("--resume needs an ordinary file; name it with -o");
        }
        let out = BufWriter::with_capacity(1 << 16, file);
        Ok(Self { path: path.to_owned(), out, opening, replaced: None })
    }

    pub fn write(&mut self, outcomes: &[Outcome]) -> io::Result<()> {
        match std::mem::replace(&mut self.opening, Opening::Nothing) {
            Opening::Nothing | Opening::Created => {}
            Opening::CutAt(end) => {
                self.out.get_ref().set_len(end)?;
                self.out.seek(SeekFrom::Start(end))?;
            }
            Opening::Replace => {
                self.path = fs::canonicalize(&self.path)?;
                fs::remove_file(&self.path)?;
                let new = recreate(&self.path, self.out.get_ref())?;
                self.replaced = Some(std::mem::replace(self.out.get_mut(), new));
            }
        }
        outcomes.iter().try_for_each(|outcome| write_result(&mut self.out, outcome))?;
        self.out.flush()
    }

    /// After bad input: removes a file that is still empty, or puts a replaced one back and returns
    /// where the new results went.
    pub fn back_out(self) -> io::Result<Option<PathBuf>> {
        if matches!(self.opening, Opening::Created) {
            fs::remove_file(&self.path)?;
        }
        let Some(mut old) = self.replaced else { return Ok(None) };
        let mut aside = self.path.with_added_extension("partial");
        while aside.exists() {
            aside.add_extension("partial");
        }
        fs::rename(&self.path, &aside)?;
        let mut restored = recreate(&self.path, &old)?;
        io::copy(&mut old, &mut restored)?;
        Ok(Some(aside))
    }
}

fn open_file(
    path: &Path,
    session: &Session,
    mut keep: impl FnMut(Outcome),
) -> io::Result<(File, Opening)> {
    let (file, existed) = open_locked(path)?;
    if !existed {
        return Ok((file, Opening::Created));
    }
    let is_input = match session.input.path() {
        Some(input) => input.is_file() && same_file::is_same_file(input, path)?,
        None => Handle::stdin().ok() == Some(Handle::from_path(path)?),
    };
    if is_input {
        return refuse("it is the input too; choose another file for the results");
    }
    if file.metadata()?.len() == 0 {
        return Ok((file, Opening::CutAt(0)));
    }
    if session.force {
        return Ok((file, Opening::Replace));
    }
    if !session.resume {
        return refuse("it exists; finish it with --resume, or overwrite it with --force");
    }
    let mut results = ResultReader::new(BufReader::with_capacity(1 << 16, &file));
    for result in &mut results {
        match result {
            Ok(outcome) => keep(outcome),
            Err(Error::Cut { .. }) => break,
            Err(error @ Error::Refused { offset, .. }) if offset > 0 => {
                return refuse(&format!(
                    "it cannot be resumed: {error}; or give up all from there on with \
                     `truncate -s {offset} FILE`, and resume again"
                ));
            }
            Err(error) => return refuse(&format!("it cannot be resumed: {error}")),
        }
    }
    let end = results.offset();
    Ok((file, Opening::CutAt(end)))
}

/// Opens or creates `path`, locks it, and says whether it was there before.
fn open_locked(path: &Path) -> io::Result<(File, bool)> {
    let started = Instant::now();
    while started.elapsed() < LOCK_PATIENCE {
        let existed = fs::symlink_metadata(path).is_ok();
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_PATIENCE / 100),
            // Where the file system has no locks, the run goes on without.
            _ => return Ok((file, existed)),
        }
    }
    refuse("another run is writing it; wait for that one, or choose another file")
}

fn recreate(path: &Path, like: &File) -> io::Result<File> {
    let file = File::create_new(path)?;
    // Not every file system has locks or permissions.
    file.try_lock().ok();
    file.set_permissions(like.metadata()?.permissions()).ok();
    Ok(file)
}

fn refuse<T>(reason: &str) -> io::Result<T> {
    Err(io::Error::other(reason))
}
