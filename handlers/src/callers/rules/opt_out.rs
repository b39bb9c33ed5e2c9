//! A caller's wish that nothing be kept.

use std::{cmp::Reverse, collections::BTreeSet};

use futures_util::future::{BoxFuture, try_join3};
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record};

use crate::{
    businesses::Businesses,
    callers::caller::{Caller, Profile, read_profile, save_profile},
    calls::{ActiveCall, mark_private, status_key},
    personal_data::{OptOutRules, Privacy, read_links, save_privacy, spellings},
};

/// At other businesses. With the calls, this keeps an opt-out to one commit.
const PROFILES_PER_OPT_OUT: usize = 20;

/// In the state of an app that has more to take out of a call's record on an opt-out. It runs beside the
/// opt-out's own reads.
pub(crate) struct CleanCallRecord(
    pub(crate) for<'a> fn(ActiveCall<'a>) -> BoxFuture<'a, Result<ActiveCall<'a>, Error>>,
);

impl ActiveCall<'_> {
    /// Stops storing what routing and bookings do not need, for this call and this number's later
    /// ones, and removes what the call has stored so far.
    pub(crate) async fn opt_out(
        &mut self,
        rules: &OptOutRules,
        clean: Option<&CleanCallRecord>,
    ) -> Result<(), Error> {
        self.transact(|mut call| async move {
            let mut writes = vec![mark_private(status_key(call.id))];
            if let Some(phone) = &call.number().cloned() {
                let spellings = spellings(phone);
                let cleaned = async {
                    match clean {
                        Some(CleanCallRecord(clean)) => clean(call.clone()).await,
                        None => Ok(call.clone()),
                    }
                };
                let (caller, mut links, cleaned) = try_join3(
                    read_profile(call.businesses, call.agent, phone),
                    read_links(call.businesses, &spellings, None),
                    cleaned,
                )
                .await?;
                call = cleaned;
                writes.extend(forget(call.businesses, caller)?);
                links.sort_by_key(|link| Reverse(link.expires_at));
                writes.extend(rules.writes(&links));
            }
            // Two kinds can both mark one call.
            let mut written = BTreeSet::new();
            writes.retain(|write| written.insert(write.key().clone()));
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
