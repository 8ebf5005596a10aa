// One endpoint's function, with the URL and EventSource functions beside it.

import { inputsAt, type Operation } from '../operation.ts';
import type { FunctionNames, Names } from './names.ts';
import type { ClientOptions } from './options.ts';
import { bodyOf, mayOmitRequest, urlExpression } from './request.ts';
import { readingOf } from './response.ts';
import type { Runtime } from './runtime.ts';
import { docComment, indent, literal } from './source-text.ts';
import type { Types } from './types.ts';

export interface ModuleScope {
  options: ClientOptions;
  names: FunctionNames;
  runtime: Runtime;
  types: Types;
}

interface Parameter {
  name: string;
  type: string;
  optional?: boolean;
  fallback?: string;
}

export function writeFunction(operation: Operation, { call, stem }: Names, scope: ModuleScope): string[] {
  const { options, runtime, types } = scope;
  const notes = operation.endpoint.features.client ?? {};
  const request = requestParameter(operation, stem, scope);
  const written: string[] = [];

  let url = urlExpression(operation, runtime);
  const downloads = operation.endpoint.features.tableFormat !== undefined;
  if (notes.urlOnly || (notes.exportUrl ?? (options.ExportUrls || downloads))) {
    const name = scope.names.beside(`${call}Url`);
    const inUrl = inputsAt(operation, 'path').length + inputsAt(operation, 'query').length > 0;
    // NpgsqlRest's function takes the request even when the server supplies all of it.
    const ignored =
      operation.endpoint.input === 'json'
        ? []
        : request.map((one) => ({ ...one, name: '_request', optional: true }));
    const comment = notes.urlOnly ? about(operation, options) : [];

    written.push(
      declare(
        `export function ${name}`,
        inUrl ? request : ignored,
        'string',
        [`return ${url};`],
        comment,
        options,
      ),
    );
    if (notes.urlOnly) return written;
    url = `${name}(${inUrl ? 'request' : ''})`;
  }

  const events = notes.events === false ? undefined : operation.events;
  const parameters = parametersOf(operation, request, events !== undefined, options);
  const has = (name: string) => parameters.some((parameter) => parameter.name === name);

  const init = initExpression(operation, events?.header, scope);
  if (has('parseUrl')) url = `parseUrl(${url})`;
  let send = operation.uploads
    ? `${runtime.use('_upload')}(${url}, ${init}, files, progress, options${has('parseRequest') ? ', parseRequest' : ''})`
    : `${runtime.use('_send')}(${url}, ${has('parseRequest') ? `parseRequest(${init})` : init}, options)`;

  const statements: string[] = [];
  if (events) {
    const name = scope.names.beside(`create${stem}EventSource`);
    const head = `${options.ExportEventSources ? 'export ' : ''}function ${name}`;
    const open = `return new EventSource(baseUrl + ${literal(`${encodeURI(events.path)}?`)} + id);`;
    written.push(
      declare(head, [{ name: 'id', type: 'string', fallback: '""' }], 'EventSource', [open], [], options),
    );

    statements.push(`const executionId = id || ${runtime.use('_executionId')}();`);
    send = `${runtime.use('_listen')}(() => ${name}(executionId), onMessage, awaitConnectionMs, closeAfterMs, () => ${send})`;
  }

  const withStatus = notes.statusCode ?? options.IncludeStatusCode;
  const name = `I${stem}Response`;
  const { type, statement } = readingOf(operation, withStatus, {
    runtime,
    types,
    name,
    typed: !options.SkipTypes,
  });
  statements.push(`const response = await ${send};`, statement);

  const head = `export async function ${call}`;
  return [
    ...written,
    declare(head, parameters, `Promise<${type}>`, statements, about(operation, options), options),
  ];
}

function requestParameter(operation: Operation, stem: string, { options, types }: ModuleScope): Parameter[] {
  const members = operation.inputs.flatMap((input) => {
    if (input.place !== 'server') return input;
    return options.OmitAutomaticParameters ? [] : { ...input, description: 'The server supplies this.' };
  });
  if (members.length === 0) return [];

  const sent = operation.inputs.some(({ place }) => place !== 'server');
  const type = types.declare(`I${stem}Request`, members);
  return [{ name: sent ? 'request' : '_request', type, optional: mayOmitRequest(operation) }];
}

