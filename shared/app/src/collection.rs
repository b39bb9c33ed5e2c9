//! The records that an app's own code keeps.

use std::time::Duration;

use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Records, keys, overwrite, remove};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{error::Error, name::is_plain_name};

/// Under DynamoDB's 1,024 bytes for a sort key and 400 KB for an item.
const MAX_KEY_BYTES: usize = 512;
const MAX_VALUE_BYTES: usize = 350_000;

/// Values by key, each stored as JSON. No other collection and no feature can see or overwrite them.
///
/// A key holds 1 to 512 bytes, and a value up to 350,000 bytes of JSON. Every read sees the latest write.
///
/// ```
/// # use orbit_hooks_app::{Context, Error};
/// async fn count_visit(context: Context) -> Result<(), Error> {
///     let visits = context.records("visits")?;
///     let total = visits.update("total", |total: Option<u32>| total.unwrap_or(0) + 1).await?;
///     assert_eq!(visits.get("total").await?, Some(total));
///     Ok(())
/// }
/// ```
#[derive(Clone)]
pub struct Collection {
    records: Records,
    partition: String,
    /// Before each key, where several collections share the partition.
    prefix: String,
    lifetime: Option<Duration>,
}

impl Collection {
    pub(crate) fn named(records: &Records, name: &str) -> Result<Self, Error> {
        if !is_plain_name(name) {
            return Err(Error::before_any_write(
                "a collection's name holds 1 to 64 letters, digits, `_` and `-`",
            ));
        }
        Ok(Self {
            records: records.clone(),
            partition: format!("app#{name}"),
            prefix: String::new(),
            lifetime: None,
        })
    }

    pub(crate) fn about(records: &Records, number: &str, name: &str) -> Result<Self, Error> {
        let partition = keys::app_records_about(number);
        let prefix = format!("{name}#");
        Ok(Self {
            partition,
            prefix,
            ..Self::named(records, name)?
        })
    }

    /// What is written through the result is gone `lifetime` later. Otherwise it stays until it is deleted.
    #[must_use]
    pub fn expiring_after(self, lifetime: Duration) -> Self {
        Self {
            lifetime: Some(lifetime),
            ..self
        }
    }

    /// `None` where there is no such record, or it has expired.
    pub async fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, Error> {
        Ok(self.records.read(self.key(key)?).await?.value)
    }

    /// The records whose keys begin with `prefix`, in the order of their keys.
    pub async fn list<T: DeserializeOwned>(&self, prefix: &str) -> Result<Vec<(String, T)>, Error> {
        let mut found = Vec::new();
        for item in self
            .records
            .starting_with(&self.partition, &format!("{}{prefix}", self.prefix))
            .await?
        {
            let record = self.records.decode(item)?;
            found.extend(
                record
                    .value
                    .map(|value| (record.key.sk[self.prefix.len()..].to_owned(), value)),
            );
        }
        Ok(found)
    }

    /// Stores `value`, whatever was there.
    pub async fn put<T: Serialize>(&self, key: &str, value: &T) -> Result<(), Error> {
        Ok(self
            .records
            .write(vec![overwrite(
                self.key(key)?,
                &storable(value)?,
                self.expiry(),
            )])
            .await?)
    }

    /// Replaces a record with what `change` makes of it, and returns that. No write is lost to another:
    /// where one came first, `change` runs again on the newer value.
    pub async fn update<T>(&self, key: &str, change: impl Fn(Option<T>) -> T) -> Result<T, Error>
    where
        T: Serialize + DeserializeOwned,
    {
        let key = self.key(key)?;
        let updated = self.records.transact(|| async {
            let record = self.records.read::<T>(key.clone()).await?;
            let value = change(record.value);
            Ok(match storable(&value) {
                Ok(json) => {
                    let item = orbit_hooks_records::item(record.key, &json, self.expiry());
                    (vec![Write::Put(item, record.unchanged)], Ok(value))
                }
                Err(error) => (Vec::new(), Err(error)),
            })
        });
        updated.await?
    }

    /// Deletes a record, if there is one.
    pub async fn delete(&self, key: &str) -> Result<(), Error> {
        Ok(self.records.write(vec![remove(self.key(key)?)]).await?)
    }

    fn key(&self, key: &str) -> Result<Key, Error> {
        if !(1..=MAX_KEY_BYTES).contains(&key.len()) {
            return Err(Error::before_any_write(format_args!(
                "a record's key must hold 1 to {MAX_KEY_BYTES} bytes"
            )));
        }
        Ok(Key::new(&self.partition, format!("{}{key}", self.prefix)))
    }

    fn expiry(&self) -> Option<i64> {
        Some(
            self.records
                .clock()
                .real()
                .as_second()
                .saturating_add_unsigned(self.lifetime?.as_secs()),
        )
    }
}

fn storable(value: &impl Serialize) -> Result<Value, Error> {
    let json = serde_json::to_value(value)
        .map_err(|_| Error::before_any_write("a record cannot be written as JSON"))?;
    if json.to_string().len() > MAX_VALUE_BYTES {
        return Err(Error::before_any_write(format_args!(
            "a record is larger than {MAX_VALUE_BYTES} bytes"
        )));
    }
    Ok(json)
}
