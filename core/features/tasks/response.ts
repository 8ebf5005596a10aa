// What becomes of a service's response: JSON for later tasks, or the client's answer.

import { encodeBase64 } from 'hono/utils/encode';
import { problemReply } from '../../problem.ts';
import { type Bytes, discardBody, getHeader, noContent, type Reply, reply } from '../../reply.ts';
import { isJson } from '../../values/json-scanner.ts';
import type { Answer } from './answer.ts';
import { objectText } from './fields.ts';

const UTF8 = new TextDecoder('utf-8', { fatal: true });

/** In the form of an answer's `http_response`. */
export function savedResponse(response: Reply, bytes: Bytes): string {
  const headers = Object.fromEntries(new Headers(response.headers));
  return objectText([
    ['http_code', String(response.status)],
    ['header', JSON.stringify(headers)],
    savedBody(bytes, getHeader(response, 'content-type') ?? ''),
  ]);
}

/** In the form of an answer's `error`. */
export function savedFailure(code: number, message: string | undefined): string {
  return JSON.stringify({ error: { code, message } });
}

function savedBody(bytes: Bytes, contentType: string): [key: string, json: string] {
  if (bytes.length === 0) return ['body', 'null'];

  const text = textOf(bytes);
  if (text === undefined) return ['body_base64', JSON.stringify(encodeBase64(bytes.slice().buffer))];
  return ['body', /[/+]json\b/i.test(contentType) && isJson(text) ? text : JSON.stringify(text)];
}

// PostgreSQL has no place for a zero byte in text.
function textOf(bytes: Bytes): string | undefined {
  try {
    return bytes.includes(0) ? undefined : UTF8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** What the tasks of one answer leave for the client. */
export interface Outcome {
  failure?: Reply;
  /** Of a task with `toClient`. */
  direct?: Reply | undefined;
  /** Of the last `self` task that has one. */
  last?: Reply | undefined;
}

export function clientReply(answer: Answer, { failure, direct, last }: Outcome, typeUrls: boolean): Reply {
  const { error, body, headers } = answer;
  const own = body && reply(200, body.usualType, body.text);
  const refusal = error && problemReply({ status: error.status, detail: error.message }, typeUrls);

  const chosen = refusal ?? failure ?? direct ?? own ?? last ?? noContent();
  for (const other of [direct, last]) {
    if (other && other !== chosen) discardBody(other);
  }

  if (chosen === failure || chosen === direct) return chosen;
  if (refusal)
    return withHeaders(
      refusal,
      headers.filter(([name]) => name !== 'content-type'),
    );
  return withHeaders({ ...chosen, status: answer.status ?? chosen.status }, headers);
}

/** The headers take the place of any with the same names. */
export function withHeaders(target: Reply, headers: Reply['headers']): Reply {
  const kept = target.headers.filter(([name]) => !headers.some(([other]) => other === name));
  return { ...target, headers: [...kept, ...headers] };
}
