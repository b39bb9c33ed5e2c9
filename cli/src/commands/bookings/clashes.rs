//! Lists the bookings that are still to settle, and settles them in one go.

use anyhow::Result;
use orbit_hooks_handlers::{
    Agent, Businesses,
    bookings::{self, Booking, ChangeKind, Facts, OpenClash, Remedy, SettleOutcome},
};
use serde_json::{Value, json};

use super::list::LISTED;
use crate::{
    options::{self, Records},
    output::{Format, count},
};

const COLUMNS: [&str; 12] = [
    "agent",
    "date",
    "time",
    "name",
    "phone",
    "staff",
    "service",
    "confirmation",
    "clash_reason",
    "free_colleagues",
    "outcome",
    "not_texted",
];

#[derive(clap::Args)]
pub(crate) struct Clashes {
    /// Give each to a colleague who is free then
    #[arg(long)]
    reassign: bool,
    /// Cancel each. With --reassign, only those that no colleague can take
    #[arg(long)]
    cancel: bool,
    /// This business's only
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

fn row(agent: &Agent, booking: &Booking, is_clash: bool) -> Value {
    let mut row = Facts::of_booking(agent, booking).json(LISTED);
    row["time"] = booking.place.time_text(agent).into();
    row["status"] = if booking.cancelled {
        "cancelled"
    } else {
        "booked"
    }
    .into();
    row["clash"] = is_clash.into();
    row
}

fn open_row(agent: &Agent, open: &OpenClash) -> Value {
    let mut row = row(agent, &open.booking, true);
    row["clash_reason"] = open.clash.reason().into();
    row["free_colleagues"] = open
        .free_colleagues
        .iter()
        .map(|key| agent.staff_name(key))
        .collect();
    row
}

impl Clashes {
    pub(super) async fn run(self) -> Result<()> {
        let settles = self.reassign || self.cancel;
        let businesses = if settles {
            super::diary_to_change(&self.records).await?
        } else {
            self.records.businesses().await?
        };
        let mut rows = Vec::new();
        let mut result = Ok(());
        for agent in options::agents(businesses.config(), self.agent.as_deref())? {
            result = self.of_business(&businesses, agent, &mut rows).await;
            if result.is_err() {
                break;
            }
        }
        if result.is_err() && rows.is_empty() {
            return result;
        }
        // Also after a failure, since those who were not texted must still be rung.
        let having = |key: &str, value: &str| rows.iter().filter(|row| row[key] == value).count();
        let summary = format!(
            "{} reassigned, {} cancelled, {} still to settle.",
            count(having("outcome", "reassigned"), "booking"),
            having("outcome", "cancelled"),
            rows.iter().filter(|row| row["clash"] == true).count(),
        );
        let to_ring = rows
            .iter()
            .filter(|row| row["not_texted"].is_string())
            .count();
        let has_rows = !rows.is_empty();
        let columns = &COLUMNS[usize::from(businesses.config().agents.len() == 1)..];
        self.format.list(rows, columns, "No booking clashes.");
        if settles && has_rows {
            eprintln!("{summary}");
        }
        if to_ring > 0 {
            eprintln!(
                "warning: {} will get no text, so please ring them. The front desk lists them too",
                count(to_ring, "customer")
            );
        }
        result
    }

    async fn of_business(
        &self,
        businesses: &Businesses,
        agent: &Agent,
        rows: &mut Vec<Value>,
    ) -> Result<()> {
        let mut open = bookings::open_clashes(businesses, agent).await?;
        let remedies = [
            (
                self.reassign,
                Remedy::Reassign(None),
                ChangeKind::Rescheduled,
                "reassigned",
            ),
            (
                self.cancel,
                Remedy::Cancel,
                ChangeKind::Cancelled,
                "cancelled",
            ),
        ];
        for (_, remedy, change, outcome) in remedies.into_iter().filter(|(is_asked, ..)| *is_asked)
        {
            let mut left = Vec::new();
            for clash in open {
                let seen = (&clash.booking.confirmation, clash.booking.revision);
                match bookings::settle(businesses, agent, seen, &remedy).await? {
                    SettleOutcome::Done(booking) => {
                        let mut row = row(agent, &booking, false);
                        row["outcome"] = outcome.into();
                        row["not_texted"] = json!(
                            bookings::why_not_texted(businesses, agent, &booking, change).await?
                        );
                        rows.push(row);
                    }
                    // Only one that nobody can take may go on to be cancelled.
                    SettleOutcome::NotFree(_) => left.push(clash),
                    SettleOutcome::NoClash
                    | SettleOutcome::Outdated
                    | SettleOutcome::Overlaps(_) => {}
                }
            }
            open = left;
        }
        if self.reassign || self.cancel {
            open = bookings::open_clashes(businesses, agent).await?;
        }
        rows.extend(open.iter().map(|clash| open_row(agent, clash)));
        Ok(())
    }
}
