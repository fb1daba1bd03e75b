//! The file systems of this machine as a [`Directory`].

use super::descriptors::{Descriptors, Immutable, Queue};
use super::directory::{Directory, RangeRead, Storage};
use crate::options::{Io, Options};
use crate::parallel::{self, lock};
use crate::sys::QueuedRead;
use std::any::Any;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// A read that takes longer has not come from the page cache.
const LONGEST_CACHED_READ: Duration = Duration::from_micros(25);
/// The threads that keep direct reads in flight where there is no [`Queue`].
const MOST_READERS: usize = 8;
/// Starting a thread takes about as long as two reads, so each must have more to do.
const LEAST_READS_A_THREAD: usize = 4;

pub struct LocalDirectory {
    io: Io,
    readers: usize,
    descriptors: Descriptors,
    idle_queues: Mutex<Vec<Queue>>,
}

impl LocalDirectory {
    pub fn new(options: &Options) -> LocalDirectory {
        LocalDirectory {
            io: options.io,
            readers: (options.thread_limit / options.threads).clamp(1, MOST_READERS),
            descriptors: Descriptors::new(),
            idle_queues: Mutex::default(),
        }
    }

    /// Only files that have a descriptor for good can go through a queue.
    fn read_direct(&self, reads: &mut [RangeRead]) -> Vec<io::Result<usize>> {
        let are_kept = Vec::from_iter(reads.iter().map(|read| kept(read.file).is_some()));
        let (mut own, mut parked): (Vec<_>, Vec<_>) = reads
            .iter_mut()
            .map(|read| RangeRead { file: read.file, offset: read.offset, buffer: read.buffer })
            .partition(|read| kept(read.file).is_some());
        let own =
            self.read_through_queue(&mut own).unwrap_or_else(|| self.read_on_threads(&mut own));
        let mut outcomes = [self.read_on_threads(&mut parked), own].map(Vec::into_iter);
        are_kept.into_iter().filter_map(|is_kept| outcomes[usize::from(is_kept)].next()).collect()
    }

    /// `None` if there is no queue for them.
    fn read_through_queue(&self, reads: &mut [RangeRead]) -> Option<Vec<io::Result<usize>>> {
        let mut requests = Vec::with_capacity(reads.len());
        for RangeRead { file, offset, buffer } in reads.iter_mut() {
            requests.push(QueuedRead { file: kept(*file)?, offset: *offset, buffer });
        }
        let idle = lock(&self.idle_queues).pop().filter(|queue| queue.reads.is_usable());
        let mut queue = idle.or_else(|| self.descriptors.new_queue())?;
        let are_whole = queue.reads.read(&mut requests)?;
        lock(&self.idle_queues).push(queue);
        // A plain read of what has failed gives the cause.
        let finish = |(read, is_whole): (&mut RangeRead, bool)| match is_whole {
            true => Ok(read.buffer.len()),
            false => read.read_alone(),
        };
        Some(reads.iter_mut().zip(are_whole).map(finish).collect())
    }

    fn read_on_threads(&self, reads: &mut [RangeRead]) -> Vec<io::Result<usize>> {
        let mut outcomes = Vec::from_iter(reads.iter().map(|_| Ok(0)));
        let readers = self.readers.min(reads.len() / LEAST_READS_A_THREAD).max(1);
        let tasks = reads.iter_mut().zip(&mut outcomes);
        // The work itself never fails.
        let _ = parallel::share_growing(readers, readers, tasks, |(read, outcome), _| {
            *outcome = read.read_alone();
            Ok(())
        });
        outcomes
    }
}

fn kept(file: &dyn Storage) -> Option<&File> {
    Some((file as &dyn Any).downcast_ref::<Immutable>()?.kept()?.file())
}

/// Reads one by one until a read has to wait, and then has the kernel fetch all the rest at once.
fn read_through_page_cache(reads: &mut [RangeRead]) -> Vec<io::Result<usize>> {
    let mut outcomes = Vec::with_capacity(reads.len());
    let mut last = Some(Instant::now());
    for at in 0..reads.len() {
        outcomes.push(reads[at].read_alone());
        let Some(before) = last else { continue };
        last = Some(Instant::now()).filter(|&now| now - before <= LONGEST_CACHED_READ);
        if last.is_none() {
            let rest = &reads[at + 1..];
            rest.iter().for_each(|read| read.file.will_read(read.offset, read.buffer.len()));
        }
    }
    outcomes
}

impl Directory for LocalDirectory {
    fn open(&self, path: &Path) -> io::Result<(Arc<dyn Storage>, u64)> {
        let (file, len) = self.descriptors.open(path, self.io)?;
        Ok((Arc::new(file), len))
    }

    fn read_many(&self, reads: &mut [RangeRead]) -> Vec<io::Result<usize>> {
        match (reads, self.io) {
            ([only], _) => vec![only.read_alone()],
            (reads, Io::Direct) => self.read_direct(reads),
            (reads, _) => read_through_page_cache(reads),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_reading_many_ranges_gives_the_bytes_of_each() {
        const BLOCK: usize = 4096;
        let folder = tempfile::tempdir_in(env!("CARGO_MANIFEST_DIR")).unwrap();
        let path = folder.path().join("file");
        let bytes = Vec::from_iter((0..300 * BLOCK).map(|at| (at / BLOCK * 7 + at % 5) as u8));
        std::fs::write(&path, &bytes).unwrap();
        type Way = fn(&LocalDirectory, &mut [RangeRead]) -> Vec<io::Result<usize>>;
        let ways: [(Io, Way); 4] = [
            (Io::Buffered, LocalDirectory::read_many),
            (Io::Mmap, LocalDirectory::read_many),
            (Io::Direct, LocalDirectory::read_many),
            (Io::Direct, LocalDirectory::read_on_threads),
        ];
        for (io, read_many) in ways {
            let directory = LocalDirectory::new(&Options::new().io(io));
            let (file, _) = directory.open(&path).unwrap();
            // More than a queue holds, and the first lies past the end.
            let mut buffers = vec![0; 301 * BLOCK];
            let ranges = buffers.chunks_mut(BLOCK).zip((0..301).rev()).map(|(buffer, block)| {
                RangeRead { file: &*file, offset: (block * BLOCK) as u64, buffer }
            });
            let counts = read_many(&directory, &mut Vec::from_iter(ranges));
            let expected = [0].into_iter().chain([BLOCK; 300]);
            assert!(counts.into_iter().map(Result::unwrap).eq(expected), "{io}");
            assert!(buffers[BLOCK..].chunks(BLOCK).eq(bytes.chunks(BLOCK).rev()), "{io}");
        }
    }
}
