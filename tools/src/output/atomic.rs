//! Files that appear whole or not at all.

use super::draft::Draft;
use anyhow::{Context, Result};
use nadir::durable::{self, folder_of};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

/// Runs `write` on a temporary file, which becomes `path` only if all went well.
pub fn write_atomically<T>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<T>,
) -> Result<T> {
    let cannot_write = || format!("cannot write {}", path.display());
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file.try_clone()?);
        let value = write(&mut out).map_err(|error| match error.is::<std::io::Error>() {
            true => error.context(cannot_write()),
            false => error,
        })?;
        out.flush().with_context(cannot_write)?;
        durable::close(out.into_parts().0).with_context(cannot_write)?;
        anyhow::Ok(value)
    };
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A pipe or a device is written to, never replaced.
        return fill(&File::create(path).with_context(cannot_write)?);
    }
    // Through a symbolic link to the file that it names.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = Draft::new(folder_of(&target)).with_context(cannot_write)?;
    let value = fill(&draft.file)?;
    if let Some(old) = old {
        // Not every file system has permissions.
        draft.file.set_permissions(old.permissions()).ok();
    }
    durable::sync(&draft.file).and_then(|()| draft.publish(&target)).with_context(cannot_write)?;
    durable::sync_name(&target);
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
