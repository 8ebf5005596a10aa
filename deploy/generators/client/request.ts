// The expressions that turn a function's `request` into a URL and a `RequestInit`.

import { type Input, inputsAt, type Operation } from '../operation.ts';
import type { Runtime } from './runtime.ts';
import { literal, propertyOf } from './source-text.ts';

export function urlExpression(operation: Operation, runtime: Runtime): string {
  const terms = [runtime.use('baseUrl')];
  for (const [index, part] of operation.path.entries()) {
    if (typeof part === 'string') {
      const next = operation.path[index + 1];
      // An optional placeholder brings its own slash.
      const text = typeof next === 'object' && next.optional ? part.replace(/\/$/, '') : part;
      if (text) terms.push(literal(encodeURI(text)));
    } else if (part.optional) {
      terms.push(`${runtime.use('_tail')}(${valueFor(operation, part.input)}, ${part.rest})`);
    } else {
      terms.push(`${runtime.use('_segment')}(${valueFor(operation, part.input)})`);
    }
  }

  const query = inputsAt(operation, 'query');
  if (query.length > 0) {
    const json = query.filter(({ shape }) => shape.kind === 'json');
    const nullText = operation.endpoint.queryNull === 'literal' ? 'null' : '';
    const picked = pick(query, runtime);
    const values =
      json.length > 0 || nullText
        ? `${runtime.use('_spell')}(${picked}, ${keys(json)}, "${nullText}")`
        : picked;
    terms.push(`${runtime.use('parseQuery')}(${values})`);
  }
  return terms.join(' + ');
}

export function bodyOf(
  operation: Operation,
  runtime: Runtime,
): { expression: string; json: boolean } | undefined {
  const { method } = operation.endpoint;
  if (operation.uploads || method === 'GET' || method === 'HEAD') return undefined;

  const [whole] = inputsAt(operation, 'body');
  if (whole) {
    const value = valueFor(operation, whole);
    const { kind } = whole.shape;
    const expression = kind === 'bytea' ? `${value} ?? null` : `${runtime.use('_text')}(${value})`;
    return { expression, json: kind === 'json' };
  }

  const members = inputsAt(operation, 'json');
  return members.length > 0
    ? { expression: `JSON.stringify(${pick(members, runtime)})`, json: true }
    : undefined;
}

export function mayOmitRequest({ inputs }: Operation): boolean {
  return inputs.every(({ optional }) => optional);
}

function valueFor(operation: Operation, { name }: Input): string {
  return propertyOf('request', name, mayOmitRequest(operation));
}

// The server refuses a key that it does not know, and a row that was read often has more keys than a write takes.
function pick(inputs: Input[], runtime: Runtime): string {
  return `${runtime.use('_pick')}(request, ${keys(inputs)})`;
}

function keys(inputs: Input[]): string {
  return `[${inputs.map(({ name }) => literal(name)).join(', ')}]`;
}
