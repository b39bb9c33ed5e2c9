use orbit_hooks_app::{Call, Tool, ToolError, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{answers, arguments, definitions::NEEDS_HOURS, offers};
use crate::{
    bookings::rules::diary::{
        search::{Search, find_times},
        slot::SlotKind,
    },
    calls::ConfiguredCall,
    feature::BUILT_IN,
    speech::when,
};

/// Find free times over several days, for a caller who asks for the earliest time, or for something like
/// "any afternoon next week". Returns up to five, the earliest first, and says how far it looked.
#[derive(Deserialize, JsonSchema)]
pub(super) struct FindTimes {
    /// The first day: YYYY-MM-DD, or today, tomorrow or a weekday's name. Leave out for today.
    from: Option<String>,
    /// The last day. Leave out for the coming weeks.
    to: Option<String>,
    /// Only times from this one on, as 24-hour HH:MM. For an afternoon, give 12:00.
    after: Option<String>,
    /// Only times earlier than this one, as 24-hour HH:MM. For a morning, give 12:00.
    before: Option<String>,
    /// Who the caller wants to see. Leave out for anyone.
    staff: Option<String>,
    /// What the appointment is for.
    service: Option<String>,
    /// How many people are coming.
    party_size: Option<u32>,
}

impl FindTimes {
    fn search(&self, call: &crate::calls::ActiveCall<'_>) -> Result<Search, ToolError> {
        let mut search = Search {
            from: self
                .from
                .as_deref()
                .map(|text| arguments::any_date(call, text))
                .transpose()?,
            ..Search::default()
        };
        if let Some(text) = &self.to {
            // "Monday to Friday", asked on a Thursday, ends on the Friday after that Monday.
            let to = arguments::date(call, text)?;
            let from = search.from.unwrap_or(arguments::today(call));
            let is_weekday =
                |later: &jiff::civil::Date| later.weekday() == to.weekday() && *later >= from;
            let later = || when::date_in(call.agent().language, text, from).filter(is_weekday);
            search.to = Some(
                Some(to)
                    .filter(|to| *to >= from)
                    .or_else(later)
                    .ok_or_else(|| arguments::bad_date(call, "to is before from."))?,
            );
        }
        search.after = self
            .after
            .as_deref()
            .map(|text| arguments::time_of_day(call, text))
            .transpose()?;
        search.before = self
            .before
            .as_deref()
            .map(|text| arguments::time_of_day(call, text))
            .transpose()?;
        Ok(search)
    }
}

impl Tool for FindTimes {
    const NAME: &str = "find_times";
    const TAGS: &[&str] = &[NEEDS_HOURS, TABLE_ONLY, BUILT_IN];

    async fn run(self, call: Call) -> ToolResult {
        let wanted = arguments::wanted(&call, self.staff.as_deref(), self.service.as_deref())?;
        let party_size = arguments::party_size(&call, self.party_size)?;
        let call = call.active()?;
        let agent = call.agent();
        let wanted = wanted.for_party(party_size);
        arguments::expect_service(agent, &wanted)?;
        if let Some(mut refusal) = answers::party_too_large("available", agent, &wanted) {
            refusal["times"] = json!([]);
            return Ok(refusal);
        }
        let found = find_times(call.businesses(), agent, &self.search(&call)?, &wanted).await?;
        let kind = wanted.kind(agent);
        let times = found
            .times
            .iter()
            .map(|(date, offered)| offers::dated(agent, kind, *date, offered));
        let mut answer = json!({ "times": times.collect::<Vec<_>>(), "searched_from": found.from, "searched_to": found.to });
        if found.times.is_empty() {
            answer["message"] = match found.more_days {
                _ if found.to < found.from => format!(
                    "Bookings can be made up to {} days ahead. Ask for an earlier date.",
                    agent.booking().max_days_ahead
                ),
                true => {
                    "Nothing fits up to searched_to. To look further, call again from the day after.".into()
                }
                false => "Nothing fits on those days. Ask whether other days or times would do.".into(),
            }
            .into();
        } else if kind == SlotKind::Window {
            answer["message"] = offers::ABOUT_WINDOWS.into();
        }
        Ok(answer)
    }
}
