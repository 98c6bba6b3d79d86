//! Making sure that what was written has arrived. A network file system may take every `write`, and
//! report a full quota only when the file is synced or closed.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Waits until `file` is on its disk, if its file system can tell, and reports what closing it
/// would.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if !is_not_offered(&error) => Err(error),
        _ => check_close(file),
    }
}

/// Makes the name of a new file last too, where folders can be synced.
pub fn sync_name(path: &Path) {
    File::open(folder_of(path)).and_then(|folder| folder.sync_all()).ok();
}

/// Flushes standard output, which may be a file, and reports what closing it would.
pub fn check_stdout() -> io::Result<()> {
    io::stdout().flush()?;
    #[cfg(unix)]
    close(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?.into())?;
    Ok(())
}

/// Closing a second descriptor flushes the file as closing the last does, and leaves it locked.
pub(crate) fn check_close(file: &File) -> io::Result<()> {
    close(file.try_clone()?)
}

/// Closes `file`, and reports the error that dropping it would swallow.
pub fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    close_err::Closable::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

fn is_not_offered(error: &io::Error) -> bool {
    #[cfg(unix)]
    if matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOTTY | libc::EPERM)) {
        return true;
    }
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
}
