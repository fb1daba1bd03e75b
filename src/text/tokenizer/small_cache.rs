//! A tokenizer whose cache of words is bounded in bytes.
//!
//! The crate's own keeps 10,000 words of up to 14 KiB each for every thread, and cannot be changed once it is loaded.

use super::steps::{Normalizing, Splitting};
use serde::{Deserialize, Deserializer};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tokenizers::models::TrainerWrapper;
use tokenizers::{
    DecoderWrapper, Model, ModelWrapper, PostProcessorWrapper, Result, Token, TokenizerImpl,
};

/// So many fit in the 4 MiB of [`THREAD_BYTES`](super::THREAD_BYTES).
const CACHED_WORDS: usize = 280;

pub type Loaded =
    TokenizerImpl<SmallCache, Normalizing, Splitting, PostProcessorWrapper, DecoderWrapper>;

pub struct SmallCache(pub ModelWrapper);

impl<'de> Deserialize<'de> for SmallCache {
    fn deserialize<D: Deserializer<'de>>(source: D) -> std::result::Result<SmallCache, D::Error> {
        let mut model = ModelWrapper::deserialize(source)?;
        model.resize_cache(CACHED_WORDS);
        Ok(SmallCache(model))
    }
}

impl Model for SmallCache {
    type Trainer = TrainerWrapper;

    fn tokenize(&self, word: &str) -> Result<Vec<Token>> {
        self.0.tokenize(word)
    }

    fn token_to_id(&self, token: &str) -> Option<u32> {
        self.0.token_to_id(token)
    }

    fn id_to_token(&self, id: u32) -> Option<String> {
        self.0.id_to_token(id)
    }

    fn get_vocab(&self) -> HashMap<String, u32> {
        self.0.get_vocab()
    }

    fn get_vocab_size(&self) -> usize {
        self.0.get_vocab_size()
    }

    fn save(&self, folder: &Path, prefix: Option<&str>) -> Result<Vec<PathBuf>> {
        self.0.save(folder, prefix)
    }

    fn get_trainer(&self) -> TrainerWrapper {
        self.0.get_trainer()
    }
}
