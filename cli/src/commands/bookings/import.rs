use anyhow::Result;
use orbit_hooks_agent_config::Agent;
use orbit_hooks_business::desk;
use orbit_hooks_business::{AddOutcome, Business, Confirmation, DeskBooking, Reason, SlotQuery};

use crate::{
    csv::{
        self, Outcome, Row, Tally,
        cells::{
            self, DATE, DateOrder, END, FIRST_NAME, LAST_NAME, MINUTES, NAME, PHONE, SERVICE, STAFF, STATUS,
            TIME,
        },
    },
    options::{self, Records},
};

// The columns that only `bookings list --csv` writes.
const AGENT: csv::Column = &["agent"];
const BOOKED_FROM: csv::Column = &["bookedfrom"];
const CONFIRMATION: csv::Column = &["confirmation"];

const STANDING: [&str; 10] = [
    "",
    "accepted",
    "active",
    "booked",
    "confirmed",
    "new",
    "pending",
    "scheduled",
    "unconfirmed",
    "upcoming",
];
const NO_BOOKING: [&str; 6] = ["blocked", "cancel", "declined", "deleted", "no show", "no-show"];

#[derive(clap::Args)]
pub(crate) struct Import {
    /// It may also have the columns phone, staff, service, minutes or end time, and status. - reads stdin
    file: String,
    /// Which way round 03/04/2027 is, where no date in the file shows it
    #[arg(long)]
    date_order: Option<DateOrder>,
    /// Take bookings outside opening and working hours too
    #[arg(long)]
    outside_hours: bool,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Import {
    pub(super) async fn run(mut self) -> Result<()> {
        let optional =
            [TIME, END, LAST_NAME, PHONE, STAFF, SERVICE, MINUTES, STATUS, AGENT, BOOKED_FROM, CONFIRMATION];
        let rows = csv::open(&self.file, &[&[DATE], &[NAME, FIRST_NAME]], &optional)?;
        if let Some((order, line)) = DateOrder::shown_by(&rows).filter(|_| self.date_order.is_none()) {
            eprintln!(
                "Reading dates {} first, as on line {line}.",
                if order == DateOrder::Dmy { "day" } else { "month" }
            );
            self.date_order = Some(order);
        }
        let business = self.records.business_to_change().await?;
        let agent = options::agent(business.config(), self.agent.as_deref())?;
        let mut tally = Tally::new(&rows);
        // One at a time, so that the earlier of two rows that clash is the one that gets the place.
        for row in &rows {
            tally.note(row, self.import(&business, agent, row).await)?;
        }
        tally.finish()
    }

    fn booking(&self, agent: &Agent, row: &Row) -> Result<DeskBooking, String> {
        let optional = |column| row.get(column).filter(cells::given);
        let at = cells::date_and_time(row, self.date_order)?;
        let until = optional(END).map(cells::time).transpose()?;
        // An earlier end is after midnight, unless that would be over 12 hours on and so more likely a slip.
        let length = until.map(|end| end.duration_since(at.time()).as_mins());
        let until = length.map(|minutes| if minutes <= -720 { minutes + 1440 } else { minutes }.to_string());
        let minutes = optional(MINUTES).or(until.as_deref()).map(cells::minutes).transpose()?;
        let phone = |column| optional(column).map(|text| cells::phone(text, agent.country)).transpose();
        Ok(DeskBooking {
            at,
            name: cells::name(row)?,
            owner: phone(if row.has(BOOKED_FROM) { BOOKED_FROM } else { PHONE })?,
            callback: phone(PHONE)?,
            wanted: SlotQuery::named(agent, optional(STAFF), optional(SERVICE))?.lasting(minutes),
            outside_hours: self.outside_hours,
            imported: true,
        })
    }

    async fn import(&self, business: &Business, agent: &Agent, row: &Row) -> Result<Outcome> {
        // Before any reason to skip the row, since an open quote has swallowed the rows after it.
        if let Some(fault) = &row.fault {
            return Ok(Outcome::Refused(fault.clone()));
        }
        let status = row.get(STATUS).unwrap_or_default().to_lowercase();
        if NO_BOOKING.iter().any(|part| status.contains(part)) {
            return Ok(Outcome::Skipped("its status says that it is no booking"));
        }
        // Before the other cells, which an old row may fill with staff who have left.
        let today = agent.time_zone.to_datetime(business.clock().business()).date();
        if cells::date_and_time(row, self.date_order).is_ok_and(|at| at.date() < today) {
            return Ok(Outcome::Skipped("that time has passed"));
        }
        if !STANDING.contains(&status.as_str()) {
            return Ok(Outcome::Refused(format!(
                "the status `{status}` is unknown. Change it to booked or cancelled"
            )));
        }
        if row.get(AGENT).is_some_and(|key| key != agent.id && business.config().agents.contains_key(key)) {
            return Ok(Outcome::Skipped("it is another business's"));
        }
        let booking = match self.booking(agent, row) {
            Ok(booking) => booking,
            Err(why) => return Ok(Outcome::Refused(why)),
        };
        // Only an export has both columns. Another system's confirmations are not ours.
        let exported = row.get(CONFIRMATION).filter(|_| row.has(BOOKED_FROM)).and_then(Confirmation::heard);
        if let Some(confirmation) = exported
            && let Some(stored) = desk::read_booking(business, &confirmation).await?
        {
            return Ok(if booking.describes(agent, &stored) {
                Outcome::Unchanged
            } else {
                Outcome::Refused(format!(
                    "the booking {confirmation} has another name, time, staff or service. An import changes no \
                     booking: clear the confirmation to add this one"
                ))
            });
        }
        Ok(match desk::add_booking(business, agent, &booking).await? {
            AddOutcome::New(_) => Outcome::Imported,
            AddOutcome::Already(_) => Outcome::Unchanged,
            AddOutcome::Differs(other) => Outcome::Refused(super::differs(&other)),
            AddOutcome::Erased => Outcome::Skipped("this person asked to be erased"),
            AddOutcome::NotFree(Reason::TooSoon) => Outcome::Skipped("that time has passed"),
            AddOutcome::NotFree(reason) => Outcome::Refused(super::refusal(reason).into()),
        })
    }
}
