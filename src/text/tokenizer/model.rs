//! The calls into the `tokenizers` crate. Their errors are only the cause.

/// A token, and the bytes of its text that it stands for.
#[derive(Clone, Copy)]
pub struct Token {
    pub id: u32,
    pub start: u32,
    pub end: u32,
}

#[cfg(feature = "tokenizer")]
pub use present::Tokenizer;

#[cfg(not(feature = "tokenizer"))]
pub use absent::Tokenizer;

#[cfg(feature = "tokenizer")]
mod present {
    use super::Token;
    use crate::panics;
    use crate::text::tokenizer::small_cache::Loaded;
    use crate::text::tokenizer::steps::checked;
    use tokenizers::{Decoder, DecoderWrapper, ModelWrapper};

    pub struct Tokenizer(Loaded);

    /// The crate panics on some malformed files.
    fn guarded<T>(call: impl FnOnce() -> tokenizers::Result<T>) -> Result<T, String> {
        let outcome = panics::catch(call).ok_or("the tokenizer gave up")?;
        outcome.map_err(|error| error.to_string())
    }

    fn has_byte_fallback(decoder: &DecoderWrapper) -> bool {
        match decoder {
            DecoderWrapper::Sequence(steps) => steps.get_decoders().iter().any(has_byte_fallback),
            other => matches!(other, DecoderWrapper::ByteFallback(_)),
        }
    }

    /// That of a token such as `<0xE4>`.
    fn byte_of(token: &str) -> Option<u8> {
        let digits = token.strip_prefix("<0x")?.strip_suffix('>')?;
        u8::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 2)
    }

    /// Replaces the bytes of broken characters. For one of those, the crate would give up a whole run of bytes.
    fn without_broken_characters(tokens: &[String]) -> Vec<String> {
        let mut mended = Vec::with_capacity(tokens.len());
        for mut run in tokens.chunk_by(|a, b| byte_of(a).is_some() && byte_of(b).is_some()) {
            let bytes = Vec::from_iter(run.iter().map_while(|token| byte_of(token)));
            for chunk in bytes.utf8_chunks() {
                let (whole, broken) = (chunk.valid().len(), chunk.invalid().len());
                mended.extend_from_slice(&run[..whole]);
                mended.extend((broken > 0).then(|| char::REPLACEMENT_CHARACTER.into()));
                run = &run[whole + broken..];
            }
            mended.extend_from_slice(run);
        }
        mended
    }

    impl Tokenizer {
        pub fn parse(json: &[u8]) -> Result<Tokenizer, String> {
            let mut own = guarded(|| Loaded::from_bytes(json))
                .map_err(|cause| format!("it is no tokenizer.json ({cause})"))?;
            // These prepare a model's input. Here they would lose text, or invent some.
            guarded(|| own.with_padding(None).with_truncation(None).map(drop))?;
            match &own.get_model().0 {
                ModelWrapper::BPE(model) if model.dropout.is_some_and(|chance| chance > 0.0) => {
                    Err("it has a dropout, so its tokens are random: set that to null".to_owned())
                }
                _ => Ok(Tokenizer(own)),
            }
        }

        /// One more than the largest id.
        pub fn size(&self) -> u64 {
            self.0.get_vocab(true).into_values().max().map_or(0, |id| u64::from(id) + 1)
        }

        /// Whether the tokens at the start of a run can depend on where that ends.
        pub fn looks_far_ahead(&self) -> bool {
            matches!(self.0.get_model().0, ModelWrapper::Unigram(_))
        }

        /// Finding their places takes a quarter longer. Without, those mean nothing.
        pub fn encode(&self, text: &str, with_places: bool) -> Result<Vec<Token>, String> {
            let encoding = guarded(|| {
                checked(|| match with_places {
                    true => self.0.encode(text, false),
                    false => self.0.encode_fast(text, false),
                })
            })?;
            let token = |(&id, &(start, end))| Token { id, start: start as u32, end: end as u32 };
            Ok(encoding.get_ids().iter().zip(encoding.get_offsets()).map(token).collect())
        }

        pub fn decode(&self, ids: &[u32]) -> Result<String, String> {
            // Some decoders cannot take an empty text.
            if ids.is_empty() {
                return Ok(String::new());
            }
            guarded(|| match self.0.get_decoder().filter(|decoder| has_byte_fallback(decoder)) {
                Some(decoder) => {
                    let tokens = Vec::from_iter(ids.iter().filter_map(|&id| self.spell(id)));
                    decoder.decode(without_broken_characters(&tokens))
                }
                None => self.0.decode(ids, false),
            })
        }

        /// As the vocabulary spells it.
        pub fn spell(&self, id: u32) -> Option<String> {
            self.0.id_to_token(id)
        }
    }
}

#[cfg(not(feature = "tokenizer"))]
mod absent {
    use super::Token;

    pub enum Tokenizer {}

    impl Tokenizer {
        pub fn parse(_: &[u8]) -> Result<Tokenizer, String> {
            Err("it needs a build of sbtree with the feature 'tokenizer'".to_owned())
        }

        pub fn size(&self) -> u64 {
            match *self {}
        }

        pub fn looks_far_ahead(&self) -> bool {
            match *self {}
        }

        pub fn encode(&self, _: &str, _: bool) -> Result<Vec<Token>, String> {
            match *self {}
        }

        pub fn decode(&self, _: &[u32]) -> Result<String, String> {
            match *self {}
        }

        pub fn spell(&self, _: u32) -> Option<String> {
            match *self {}
        }
    }
}
