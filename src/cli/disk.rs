//! The files that a model uses.

use std::io::{self, ErrorKind, Read};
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
