//! The files that a model uses, and the files that are written.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use crate::compile::{File, Files, MAX_MODEL_BYTES};

pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, user: &str, path: &str) -> Result<File, String> {
        let path = Path::new(user).parent().unwrap_or(Path::new("")).join(path);
        let mut bytes = Vec::new();
        let mut read = || {
            // Opening a pipe or a device could wait for ever.
            if !path.metadata()?.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            std::fs::File::open(&path)?.take(MAX_MODEL_BYTES as u64 + 1).read_to_end(&mut bytes)
        };
        read().map_err(|error| cause(&path, &error))?;
        Ok(File { name: path.to_string_lossy().into_owned(), identity: identity(&path), bytes })
    }
}

pub(crate) fn identity(path: &Path) -> String {
    path.canonicalize().as_deref().unwrap_or(path).to_string_lossy().into_owned()
}

pub(super) fn cause(path: &Path, error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        _ if path.is_dir() => "it is a folder, not a file".to_owned(),
        _ => error.to_string(),
    }
}

/// Writes beside the file and then renames, keeping a link to it and its permissions.
pub(super) fn replace(path: &Path, text: &str) -> io::Result<()> {
    let Some(existing) = path.metadata().ok().filter(|metadata| metadata.is_file()) else {
        // There is nothing to lose, or it is a device.
        return std::fs::write(path, text);
    };
    if existing.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let path = path.canonicalize()?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().set_permissions(existing.permissions())?;
    file.as_file().sync_all()?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}
