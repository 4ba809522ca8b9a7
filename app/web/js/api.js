// The public API. Addresses are relative, so the dashboard also works under a proxy's prefix.

import { askForKey, authorization } from "./key.js";
import { path, queryString } from "./links.js";

const POLL_SECONDS = 1;
/** For a GET that may need a job: answer 202 soon, so that its progress can be shown. */
export const IMPATIENT = { wait: POLL_SECONDS };
const NEEDS_KEY = "This service needs an API key. Ask its administrator for one.";
const UNREACHABLE = {
  code: "unreachable",
  detail: "The service did not answer. Check that it is running, then try again.",
};

/** An RFC 9457 problem, with all its members. */
export class Problem extends Error {
  constructor(body) {
    super(body.detail);
    Object.assign(this, body);
  }
}

async function refusal(response) {
  const body = await response.json().catch(() => null);
  const detail = `The service answered with status ${response.status}. Try again.`;
  // The API's own words for a missing key are about headers.
  const reworded = body?.code === "key_required" && { detail: NEEDS_KEY };
  const problem = new Problem({ detail, ...body, ...reworded, status: response.status });
  if (problem.status === 401) askForKey(problem.detail);
  return problem;
}

/** Every request ends when `signal` aborts. `onJob` hears of a job each time it is polled. */
export class Api {
  constructor(signal, onJob = () => {}) {
    this.signal = signal;
    this.onJob = onJob;
  }

  /** A `body` goes as JSON, unless it is a file. */
  async send(method, place, query = {}, body = undefined) {
    const isJson = body && !(body instanceof Blob);
    const response = await fetch(`v1${place}${queryString(query)}`, {
      method,
      signal: this.signal,
      headers: { ...authorization(), ...(isJson && { "Content-Type": "application/json" }) },
      body: isJson ? JSON.stringify(body) : body,
    }).catch((error) => {
      throw this.signal.aborted ? error : new Problem(UNREACHABLE);
    });
    if (!response.ok) throw await refusal(response);
    return response;
  }

  /** The response to a request that can be repeated, after any job that it needs. */
  async answer(place, query, method = "GET", body = undefined) {
    for (;;) {
      const response = await this.send(method, place, query, body);
      if (response.status !== 202) return response;
      await this.result((await response.json()).id);
    }
  }

  async get(place, query) {
    return (await this.answer(place, query)).json();
  }

  /** A table with the rows of all its pages. */
  async table(place, query = {}) {
    const table = await this.get(place, query);
    while (table.next) {
      const page = await this.get(place, { ...query, cursor: table.next });
      Object.assign(table, { data: table.data.concat(page.data), next: page.next });
    }
    return table;
  }

  async rows(place, query) {
    return (await this.table(place, query)).data;
  }

  /** Start a job, and give its id. */
  async start(place, body) {
    return (await (await this.send("POST", place, {}, body)).json()).id;
  }

  /** Follow a job to its result, or throw its problem. */
  async result(id) {
    for (;;) {
      const job = await (await this.send("GET", path`/jobs/${id}`, { wait: POLL_SECONDS })).json();
      if (job.state === "succeeded") return job.result;
      if (job.error) throw new Problem({ ...job.error, job_id: id });
      if (job.state === "cancelled") {
        throw new Problem({
          code: "job_cancelled",
          detail: "The job was cancelled. Start it again.",
        });
      }
      this.onJob(job);
    }
  }

  /** A study has its job's id, and outlives the job's record. */
  async study(collection, id) {
    try {
      return await this.result(id);
    } catch (error) {
      if (error.code !== "job_not_found") throw error;
      return this.get(collection + path`/${id}`);
    }
  }

  /** The latest finished jobs of one kind, and of a ticker if one is given. Newest first. */
  async finished(kind, ticker, limit) {
    return (await this.get("/jobs", { kind, ticker, limit, state: "succeeded" })).data;
  }

  /** Send a file, and give the job's id. Unlike fetch, XMLHttpRequest tells how much has gone. */
  async upload(place, query, file, onSent) {
    const request = new XMLHttpRequest();
    const form = new FormData();
    form.append("file", file);
    request.open("POST", `v1${place}${queryString(query)}`);
    for (const header of Object.entries(authorization())) request.setRequestHeader(...header);
    request.upload.onprogress = (event) => onSent(event.loaded / event.total);
    this.signal.addEventListener("abort", () => request.abort());
    await new Promise((resolve) => {
      request.onloadend = resolve;
      request.send(form);
    });
    this.signal.throwIfAborted();
    if (!request.status) {
      const detail =
        "The file could not be sent. Check that the service is running, and choose the file again.";
      throw new Problem({ ...UNREACHABLE, detail });
    }
    const response = new Response(request.response, { status: request.status });
    if (!response.ok) throw await refusal(response);
    return (await response.json()).id;
  }
}
