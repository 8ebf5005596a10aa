// What an endpoint answers with. It mirrors `core/rendering/endpoint-format.ts`, and the features that replace that.

import type { Endpoint } from '../../core/manifest.ts';
import { BINARY_TYPE, JSON_TYPE } from '../../core/reply.ts';
import { resultShape, resultsShape, type Shape, TEXT_SHAPE } from './shape.ts';

export type Answer =
  | { kind: 'none' }
  /** Decided elsewhere, as by the server behind a proxy. */
  | { kind: 'unknown' }
  | { kind: 'binary'; mediaType: string }
  /** `text` is a scalar as PostgreSQL writes it. A `nullable` one follows the endpoint's `responseNull`. */
  | { kind: 'json' | 'text'; mediaType: string; shape: Shape; nullable: boolean };

const PLAIN_TYPE = 'text/plain';

export function answerOf(endpoint: Endpoint): Answer {
  const answer = answerOfFeatures(endpoint) ?? answerOfResults(endpoint);
  const declared = endpoint.headers?.findLast(([name]) => name === 'content-type')?.[1];
  if (!declared || !('mediaType' in answer)) return answer;

  // A placeholder is filled for each request.
  return { ...answer, mediaType: declared.includes('{') ? '*/*' : declared.replace(/\s*;.*/, '') };
}

function answerOfFeatures({ features }: Endpoint): Answer | undefined {
  const passesThrough = features.proxy?.outcome.length === 0 && !features.proxy.takenOver;
  if (passesThrough || features.proxyOut) return { kind: 'unknown' };
  return undefined;
}

function answerOfResults({ results, raw }: Endpoint): Answer {
  const [result] = results;
  const rawText: Answer = { kind: 'text', mediaType: PLAIN_TYPE, shape: TEXT_SHAPE, nullable: false };
  if (results.length > 1) return raw ? rawText : json(resultsShape(results), false);
  if (!result || result.kind === 'none' || result.kind === 'count') return { kind: 'none' };

  if (result.columns.length === 1 && result.columns[0]?.type.kind === 'bytea')
    return { kind: 'binary', mediaType: BINARY_TYPE };

  const shape = resultShape(result);
  if (result.kind === 'rows') return raw ? rawText : json(shape, result.single === true);
  if (shape.kind === 'json') return json(shape, true);
  if (shape.kind === 'array' || shape.kind === 'object') return raw ? rawText : json(shape, true);
  return { kind: 'text', mediaType: PLAIN_TYPE, shape, nullable: true };
}

function json(shape: Shape, nullable: boolean): Answer {
  return { kind: 'json', mediaType: JSON_TYPE, shape, nullable };
}
