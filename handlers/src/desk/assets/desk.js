// @ts-check
// Every page works without this. It keeps pages up to date, clears them when access ends, and guards against slips.

const REFRESH_MS = 15_000;
const DOUBLE_CLICK_MS = 600;
/** How long a button that an update has moved ignores the pointer. */
const SETTLE_MS = 1000;
/** How long a form that was sent cannot be sent again. */
const RESEND_MS = 10_000;

const viewer = document.body.dataset.viewer;
const live = document.querySelector("[data-live]");

// ---- Access

/** Takes everything off the screen, and lets the server say where this browser belongs now. */
function leave() {
  document.body.replaceChildren();
  location.replace("/desk");
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<Response | null>} Null if there was no answer, or this page's session is over.
 */
async function ask(url, options) {
  const response = await fetch(url, { signal: AbortSignal.timeout(REFRESH_MS), ...options }).catch(() => null);
  const present = response?.headers.get("x-desk-viewer");
  if ((response?.status === 403 && !options) || (present && present !== viewer)) {
    leave();
    return null;
  }
  return response;
}

/** @param {Response | null} response */
async function pageOf(response) {
  const text = response?.ok ? await response.text().catch(() => null) : null;
  document.getElementById("offline")?.toggleAttribute("hidden", text !== null);
  return text === null ? null : new DOMParser().parseFromString(text, "text/html");
}

// ---- Updates

/** @type {WeakMap<Element, string>} What the server last sent for a part, which an opened box does not change. */
const lastSent = new WeakMap(live ? [[live, live.innerHTML]] : []);
/** @type {WeakSet<Element>} */
const settling = new WeakSet();

/**
 * The same for the copies of one control before and after an update.
 * @param {Element} control
 */
function identity(control) {
  const form = control.closest("form");
  const hidden = [...(form?.querySelectorAll("[type=hidden]") ?? [])].map((it) => it.getAttribute("value"));
  return [control.getAttribute("href"), form?.getAttribute("action"), control.getAttribute("name"), control.getAttribute("value"), hidden].join();
}

/** @param {Element} part */
const controls = (part) => [...part.querySelectorAll("a, button, input, summary")];

/**
 * Replaces `part` with a newer copy, and keeps the keyboard, the scrolling and what was typed.
 * @param {Element} part
 * @param {Element | null | undefined} newer
 */
function replace(part, newer) {
  if (!newer || newer.innerHTML === lastSent.get(part)) return;
  lastSent.set(part, newer.innerHTML);
  const focused = document.activeElement && part.contains(document.activeElement) ? identity(document.activeElement) : null;
  const buttons = () => [...part.querySelectorAll("button")];
  const tops = new Map(buttons().map((it) => [identity(it), it.getBoundingClientRect().top]));
  const { scrollLeft = 0, scrollTop = 0 } = part.querySelector(".scrolls") ?? {};
  const typedIn = [...part.querySelectorAll("input")].filter((it) => it.value !== it.defaultValue && it.type !== "radio");
  part.replaceChildren(...newer.childNodes);
  for (const { name, value } of typedIn) {
    const box = [...part.querySelectorAll("input")].find((it) => it.name === name);
    if (box) box.value = value;
    box?.closest("details")?.setAttribute("open", "");
  }
  part.querySelector(".scrolls")?.scrollTo(scrollLeft, scrollTop);
  const same = controls(part).find((it) => identity(it) === focused) ?? (focused && part.querySelector(".scrolls"));
  if (same instanceof HTMLElement) same.focus({ preventScroll: true });
  for (const button of buttons().filter((it) => tops.get(identity(it)) !== it.getBoundingClientRect().top)) {
    settling.add(button);
    setTimeout(() => settling.delete(button), SETTLE_MS);
  }
}

let checkedAt = Date.now();

/** Checks the session, and brings the page up to date if it is one that changes. */
async function refresh() {
  if (document.hidden) {
    // A tab that nobody can see asks nothing, so it shows nothing until it has asked again.
    if (Date.now() - checkedAt >= REFRESH_MS) document.documentElement.classList.add("unchecked");
    return;
  }
  const url = new URL(live ? location.href : "/desk/session", location.href);
  if (live?.querySelector("[data-empty]")) url.searchParams.set("empty", "");
  const response = await ask(url.href);
  // What the page was about has been erased.
  if (response?.status === 404) return location.reload();
  const page = await pageOf(response);
  if (!page) return;
  checkedAt = Date.now();
  /** @param {Document} of */
  const date = (of) => of.querySelector("[data-date]")?.getAttribute("data-date");
  // A page that was left open on today has moved on to the next day.
  if (live && date(page) !== date(document)) return location.reload();
  if (live) replace(live, page.querySelector("[data-live]"));
  document.documentElement.classList.remove("unchecked");
}

function keepUpToDate() {
  setInterval(refresh, REFRESH_MS);
  document.addEventListener("visibilitychange", refresh);
  // Back can bring a page out of the browser's memory without asking the server.
  addEventListener("pagehide", ({ persisted }) => persisted && document.documentElement.classList.add("unchecked"));
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted) return;
    document.getElementById("notice")?.remove();
    if (live || document.querySelector("[data-typing]")) refresh();
    else location.reload();
  });
}

/** Has the other tabs look at once, after a sign-in or a sign-out in this one. */
function tellOtherTabs() {
  const present = viewer ?? "nobody";
  if (localStorage.getItem("viewer") !== present) localStorage.setItem("viewer", present);
  addEventListener("storage", ({ key, newValue }) => key === "viewer" && viewer && newValue !== viewer && ask("/desk/session"));
}

// ---- Forms

/**
 * A browser may drop a page from its memory, so Back takes what was typed from the tab's history.
 * @param {HTMLFormElement} form
 * @returns {URLSearchParams | null} What was put back.
 */
