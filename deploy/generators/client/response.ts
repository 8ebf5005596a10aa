// The type that a function resolves with, and the statements that read it from `response`.

import type { Answer } from '../answer.ts';
import type { Operation } from '../operation.ts';
import type { Member, Shape } from '../shape.ts';
import type { Runtime } from './runtime.ts';
import type { Types } from './types.ts';

export interface Reading {
  type: string;
  statement: string;
}

interface Scope {
  runtime: Runtime;
  types: Types;
  /** What a row's interface is to be called. */
  name: string;
  /** The module is TypeScript. */
  typed: boolean;
}

const UPLOADED: Member[] = Object.entries({
  type: 'text',
  fileName: 'text',
  contentType: 'text',
  size: 'int8',
  success: 'boolean',
  status: 'text',
} as const).map(([name, kind]) => ({ name, shape: { kind }, nullable: false }));

export function readingOf(operation: Operation, withStatus: boolean, scope: Scope): Reading {
  const { answer } = operation;
  const { runtime } = scope;
  if (answer.kind === 'unknown') return { type: 'Response', statement: 'return response;' };

  if (answer.kind === 'none') {
    if (!withStatus) return { type: 'void', statement: `await ${runtime.use('_check')}(response);` };
    return {
      type: '{ status: number; error: ApiError | undefined }',
      statement: `return ${runtime.use('_status')}(response);`,
    };
  }

  const { type, reader } = readerOf(operation, answer, scope);
  return withStatus
    ? { type: `ApiResult<${type}>`, statement: `return ${runtime.use('_result')}(response, ${reader});` }
    : { type, statement: `return ${runtime.use('_check')}(response).then(${reader});` };
}

function readerOf(
  { uploads, endpoint }: Operation,
  answer: Extract<Answer, { mediaType: string }>,
  { runtime, types, name, typed }: Scope,
): { type: string; reader: string } {
  const parsed = (type: string, parse: string) => ({ type, reader: `${runtime.use('_parse')}(${parse})` });
  if (answer.kind === 'binary') return { type: 'Blob', reader: '(answer) => answer.blob()' };

  const { shape } = answer;
  // By convention, an upload's routine answers with the metadata that it was given.
  if (uploads && shape.kind === 'json')
    return parsed(
      `${types.declare(name, UPLOADED, false, 'Record<string, string | number | boolean>')}[]`,
      'JSON.parse',
    );
  if (answer.kind === 'json')
    return parsed(types.of(endpoint.results.length > 1 ? withoutNulls(shape) : shape, name), 'JSON.parse');

  if (shape.kind === 'date' || shape.kind.startsWith('timestamp'))
    return parsed('Date', runtime.use('_date'));

  const type = types.of(shape);
  if (type === 'number') return parsed(type, 'Number');
  if (type === 'boolean') return parsed(type, '(text) => text === "t"');
  if (type !== 'string') return parsed(type, typed ? `(text) => text as ${type}` : 'String');
  return { type, reader: '(answer) => answer.text()' };
}

// NpgsqlRest types the results of a file's statements without null, and front ends rely on that.
function withoutNulls(shape: Shape): Shape {
  if (shape.kind !== 'object') return shape;
  return { ...shape, members: shape.members.map((member) => ({ ...member, nullable: false })) };
}
