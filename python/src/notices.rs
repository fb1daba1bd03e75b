//! The library's notices. They wait here for the calling thread, so that no job ever takes the GIL.

use pyo3::prelude::*;
use sbtree::{Event, Options};
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub struct Notices(Arc<Mutex<Vec<String>>>);

impl Notices {
    /// Collects the notices of whatever gets the returned options.
    pub fn listen(&self, options: Options) -> Options {
        let notices = self.clone();
        options.on_event(move |event| {
            if let Event::Notice(notice) = event {
                notices.add(notice);
            }
        })
    }

    pub fn add(&self, notice: &str) {
        if let Ok(mut waiting) = self.0.lock() {
            // A log mostly goes to a terminal.
            waiting.push(sbtree::escape::message(notice));
        }
    }

    pub fn take(&self) -> Vec<String> {
        self.0.lock().map(|mut waiting| std::mem::take(&mut *waiting)).unwrap_or_default()
    }

    /// Hands those that wait to Python's `logging`.
    pub fn log(&self, py: Python) -> PyResult<()> {
        let notices = self.take();
        if !notices.is_empty() {
            py.import("sbtree._notices")?.call_method1("log_notices", (notices,))?;
        }
        Ok(())
    }
}
