//! Files that appear whole or not at all.

use anyhow::{Context, Result};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Runs `write` on a temporary file, which becomes `path` only if all went well.
pub fn write_atomically<T>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<T>,
) -> Result<T> {
    let cannot_write = || format!("cannot write {}", path.display());
    let fill = |file: File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        let value = write(&mut out).map_err(|error| match error.is::<std::io::Error>() {
            true => error.context(cannot_write()),
            false => error,
        })?;
        out.flush().with_context(cannot_write)?;
        anyhow::Ok(value)
    };
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A pipe or a device is written to, never replaced.
        return fill(File::create(path).with_context(cannot_write)?);
    }
    // Through a symbolic link to the file that it names.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let temporary = tempfile::Builder::new()
        .prefix(".nadir-")
        .make_in(folder_of(&target), |name| File::create_new(name))
        .with_context(cannot_write)?;
    let value = fill(temporary.as_file().try_clone()?)?;
    let publish = || {
        if let Some(old) = old {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        temporary.as_file().sync_all()?;
        temporary.persist(&target).map_err(|failure| failure.error)
    };
    publish().with_context(cannot_write)?;
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_keeps_the_old_file_and_leaves_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        write_atomically(&path, |out| Ok(out.write_all(b"old")?)).unwrap();
        let failed: Result<()> = write_atomically(&path, |out| {
            out.write_all(&[0; 1 << 17])?;
            anyhow::bail!("half way")
        });
        assert_eq!(failed.unwrap_err().to_string(), "half way");
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
