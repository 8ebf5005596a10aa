import type { Operation } from '../operation.ts';
import { binarySchema, contentOf } from './request.ts';
import { type Json, type SpecVersion, schemaOf } from './schema.ts';

const problem = (description: string) => ({
  description,
  content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
});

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
    Unauthorized: problem('The caller is not signed in.'),
    Forbidden: problem('The caller may not do this.'),
    ParameterMismatch: { description: 'A parameter is missing, unknown, or not of its type.' },
    Failure: problem('The request was refused, or it failed.'),
  },
};

export function responsesOf(overloads: Operation[], version: SpecVersion): Json {
  const some = (holds: (operation: Operation) => unknown) => overloads.some(holds);
  const shared = (name: keyof typeof ERROR_COMPONENTS.responses) => ({
    $ref: `#/components/responses/${name}`,
  });
  const bodies = overloads.flatMap((operation) => bodyOf(operation, version) ?? []);

  const mayBeEmpty = some(
    ({ answer, endpoint }) => 'nullable' in answer && answer.nullable && !endpoint.responseNull,
  );
  const mayHaveNoContent = some(
    ({ answer, endpoint: { responseNull, command } }) =>
      answer.kind === 'none' ||
      responseNull === 'no-content' ||
      (command.kind === 'routine' && command.strict),
  );
  const success = {
    description: mayBeEmpty ? 'Success. An empty body stands for null.' : 'Success.',
    content: contentOf(bodies),
  };

  return {
    ...(bodies.length > 0 && { 200: success }),
    ...(mayHaveNoContent && { 204: { description: 'Success, with nothing to return.' } }),
    ...(some(({ endpoint }) => endpoint.authorize) && { 401: shared('Unauthorized') }),
    ...(some(({ endpoint }) => Object.values(endpoint.authorize ?? {}).flat().length) && {
      403: shared('Forbidden'),
    }),
    ...(some(({ inputs }) => inputs.length) && { 404: shared('ParameterMismatch') }),
    default: shared('Failure'),
  };
}

function bodyOf(
  { answer, endpoint }: Operation,
  version: SpecVersion,
): { mediaType: string; schema: Json } | undefined {
  switch (answer.kind) {
    case 'none':
      return undefined;
    case 'unknown':
      return { mediaType: '*/*', schema: {} };
    case 'binary':
      return { mediaType: answer.mediaType, schema: binarySchema(version) };
    default: {
      const { mediaType, shape, kind } = answer;
      if (kind === 'text' && shape.kind === 'boolean')
        return { mediaType, schema: { type: 'string', enum: ['t', 'f'] } };
      // Text that the comment declares to be JSON can be any JSON.
      if (kind === 'text' && /\bjson$/.test(mediaType)) return { mediaType, schema: {} };
      if (kind === 'text' && shape.kind.startsWith('timestamp'))
        return { mediaType, schema: { type: 'string' } };

      const bare = endpoint.results.some((result) => result.kind === 'rows' && result.bare);
      const nullable = answer.nullable && (endpoint.responseNull === 'literal' || bare);
      return { mediaType, schema: schemaOf(shape, nullable, { version, direction: 'response' }) };
    }
  }
}
