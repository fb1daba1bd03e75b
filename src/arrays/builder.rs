//! Plain suffix and LCP arrays of a file's raw bytes, for other programs to read.

use super::bwt_file;
use crate::bits::bytes_for;
use crate::block::{Context, Meter, Writer, names};
use crate::error::{Error, IoContext, Result};
use crate::options::Options;
use crate::output::{ArrayFile, check_name_fits, check_outputs};
use crate::store::{BuildReport, Room};
use crate::suffix::{self, Algorithm, Plan};
use crate::text::{Census, RawText, Text};
use std::fs::File;
use std::io::Read;

use std::path::PathBuf;
use std::str::FromStr;

/// The size of an integer in an array file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Width {
    /// This many bytes, from 1 to 8.
    Bytes(u8),
    /// The fewest bytes that hold the last position.
    Min,
}

impl FromStr for Width {
    type Err = Error;

    fn from_str(text: &str) -> Result<Width> {
        match (text, text.parse()) {
            ("min", _) => Ok(Width::Min),
            (_, Ok(bytes @ 1..=8)) => Ok(Width::Bytes(bytes)),
            _ => Err(Error::invalid(format!("'{text}' is neither 'min' nor a number from 1 to 8"))),
        }
    }
}

/// Writes the suffix array of a file, and its LCP array if asked: n little-endian integers each,
/// with no header and no sentinel entry.
///
/// ```
/// use sbtree::{SuffixArrayBuilder, Width};
/// # let folder = tempfile::tempdir().unwrap();
/// # let [text, sa, lcp] = ["text", "sa", "lcp"].map(|name| folder.path().join(name));
///
/// std::fs::write(&text, "banana").unwrap();
/// SuffixArrayBuilder::new(&text, &sa).lcp(&lcp).width(Width::Min).build()?;
/// assert_eq!(std::fs::read(&sa).unwrap(), [5, 3, 1, 0, 4, 2]);
/// assert_eq!(std::fs::read(&lcp).unwrap(), [0, 1, 3, 0, 0, 2]);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[must_use]
pub struct SuffixArrayBuilder<'a> {
    text: PathBuf,
    reader: Option<Box<dyn Read + 'a>>,
    output: PathBuf,
    lcp: Option<PathBuf>,
    bwt: Option<PathBuf>,
    width: Width,
    algorithm: Algorithm,
    options: Options,
}

impl<'a> SuffixArrayBuilder<'a> {
    /// A builder that reads the file `text` and writes the file `output`, in integers of 5 bytes.
    pub fn new(text: impl Into<PathBuf>, output: impl Into<PathBuf>) -> Self {
        let text = text.into();
        let output = output.into();
        let width = Width::Bytes(5);
        SuffixArrayBuilder {
            text,
            reader: None,
            output,
            lcp: None,
            bwt: None,
            width,
            algorithm: Algorithm::Auto,
            options: Options::new(),
        }
    }

    /// As [`new`](Self::new), for a text that comes as a stream. Errors call it `name`.
    pub fn from_reader(
        name: impl Into<PathBuf>,
        reader: impl Read + 'a,
        output: impl Into<PathBuf>,
    ) -> Self {
        SuffixArrayBuilder { reader: Some(Box::new(reader)), ..Self::new(name, output) }
    }

    /// Also writes the LCP array, whose first entry is 0.
    pub fn lcp(mut self, output: impl Into<PathBuf>) -> Self {
        self.lcp = Some(output.into());
        self
    }

    /// Also writes the Burrows–Wheeler transform: its n bytes, then, in 8 little-endian bytes, the
    /// index at which the sentinel belongs among them. [`unbwt`](crate::unbwt) inverts it.
    pub fn bwt(mut self, output: impl Into<PathBuf>) -> Self {
        self.bwt = Some(output.into());
        self
    }

    /// Sets the size of the integers.
    pub fn width(mut self, width: Width) -> Self {
        self.width = width;
        self
    }

