//! Files whose transfers are counted and whose blocks are checked. Start at `counted`.

pub mod checked;
pub mod checked_writer;
pub mod checksum;
pub mod counted;
pub mod device;
pub mod folder;
pub mod journal;
pub mod names;
pub mod ordered_writer;
pub mod small;
pub mod user;
