// A file is checked by a dry run, and stored only with the settings that were checked.

import { anchor, button, heading, note } from "../../dom.js";
import { link, path, tickerLink } from "../../links.js";
import { message, success, warning } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";
import { uploadForm } from "./form.js";
import { remediesFor } from "./remedies.js";
import { reports, summary } from "./report.js";

export function uploadPage(page) {
  const form = uploadForm(page, {
    onCheck: () => send(true),
    // A refusal stays in view while its advice is followed.
    onChange: () => outcome.querySelector("[role=alert]") || outcome.reload(() => prompt(form)),
  });

  function send(dryRun) {
    const { ticker, ...settings } = form.settings();
    const file = form.file();
    page.remember({ job: null });
    outcome.reload(async (api, progress) => {
      // A change of settings would drop the report of a file that is being stored all the same.
      form.element.inert = !dryRun;
      try {
        const query = { ...settings, symbol: ticker && settings.symbol, dry_run: dryRun };
        const sending = (share) => progress("Sending the file…", share);
        const job = await api.upload(
          ticker ? path`/tickers/${ticker}/uploads` : "/uploads",
          query,
          file,
          sending,
        );
        progress(dryRun ? "Checking the file…" : "Measuring and forecasting…");
        if (dryRun) return preview(await api.result(job), settings.mode, () => send(false));
        page.remember({ job });
        return stored(await api.result(job));
      } catch (error) {
        if (error.code !== "no_symbol_column") throw error;
        form.focus("ticker");
        return message(
          "The file names no symbol. Enter its ticker above, then check the file again.",
        );
      } finally {
        form.element.inert = false;
      }
    });
  }

  const resume = async (api) =>
    page.state.job ? stored(await api.result(page.state.job)) : prompt(form);
  const outcome = area(page, resume, {
    remedies: (problem) => remediesFor(problem, form),
    cancellable: true,
  });
  return [
    heading("Upload", note("Ticks, bars or daily measures, as the vendor saved them")),
    card("File", form.element),
    outcome,
  ];
}

function prompt(form) {
  return (
    form.file() && message("The settings have changed. Check the file again before you store it.")
  );
}

function preview(result, mode, store) {
  const replacing = mode === "replace";
  const text =
    `Nothing is stored yet. The file gives ${summary(result)}. ` +
    "If what was detected is wrong, correct it above.";
  const danger = " Storing it replaces all the data that its tickers have.";
  const confirm = button(
    replacing ? "Replace with this file" : "Store this file",
    store,
    "primary",
  );
  return [
    replacing ? warning(text + danger, confirm) : message(text, confirm),
    reports("What was detected", result, false),
  ];
}

function stored(result) {
  const next = result.ticker
    ? anchor(tickerLink(result.ticker), `Open ${result.ticker}`, "button primary")
    : anchor("#/", "Open the overview", "button primary");
  return [
    success(
      `Stored ${summary(result)}.`,
      next,
      anchor(link("/upload"), "Upload another file", "button"),
    ),
    reports("What was stored", result, true),
  ];
}
