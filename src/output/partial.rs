//! Where an output lies until it is whole: in the folder `NAME.sbtree-partial` beside it.
//!
//! A file cannot show whose it is, but a folder can, by holding this module's lock and no names but
//! its own. So what a killed run left is told from a user's file, and the next run for that output removes it.

use crate::block::{Context, Lock, names};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::parallel::lock;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const CONTENT_NAME: &str = "sbtree-partial";
const LOCK_NAME: &str = "sbtree-partial.lock";
/// How much of an output's name leaves room for the ending, within the usual 255 bytes.
const LONGEST_STEM: usize = 200;

/// The folders whose locks this process holds. They are global because a signal is.
static HELD: Mutex<Vec<Held>> = Mutex::new(Vec::new());

struct Held {
    folder: PathBuf,
    lock: Lock,
}

impl Held {
    /// A failure leaves only what the next run removes.
    fn remove(self) {
        // A writer that took this process for dead has its own partial file there.
        if self.lock.confirm().is_ok() {
            remove_content(&self.folder);
            let _ = fs::remove_file(self.folder.join(LOCK_NAME));
            drop(self.lock);
            let _ = fs::remove_dir(self.folder);
        }
    }
}

pub struct Partial {
    context: Context,
    output: PathBuf,
    folder: PathBuf,
}

impl Partial {
    /// Fails if another process is writing `output`.
    pub fn begin(context: &Context, output: &Path) -> Result<Partial> {
        let folder = own_folder_for(output);
        let taken = loop {
            match fs::create_dir(&folder) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => created.or_cannot("create", output)?,
            }
            match Lock::take(context, &folder.join(LOCK_NAME), output) {
                // The last holder has finished meanwhile, and removed the folder.
                Err(_) if !folder.exists() => continue,
                locked => break locked.inspect_err(|_| drop(fs::remove_dir(&folder)))?,
            }
        };
        lock(&HELD).push(Held { folder: folder.clone(), lock: taken });
        remove_content(&folder);
        Ok(Partial { context: context.clone(), output: output.to_owned(), folder })
    }

    /// Refuses an input that [beginning](Self::begin) `output` would delete.
    pub fn check_spares(input: &Path, output: &Path) -> Result<()> {
        let content = own_folder_for(output).join(CONTENT_NAME);
        match (fs::canonicalize(input), fs::canonicalize(content)) {
            (Ok(own), Ok(content)) if own.starts_with(&content) => Err(Error::invalid(format!(
                "{} is what an earlier run left unfinished, and this one would delete it: move it first",
                input.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Makes the partial file a file.
    pub fn create_file(&self) -> Result<File> {
        File::create_new(self.folder.join(CONTENT_NAME)).or_cannot("create", &self.output)
    }

    /// Makes the partial file a folder, for files that are moved out of it or go with it.
    pub fn create_folder(&self) -> Result<PathBuf> {
        let content = self.folder.join(CONTENT_NAME);
        fs::create_dir(&content).or_cannot("create", &content).map(|()| content)
    }

    /// Fails if the partial file is no longer this process's.
    pub fn confirm(&self) -> Result<()> {
        let held = lock(&HELD);
        let own = held.iter().find(|held| held.folder == self.folder);
        own.ok_or(ErrorKind::Interrupted)?.lock.confirm()
    }

    /// Gives the file, which the caller has synced, the output's name, durably.
    pub fn publish(&self, may_replace: bool) -> Result<()> {
        self.confirm()?;
        let content = self.folder.join(CONTENT_NAME);
        let renamed = match may_replace {
            true => fs::rename(content, &self.output),
            false => rename_unless_taken(&content, &self.output),
        };
        renamed.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => already_exists(&self.output),
            _ => Error::io("create", &self.output, error),
        })?;
        names::sync_folder(&self.context, names::parent(&self.output))
    }

    /// Removes the partial files of this process, and no other's.
    pub fn remove_all() {
        lock(&HELD).drain(..).for_each(Held::remove);
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        let mut held = lock(&HELD);
        if let Some(index) = held.iter().position(|held| held.folder == self.folder) {
            held.swap_remove(index).remove();
        }
    }
}

pub fn already_exists(path: &Path) -> Error {
    ErrorKind::OutputExists { path: path.to_owned(), detail: "use `force` to replace it" }.into()
}

/// `NAME.sbtree-partial`, with a number after it from the second attempt on.
fn folder_for(output: &Path, attempt: u32) -> PathBuf {
    let mut name = output.file_name().unwrap_or_default().as_bytes().to_vec();
    if name.len() > LONGEST_STEM {
        name = format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&name)).into_bytes();
    }
    name.extend(b".sbtree-partial");
    if attempt > 1 {
        name.extend(format!("-{attempt}").bytes());
    }
    names::parent(output).join(OsString::from_vec(name))
}

fn own_folder_for(output: &Path) -> PathBuf {
    let mut attempt = 1;
    while is_foreign(&folder_for(output, attempt)) {
        attempt += 1;
    }
    folder_for(output, attempt)
}

fn is_foreign(folder: &Path) -> bool {
    let is_own = |entry: fs::DirEntry| {
        // NFS keeps a removed file under such a name while it is open.
        let starts = [CONTENT_NAME, ".nfs"];
        starts.iter().any(|start| entry.file_name().as_bytes().starts_with(start.as_bytes()))
    };
    let holds_only_own = || fs::read_dir(folder).is_ok_and(|all| all.flatten().all(is_own));
    // The lock comes before the content and goes after it. The second look is for a writer that has just ended.
    let has = |name| folder.join(name).symlink_metadata().is_ok();
    let lacks_lock = || has(CONTENT_NAME) && !has(LOCK_NAME) && has(CONTENT_NAME);
    fs::symlink_metadata(folder)
        .is_ok_and(|found| !found.is_dir() || !holds_only_own() || lacks_lock())
}

fn remove_content(folder: &Path) {
    let content = folder.join(CONTENT_NAME);
    let _ = fs::remove_file(&content).or_else(|_| fs::remove_dir_all(&content));
}

fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    let Err(failure) = tempfile::TempPath::try_from_path(from)?.persist_noclobber(to) else {
        return Ok(());
    };
    // Some file systems have neither an exclusive rename nor links. Looking first is all there is.
    match fs::symlink_metadata(to) {
        Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
        Err(_) => failure.path.persist(to).map_err(|failure| failure.error),
    }
}
