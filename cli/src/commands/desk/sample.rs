//! Made-up bookings and messages, so that a newcomer has something to look at.

use anyhow::{Error, Result, ensure};
use jiff::{ToSpan, civil::Date};
use orbit_hooks_handlers::{
    Agent, Businesses, Phone,
    bookings::{self, AddOutcome, DeskBooking, Details, SlotKind, SlotQuery},
    calls::{CallHandle, Line},
};

use crate::{
    options::{self, Backend, Records},
    output,
};

const FIRST_NAMES: [&str; 13] = [
    "Ada", "Ben", "Chloé", "Dev", "Elena", "Femi", "Grace", "Hiro", "Inés", "Jonas", "Kira",
    "Luis", "Maya",
];
const LAST_NAMES: [&str; 4] = ["Example", "Sample", "Placeholder", "Specimen"];
const MESSAGES: [(&str, bool); 3] = [
    (
        "I think that I left my keys with you this morning. Could someone ring me?",
        true,
    ),
    ("Is there step-free access from the street?", false),
    ("Please send me a receipt for last week.", false),
];
const DAYS: usize = 7;

#[derive(clap::Args)]
pub(crate) struct Sample {
    /// How many bookings to try to fit into each of the next seven days
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..=500))]
    per_day: u16,
    /// This business only
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

/// The numbers from 555-0100 to 555-0199 are kept for fiction, so none can reach anyone.
fn person(count: usize) -> (String, Option<Phone>) {
    let name = format!(
        "{} {}",
        FIRST_NAMES[count % FIRST_NAMES.len()],
        LAST_NAMES[count % LAST_NAMES.len()]
    );
    (
        name,
        Phone::parse(
            &format!(
                "+1{}55501{:02}",
                [202, 212, 312, 415, 617][count / 100 % 5],
                count % 100
            ),
            None,
        ),
    )
}

impl Sample {
    pub(super) async fn run(self) -> Result<()> {
        let (businesses, backend) = self.records.open().await?;
        ensure!(
            matches!(backend, Backend::Local(_)),
            "sample bookings are for local data only. Leave out --stack"
        );
        let mut added = 0;
        for agent in options::agents(businesses.config(), self.agent.as_deref())? {
            let today = agent
                .time_zone
                .to_datetime(businesses.clock().business())
                .date();
            for (day, date) in today.series(1.day()).take(DAYS).enumerate() {
                added += fill(&businesses, agent, date, day * 17, self.per_day.into()).await?;
            }
            for (count, (words, urgent)) in MESSAGES.into_iter().enumerate() {
                let (name, phone) = person(90 + count);
                let id = format!("sample-{}-{count}", agent.id);
                let mut line = Line::default();
                line.caller = phone;
                let call =
                    CallHandle::beginning(businesses.clone(), Default::default(), &id, agent, line);
                call.call()
                    .take_message(words, Some(&name), None, urgent)
                    .await?;
            }
        }
        eprintln!(
            "Added {} and some messages. To see them, open the link that `{} serve` prints.",
            output::count(added, "booking"),
            output::program()
        );
        if businesses
            .config()
            .calendars()
            .values()
            .any(|calendar| calendar.write)
            || !businesses.config().forwards().is_empty()
        {
            eprintln!("warning: `serve` will pass them on to the calendars and forwards in config");
        }
        if businesses
            .config()
            .agents
            .values()
            .any(|it| it.alerts().is_some())
        {
            eprintln!(
                "warning: if an Orbit key is stored, `serve` will text the people on call about the sample messages"
            );
        }
        Ok(())
    }
}

/// Brings the day up to `wanted` bookings, spread over its free times. Returns how many it added.
async fn fill(
    businesses: &Businesses,
    agent: &Agent,
    date: Date,
    offset: usize,
    wanted: usize,
) -> Result<usize> {
    let day = agent.time_zone.to_timestamp(date.into())?
        ..agent.time_zone.to_timestamp(date.tomorrow()?.into())?;
    let mut added = 0;
    let mut details = Details::default();
    details.declines_texts = true;
    for count in offset
        + bookings::overview(businesses, agent, &day, None, 0)
            .await?
            .booking_count..offset + wanted
    {
        let in_turn = |keys: Vec<&'_ String>, step: usize| {
            keys.get(count / step % keys.len().max(1))
                .map(|key| key.to_string())
        };
        let staff = in_turn(agent.staff().keys().collect(), 1);
        let service = in_turn(agent.services().keys().collect(), 2);
        let query = SlotQuery::named(agent, staff.as_deref(), service.as_deref())
            .or_else(|_| SlotQuery::named(agent, None, service.as_deref()));
        let query = query.map_err(Error::msg)?;
        let party = match query.kind(agent) {
            SlotKind::Class => Some([1, 1, 2][count % 3]),
            _ => agent
                .booking()
                .max_party_size()
                .map(|most| [2, 4, 2, 3, 6][count % 5].min(most)),
        };
        let query = query.for_party(party);
        let times = bookings::free_times(businesses, agent, date, &query).await?;
        // Stepping by the golden ratio leaves no large gaps, however many there are.
        let Some(time) = times.get((count * 618 % 1000) * times.len() / 1000) else {
            continue;
        };
        let (name, owner) = person(count);
        let new = DeskBooking {
            at: date.to_datetime(*time),
            name,
            owner,
            callback: None,
            wanted: query,
            outside_hours: false,
            imported: false,
        };
        added += usize::from(matches!(
            bookings::add_booking(businesses, agent, &new, &details).await?,
            AddOutcome::New(_)
        ));
    }
    Ok(added)
}
