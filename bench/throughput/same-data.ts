import { deepStrictEqual } from 'node:assert';
import type { Server } from '../workspace.ts';
import { headersOf } from './load.ts';
import type { Scenario } from './scenarios.ts';

/** Throws unless all servers give the same data. They may write a number as a string, and a time in another form. */
export async function checkSameData(
  servers: Map<string, Server>,
  scenario: Scenario,
  token: string,
): Promise<void> {
  let first: unknown;

  for (const [name, { url }] of servers) {
    const response = await fetch(url + scenario.path, {
      method: scenario.body ? 'POST' : 'GET',
      headers: headersOf({ scenario, token }),
      body: scenario.body,
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${name} answers ${response.status} in "${scenario.name}": ${text}`);

    const data = [response.status, text.startsWith('[') ? JSON.parse(text, normalize) : text];
    first ??= data;
    deepStrictEqual(data, first, `${name} gives other data in "${scenario.name}".`);
  }
}

function normalize(_: string, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (/^-?[\d.]+$/.test(value)) return Number(value);

  const [, date, time = 'T00:00:00'] = /^(\d{4}-\d\d-\d\d)(T[\d:]{8})?(\.000Z|\+00)?$/.exec(value) ?? [];
  return date ? date + time : value;
}
