// Keeping a job and its trace up to date.

import { events, json, jsonWithin, patiently } from "../lib/api.js";
import { pause } from "../lib/dom.js";
import { hasEnded } from "../lib/outcome.js";

const SMALL_PROBLEM_BYTES = 8e6;

export class Run {
  job = null;
  iterates = []; // without their vectors
  path = []; // x of each iterate, if the problem has two variables
  #attempt = 1;

  /** `onChange` is called with every piece of news, and `onTrouble` as `patiently` does. */
  constructor(id, signal, onChange, onTrouble) {
    Object.assign(this, { address: `v1/jobs/${id}`, signal, onChange, onTrouble });
  }

  read(part = "") {
    const { address, signal } = this;
    return patiently(() => json(address + part, { signal }), signal, this.onTrouble);
  }

  /** The standard form, or undefined if it is too large to be of use here. */
  async smallProblem() {
    const { address, signal } = this;
    const fetchIt = () => jsonWithin(SMALL_PROBLEM_BYTES, `${address}/problem`, { signal });
    return (await patiently(fetchIt, signal, this.onTrouble)).value;
  }

  get #last() {
    return this.iterates.at(-1)?.iteration ?? -1;
  }

  #add({ x, s, z, ...figures }) {
    if (figures.iteration <= this.#last) return;
    this.iterates.push(figures);
    // An iterate that no step led to is a new start.
    const stop = { x, iteration: figures.iteration, fresh: figures.step === 0 };
    if (x?.length === 2 && x.every(Number.isFinite)) this.path.push(stop);
    this.onChange();
  }

  /** A new attempt starts the trace afresh. True if this is one. */
  #restarts(attempt) {
    if (attempt <= this.#attempt) return false;
    [this.#attempt, this.iterates, this.path] = [attempt, [], []];
    return true;
  }

  #take(job) {
    if (this.job && hasEnded(this.job)) return false;
    this.job = job;
    this.onChange();
    return this.#restarts(job.attempts);
  }

  async load() {
    this.#take(await this.read());
  }

  /** Follows the job to its end by asking again and again. A browser allows few open streams. */
  async poll() {
    for (;;) {
      const ended = hasEnded(this.job);
      const trace = await this.read(`/trace?after=${this.#last}`);
      if (this.#restarts(trace.attempt)) continue;
      for (const iterate of trace.iterates) this.#add(iterate);
      if (ended) return;
      if (!hasEnded(trace)) await pause(400, this.signal);
      await this.load();
    }
  }

  /** Follows the job to its end by its events. */
  async stream() {
    while (!hasEnded(this.job)) {
      const over = new AbortController();
      const signal = AbortSignal.any([this.signal, over.signal]);
      const listening = patiently(() => this.#listen(signal), signal, this.onTrouble);
      await Promise.race([listening, this.#watchState(signal)]).finally(() => over.abort());
      if (!hasEnded(this.job)) await pause(500, this.signal);
    }
    await this.poll();
  }

  async #listen(signal) {
    for await (const [type, data] of events(`${this.address}/events?after=${this.#last}`, signal)) {
      if (signal.aborted) return;
      if (type === "end") this.#take(data);
      if (type !== "iterate") continue;
      if (this.job.state === "queued") this.job = { ...this.job, state: "running" };
      this.#add(data);
    }
  }

  /** Events tell nothing of the start of an attempt. Returns when there is a new one, or an end. */
  async #watchState(signal) {
    do await pause(1000, signal);
    while (!this.#take(await this.read()) && !hasEnded(this.job));
  }
}
