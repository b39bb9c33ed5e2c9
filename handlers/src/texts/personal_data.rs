//! Exports the texts about a person's bookings.

use serde_json::{Value, json};

use super::{history::TextHistory, records::HISTORY};
use crate::personal_data::{Export, Person, Work};

/// No link leads to a booking's texts, so this goes by the bookings that the export has already.
pub(super) fn export_texts<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        let mut texts = Vec::new();
        for booking in export
            .0
            .get("bookings")
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
        {
            let agent = booking["agent"].as_str().unwrap_or_default();
            let confirmation = booking["confirmation"].as_str().unwrap_or_default();
            let history = records
                .read::<TextHistory>(HISTORY.key(agent, confirmation))
                .await?;
            texts.extend(history.value.unwrap_or_default().texts.iter().map(|text| {
                json!({
                    "confirmation": confirmation,
                    "kind": text.kind,
                    "state": text.state,
                    "at": text.at,
                })
            }));
        }
        export.extend("texts", texts);
        Ok(())
    })
}
