// A file may be dropped on any page. It goes to that page's file input, or else to the Upload page's;
// on a portfolio's page, to that of its positions.

import { currentAddress, link, portfolioLink } from "./links.js";

let carried = null;

const hasFiles = (event) => event.dataTransfer?.types.includes("Files");

/** Give the page's file input what was dropped. False if it has none. */
function hand(files) {
  const picker = document.querySelector("main input[type=file]");
  if (!picker) return false;
  if (files.length > 1) {
    picker.setCustomValidity("Drop one file at a time, or a zip of several.");
    picker.reportValidity();
    picker.setCustomValidity("");
    return true;
  }
  const chosen = new DataTransfer();
  chosen.items.add(files[0]);
  picker.files = chosen.files;
  picker.dispatchEvent(new Event("change"));
  return true;
}

/** For a page, or a part of one, that has just been shown. */
export function deliverDroppedFile() {
  if (carried && hand(carried)) carried = null;
}

export function acceptDroppedFiles() {
  addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    if (event.defaultPrevented || !hasFiles(event)) return;
    event.preventDefault();
    const files = [...event.dataTransfer.files];
    if (!files.length || hand(files)) return;
    carried = files;
    const { section, name } = currentAddress();
    location.hash =
      section === "portfolios" && name
        ? portfolioLink(name, { view: "positions" })
        : link("/upload", { ticker: section === "tickers" ? name : null });
  });
}
