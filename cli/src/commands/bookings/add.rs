use anyhow::{Context, Error, Result, bail};
use orbit_hooks_handlers::{
    bookings::{self, AddOutcome, DeskBooking, Details, SlotQuery, read_fields},
    speech::names,
};

use crate::{
    csv::cells,
    options::{self, Records},
    output,
};

#[derive(clap::Args)]
pub(crate) struct Add {
    /// YYYY-MM-DD, today, tomorrow or a weekday
    #[arg(long)]
    date: String,
    /// The business's local time
    #[arg(long)]
    time: String,
    #[arg(long)]
    name: String,
    /// A call from this number can see and change the booking
    #[arg(long)]
    phone: Option<String>,
    #[arg(long)]
    staff: Option<String>,
    #[arg(long)]
    service: Option<String>,
    /// Its length [default: the service's, or that of any booking]
    #[arg(long, value_parser = cells::minutes)]
    minutes: Option<u32>,
    /// How many guests
    #[arg(long, value_parser = cells::party_size)]
    party_size: Option<u32>,
    /// One of the business's own fields. Repeat it for each
    #[arg(long, value_name = "NAME=VALUE", value_parser = options::name_and_value)]
    field: Vec<(String, String)>,
    /// Make one more booking beside one that this person has then, as for a second pet
    #[arg(long)]
    additional: bool,
    /// Send no texts about it
    #[arg(long)]
    no_text: bool,
    /// Book outside opening and working hours
    #[arg(long)]
    outside_hours: bool,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Add {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.records).await?;
        let agent = options::agent(businesses.config(), self.agent.as_deref())?;
        let wanted = SlotQuery::named(agent, self.staff.as_deref(), self.service.as_deref())
            .map_err(Error::msg)?;
        let mut details = Details::default();
        details.declines_texts = self.no_text;
        details.additional = self.additional;
        let fields = self
            .field
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str().into()));
        details.fields = read_fields(agent, fields).map_err(Error::msg)?;
        let party_size =
            bookings::party_size(agent, &wanted, self.party_size).map_err(Error::msg)?;
        let new = DeskBooking {
            at: super::moment(
                &businesses,
                agent,
                (&self.date, &self.time),
                self.outside_hours,
            )?,
            name: names::full_name(&self.name).context("--name is empty")?,
            callback: None,
            owner: self
                .phone
                .map(|typed| cells::phone(&typed, agent.country))
                .transpose()
                .map_err(Error::msg)?,
            wanted: wanted.lasting(self.minutes).for_party(party_size),
            outside_hours: self.outside_hours,
            imported: false,
        };
        let (verb, booking) =
            match bookings::add_booking(&businesses, agent, &new, &details).await? {
                AddOutcome::New(booking) => ("Booked", *booking),
                AddOutcome::Already(Some(confirmation)) => {
                    let booking = bookings::read_booking(&businesses, &confirmation).await?;
                    (
                        "Already booked",
                        booking.context("the booking was erased just now")?,
                    )
                }
                AddOutcome::Differs(other) => bail!(
                    "{}. For one more booking, add --additional",
                    super::differs(&format!("the booking {other}"))
                ),
                AddOutcome::NotFree(reason) => {
                    bail!(super::refusal(agent, new.wanted.service(agent), reason))
                }
                AddOutcome::Already(None) | AddOutcome::Erased => bail!("the booking was not made"),
            };
        eprintln!(
            "{verb}: {} on {}. The confirmation:",
            new.name,
            super::when_booked(agent, &booking.place)
        );
        output::line(booking.confirmation);
        Ok(())
    }
}
