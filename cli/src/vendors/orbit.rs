//! Orbit's Webhooks API. No method but `create` returns a secret.

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};
use reqwest::{Method, StatusCode};
use secrecy::SecretString;
use serde_json::Value;

use super::{
    Timeout, Vendor,
    api::{Api, Refused},
};

const URL: &str = "https://api.orbit.devotel.io/api/v1";
const PAGE: usize = 100;

pub(crate) struct Orbit(Api);

fn take_secret(endpoint: &mut Value) -> Option<SecretString> {
    let taken =
        ["signing_secret", "secret"].map(|name| endpoint.as_object_mut()?.shift_remove(name));
    taken
        .into_iter()
        .find_map(|secret| Some(secret?.as_str()?.into()))
}

fn without_secret(mut endpoint: Value) -> Value {
    take_secret(&mut endpoint);
    endpoint
}

impl Orbit {
    pub(crate) fn new(timeout: &Timeout) -> Result<Self> {
        Api::new(Vendor::Orbit, URL, None, timeout).map(Self)
    }

    pub(crate) fn with_key(key: SecretString, timeout: &Timeout) -> Result<Self> {
        Api::new(Vendor::Orbit, URL, Some(key), timeout).map(Self)
    }

    /// The account's phone numbers. `None` where this key or this Orbit does not list them.
    pub(crate) async fn numbers(&self) -> Result<Option<Vec<Value>>> {
        match self.pages(&["numbers"], None).await {
            Err(error)
                if [StatusCode::NOT_FOUND, StatusCode::FORBIDDEN]
                    .iter()
                    .any(|it| Refused::with(&error, *it)) =>
            {
                Ok(None)
            }
            listed => listed.map(Some),
        }
    }

    async fn data(&self, method: Method, path: &[&str], body: Option<&Value>) -> Result<Value> {
        let answer = self.0.call(method, self.0.url(path)?, body).await?;
        Ok(answer.get("data").cloned().unwrap_or_default())
    }

    async fn pages(&self, path: &[&str], limit: Option<usize>) -> Result<Vec<Value>> {
        let limit = limit.unwrap_or(usize::MAX);
        let mut items = Vec::new();
        let mut cursor = None::<String>;
        let mut seen = HashSet::new();
        while items.len() < limit {
            let mut url = self.0.url(path)?;
            url.query_pairs_mut()
                .append_pair("limit", &PAGE.min(limit - items.len()).to_string());
            url.query_pairs_mut()
                .extend_pairs(cursor.iter().map(|cursor| ("cursor", cursor)));
            let page = self.0.call(Method::GET, url, None).await?;
            items.extend(
                page["data"]
                    .as_array()
                    .context("Orbit's answer is not a list")?
                    .iter()
                    .cloned(),
            );
            let pagination = &page["meta"]["pagination"];
            if pagination["has_more"] != true {
                break;
            }
            cursor = pagination["cursor"].as_str().map(str::to_owned);
            ensure!(
                cursor.is_some() && seen.insert(cursor.clone()),
                "Orbit has more pages but gave no new cursor"
            );
        }
        items.truncate(limit);
        Ok(items)
    }

    /// Returns the endpoint and, apart from it, its signing secret.
    pub(crate) async fn create(&self, fields: &Value) -> Result<(Value, Option<SecretString>)> {
        let mut endpoint = self.data(Method::POST, &["webhooks"], Some(fields)).await?;
        let secret = take_secret(&mut endpoint);
        Ok((endpoint, secret))
    }

    pub(crate) async fn list(&self) -> Result<Vec<Value>> {
        Ok(self
            .pages(&["webhooks"], None)
            .await?
            .into_iter()
            .map(without_secret)
            .collect())
    }

    pub(crate) async fn get(&self, id: &str) -> Result<Value> {
        self.data(Method::GET, &["webhooks", id], None)
            .await
            .map(without_secret)
    }

    pub(crate) async fn update(&self, id: &str, fields: &Value) -> Result<Value> {
        self.data(Method::PUT, &["webhooks", id], Some(fields))
            .await
            .map(without_secret)
    }

    pub(crate) async fn delete(&self, id: &str) -> Result<()> {
        self.data(Method::DELETE, &["webhooks", id], None)
            .await
            .map(drop)
    }

    pub(crate) async fn delete_if_there(&self, id: &str) -> Result<()> {
        self.delete(id).await.or_else(|error| {
            if Refused::with(&error, StatusCode::NOT_FOUND) {
                Ok(())
            } else {
                Err(error)
            }
        })
    }

    pub(crate) async fn test(&self, id: &str) -> Result<Value> {
        self.data(Method::POST, &["webhooks", id, "test"], None)
            .await
    }

    pub(crate) async fn expect_test_to_pass(&self, id: &str) -> Result<()> {
        let result = self.test(id).await?;
        ensure!(
            result["success"] == true,
            "Orbit's test event got the status {}",
            result["response_status"]
        );
        Ok(())
    }

    pub(crate) async fn deliveries(&self, id: &str, limit: Option<usize>) -> Result<Vec<Value>> {
        self.pages(&["webhooks", id, "deliveries"], limit).await
    }
}
