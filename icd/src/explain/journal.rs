//! What the devices of a process share: the file, and where the frame begins and ends.
//!
//! With a swapchain, frame N is the work between present N - 1 and present N. Without one it is the Nth submission that
//! draws, or everything if no frame is named.

use std::fs::{self, File};
use std::io::{self, Write};

use outcode_core::Name;
use parking_lot::{Mutex, MutexGuard};
use report::{Api, Ending, Line, Picture, Record, Request};
use rustc_hash::FxHashMap;

use crate::report::report;

/// A frame is cut short at this many draws, or as many passes.
const MAX_DRAWS: u64 = 50_000;
/// It is also cut short at this many submissions that draw: without a swapchain, and with one.
const MAX_SUBMISSIONS: [u64; 2] = [256, 4096];
/// The table of names starts again at this size.
const MAX_NAMES: usize = 1 << 16;

pub struct Journal {
    pub request: Request,
    file: File,
    progress: Mutex<Progress>,
    names: Mutex<FxHashMap<u64, Name>>,
}

#[derive(Default)]
pub struct Progress {
    pub api: Api,
    has_swapchain: bool,
    presents: u64,
    /// Those that drew, since the last present.
    submissions: u64,
    is_over: bool,
    /// How many of each have been recorded.
    pub draws: u64,
    pub examples: usize,
    pub passes: u32,
    pub targets: u32,
    pub pipelines: u32,
}

impl Journal {
    pub fn open(request: Request) -> io::Result<Self> {
        let file = File::options().append(true).open(request.journal())?;
        Ok(Self { request, file, progress: Mutex::default(), names: Mutex::default() })
    }

    pub fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock()
    }

    /// Whether work that starts now is part of the frame.
    pub fn is_recording(&self) -> bool {
        let progress = self.progress();
        let finished = if progress.has_swapchain { progress.presents } else { progress.submissions };
        !progress.is_over && self.request.frame.is_none_or(|frame| finished + 1 == frame)
    }

    /// One write, so that the lines of several processes never mix, and a crash loses none.
    pub fn write(&self, record: Record) {
        let mut line = serde_json::to_vec(&Line(std::process::id(), record)).expect("a record is plain data");
        line.push(b'\n');
        let written = (&self.file).write_all(&line);
        self.check(written);
    }

    /// Renamed into place, so that ending the program never leaves half a picture.
    pub fn write_picture(&self, picture: Picture, size: [u32; 2], rows: &[u8]) {
        let path = self.request.picture(std::process::id(), picture);
        let (partial, header) = (path.with_extension("partial"), size.map(u32::to_le_bytes));
        self.check(
            fs::write(&partial, [header.as_flattened(), rows].concat()).and_then(|()| fs::rename(partial, path)),
        );
    }

    pub fn remove_picture(&self, picture: Picture) {
        let _ = fs::remove_file(self.request.picture(std::process::id(), picture));
    }

    fn check(&self, outcome: io::Result<()>) {
        if let Err(error) = outcome
            && !std::mem::replace(&mut self.progress().is_over, true)
        {
            report(format_args!("cannot record the frame in {}: {error}", self.request.folder.display()));
        }
    }

    pub fn end(&self, ending: Ending) {
        if !std::mem::replace(&mut self.progress().is_over, true) {
            self.write(Record::End(ending));
        }
    }

    pub fn end_if_full(&self) {
        let recorded = {
            let progress = self.progress();
            progress.draws.max(progress.passes.into())
        };
        if recorded >= MAX_DRAWS {
            self.end(Ending::TooManyDraws(MAX_DRAWS));
        }
    }

    pub fn begin_swapchain(&self) {
        if !std::mem::replace(&mut self.progress().has_swapchain, true) {
            self.write(Record::Swapchain);
        }
    }

    pub fn count_present(&self) {
        let mut progress = self.progress();
        (progress.presents, progress.submissions) = (progress.presents + 1, 0);
    }

    /// For a submission that drew.
    pub fn count_submission(&self) {
        let (has_swapchain, submissions) = {
            let mut progress = self.progress();
            progress.submissions += 1;
            (progress.has_swapchain, progress.submissions)
        };
        match self.request.frame.filter(|_| !has_swapchain) {
            Some(frame) if frame == submissions => self.write(Record::End(Ending::Submitted)),
            None if submissions >= MAX_SUBMISSIONS[usize::from(has_swapchain)] => {
                self.end(Ending::TooManySubmissions(submissions));
            }
            _ => {}
        }
    }

    pub fn name(&self, address: u64, name: &Name) {
        let mut names = self.names.lock();
        if names.len() >= MAX_NAMES {
            names.clear();
        }
        names.insert(address, name.clone());
    }

    pub fn name_at(&self, address: u64) -> Option<String> {
        self.names.lock().get(&address)?.get()
    }
}
