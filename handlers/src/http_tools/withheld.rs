//! Finds out whether a template would use the caller's number where there is none.
//!
//! The template is rendered with a stand-in for the number. It is false, as a missing number is, and it
//! notices being turned into text. An expression that drops it, such as `caller.number or ""`, shows as a
//! blank that a real number would have filled. So the answer does not depend on how an expression is spelt.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use minijinja::{
    Value, context,
    value::{Enumerator, Object, ObjectRepr},
};

use crate::{config::print_value, requests::TEXT};

#[derive(Debug, Default)]
struct Seen {
    /// The number was looked up.
    read: AtomicBool,
    /// It was turned into text.
    used: AtomicBool,
}

#[derive(Debug)]
struct Caller(Arc<Seen>);

#[derive(Debug)]
struct MissingNumber(Arc<Seen>);

impl Object for Caller {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        (key.as_str()? == "number").then(|| {
            self.0.read.store(true, Relaxed);
            Value::from_object(MissingNumber(self.0.clone()))
        })
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Str(&["number"])
    }
}

impl Object for MissingNumber {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn is_true(self: &Arc<Self>) -> bool {
        false
    }

    fn render(self: &Arc<Self>, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.used.store(true, Relaxed);
        Ok(())
    }
}

fn is_missing(value: &Value) -> bool {
    value.is_undefined() || value.downcast_object_ref::<MissingNumber>().is_some()
}

/// A fallback that is empty is no fallback, so the stand-in goes on to be printed.
fn default(value: Value, other: Option<Value>, also_if_false: Option<bool>) -> Value {
    let other = other.unwrap_or_else(|| "".into());
    let replaced = is_missing(&value) || also_if_false == Some(true) && !value.is_true();
    let stays =
        value.downcast_object_ref::<MissingNumber>().is_some() && print_value(&other).is_empty();
    if replaced && !stays { other } else { value }
}

/// Renders `template` for `caller`, and counts the values that came out empty.
fn blanks(template: &str, variables: &Value, caller: Value) -> Result<usize, minijinja::Error> {
    let blanks = Arc::new(AtomicUsize::new(0));
    let mut environment = TEXT.clone();
    let counting = blanks.clone();
    environment.set_formatter(move |_, _, value| {
        counting.fetch_add(print_value(value).is_empty().into(), Relaxed);
        Ok(())
    });
    environment.add_filter("default", default);
    environment.add_filter("d", default);
    environment.add_filter("urlencode", |value: Value| value);
    environment.add_test("defined", |value: Value| !is_missing(&value));
    environment.add_test("undefined", |value: Value| is_missing(&value));
    environment.render_str(template, context! { caller, ..variables.clone() })?;
    Ok(blanks.load(Relaxed))
}

/// Whether `template` makes a value from the number, without testing for it or giving a fallback.
pub(super) fn needs_number(template: &str, variables: &Value) -> bool {
    let seen = Arc::new(Seen::default());
    let without = blanks(
        template,
        variables,
        Value::from_object(Caller(seen.clone())),
    );
    let with = || blanks(template, variables, context! { number => "+14155550100" }).unwrap_or(0);
    seen.used.load(Relaxed)
        || seen.read.load(Relaxed) && !without.is_ok_and(|without| without <= with())
}
