//! Objects as files. These calls block.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    path::Path,
    time::Duration,
};

const TEMPORARY: &str = ".partial-";
/// No write takes this long, so a temporary file of this age belongs to a process that died.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

pub(crate) fn read(path: &Path, most: Option<u64>) -> io::Result<Option<Vec<u8>>> {
    let Some(file) = unless_missing(File::open(path))? else { return Ok(None) };
    let (most, mut bytes) = (most.unwrap_or(u64::MAX), Vec::new());
    // Growing by doubling would leave each reading thread's heap several times the size of the file.
    bytes.try_reserve_exact(file.metadata()?.len().min(most) as usize)?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(Some(bytes))
}

/// A durable file with a temporary name, in the folder of `path`.
fn draft<'a>(path: &'a Path, bytes: &[u8]) -> io::Result<(tempfile::NamedTempFile, &'a Path)> {
    let folder = path.parent().expect("a key names a file in a folder");
    create_folder(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY).permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all().map(|()| (file, folder))
}

/// Makes the file appear whole and durable, or returns false if the name is taken.
pub(crate) fn create(path: &Path, bytes: &[u8]) -> io::Result<bool> {
    let (file, folder) = draft(path, bytes)?;
    match file.persist_noclobber(path) {
        Ok(_) => File::open(folder)?.sync_all().map(|()| true),
        Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => Ok(false),
        Err(failure) => Err(failure.error),
    }
}

pub(crate) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    draft(path, bytes)?.0.persist(path).map(drop).map_err(|failure| failure.error)
}

fn create_folder(folder: &Path) -> io::Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    let parent = folder.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    create_folder(parent)?;
    match fs::create_dir(folder) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
        _ => File::open(parent)?.sync_all(),
    }
}

/// The first `most` keys above `after` that start with `prefix`, which holds a folder's name and a slash.
pub(crate) fn list(root: &Path, prefix: &str, after: &str, most: usize) -> io::Result<Vec<String>> {
    let (folder, start) = prefix.rsplit_once('/').expect("a prefix names a folder");
    let mut keys = Vec::new();
    for entry in unless_missing(fs::read_dir(root.join(folder)))?.into_iter().flatten() {
        let name = entry?.file_name();
        let name = name.to_string_lossy();
        if name.starts_with(start) && !name.starts_with('.') {
            keys.extend(Some(format!("{folder}/{name}")).filter(|key| key.as_str() > after));
        }
    }
    keys.sort_unstable();
    keys.truncate(most);
    Ok(keys)
}

pub(crate) fn delete(path: &Path) -> io::Result<()> {
    unless_missing(fs::remove_file(path)).map(drop)
}

/// Removes what writers that were killed left in a folder.
pub(crate) fn remove_abandoned(folder: &Path) -> io::Result<()> {
    for entry in unless_missing(fs::read_dir(folder))?.into_iter().flatten() {
        let entry = entry?;
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if entry.file_name().to_string_lossy().starts_with(TEMPORARY) && age() > Some(ABANDONED_AFTER) {
            delete(&entry.path())?;
        }
    }
    Ok(())
}
