//! The form that adds a booking, and that edits or moves one.

mod entered;
mod form;
mod notices;
mod offer;
mod refusal;

use axum::Form;
use http::StatusCode;
use orbit_hooks_backend::random_id;
use orbit_hooks_records::{Error, keys::digest};
use serde_json::json;

use self::entered::{Entered, as_typed};
use super::{
    notice::Notice,
    page::Page,
    typed::{Draft, Typed},
    visit::Visit,
};
use crate::{
    bookings::{self, AddOutcome, Booking, DeskBooking, Details, EditOutcome, Reason},
    config::Phone,
};

/// Shows the form again with all that was typed, by way of a GET unless that is too long for an address.
async fn return_to_form(visit: &Visit, draft: &Draft, booking: Option<&Booking>) -> Page {
    let path = booking.map_or("/bookings/new".into(), |it| {
        format!("/bookings/{}/edit", it.confirmation)
    });
    match visit.return_draft(&path, draft) {
        Some(redirect) => Ok(redirect),
        None => form::draw(visit, draft, booking).await,
    }
}

async fn after_error(visit: &Visit, typed: Typed, booking: Option<&Booking>, error: Error) -> Page {
    let draft = match error {
        Error::TooLarge(_) => Draft::refused(typed, bookings::DAY_IS_FULL),
        _ => {
            let cause = "the diary did not answer, so this may not have been saved. Send it again: nothing is done twice";
            Draft::with_status(typed, StatusCode::SERVICE_UNAVAILABLE, cause)
        }
    };
    let mut page = return_to_form(visit, &draft, booking).await?;
    page.extensions_mut()
        .insert(orbit_hooks_app::Error::from(error));
    Ok(page)
}

/// What the form asks for, or else what to show it again with.
fn read(visit: &Visit, typed: &mut Typed, booking: Option<&Booking>) -> Result<Entered, Draft> {
    // These two buttons only ask for other times to choose from.
    let other_date = typed.remove("go_to");
    if typed.remove("look").is_some() || other_date.is_some() {
        if other_date.is_some() {
            typed.set("date", other_date);
        }
        return Err(Draft::new(typed.clone()));
    }
    let local = visit.conventions();
    let entered = Entered::read(&local, typed, booking)
        .map_err(|cause| Draft::refused(typed.clone(), &cause))?;
    if !entered.keeps_its_time {
        visit
            .check_year(entered.at.date())
            .map_err(|cause| Draft::refused(typed.clone(), &cause))?;
    }
    Ok(entered)
}

async fn not_free(
    visit: &Visit,
    reason: Reason,
    entered: &Entered,
    booking: Option<&Booking>,
) -> String {
    let wanted = entered.wanted.in_full(visit.agent(), booking);
    let cause = refusal::explain(visit, reason, entered.at, &wanted, booking).await;
    cause.unwrap_or_else(|_| "that time cannot be booked".into())
}

pub(super) async fn new(visit: Visit) -> Page {
    if let Some(draft) = visit.sealed("draft")? {
        return form::draw(&visit, &draft, None).await;
    }
    let phone: Option<Phone> = visit.sealed("who")?;
    let mut typed = Typed::default();
    typed.set("form", Some(random_id()));
    typed.set("date", Some(visit.date().max(visit.today())));
    typed.set(
        "phone",
        phone.map(|it| it.written_in(visit.agent().country)),
    );
    typed.set("send_text", Some("on"));
    for name in ["time", "staff", "service"] {
        typed.set(name, visit.query.get(name));
    }
    form::draw(&visit, &Draft::new(typed), None).await
}

