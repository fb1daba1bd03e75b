//! Keeping the program's own code from filling the 16 MiB beside M.
//!
//! A command runs little of the program, but on a fault Linux maps all that it has cached nearby, up to 2 MiB.
//! It stops at the end of a mapping, so the program is cut into many small ones.
//! Under Python, the program is the extension module.

use std::ffi::{c_int, c_void};

const LEAST_PIECE: usize = 32 << 10;

pub fn map_sparingly() {
    // Dropping the code would drop a debugger's breakpoints too.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if status.contains("\nTracerPid:\t0\n") {
        // SAFETY: the callback takes no data.
        unsafe { libc::dl_iterate_phdr(Some(cut_program), std::ptr::null_mut()) };
    }
}

unsafe extern "C" fn cut_program(
    program: *mut libc::dl_phdr_info,
    _: usize,
    _: *mut c_void,
) -> c_int {
    // SAFETY: the loader gives a valid description, with so many headers. Read-only segments equal the file, so
    // what is dropped comes back as it was. A call that fails changes nothing.
    unsafe {
        let program = &*program;
        let headers = std::slice::from_raw_parts(program.dlpi_phdr, program.dlpi_phnum.into());
        let here = map_sparingly as fn() as usize;
        let holds_this_code = headers.iter().any(|header| {
            let first = (program.dlpi_addr + header.p_vaddr) as usize;
            header.p_type == libc::PT_LOAD
                && (first..first + header.p_memsz as usize).contains(&here)
        });
        if !holds_this_code {
            return 0;
        }
        let piece = LEAST_PIECE.max(libc::sysconf(libc::_SC_PAGESIZE) as usize);
        for header in headers {
            if header.p_type != libc::PT_LOAD || header.p_flags & libc::PF_W != 0 {
                continue;
            }
            let first = (program.dlpi_addr + header.p_vaddr) as usize;
            let start = first.next_multiple_of(piece);
            let end = (first + header.p_memsz as usize) / piece * piece;
            // Neighbours with other advice are separate mappings.
            for every_other in (start..end).step_by(2 * piece) {
                libc::madvise(every_other as _, piece, libc::MADV_RANDOM);
            }
            libc::madvise(start as _, end.saturating_sub(start), libc::MADV_DONTNEED);
        }
    }
    // Other libraries are left alone.
    1
}
