//! The account's quota of Lambda instances.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::{Stack, signed_call::signed_call};

impl Stack {
    /// How many instances the functions without a reservation can have between them, in the stack's region.
    pub(crate) async fn unreserved_concurrency(&self) -> Result<u64> {
        let response = signed_call(
            &self.aws()?.0,
            "Lambda",
            "/2016-08-19/account-settings",
            None,
        )
        .await?;
        ensure!(
            response.status().is_success(),
            "GetAccountSettings answered {}",
            response.status()
        );
        let settings: Value = response.json().await?;
        let quota = settings["AccountLimit"]["UnreservedConcurrentExecutions"].as_u64();
        quota.context("GetAccountSettings gave no quota")
    }
}
