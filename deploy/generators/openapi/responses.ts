import type { Endpoint } from '../../../core/manifest.ts';
import { ANY_TYPE, type Answer } from '../answer.ts';
import type { Operation } from '../operation.ts';
import { binarySchema, contentOf } from './request.ts';
import { type Json, type SpecVersion, schemaOf } from './schema.ts';

const PROBLEM = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };

const NOTHING = { description: 'Success, with nothing to return.' };
const INVALID = {
  description: 'A parameter fails its validation rule, or the request was refused.',
  content: { ...PROBLEM, 'text/plain': { schema: { type: 'string' } } },
};

export const ERROR_COMPONENTS = {
  schemas: {
    Problem: {
      type: 'object',
      properties: {
        type: { type: 'string' },
        title: { type: 'string' },
        status: { type: 'integer' },
        detail: { type: 'string' },
      },
      required: ['title', 'status'],
    },
  },
  responses: {
    Unauthorized: { description: 'The caller is not signed in.', content: PROBLEM },
    Forbidden: { description: 'The caller may not do this.', content: PROBLEM },
    ParameterMismatch: { description: 'A parameter is missing, unknown, or not of its type.' },
    TooManyRequests: { description: 'A rate limit has been reached. Retry-After says for how long.' },
    Failure: { description: 'The request was refused, or it failed.', content: PROBLEM },
  },
};

export function responsesOf(overloads: Operation[], version: SpecVersion): Json {
  const responses: Json = {};
  const bodies = overloads.flatMap(({ answer, alternatives, endpoint }) =>
    [answer, ...alternatives].flatMap((one) => bodyOf(one, endpoint, version) ?? []),
  );

  for (const { answer, endpoint, inputs } of overloads) {
    const { responseNull, command, authorize, features } = endpoint;
    if (answer.kind === 'none') {
      responses[answer.status] ??= NOTHING;
    } else {
      const mayBeEmpty = 'nullable' in answer && answer.nullable && !responseNull;
      const description = mayBeEmpty ? 'Success. An empty body stands for null.' : 'Success.';
      responses[200] = { description, content: contentOf(bodies) };
    }

    if (responseNull === 'no-content' || (command.kind === 'routine' && command.strict))
      responses[204] = NOTHING;
    if (authorize || features.basicAuth || features.login) responses[401] = shared('Unauthorized');
    if (Object.values(authorize ?? {}).flat().length > 0) responses[403] = shared('Forbidden');
    if (inputs.length > 0) responses[404] = shared('ParameterMismatch');
    if (features.rateLimit) responses[429] = shared('TooManyRequests');
    for (const { status } of features.validation ?? []) responses[status] = INVALID;
  }
  return { ...responses, default: shared('Failure') };
}

function shared(name: keyof typeof ERROR_COMPONENTS.responses): Json {
  return { $ref: `#/components/responses/${name}` };
}

function bodyOf(
  answer: Answer,
  endpoint: Endpoint,
  version: SpecVersion,
): { mediaType: string; schema: Json } | undefined {
  if (answer.kind === 'none') return undefined;
  if (answer.kind === 'unknown') return { mediaType: ANY_TYPE, schema: {} };

  const { mediaType } = answer;
  if (answer.kind === 'binary') return { mediaType, schema: binarySchema(version) };

  if (answer.kind === 'text') {
    // Text that is sent as JSON can be any JSON.
    if (mediaType === ANY_TYPE || /\bjson$/.test(mediaType)) return { mediaType, schema: {} };
    if (answer.shape.kind === 'boolean') return { mediaType, schema: { type: 'string', enum: ['t', 'f'] } };
    if (answer.shape.kind.startsWith('timestamp')) return { mediaType, schema: { type: 'string' } };
  }

  const bare = endpoint.results.some((result) => result.kind === 'rows' && result.bare);
  const nullable = answer.nullable && (endpoint.responseNull === 'literal' || bare);
  return { mediaType, schema: schemaOf(answer.shape, nullable, { version, direction: 'response' }) };
}
