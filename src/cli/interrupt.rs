//! Ctrl-C, and a scheduler's SIGTERM. A build's files are safe at every moment, so there is
//! nothing to wait for: say what is left, and go.

use super::print::rows::say;
use sbtree::OutputFile;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::io::{IsTerminal, Write};

/// For commands whose unfinished files are of no use to a later run.
pub fn abandon_outputs_on_signal() {
    on_signal(|| {
        OutputFile::abandon_all();
        "no unfinished file was kept".to_owned()
    });
}

/// When the process is told to stop, runs `last_words` and prints its result.
pub fn on_signal(last_words: impl FnOnce() -> String + Send + 'static) {
    // Without the handler, the signals still end the process, only silently.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().next() {
            // Held to the end, so that the progress bar cannot draw again.
            let mut stderr = std::io::stderr().lock();
            if stderr.is_terminal() {
                let _ = writeln!(stderr);
            }
            say(&format!("interrupted; {}", last_words()));
            // Dying of the signal lets a shell script that runs this stop too.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}