function keepDraft(form) {
  const typed = () => new URLSearchParams([...new FormData(form)].map(([name, value]) => [name, `${value}`]));
  form.addEventListener("change", () => history.replaceState({ viewer, draft: `${typed()}` }, ""));
  form.addEventListener("submit", () => history.replaceState(null, ""));
  if (!history.state?.draft || history.state.viewer !== viewer) return null;
  const draft = new URLSearchParams(history.state.draft);
  for (const box of form.querySelectorAll("input, select")) {
    if (!(box instanceof HTMLInputElement || box instanceof HTMLSelectElement)) continue;
    if (box instanceof HTMLInputElement && ["checkbox", "radio"].includes(box.type)) box.checked = draft.get(box.name) === box.value;
    else box.value = draft.get(box.name) ?? box.value;
  }
  if (["other_time", "minutes", "outside_hours"].some((name) => draft.get(name))) form.querySelector("details")?.setAttribute("open", "");
  return draft;
}

/**
 * @param {Element} times
 * @param {HTMLFormElement} form
 */
function offerFreeTimes(times, form) {
  let latest = 0;
  const picked = () => new FormData(form).get("time");
  const look = async (/** @type {string | null} */ wanted = null) => {
    const asked = ++latest;
    const time = picked();
    // Only what decides the times is sent, and the rest of the form stays as it is.
    const body = new URLSearchParams({ look: "", time: `${wanted ?? time ?? ""}` });
    for (const box of form.querySelectorAll("[data-looks] [name]")) {
      if (box instanceof HTMLInputElement || box instanceof HTMLSelectElement) body.set(box.name, box.value);
    }
    const page = await pageOf(await ask(form.action, { method: "POST", body }));
    if (asked !== latest) return;
    if (picked() === time) replace(times, page?.getElementById("times"));
    else await look();
  };
  form.addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLElement)) return;
    if (times.contains(target)) form.other_time.value = "";
    if (target.closest("[data-looks]")) look();
  });
  const draft = keepDraft(form);
  if (draft) look(draft.get("time"));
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

/** The second half of a double click can land on the next page, where another button is in the same place. */
function guardButtons() {
  document.addEventListener(
    "click",
    (event) => {
      const control = event.target instanceof Element && event.target.closest("a, button, summary");
      if (!control || event.detail === 0) return;
      const last = JSON.parse(sessionStorage.getItem("pressed") ?? "{}");
      const isSecond = Date.now() - last.at < DOUBLE_CLICK_MS && Math.hypot(event.clientX - last.x, event.clientY - last.y) < 5;
      if (isSecond || settling.has(control)) event.preventDefault();
      else if (control instanceof HTMLButtonElement) sessionStorage.setItem("pressed", JSON.stringify({ at: Date.now(), x: event.clientX, y: event.clientY }));
    },
    { capture: true },
  );
  let sentAt = 0;
  addEventListener("pageshow", () => (sentAt = 0));
  document.addEventListener("submit", (event) => {
    if (!(event.target instanceof HTMLFormElement) || event.target.method !== "post") return;
    if (Date.now() - sentAt < RESEND_MS) event.preventDefault();
    else sentAt = Date.now();
  });
}

// ---- The day's grid

function showThePresent() {
  const now = document.getElementById("now");
  const box = now?.closest(".scrolls");
  if (!now || !box) return;
  const fromTop = (/** @type {Element} */ it) => it.getBoundingClientRect().top;
  box.scrollTop = fromTop(now) - fromTop(box) - 4 * parseFloat(getComputedStyle(document.body).fontSize);
  // A notice about what was just done matters more.
  const below = fromTop(now) + 80 - innerHeight;
  if (below > 0 && !document.getElementById("notice") && !location.hash) scrollBy(0, below);
}

/** @type {Record<string, [number, number] | undefined>} */
const ARROWS = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0] };

/**
 * Moves to the nearest booking or free place in an arrow's direction.
 * @param {KeyboardEvent} event
 */
function followArrow(event) {
  const direction = ARROWS[event.key];
  const from = event.target instanceof Element && event.target.closest(".diary a");
  if (!direction || !from || event.altKey || event.metaKey) return;
  const [right, down] = direction;
  const start = from.getBoundingClientRect();
  const distances = [...document.querySelectorAll(".diary a")].map((link) => {
    const box = link.getBoundingClientRect();
    const across = box.left - start.left;
    const along = box.top - start.top;
    const ahead = across * right + along * down;
    // Up and down stay in a column, and left and right take the next column however far its nearest time is.
    return { link, distance: ahead > 4 ? Math.abs(across) * 20 + Math.abs(along) : Infinity };
  });
  const nearest = distances.reduce((best, it) => (it.distance < best.distance ? it : best));
  if (nearest.distance < Infinity && nearest.link instanceof HTMLElement) nearest.link.focus();
  event.preventDefault();
}

// ---- Start

if (viewer) keepUpToDate();
const times = document.getElementById("times");
const form = times?.closest("form");
if (times && form) offerFreeTimes(times, form);
document.querySelectorAll("[data-go]").forEach(goOnPick);
document.addEventListener("keydown", followArrow);
showThePresent();

// A notice is said once, and not again after a reload or Back.
const address = new URL(location.href);
if (address.searchParams.has("said")) {
  address.searchParams.delete("said");
  history.replaceState(null, "", address);
}
const automatic = document.querySelector("[data-press]");
if (automatic instanceof HTMLElement) automatic.click();
const feed = document.getElementById("address");
if (feed instanceof HTMLInputElement) feed.select();

// These two come last, since a browser may forbid storage.
guardButtons();
tellOtherTabs();