/** In NpgsqlRest's order, with `options` after them all. */
function parametersOf(
  { uploads, endpoint }: Operation,
  request: Parameter[],
  listens: boolean,
  options: ClientOptions,
): Parameter[] {
  const notes = endpoint.features.client ?? {};
  const sent = uploads ? 'XMLHttpRequest' : 'RequestInit';

  const parameters: (Parameter | Parameter[] | false)[] = [
    uploads && { name: 'files', type: 'ArrayLike<File> | null' },
    request,
    listens && [
      { name: 'onMessage', type: '(message: string) => void', optional: true },
      { name: 'id', type: 'string', optional: true },
      { name: 'closeAfterMs', type: 'number', fallback: '1000' },
      { name: 'awaitConnectionMs', type: 'number', fallback: '0' },
    ],
    (notes.parseUrl ?? options.IncludeParseUrlParam) && {
      name: 'parseUrl',
      type: '(url: string) => string',
      fallback: '(url) => url',
    },
    (notes.parseRequest ?? options.IncludeParseRequestParam) && {
      name: 'parseRequest',
      type: `(request: ${sent}) => ${sent}`,
      fallback: '(unchanged) => unchanged',
    },
    uploads && { name: 'progress', type: '(loaded: number, total: number) => void', optional: true },
    uploads && options.XsrfTokenHeaderName !== null && { name: 'xsrfToken', type: 'string', optional: true },
    { name: 'options', type: 'CallOptions', optional: true },
  ];
  return parameters.flatMap((parameter) => parameter || []);
}

function initExpression(
  operation: Operation,
  idHeader: string | undefined,
  { options, runtime }: ModuleScope,
): string {
  const body = bodyOf(operation, runtime);
  const headers = new Map<string, string>();
  if (body?.json) headers.set('Content-Type', '"application/json"');
  if (idHeader) headers.set(idHeader, 'executionId');
  for (const [name, value] of Object.entries(options.CustomHeaders))
    headers.set(name.replace(/^["']|["']$/g, ''), value);

  const entries = [...headers]
    .filter(([, value]) => value)
    .map(([name, value]) => `${literal(name)}: ${value}`);
  if (operation.uploads && options.XsrfTokenHeaderName !== null)
    entries.push(`...(xsrfToken ? { ${literal(options.XsrfTokenHeaderName)}: xsrfToken } : {})`);

  const members = [
    `method: "${operation.endpoint.method}"`,
    entries.length > 0 && `headers: { ${entries.join(', ')} }`,
    body && `body: ${body.expression}`,
  ].filter(Boolean);
  return members.length === 1 ? `{ ${members[0]} }` : `{\n${indent(members.join(',\n'))},\n}`;
}

function about({ endpoint }: Operation, options: ClientOptions): (string | undefined)[] {
  if (options.CommentHeader === 'None') return [];

  const prose = options.CommentHeaderIncludeComments ? endpoint.description : undefined;
  return [prose, `${endpoint.method} ${endpoint.path}, from ${endpoint.source.label}`];
}

function declare(
  head: string,
  parameters: Parameter[],
  returns: string,
  statements: string[],
  comment: (string | undefined)[],
  { SkipTypes }: ClientOptions,
): string {
  const body = `{\n${indent(statements.join('\n'))}\n}`;
  const list = parameters.map(({ name, type, optional, fallback }) => {
    const declared = SkipTypes ? name : `${name}${optional ? '?' : ''}: ${type}`;
    return fallback ? `${declared} = ${fallback}` : declared;
  });
  const signature = `${head}(${list.length > 2 ? `\n${indent(list.join(',\n'))},\n` : list.join(', ')})`;
  if (!SkipTypes) return `${docComment(comment)}${signature}: ${returns} ${body}`;

  const tags = parameters.map(
    ({ name, type, optional, fallback }) => `@param {${type}} ${optional || fallback ? `[${name}]` : name}`,
  );
  return `${docComment(comment, [...tags, `@returns {${returns}}`])}${signature} ${body}`;
}
