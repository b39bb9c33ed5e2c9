//! A caller's wish that nothing be kept.

use futures_util::future::try_join;
use orbit_hooks_records::{Error, remove};

use crate::{
    calls::call::Call,
    people::caller::{Profile, read_caller, save_profile},
    people::statuses::mark_private,
    people::wishes::save_privacy,
    records::keys,
    records::keys::CallerId,
};

/// How many of a caller's recent call statuses an opt-out removes. The call at hand is among them
/// even where the vendors give it different ids.
const STATUSES_PER_OPT_OUT: usize = 20;
/// At other businesses. With the statuses, this keeps an opt-out to one commit.
const PROFILES_PER_OPT_OUT: usize = 50;

impl Call<'_> {
    /// Stops storing what routing and bookings do not need, for this call and this number's later
    /// ones, and removes what the call has stored so far.
    pub async fn opt_out(&mut self) -> Result<(), Error> {
        let business = self.business;
        self.transact(|mut call| async move {
            let this_call = keys::status(call.id);
            let mut writes = vec![mark_private(this_call.clone())];
            if let Some(phone) = call.number() {
                let id = CallerId::of(phone);
                let (caller, mut links) = try_join(
                    read_caller(business, call.agent, phone),
                    business.records.starting_with(&id.links(), keys::STATUS),
                )
                .await?;

                let mut privacy = caller.privacy.value.clone().unwrap_or_default();
                privacy.opted_out_at.get_or_insert(business.clock().real());
                let profile =
                    caller.profile.value.clone().filter(|profile| profile.imported).unwrap_or_default();
                writes.push(save_privacy(business, &caller.privacy, &privacy));
                writes.push(save_profile(business, &caller.profile, &profile));
                for item in caller.other_profiles.into_iter().take(PROFILES_PER_OPT_OUT) {
                    let read = business.records.decode::<Profile>(item)?;
                    if read.value.as_ref().is_some_and(|profile| !profile.imported) {
                        writes.push(save_profile(business, &read, &Profile::default()));
                    }
                }

                links.sort_by_key(|link| std::cmp::Reverse(link.expires_at));
                for link in links.into_iter().take(STATUSES_PER_OPT_OUT) {
                    let status = keys::single(&link.key.sk);
                    writes.extend((status != this_call).then(|| mark_private(status)));
                    writes.push(remove(link.key));
                }
            }
            call.record.opted_out = true;
            // The fingerprint stays, so a repeat of the latest write keeps its idempotency key.
            if let Some(last) = &mut call.record.last_write {
                last.result = None;
            }
            Ok((call, Some(writes), ()))
        })
        .await
    }
}
