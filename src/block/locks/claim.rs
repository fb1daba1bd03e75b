//! A lock for file systems that have none.
//!
//! A writer makes a file with a name of its own, and then looks for others: of two that do so at
//! once, at least one sees the other and gives way. A holder changes its file every second. A claim
//! is dead if its process is gone from this machine, or if it stays the same while another watches
//! it, so no clocks are compared. A holder that was only suspended finds its file gone, and stops.

use crate::block::files::names;
use crate::block::machine::context::Context;
use crate::error::{IoContext, Result};
use crate::sys;
use crossbeam::channel::{RecvTimeoutError, Sender, bounded};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const BEAT: Duration = Duration::from_millis(if cfg!(test) { 20 } else { 1000 });
/// The beats that a claim must miss to be dead.
const PATIENCE: u32 = 60;
const TRIES: usize = 3;

pub struct Claim {
    path: PathBuf,
    /// The thread that beats until the channel closes.
    heart: Option<(Sender<()>, JoinHandle<()>)>,
}

/// The same for processes that see each other's ids.
fn machine() -> Option<String> {
    let namespace = sys::host().process_namespace()?;
    Some(format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&namespace)))
}

/// What the names of all claims on the lock file at `lock` start with.
fn prefix(lock: &Path) -> String {
    format!("{}.claim-", lock.file_name().unwrap_or_default().to_string_lossy())
}

impl Claim {
    /// Claims the lock file at `lock`. `None` if another process that lives has done so.
    pub fn take(context: &Context, lock: &Path) -> Result<Option<Claim>> {
        let folder = names::parent(lock);
        let prefix = prefix(lock);
        let machine = machine().unwrap_or_else(|| "unknown".to_owned());
        for _ in 0..TRIES {
            for other in claims(folder, &prefix)? {
                if is_alive(context, &other, &prefix)? {
                    return Ok(None);
                }
                names::remove_file(context, &other)?;
            }
            let name =
                format!("{prefix}{machine}-{}-{:08x}", std::process::id(), fastrand::u32(..));
            let claim = Claim::start(folder.join(name))?;
            if claims(folder, &prefix)? == [claim.path.clone()] {
                return Ok(Some(claim));
            }
            drop(claim);
            std::thread::sleep(Duration::from_millis(fastrand::u64(..100)));
        }
        Ok(None)
    }

    fn start(path: PathBuf) -> Result<Claim> {
        File::create_new(&path).or_cannot("create", &path)?;
        let (stop, stopped) = bounded(0);
        let file = path.clone();
        let thread = std::thread::spawn(move || {
            let mut beats = 0u64;
            while stopped.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                beats += 1;
                // Other machines see a change only once the file is closed.
                let opened = File::options().write(true).open(&file);
                let _ = opened.and_then(|mut file| file.write_all(&beats.to_le_bytes()));
            }
        });
        Ok(Claim { path, heart: Some((stop, thread)) })
    }

    pub fn stands(&self) -> bool {
        File::open(&self.path).is_ok()
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.heart.take() {
            drop(stop);
            let _ = thread.join();
        }
        let _ = fs::remove_file(&self.path);
    }
}

fn claims(folder: &Path, prefix: &str) -> Result<Vec<PathBuf>> {
    let mut claims = Vec::new();
    for entry in fs::read_dir(folder).or_cannot("read", folder)? {
        let name = entry.or_cannot("read", folder)?.file_name();
        if name.to_string_lossy().starts_with(prefix) {
            claims.push(folder.join(name));
        }
    }
    Ok(claims)
}

fn is_alive(context: &Context, claim: &Path, prefix: &str) -> Result<bool> {
    let name = claim.file_name().unwrap_or_default().to_string_lossy();
    let mut owner = name[prefix.len()..].split('-');
    let is_local = owner.next() == machine().as_deref();
    let process = owner.next().and_then(|id| id.parse().ok()).filter(|_| is_local);
    let start = Instant::now();
    let first_seen = fs::read(claim).ok();
    while start.elapsed() < PATIENCE * BEAT && !process.is_some_and(sys::has_ended) {
        match context.attempt("read", claim, || Ok(fs::read(claim).ok()))? {
            None if !claim.exists() => return Ok(false),
            seen if seen != first_seen => return Ok(true),
            _ => std::thread::sleep(BEAT / 10),
        }
        if start.elapsed() > 3 * BEAT {
            let message = format!(
                "waiting up to {} s to see whether the writer of {} is alive",
                (PATIENCE * BEAT).as_secs(),
                claim.display()
            );
            context.notice_once("claim", &message);
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_live_claim_holds_and_a_silent_one_is_taken_over() {
        let (context, folder) = Context::tiny(32 << 10, 512);
        let lock = folder.path().join("lock");
        let mut first = Claim::take(&context, &lock).unwrap().unwrap();
        assert!(Claim::take(&context, &lock).unwrap().is_none() && first.stands());

        first.heart = None;
        let second = Claim::take(&context, &lock).unwrap().unwrap();
        assert!(second.stands() && !first.stands());
        drop(second);
        assert_eq!(names::entries(folder.path()).count(), 0);
    }
}
