use std::collections::{HashMap, HashSet};

use anyhow::Result;
use orbit_hooks_handlers::{
    Agent, Businesses,
    bookings::{
        self, AddOutcome, DeskBooking, Details, FieldKind, Reason, SlotKind, SlotQuery, read_fields,
    },
    speech::Confirmation,
};

use crate::{
    csv::{
        self, Outcome, Row,
        cells::{self, DateOrder},
        columns::*,
    },
    options::{self, Records},
};

const STANDING: [&str; 13] = [
    "approved",
    "reserved",
    "rescheduled",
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
const NO_BOOKING: [&str; 8] = [
    "noshow", "rejected", "blocked", "cancel", "declined", "deleted", "no show", "no-show",
];

#[derive(clap::Args)]
pub(crate) struct Import {
    #[command(flatten)]
    file: csv::File,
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

/// Whether the row is a booking that stood in this business's diary when it was exported.
fn is_booking_of(agent: &Agent, row: &Row) -> bool {
    row.is_exported
        && row.get(AGENT) == Some(&agent.id)
        && row.get(STATUS) == Some("booked")
        && row
            .get(CONFIRMATION)
            .and_then(Confirmation::heard)
            .is_some()
}

impl Import {
    pub(super) async fn run(mut self) -> Result<()> {
        let businesses = self.file.businesses(&self.records).await?;
        let agent = options::agent(businesses.config(), self.agent.as_deref())?;
        let optional = [
            TIME,
            END_DATE,
            END,
            ALL_DAY,
            LAST_NAME,
            PHONE,
            STAFF,
            SERVICE,
            PERHAPS_STAFF,
            PERHAPS_SERVICE,
            MINUTES,
            PARTY_SIZE,
            STATUS,
            CANCELLED,
            AGENT,
            BOOKED_FROM,
            CONFIRMATION,
            ARRIVAL_WINDOW,
        ];
        let fields: Vec<_> = agent.booking().fields.keys().map(String::as_str).collect();
        let rows = self
            .file
            .rows(&[&[DATE], &[NAME, FIRST_NAME, SUBJECT]], &optional, &fields)?;
        if self.date_order.is_none()
            && let Some((order, line)) = DateOrder::shown_by(&rows)
        {
            eprintln!(
                "Reading dates {} first, as on line {line}.",
                if order == DateOrder::Dmy {
                    "day"
                } else {
                    "month"
                }
            );
            self.date_order = Some(order);
        }
        let side_by_side = self.lines_side_by_side(agent, &rows);
        let mut tally = self.file.tally(rows.len());
        let mut lines_added = HashMap::new();
        // One at a time, so that the earlier of two rows that clash is the one that gets the place.
        for row in &rows {
            let is_side_by_side = side_by_side.contains(&row.line);
            tally.note(
                row,
                self.import(&businesses, agent, row, is_side_by_side, &mut lines_added)
                    .await,
            )?;
        }
        tally.finish()
    }

    /// The lines of an export on which one person has several bookings at once.
    fn lines_side_by_side(&self, agent: &Agent, rows: &[Row]) -> HashSet<usize> {
        let mut seen = HashSet::new();
        let (lines, bookings): (Vec<_>, Vec<_>) = rows
            .iter()
            .filter(|row| is_booking_of(agent, row) && seen.insert(row.get(CONFIRMATION)))
            .filter_map(|row| Some((row.line, self.booking(agent, row).ok()?.0)))
            .unzip();
        let found = bookings::side_by_side(agent, &bookings);
        lines
            .into_iter()
            .zip(found)
            .filter_map(|(line, found)| found.then_some(line))
            .collect()
    }

    fn booking(&self, agent: &Agent, row: &Row) -> Result<(DeskBooking, Details), String> {
        let optional = |column| row.get(column).filter(cells::given);
        let at = cells::start(row, self.date_order, &agent.time_zone)?;
        let until_end =
            || cells::minutes_until_end(row, at, self.date_order, &agent.time_zone).transpose();
        let minutes = optional(MINUTES)
            .map(cells::minutes)
            .or_else(until_end)
            .transpose()?;
        let staff = optional(STAFF)
            .or(optional(PERHAPS_STAFF)
                .filter(|it| SlotQuery::named(agent, Some(it), None).is_ok()));
        let service = optional(SERVICE)
            .or(optional(PERHAPS_SERVICE)
                .filter(|it| SlotQuery::named(agent, None, Some(it)).is_ok()));

        let phone = |column| {
            optional(column)
                .map(|text| cells::phone(text, agent.country))
                .transpose()
        };
        let fields = agent.booking().fields.iter().filter_map(|(name, field)| {
            let value = match field.kind {
                FieldKind::Date => {
                    cells::field_date(row.field(name).filter(cells::given)?, self.date_order).into()
                }
                _ => row.field(name)?.into(),
            };
            Some((name.as_str(), value))
        });
        let exactly = row
            .is_exported
            .then(|| bookings::named_exactly(agent, row.get(STAFF), row.get(SERVICE)));
        let mut wanted = exactly
            .flatten()
            .map_or_else(|| SlotQuery::named(agent, staff, service), Ok)?;
        if is_booking_of(agent, row) {
            // It keeps what it was promised, whatever today's windows are.
            let is_window = optional(ARRIVAL_WINDOW).is_some()
                && !agent.booking().fields.contains_key(ARRIVAL_WINDOW.name);
            wanted = wanted.staying(if is_window {
                SlotKind::Window
            } else {
                SlotKind::Appointment
            });
        }
        let party_size = optional(PARTY_SIZE).map(cells::party_size).transpose()?;
        let party_size = bookings::party_size(agent, &wanted, party_size)?;
        // The desk has agreed to an exported booking's time already, unless it is marked as a clash.
        let was_agreed = is_booking_of(agent, row) && !row.get(CLASH).is_some_and(cells::is_yes);
        let mut details = Details::default();
        details.fields = read_fields(agent, fields)?;
        let booking = DeskBooking {
            at,
            name: cells::name(row)?,
            owner: phone(if row.has(BOOKED_FROM) {
                BOOKED_FROM
            } else {
                PHONE
            })?,
            callback: phone(PHONE)?,
            wanted: wanted.lasting(minutes).for_party(party_size),
            outside_hours: self.outside_hours || was_agreed,
            imported: true,
        };
        Ok((booking, details))
    }

    async fn import(
        &self,
        businesses: &Businesses,
        agent: &Agent,
        row: &Row,
        side_by_side: bool,
        lines_added: &mut HashMap<String, usize>,
    ) -> Result<Outcome> {
        // Before any reason to skip the row, since an open quote has swallowed the rows after it.
        if let Some(fault) = &row.fault {
            return Ok(Outcome::Refused(fault.clone()));
        }
        let status = row.get(STATUS).unwrap_or_default().to_lowercase();
        if NO_BOOKING.iter().any(|part| status.contains(part)) {
            return Ok(Outcome::Skipped("its status says that it is no booking"));
        }
        let subject = row.get(SUBJECT).unwrap_or_default().to_lowercase();
        if row.get(CANCELLED).is_some_and(cells::is_yes)
            || ["canceled:", "cancelled:"]
                .iter()
                .any(|mark| subject.starts_with(mark))
        {
            return Ok(Outcome::Skipped("it is cancelled"));
        }
        if row.get(ALL_DAY).is_some_and(cells::is_yes) {
            return Ok(Outcome::Skipped(
                "it lasts all day. To close the day, use `bookings block`",
            ));
        }
        // Before the other cells, which an old row may fill with staff who have left.
        let today = agent
            .time_zone
            .to_datetime(businesses.clock().business())
            .date();
        if cells::start(row, self.date_order, &agent.time_zone).is_ok_and(|at| at.date() < today) {
            return Ok(Outcome::Skipped("that time has passed"));
        }
        if !STANDING.contains(&status.as_str()) {
            return Ok(Outcome::Refused(format!(
                "the status `{status}` is unknown. Change it to booked or cancelled"
            )));
        }
        if row
            .get(AGENT)
            .is_some_and(|key| key != agent.id && businesses.config().agents.contains_key(key))
        {
            return Ok(Outcome::Skipped("it is another business's"));
        }
        // An erasure takes the name off a booking that had no other number.
        if is_booking_of(agent, row)
            && row.get(NAME).is_none()
            && let Some(confirmation) = row.get(CONFIRMATION).and_then(Confirmation::heard)
            && bookings::read_booking(businesses, &confirmation)
                .await?
                .is_some_and(|it| it.name.is_empty())
        {
            return Ok(Outcome::Unchanged);
        }
        let (booking, details) = match self.booking(agent, row) {
            Ok(booking) => booking,
            Err(why) => return Ok(Outcome::Refused(why)),
        };
        // Only an export has both columns. Another system's confirmations are not ours.
        let exported = if row.has(BOOKED_FROM) {
            row.get(CONFIRMATION).and_then(Confirmation::heard)
        } else {
            None
        };
        if let Some(confirmation) = &exported
            && let Some(stored) = bookings::read_booking(businesses, confirmation).await?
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
        let outcome = match &exported {
            Some(confirmation) if side_by_side => {
                bookings::add_side_by_side(businesses, agent, &booking, &details, confirmation)
                    .await?
            }
            _ => bookings::add_booking(businesses, agent, &booking, &details).await?,
        };
        Ok(match outcome {
            AddOutcome::New(made) => {
                lines_added.insert(made.confirmation.to_string(), row.line);
                Outcome::Imported(format!(
                    "{} on {}",
                    booking.name,
                    super::when_booked(agent, &made.place)
                ))
            }
            AddOutcome::Already(_) => Outcome::Unchanged,
            AddOutcome::Differs(other) => {
                // A dry run's confirmations are never stored.
                let other = match lines_added.get(&other.to_string()) {
                    Some(line) => format!("the booking on line {line}"),
                    None => format!("the booking {other}"),
                };
                let advice = "For one more booking, use `bookings add --additional`";
                Outcome::Refused(format!("{}. {advice}", super::differs(&other)))
            }
            AddOutcome::Erased => Outcome::Skipped("this person asked to be erased"),
            AddOutcome::NotFree(Reason::TooSoon) => Outcome::Skipped("that time has passed"),
            AddOutcome::NotFree(reason) => {
                Outcome::Refused(super::refusal(agent, booking.wanted.service(agent), reason))
            }
        })
    }
}