pub(super) async fn add(visit: Visit, Form(mut typed): Form<Typed>) -> Page {
    let entered = match read(&visit, &mut typed, None) {
        Ok(entered) => entered,
        Err(draft) => return return_to_form(&visit, &draft, None).await,
    };
    let details = Details {
        fields: entered.fields.clone(),
        declines_texts: !typed.has("send_text"),
        additional: typed.has("additional"),
        // With all that it holds, since after Back the same form may be filled in for someone else.
        form: typed
            .get("form")
            .map(|_| digest(&[&visit.agent().id, &json!(typed).to_string()])),
    };
    let new = DeskBooking {
        at: entered.at,
        name: entered.name.clone(),
        owner: entered.phone.clone(),
        callback: None,
        wanted: entered.wanted.query.clone(),
        outside_hours: entered.outside_hours,
        imported: false,
    };
    let cause = match bookings::add_booking(&visit.businesses, visit.agent(), &new, &details).await
    {
        Err(error) => return after_error(&visit, typed, None, error).await,
        Ok(AddOutcome::New(booking)) => {
            let notice = notices::booked(&visit, &booking).await;
            return visit.tell(format_args!("/bookings/{}", booking.confirmation), &notice);
        }
        Ok(AddOutcome::Already(Some(confirmation))) => {
            let notice = Notice::warn(
                "This form had been sent already, and made the booking below. No second one was made.",
            );
            return visit.tell(format_args!("/bookings/{confirmation}"), &notice);
        }
        Ok(AddOutcome::Differs(other)) => {
            typed.set("offer_additional", Some(true));
            format!(
                "this person already has the booking {other} then. To add another, tick “One more booking”"
            )
        }
        Ok(AddOutcome::NotFree(reason)) => not_free(&visit, reason, &entered, None).await,
        Ok(AddOutcome::Already(None) | AddOutcome::Erased) => "the booking was not made".into(),
    };
    return_to_form(&visit, &Draft::refused(typed, &cause), None).await
}

pub(super) async fn edit(visit: Visit) -> Page {
    let booking = visit.booking().await?;
    let draft = match visit.sealed("draft")? {
        Some(draft) => draft,
        None if booking.cancelled => {
            let notice = Notice::warn("This booking has been cancelled, so it cannot be changed.");
            return visit.tell(format_args!("/bookings/{}", booking.confirmation), &notice);
        }
        None => Draft::new(as_typed(&visit.conventions(), &booking)),
    };
    form::draw(&visit, &draft, Some(&booking)).await
}

pub(super) async fn save(visit: Visit, Form(mut typed): Form<Typed>) -> Page {
    let agent = visit.agent();
    let old = visit.booking().await?;
    let page = format!("/bookings/{}", old.confirmation);
    let entered = match read(&visit, &mut typed, Some(&old)) {
        Ok(entered) => entered,
        Err(draft) => return return_to_form(&visit, &draft, Some(&old)).await,
    };
    let edit = entered.to_edit(agent, &typed);
    let cause = match bookings::edit_booking(&visit.businesses, agent, &old.confirmation, &edit)
        .await
    {
        Err(error) => return after_error(&visit, typed, Some(&old), error).await,
        Ok(EditOutcome::Done(new)) => {
            return visit.tell(page, &notices::saved(&visit, &old, &new).await);
        }
        Ok(EditOutcome::Unchanged(_)) => {
            return visit.tell(
                page,
                &Notice::warn(
                    "Nothing was changed, because the booking is already as the form says.",
                ),
            );
        }
        Ok(EditOutcome::Outdated) => {
            let booking = visit.booking().await?;
            typed.set("revision", Some(booking.revision));
            let cause = "someone changed this booking while you had it open, so nothing was saved";
            let draft = Draft::with_status(typed, StatusCode::CONFLICT, cause);
            return return_to_form(&visit, &draft, Some(&booking)).await;
        }
        Ok(EditOutcome::NotFree(reason)) => not_free(&visit, reason, &entered, Some(&old)).await,
        Ok(EditOutcome::Overlaps(other)) => {
            format!("it would overlap this person's booking {other}")
        }
        Ok(EditOutcome::NotFound) => "this booking has been cancelled, so nothing was saved".into(),
    };
    return_to_form(&visit, &Draft::refused(typed, &cause), Some(&old)).await
}
