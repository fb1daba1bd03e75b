//! The library's errors as Python's usual exceptions.

use pyo3::PyErr;
use pyo3::exceptions::{
    PyException, PyFileExistsError, PyKeyboardInterrupt, PyLookupError, PyMemoryError, PyOSError,
    PyValueError,
};
use sbtree::{Error, ErrorKind};

pyo3::create_exception!(
    sbtree,
    SbtreeError,
    PyException,
    "An index is missing, damaged, locked or in need of compaction."
);

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        // With an errno, OSError picks its own subclass.
        ErrorKind::Io { source, .. } | ErrorKind::DiskFull { source, .. } => {
            match source.raw_os_error() {
                Some(errno) => PyOSError::new_err((errno, message)),
                None => PyOSError::new_err(message),
            }
        }
        ErrorKind::NoRoom { .. } | ErrorKind::OverDiskLimit { .. } => PyOSError::new_err(message),
        ErrorKind::OutputExists { .. } => PyFileExistsError::new_err(message),
        ErrorKind::NotFound { .. } => PyLookupError::new_err(message),
        ErrorKind::OverBudget { .. } => PyMemoryError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(message),
        ErrorKind::InvalidArgument { .. }
        | ErrorKind::MemoryTooSmall { .. }
        | ErrorKind::BadInput { .. }
        | ErrorKind::TooLarge { .. } => PyValueError::new_err(message),
        _ => SbtreeError::new_err(message),
    }
}
