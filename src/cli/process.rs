//! Settings of the whole process, which are the program's to make and not a library's.

use sbtree::process;

pub fn prepare() {
    process::ignore_file_size_signal();
    // An open index holds four files for each segment, and a merge of shards has many.
    process::allow_many_open_files();
    process::host().spare_address_space();
    hide_caught_panics();
}

/// A panic that the library catches is reported as an error, so it is not printed too.
pub fn hide_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !process::will_catch_panic() {
            report(panic);
        }
    }));
}
