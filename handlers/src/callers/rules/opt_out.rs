//! A caller's wish that nothing be kept.

use std::collections::BTreeSet;

use futures_util::future::{OptionFuture, try_join_all, try_join3};
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record, remove};

use crate::{
    businesses::Businesses,
    callers::caller::{Caller, Profile, read_profile, save_profile},
    calls::{ActiveCall, Proof, mark_private},
    keys::{self, CallerId},
    personal_data::{Privacy, save_privacy},
};

/// How many of a caller's recent calls an opt-out marks as private for good, of those that Orbitali announced
/// and of those that events told of. The call at hand is among them even where the vendors' ids differ.
const CALLS_PER_OPT_OUT: usize = 20;
/// At other businesses. With the calls, this keeps an opt-out to one commit.
const PROFILES_PER_OPT_OUT: usize = 20;
/// The latest entries in the calls log. The others are removed once the caller has their answer.
const LOGGED_CALLS_PER_OPT_OUT: usize = 10;

impl ActiveCall<'_> {
    /// Stops storing what routing and bookings do not need, for this call and this number's later
    /// ones, and removes what the call has stored so far.
    pub async fn opt_out(&mut self) -> Result<(), Error> {
        self.transact(|mut call| async move {
            let mut private_calls = BTreeSet::from([keys::status(call.id)]);
            let mut writes = Vec::new();
            if let Some(phone) = &call.number().cloned() {
                let partitions: Vec<_> = CallerId::all(phone).iter().map(CallerId::links).collect();
                let links = try_join_all(
                    partitions
                        .iter()
                        .map(|links| call.businesses.records.starting_with(links, "")),
                );
                let has_proofs = call.record.proofs.iter().any(|given| !given.judged);
                let own = async {
                    OptionFuture::from(has_proofs.then(|| call.own_bookings(false)))
                        .await
                        .transpose()
                };
                let (caller, links, own) =
                    try_join3(read_profile(call.businesses, call.agent, phone), links, own).await?;
                // This drops each name that the caller gave which is on none of their bookings.
                if let Some(mut own) = own {
                    call.judge(&mut own, &Proof::default());
                }
                writes = forget(call.businesses, caller)?;

                let mut links = links.concat();
                links.sort_by_key(|link| std::cmp::Reverse(link.expires_at));
                let latest = |kind| {
                    links
                        .iter()
                        .filter(move |link| link.key.sk.starts_with(kind))
                        .take(CALLS_PER_OPT_OUT)
                };
                private_calls.extend(
                    latest(keys::CALL).map(|link| keys::status_of(&keys::single(&link.key.sk))),
                );
                private_calls.extend(latest(keys::STATUS).map(|link| keys::single(&link.key.sk)));
                writes.extend(latest(keys::STATUS).map(|link| remove(link.key.clone())));
                writes.extend(
                    latest(keys::CALL_LOG)
                        .take(LOGGED_CALLS_PER_OPT_OUT)
                        .map(|link| remove(keys::linked(&link.key))),
                );
            }
            writes.extend(private_calls.into_iter().map(mark_private));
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

/// Notes the wish under every spelling of their number, and removes the names that calls taught.
fn forget(businesses: &Businesses, caller: Caller) -> Result<Vec<Write>, Error> {
    let opted_out = |wishes: &Record<Privacy>| {
        let mut privacy = wishes.value.clone().unwrap_or_default();
        privacy
            .opted_out_at
            .get_or_insert(businesses.clock().real());
        save_privacy(businesses, wishes, &privacy)
    };
    let mut writes: Vec<_> = caller.wishes.iter().map(opted_out).collect();
    let profile = caller
        .profile
        .value
        .clone()
        .filter(|profile| profile.imported)
        .unwrap_or_default();
    writes.push(save_profile(businesses, &caller.profile, &profile));
    for item in caller.other_profiles.into_iter().take(PROFILES_PER_OPT_OUT) {
        let read = businesses.records.decode::<Profile>(item)?;
        if read.value.as_ref().is_some_and(|profile| !profile.imported) {
            writes.push(save_profile(businesses, &read, &Profile::default()));
        }
    }
    Ok(writes)
}