    /// Chooses how suffixes are sorted.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Sets memory, block size, threads and I/O.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Writes the arrays. Each lies in the folder `NAME.sbtree-partial` until it is whole, and then
    /// replaces any file of its name. Paths in an index and names of compressed files are refused.
    pub fn build(mut self) -> Result<BuildReport> {
        let context = &Context::new(&self.options, names::parent(&self.output))?;
        context.check_tmp_dir()?;
        let outputs = [&self.output].into_iter().chain(&self.lcp).chain(&self.bwt);
        check_outputs(Some(&self.text), outputs.clone().map(PathBuf::as_path))?;
        outputs.into_iter().try_for_each(|output| check_name_fits(output, None))?;
        let positions = ArrayFile::create(context, &self.output)?;
        let create = |path: &Option<PathBuf>| {
            path.as_deref().map(|path| ArrayFile::create(context, path)).transpose()
        };
        let lcps = create(&self.lcp)?;
        let bwt = create(&self.bwt)?;
        let text = self.open_text(context)?;
        let width = self.width_for(text.len())?;

        let plan = match lcps {
            Some(_) => Plan::new(context, text.len(), 1, self.algorithm),
            None => Plan::for_array(context, text.len(), self.algorithm, width),
        };
        let bwt_bytes = bwt.as_ref().map_or(0, |_| text.len() + bwt_file::TRAILER_BYTES);
        let output_bytes = text.len() * (width << usize::from(lcps.is_some())) as u64 + bwt_bytes;
        let least_temp_bytes = if plan.is_external() { 2 * text.len() } else { 0 };
        let room = Room::measure(&self.output, context.tmp_dir(), [0; 2]);
        room.check(output_bytes, least_temp_bytes)?;
        let held = context.disk().bytes();
        let sorting_bytes = plan.least_disk_bytes(context, text.len());
        // Arrays that are written after the sort have the last of its files beside them.
        let is_written_later = lcps.is_some() || bwt.is_some();
        let beside = if is_written_later { sorting_bytes / 2 } else { 0 };
        let least_bytes =
            sorting_bytes.max(output_bytes + beside) + 4 * context.block_size() as u64;
        context.check_disk_limit(held + least_bytes)?;
        // The passes are planned as if the array shared the temporary disk.
        let elsewhere = if room.is_one_disk() || lcps.is_some() { 0 } else { output_bytes };
        let plan = plan.within(room.for_sorting(context, elsewhere).saturating_sub(held));
        let written = match &lcps {
            None => suffix::write_suffix_array(
                context,
                &text,
                plan,
                positions.file.clone(),
                width,
                Meter::WHOLE,
            )?,
            Some(lcps) => write_both(context, &text, plan, [&positions, lcps], width)?,
        };
        if written != Census::of_all(text.len()) {
            return Err(Error::damaged(
                &self.output,
                "it fails its last check, which is that each position is there once, so it was not published",
            ));
        }
        if let Some(bwt) = bwt {
            context.begin_phase("bwt");
            bwt_file::write(context, &text, &positions, width, &bwt)?;
            bwt.publish(bwt_bytes)?;
        }
        context.begin_phase("write arrays");
        for array in std::iter::once(positions).chain(lcps) {
            array.publish(text.len() * width as u64)?;
        }
        Ok(BuildReport::new(context, plan, 1, text.len(), output_bytes))
    }

    fn open_text(&mut self, context: &Context) -> Result<RawText> {
        let path = &self.text;
        let stream = match self.reader.take() {
            Some(reader) => reader,
            None if path.is_file() => return RawText::open(context, path),
            None => Box::new(File::open(path).or_cannot("open", path)?),
        };
        context.begin_phase("read input");
        RawText::copy_of(context, stream, path)
    }

    fn width_for(&self, len: u64) -> Result<usize> {
        let least = bytes_for(len.saturating_sub(1));
        match self.width {
            Width::Min => Ok(least),
            Width::Bytes(bytes) if (least..=8).contains(&bytes.into()) => Ok(bytes.into()),
            Width::Bytes(bytes) => Err(Error::invalid(format!(
                "a width of {bytes} cannot hold the positions of {}: use {least} to 8",
                self.text.display()
            ))),
        }
    }
}

fn write_both(
    context: &Context,
    text: &RawText,
    plan: Plan,
    files: [&ArrayFile; 2],
    width: usize,
) -> Result<Census> {
    let suffixes = suffix::sort_with_lcp(context, text, plan, None, Meter::WHOLE.part(0.93))?;
    context.begin_phase("write arrays");
    let mut positions = Writer::new(files[0].file.clone(), context.stream_buffer()?);
    let mut lcps = Writer::new(files[1].file.clone(), context.stream_buffer()?);
    let mut census = Census::default();
    suffixes.for_each_batch(Meter::WHOLE.part(0.07), |batch| {
        batch.iter().try_for_each(|suffix| {
            census.add(suffix.position.0);
            positions.uint(suffix.position.0, width)?;
            lcps.uint(suffix.lcp(), width)
        })
    })?;
    positions.finish().and(lcps.finish()).map(|_| census)
}
