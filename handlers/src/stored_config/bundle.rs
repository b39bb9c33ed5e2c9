//! A config's files in a table: compressed, and cut into items that DynamoDB takes.

use std::{collections::BTreeMap, io::Read};

use base64::{Engine, prelude::BASE64_STANDARD};
use flate2::{
    Compression,
    read::{GzDecoder, GzEncoder},
};
use futures_util::future::try_join_all;
use orbit_hooks_app::records::{Records, overwrite};
use orbit_hooks_backend::{Failure, Key};
use orbit_hooks_records::keys::digest;
use serde::{Deserialize, Serialize};

use super::records::FILES;
use crate::{
    calls::fingerprint,
    config::{Config, Files},
};

/// All of the files together, as JSON.
const MAX_BYTES: usize = 20_000_000;
const PART_BYTES: usize = 300_000;
/// A config this small travels with its version, which spares a cold start one round trip.
const INLINE_BYTES: usize = 16_000;

/// Where one config's files are. Parts are filed under a hash of their content, so no push changes another's.
#[derive(Clone, Serialize, Deserialize)]
pub struct Bundle {
    /// The config's [`fingerprint`].
    pub fingerprint: String,
    digest: String,
    parts: usize,
    inline: Option<String>,
}

fn failed(cause: impl std::fmt::Display) -> Failure {
    Failure(cause.to_string())
}

impl Bundle {
    /// Stores `config` for good.
    pub async fn store(table: &Records, config: &Config) -> Result<Self, Failure> {
        Self::write(table, config, INLINE_BYTES, None).await
    }

    /// Stores `config` for a day, with none of its text in the result.
    pub(super) async fn copy(table: &Records, config: &Config) -> Result<Self, Failure> {
        Self::write(table, config, 0, table.in_days(1)).await
    }

    async fn write(
        table: &Records,
        config: &Config,
        inline_bytes: usize,
        expiry: Option<i64>,
    ) -> Result<Self, Failure> {
        let json = serde_json::to_vec(&config.files().iter().collect::<BTreeMap<_, _>>())
            .map_err(failed)?;
        if json.len() > MAX_BYTES {
            return Err(failed(format_args!(
                "its files hold more than {} MB together",
                MAX_BYTES / 1_000_000
            )));
        }
        let mut compressed = Vec::new();
        GzEncoder::new(&json[..], Compression::default())
            .read_to_end(&mut compressed)
            .map_err(failed)?;
        let text = BASE64_STANDARD.encode(compressed);
        let mut bundle = Self {
            fingerprint: fingerprint(config),
            digest: digest(&[&text]),
            parts: 0,
            inline: None,
        };
        if text.len() <= inline_bytes {
            return Ok(Self {
                inline: Some(text),
                ..bundle
            });
        }
        for part in text
            .as_bytes()
            .chunks(PART_BYTES)
            .map(String::from_utf8_lossy)
        {
            table
                .write(vec![overwrite(bundle.key(bundle.parts), &part, expiry)])
                .await
                .map_err(failed)?;
            bundle.parts += 1;
        }
        Ok(bundle)
    }

    fn key(&self, part: usize) -> Key {
        FILES.key(&self.digest, format!("{part:04}"))
    }

    /// Reads the files back.
    pub async fn files(&self, table: &Records) -> Result<Files, Failure> {
        let parts =
            try_join_all((0..self.parts).map(|part| table.read::<String>(self.key(part)))).await;
        let parts = parts
            .map_err(failed)?
            .into_iter()
            .filter_map(|part| part.value);
        let text: String = self.inline.clone().into_iter().chain(parts).collect();
        let compressed = if digest(&[&text]) == self.digest {
            BASE64_STANDARD.decode(&text).ok()
        } else {
            None
        };
        let files = compressed.and_then(|compressed| {
            let mut json = Vec::new();
            GzDecoder::new(&compressed[..])
                .take(MAX_BYTES as u64)
                .read_to_end(&mut json)
                .ok()?;
            serde_json::from_slice::<BTreeMap<String, String>>(&json).ok()
        });
        files
            .map(Files::from_iter)
            .ok_or_else(|| failed("its stored files are damaged or incomplete"))
    }

    /// Reads and parses the files.
    pub async fn config(&self, table: &Records) -> Result<Config, Failure> {
        Config::parse(self.files(table).await?).map_err(failed)
    }
}
