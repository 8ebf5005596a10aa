// Reads the objects of an answer. Members stay JSON text, so no number is rounded on its way to a service.

import { headerValue, type Reply } from '../../reply.ts';
import { parseInterval } from '../../values/interval.ts';
import { elementsOf, membersOf, stringOf } from '../../values/json-scanner.ts';
import { objectText } from '../../values/object-text.ts';

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const FRAMING_HEADERS = /^(content-length|transfer-encoding|connection|keep-alive|upgrade)$/;

/** The client gets a bare 500, and the log this message. */
export class MalformedAnswer extends Error {
  override readonly name = 'MalformedAnswer';

  constructor(key: string, complaint: string) {
    super(`Malformed answer: ${key || 'it'} ${complaint}.`);
  }
}

/** One object of an answer. A member that is null counts as absent. */
export class Fields {
  readonly members: Map<string, string>;
  readonly #path: string;

  /** `path` says where it stands, such as `proxy_tasks[2].options`. */
  constructor(json: string, path: string) {
    if (!json.startsWith('{')) throw new MalformedAnswer(path, 'must be a JSON object');
    this.members = membersOf(json);
    this.#path = path;
  }

  fail(key: string, complaint: string): never {
    throw new MalformedAnswer(this.#pathOf(key), complaint);
  }

  /** A misspelt key would otherwise drop work without a word. */
  only(...keys: string[]): this {
    for (const key of this.members.keys()) {
      if (!keys.includes(key)) this.fail(key, `is not one of the keys ${keys.join(', ')}`);
    }
    return this;
  }

  json(key: string): string | undefined {
    const json = this.members.get(key);
    return json === 'null' ? undefined : json;
  }

  object(key: string): Fields {
    return new Fields(this.json(key) ?? '{}', this.#pathOf(key));
  }

  /** Each element as JSON text. */
  list(key: string): string[] {
    const json = this.json(key) ?? '[]';
    return json.startsWith('[') ? elementsOf(json) : this.fail(key, 'must be an array');
  }

  objects(key: string): Fields[] {
    return this.list(key).map((json, index) => new Fields(json, `${this.#pathOf(key)}[${index}]`));
  }

  /** A string, a number or a boolean. The empty string counts as absent. */
  text(key: string): string | undefined {
    const json = this.json(key);
    return (json && this.#scalar(json, key)) || undefined;
  }

  requiredText(key: string): string {
    return this.text(key) ?? this.fail(key, 'is missing');
  }

  texts(key: string): string[] {
    return this.list(key).map((json, index) => this.#scalar(json, `${key}[${index}]`));
  }

  /** A string as it is, and anything else as JSON. */
  content(key: string): string | undefined {
    const json = this.json(key);
    return json?.startsWith('"') ? stringOf(json) : json;
  }

  flag(key: string): boolean {
    const text = this.text(key) ?? 'false';
    if (!/^(true|false|1|0)$/.test(text)) this.fail(key, 'must be true, false, 1 or 0');
    return text === 'true' || text === '1';
  }

  status(key: string): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    return /^[2-5]\d\d$/.test(text) ? Number(text) : this.fail(key, 'must be an HTTP status from 200 to 599');
  }

  /** In milliseconds. */
  duration(key: string, longestMs: number): number {
    const ms = parseInterval(this.text(key) ?? '0');
    if (ms === undefined) this.fail(key, 'must be an interval such as "10ms" or "5s"');
    if (ms > longestMs) this.fail(key, `must not be more than ${longestMs / 1000}s`);
    return ms;
  }

  /** A header's value may be a list, to send it more than once. */
  headers(key: string): Reply['headers'] {
    const headers = this.object(key);

    return [...headers.members].flatMap(([written, json]) => {
      const name = written.toLowerCase();
      if (!HEADER_NAME.test(name)) headers.fail(written, 'is not a header name');
      if (FRAMING_HEADERS.test(name)) return [];

      const values = json.startsWith('[') ? headers.texts(written) : [headers.text(written) ?? []].flat();
      return values.map((value): [string, string] => [name, headerValue(value).trim()]);
    });
  }

  /** Adds a member to the object under `within`, or without that to this one. */
  insert(key: string, json: string, within?: string): void {
    if (within === undefined) this.members.set(key, json);
    else this.members.set(within, objectText([...this.object(within).members.set(key, json)]));
  }

  #scalar(json: string, key: string): string {
    if (/^(\[|\{|null$)/.test(json)) this.fail(key, 'must be a string');
    return json.startsWith('"') ? stringOf(json) : json;
  }

  #pathOf(key: string): string {
    return this.#path ? `${this.#path}.${key}` : key;
  }
}
