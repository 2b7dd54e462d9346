// Filters the page, and keeps the filters in the address: `#q=text&verdict=fail,xpass`.
// Any other fragment is the id of an item. The page reads without this script, unfiltered.
"use strict";

// If a filter leaves no more items than this, they open.
const FEW_ITEMS = 5;

const form = document.getElementById("filters");

// Read on first use, since most visitors never filter.
let items;

function textOf(element) {
  return element ? element.textContent.toLowerCase() : "";
}

// The words of a list of fields would run together in its `textContent`.
function textOfFields(parent) {
  return Array.from(parent.getElementsByTagName("dd"), textOf).join("\n");
}

function readTest(element) {
  return { element, text: textOf(element), verdict: element.firstElementChild?.className };
}

function readPart(element) {
  const tests = Array.from(element.getElementsByTagName("li"), readTest);
  return { element, text: textOfFields(element), tests };
}

function readItem(element) {
  const [summary, ...children] = element.children;
  const parts = children.map(readPart);
  const facts = parts.filter((part) => part.tests.length === 0);
  return {
    element,
    verdict: element.dataset.verdict,
    wasOpen: element.open,
    text: [textOf(summary), ...facts.map((part) => part.text)].join("\n"),
    lists: parts.filter((part) => part.tests.length > 0),
  };
}

function readItems() {
  items ??= Array.from(document.getElementsByTagName("details"), readItem);
}

function filterInForm() {
  const data = new FormData(form);
  const words = data.get("q").toLowerCase().split(/\s+/).filter(Boolean);
  const verdicts = data.getAll("verdict");
  return { words, verdicts, isOn: words.length + verdicts.length > 0 };
}

function hasVerdict(filter, verdict) {
  return filter.verdicts.length === 0 || filter.verdicts.includes(verdict);
}

// What remains of the filter for whatever stands under this text.
function without(text, filter) {
  return { ...filter, words: filter.words.filter((word) => !text.includes(word)) };
}

function show(element, isShown) {
  if (element.hidden === isShown) {
    element.hidden = !isShown;
  }
  return isShown;
}

function filterTest(test, filter) {
  const hasWords = filter.words.every((word) => test.text.includes(word));
  return show(test.element, hasWords && hasVerdict(filter, test.verdict));
}

function filterList(list, filter) {
  const rest = without(list.text, filter);
  const shown = list.tests.filter((test) => filterTest(test, rest));
  return show(list.element, shown.length > 0);
}

function filterItem(item, filter) {
  const rest = without(item.text, filter);
  const shown = item.lists.filter((list) => filterList(list, rest));
  const matchesItself = rest.words.length === 0 && hasVerdict(filter, item.verdict);
  return show(item.element, matchesItself || shown.length > 0);
}

function applyFilter() {
  const filter = filterInForm();
  readItems();
  const shown = items.filter((item) => filterItem(item, filter));
  const opensAll = filter.isOn && shown.length <= FEW_ITEMS;
  for (const item of shown) {
    item.element.open = opensAll || item.wasOpen;
  }
  for (const holder of document.querySelectorAll("section, .batch")) {
    show(holder, holder.querySelector("details:not([hidden])") !== null);
  }
  for (const batch of document.querySelectorAll("ul + ul")) {
    show(batch, batch.querySelector("li:not([hidden])") !== null);
  }
  form.querySelector("output").value = filter.isOn ? describe(shown.length) : "";
}

function describe(count) {
  return count > 0
    ? `Showing ${count} of ${items.length}`
    : "Nothing matches. Passing tests are counted, not listed.";
}

function writeAddress() {
  const parameters = new URLSearchParams();
  const { verdicts } = filterInForm();
  if (form.elements.q.value) {
    parameters.set("q", form.elements.q.value);
  }
  if (verdicts.length > 0) {
    parameters.set("verdict", verdicts.join(","));
  }
  const address = new URL(location);
  address.hash = parameters.toString().replaceAll("%2C", ",");
  history.replaceState(null, "", address);
}

function readAddress() {
  const fragment = location.hash.slice(1);
  const parameters = new URLSearchParams(fragment);
  const verdicts = parameters.get("verdict")?.split(",") ?? [];
  form.elements.q.value = parameters.get("q") ?? "";
  for (const box of form.querySelectorAll("[name=verdict]")) {
    box.checked = verdicts.includes(box.value);
  }
  if (items || filterInForm().isOn) {
    applyFilter();
  }
  reveal(document.getElementById(fragment));
}

function reveal(item) {
  if (item instanceof HTMLDetailsElement) {
    item.open = true;
    item.scrollIntoView();
  }
}

function focusSearch(event) {
  if (event.key === "/" && event.target !== form.elements.q) {
    event.preventDefault();
    form.elements.q.focus();
  }
}

if (form) {
  form.hidden = false;
  form.addEventListener("focusin", readItems);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => {
    applyFilter();
    writeAddress();
  });
  addEventListener("keydown", focusSearch);
  addEventListener("hashchange", readAddress);
  readAddress();
}
