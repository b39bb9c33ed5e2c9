// @ts-check
// Every page works without this. It keeps lists up to date, and saves a few clicks.

const REFRESH_MS = 15_000;
const DOUBLE_CLICK_MS = 1000;

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<Document>}
 */
async function fetchPage(url, options) {
  const response = await fetch(url, { signal: AbortSignal.timeout(REFRESH_MS), ...options });
  // The session has ended, so the bookings must leave the screen.
  if (response.status === 403) location.assign("/desk");
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/**
 * Replaces `part` with a newer copy, and keeps the keyboard where it was.
 * @param {Element} part
 * @param {Element | null} newer
 */
function replace(part, newer) {
  if (!newer || newer.innerHTML === part.innerHTML) return;
  const focused = part.contains(document.activeElement) ? document.activeElement?.closest("a, form") : null;
  /** @param {Element} element */
  const target = (element) => element.getAttribute("href") ?? element.getAttribute("action");
  const scrolled = part.querySelector(".scrolls")?.scrollLeft ?? 0;
  part.replaceChildren(...newer.childNodes);
  part.querySelector(".scrolls")?.scrollTo(scrolled, 0);
  const same = focused && [...part.querySelectorAll("a, form")].find((it) => target(it) === target(focused));
  const control = same?.querySelector("button") ?? same;
  if (control instanceof HTMLElement) control.focus({ preventScroll: true });
}

/** @param {Element} live */
function keepUpToDate(live) {
  const refresh = async () => {
    if (document.hidden) return;
    const page = await fetchPage(location.pathname.replace(/\/cancel$/, "") + location.search).catch(() => null);
    document.getElementById("offline")?.toggleAttribute("hidden", page !== null);
    // A page that was left open on today has moved on to the next day.
    if (page && page.querySelector("h1")?.textContent !== document.querySelector("h1")?.textContent) location.reload();
    replace(live, page?.querySelector("[data-live]") ?? null);
  };
  setInterval(refresh, REFRESH_MS);
  document.addEventListener("visibilitychange", refresh);
}

/**
 * @param {Element} times
 * @param {HTMLFormElement} form
 */
function offerFreeTimes(times, form) {
  let latest = 0;
  form.addEventListener("change", async ({ target }) => {
    if (!(target instanceof HTMLElement)) return;
    if (times.contains(target)) form.other_time.value = "";
    if (!target.closest("[data-looks]")) return;
    const asked = ++latest;
    const body = new URLSearchParams([...new FormData(form), ["look", ""]].map(([name, value]) => [`${name}`, `${value}`]));
    const page = await fetchPage(form.action, { method: "POST", body }).catch(() => null);
    if (asked !== latest) return;
    document.getElementById("offline")?.toggleAttribute("hidden", page !== null);
    replace(times, page?.getElementById("times") ?? null);
  });
}

/**
 * Goes to a date that was picked. One that is being typed waits for Enter.
 * @param {Element} picker
 */
function goOnPick(picker) {
  let typedAt = 0;
  picker.addEventListener("keydown", () => (typedAt = Date.now()));
  picker.addEventListener("change", () => {
    if (picker instanceof HTMLFormElement && Date.now() - typedAt > 500) picker.requestSubmit();
  });
}

// The server books once anyway. This spares a sign-in link, which a second click would find used.
let submittedAt = 0;
document.addEventListener("submit", (event) => {
  if (Date.now() - submittedAt < DOUBLE_CLICK_MS) event.preventDefault();
  else submittedAt = Date.now();
});

const times = document.getElementById("times");
const form = times?.closest("form");
if (times && form) offerFreeTimes(times, form);
document.querySelectorAll("[data-live]").forEach(keepUpToDate);
document.querySelectorAll("[data-go]").forEach(goOnPick);
const address = document.getElementById("address");
if (address instanceof HTMLInputElement) address.select();
