//! One of a job's many outputs. It is written in the job's own folder, which stands for its lock too.

use super::compression::Encoder;
use crate::block::{Context, CountedOutput, names};
use crate::error::{Error, IoContext, Result};
use crate::input::Codec;
use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The encoder always gets pieces of this length, since its output may depend on where they end.
const PIECE_BYTES: usize = 128 << 10;

pub struct StagedFile {
    encoder: Encoder<CountedOutput>,
    piece: Vec<u8>,
    stage: Stage,
}

/// A file that is removed unless it is published.
pub struct Stage {
    context: Context,
    path: PathBuf,
    target: PathBuf,
}

impl StagedFile {
    /// Starts the file `target` in `folder`, under a name with an ending.
    pub fn create(
        context: &Context,
        folder: &Path,
        target: &Path,
        codec: Option<Codec>,
    ) -> Result<StagedFile> {
        let path = folder.join(format!("output.{:016x}", crate::bits::random()));
        let file = context.attempt("create", target, || File::create_new(&path))?;
        let stage = Stage { context: context.clone(), path, target: target.to_owned() };
        let encoder = Encoder::new(codec, CountedOutput::new(context, file, target))
            .or_cannot("create", target)?;
        Ok(StagedFile { encoder, piece: Vec::with_capacity(PIECE_BYTES), stage })
    }

    fn write_piece(&mut self) -> Result<()> {
        let written = self.encoder.writer().write_all(&self.piece);
        self.piece.clear();
        written.map_err(|error| self.stage.explain(error))
    }

    /// Makes it whole and durable.
    pub fn finish(mut self) -> Result<(Stage, Metadata)> {
        self.write_piece()?;
        let StagedFile { encoder, stage, .. } = self;
        let file = encoder.finish().map_err(|error| stage.explain(error))?.into_file();
        stage.context.sync(&file, &stage.path)?;
        let metadata = file.metadata().or_cannot("write", &stage.target)?;
        Ok((stage, metadata))
    }
}

/// Its errors carry an [`Error`].
impl Write for StagedFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() == PIECE_BYTES {
            self.write_piece().map_err(io::Error::other)?;
        }
        let count = bytes.len().min(PIECE_BYTES - self.piece.len());
        self.piece.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stage {
    fn explain(&self, error: io::Error) -> Error {
        error.downcast().unwrap_or_else(|error| Error::io("write", &self.target, error))
    }

    /// Replaces any file of its name. The caller syncs the folder.
    pub fn publish(self) -> Result<()> {
        names::rename(&self.context, &self.path, &self.target)
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        let _ = names::remove_file(&self.context, &self.path);
    }
}
