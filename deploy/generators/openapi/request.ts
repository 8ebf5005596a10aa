// The parameters and the body of the overloads that share a route.

import { inputsAt, type Operation, type Placeholder } from '../operation.ts';
import { anyOf, type Dialect, type Json, type SpecVersion, schemaOf } from './schema.ts';

export function placeholdersIn({ path }: Operation): Placeholder[] {
  return path.filter((part) => typeof part !== 'string');
}

/** `pathNames` are those of the document's path, which another method may have named. */
export function parametersOf(overloads: Operation[], pathNames: string[], version: SpecVersion): Json[] {
  const dialect: Dialect = { version, direction: 'request' };

  const inPath = pathNames.map((name, index) => {
    const placeholders = overloads.flatMap((operation) => placeholdersIn(operation)[index] ?? []);
    const schema = anyOf(placeholders.map(({ input }) => schemaOf(input.shape, false, dialect)));
    const optional = placeholders.some((placeholder) => placeholder.optional);
    return {
      name,
      in: 'path',
      required: true,
      schema,
      ...(optional && { description: 'The path may end before this.' }),
    };
  });

  const query = overloads.flatMap((operation) => inputsAt(operation, 'query'));
  const inQuery = Array.from(new Set(query.map(({ name }) => name)), (name) => {
    const inputs = query.filter((input) => input.name === name);
    const required = inputs.filter(({ optional }) => !optional).length === overloads.length;
    const schema = anyOf(inputs.map(({ shape }) => schemaOf(shape, false, dialect)));
    const json = inputs.every(({ shape }) => shape.kind === 'json');
    return {
      name,
      in: 'query',
      required,
      ...(json ? { content: { 'application/json': { schema } } } : { schema }),
    };
  });

  return [...inPath, ...inQuery];
}

export function requestBodyOf(overloads: Operation[], version: SpecVersion): Json | undefined {
  const bodies = overloads.map((operation) => bodyOf(operation, { version, direction: 'request' }));
  const present = bodies.filter((body) => body !== undefined);
  if (present.length === 0) return undefined;

  return { required: bodies.every((body) => body?.required), content: contentOf(present) };
}

export function contentOf(bodies: { mediaType: string; schema: Json }[]): Json {
  const schemaFor = (wanted: string) =>
    anyOf(bodies.filter(({ mediaType }) => mediaType === wanted).map(({ schema }) => schema));
  return Object.fromEntries(bodies.map(({ mediaType }) => [mediaType, { schema: schemaFor(mediaType) }]));
}

export function binarySchema(version: SpecVersion): Json {
  return {
    type: 'string',
    format: 'binary',
    ...(version !== '3.0' && { contentMediaType: 'application/octet-stream' }),
  };
}

function bodyOf(
  operation: Operation,
  dialect: Dialect,
): { mediaType: string; schema: Json; required: boolean } | undefined {
  if (operation.uploads) {
    const file = { type: 'array', items: binarySchema(dialect.version) };
    const schema = { type: 'object', properties: { file }, required: ['file'] };
    return { mediaType: 'multipart/form-data', schema, required: true };
  }

  const [whole] = inputsAt(operation, 'body');
  if (whole) {
    const { shape } = whole;
    const required = !whole.optional;
    if (shape.kind === 'bytea')
      return { mediaType: 'application/octet-stream', schema: binarySchema(dialect.version), required };

    const mediaType = shape.kind === 'json' ? 'application/json' : 'text/plain';
    return { mediaType, schema: schemaOf(shape, false, dialect), required };
  }

  const members = inputsAt(operation, 'json');
  if (members.length === 0) return undefined;

  const schema = schemaOf({ kind: 'object', members }, false, dialect);
  return {
    mediaType: 'application/json',
    schema: operation.endpoint.ignoresUnknownKeys ? schema : { ...schema, additionalProperties: false },
    required: members.some(({ optional }) => !optional),
  };
}
