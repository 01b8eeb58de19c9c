// The METTLE client of the specification.

import { type Call, type Connection, request, route } from "./gateway.ts";
import type {
  Answers,
  Difficulty,
  MettleResult,
  MettleSession,
  RoundFeedback,
  SuiteResult,
} from "./types.ts";

export class MettleClient {
  readonly #connection: Connection;

  /** `key` is an API key, or a session's token for a credential that is bound to its wallet. */
  constructor(url?: string | Connection, key?: string) {
    this.#connection = typeof url === "object" ? url : { gateway: url, apiKey: key };
  }

  #call<T>(path: string, call?: Call): Promise<T> {
    return request(this.#connection, `/api/mettle/sessions${path}`, call);
  }

  /** Starts the clock. The social suite's `briefing` comes only here. */
  createSession(
    options: { suites?: string[]; difficulty?: Difficulty; entity_id?: string } = {},
  ): Promise<MettleSession> {
    return this.#call("", { body: options });
  }

  /** The open challenges, among them those about the briefing. */
  getSession(id: string): Promise<MettleSession> {
    return this.#call(route`/${id}`);
  }

  async cancelSession(id: string): Promise<void> {
    await this.#call(route`/${id}`, { method: "DELETE" });
  }

  verifySuite(id: string, suite: string, answers: Answers): Promise<SuiteResult> {
    return this.#call(route`/${id}/verify`, { body: { suite, answers } });
  }

  submitRound(id: string, round: number, answers: Answers): Promise<RoundFeedback> {
    return this.#call(route`/${id}/rounds/${round}/answer`, { body: { answers } });
  }

  getResult(id: string, includeVcp = false): Promise<MettleResult> {
    return this.#call(route`/${id}/result`, { query: { include_vcp: includeVcp } });
  }
}
