mod command;
mod library;
mod signatures;
mod types;
