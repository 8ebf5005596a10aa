// The code that a module's functions share. A module gets only the parts that it names, so that none is unused.
// What stands between ‹ and › is left out of JavaScript.

import { type ClientOptions, DEFAULT_ERROR_EXPRESSION } from './options.ts';
import { literal } from './source-text.ts';

const PARTS = {
  parseQuery: `function parseQuery(query‹: Record<string, unknown>›)‹: string› {
    const pairs = Object.entries(query).flatMap(([key, value]) =>
        (Array.isArray(value) ? value : [value]).map((item) => \`\${encodeURIComponent(key)}=\${encodeURIComponent(_text(item))}\`));
    return pairs.length > 0 ? \`?\${pairs.join("&")}\` : "";
}`,

  _text: `function _text(value‹: unknown›)‹: string› {
    if (value instanceof Date) return value.toISOString();
    return value !== null && typeof value === "object" ? JSON.stringify(value) : String(value ?? "");
}`,

  _pick: `function _pick(request‹: object | undefined›, keys‹: string[]›)‹: Record<string, unknown>› {
    return Object.fromEntries(Object.entries(request ?? {}).filter(([key, value]) => value !== undefined && keys.includes(key)));
}`,

  _spell: `/** In a query string, JSON is one value even when it is an array, and null has a spelling. */
function _spell(values‹: Record<string, unknown>›, jsonKeys‹: string[]›, nullText‹: string›)‹: Record<string, unknown>› {
    const spell = (key‹: string›, value‹: unknown›) => (value === null ? nullText : jsonKeys.includes(key) ? _text(value) : value);
    return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, spell(key, value)]));
}`,

  _segment: `function _segment(value‹: unknown›)‹: string› {
    const text = _text(value);
    // Such a value would make this the path of another endpoint.
    if (/^\\.{0,2}$/.test(text)) throw new RangeError(\`"\${text}" cannot stand in a path.\`);
    return encodeURIComponent(text);
}`,

  _tail: `function _tail(value‹: unknown›, keepsSlashes‹: boolean›)‹: string› {
    const segments = keepsSlashes ? _text(value).split("/") : [_text(value)];
    return segments.filter(Boolean).map((segment) => \`/\${_segment(segment)}\`).join("");
}`,

  _send: `function _send(url‹: string›, init‹: RequestInit›, options‹: CallOptions | undefined›)‹: Promise<Response>› {
    const headers = new Headers(init.headers);
    for (const [name, value] of Object.entries(options?.headers ?? {})) headers.set(name, value);
    return (options?.fetch ?? fetch)(url, { ...init, headers, signal: options?.signal ?? init.signal ?? null });
}`,

  _upload: `/** Only XMLHttpRequest reports the progress of an upload, so it is used where that is asked for. */
async function _upload(
    url‹: string›,
    init‹: { method: string; headers?: Record<string, string> }›,
    files‹: ArrayLike<File> | null›,
    progress‹: ((loaded: number, total: number) => void) | undefined›,
    options‹: CallOptions | undefined›,
    prepare‹?: (xhr: XMLHttpRequest) => XMLHttpRequest›,
)‹: Promise<Response>› {
    if (!files || files.length === 0) throw new Error("No files to upload");
    const body = new FormData();
    for (const file of Array.from(files)) body.append("file", file, file.name);
    const wantsXhr = (progress || prepare) && !options?.fetch;
    if (!wantsXhr || typeof XMLHttpRequest === "undefined") return _send(url, { ...init, body }, options);

    const signal = options?.signal;
    signal?.throwIfAborted();
    const opened = new XMLHttpRequest();
    opened.open(init.method, url);
    new Headers({ ...init.headers, ...options?.headers }).forEach((value, name) => opened.setRequestHeader(name, value));

    const xhr = prepare?.(opened) ?? opened;
    const abort = () => xhr.abort();
    signal?.addEventListener("abort", abort);
    return new Promise((resolve, reject) => {
        xhr.upload.onprogress = (event) => event.lengthComputable && progress?.(event.loaded, event.total);
        xhr.responseType = "arraybuffer";
        xhr.onload = () => {
            const { status, statusText, response } = xhr;
            const headers = new Headers();
            for (const line of xhr.getAllResponseHeaders().split("\\r\\n").filter(Boolean))
                headers.append(line.slice(0, line.indexOf(":")), line.slice(line.indexOf(":") + 1));
            resolve(new Response(response?.byteLength ? response : null, { status, statusText, headers }));
        };
        xhr.onerror = xhr.ontimeout = () => reject(new TypeError("The upload failed."));
        xhr.onabort = () => reject(signal?.reason);
        xhr.onloadend = () => signal?.removeEventListener("abort", abort);
        xhr.send(body);
    });
}`,

  _executionId: `// \`randomUUID\` is missing from pages that are served over plain HTTP.
function _executionId()‹: string› {
    return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}`,

  _listen: `/** Makes a call once the stream is open, so that none of its events is missed. */
async function _listen(
    open‹: () => EventSource›,
    onMessage‹: ((message: string) => void) | undefined›,
    waitMs‹: number | undefined›,
    closeAfterMs‹: number›,
    call‹: () => Promise<Response>›,
)‹: Promise<Response>› {
    if (!onMessage) return call();

    const source = open();
    source.onmessage = (event) => onMessage(event.data);
    try {
        await new Promise((resolve) => { source.onopen = source.onerror = resolve; });
        if (waitMs) await new Promise((resolve) => setTimeout(resolve, waitMs));
        return await call();
    } finally {
        setTimeout(() => source.close(), closeAfterMs);
    }
}`,

  _parse: `/** An empty body stands for null. */
function _parse‹<T>›(parse‹: (text: string) => T›)‹: (response: Response) => Promise<T>› {
    return async (response) => {
        const text = await response.text();
        return text === "" || text === "null" ? null‹!› : parse(text);
    };
}`,

  _date: `function _date(text‹: string›)‹: Date› {
    return new Date(text.replace(" ", "T").replace(/(T.*[+-]\\d\\d)$/, "$1:00"));
}`,

  _status: `async function _status(response‹: Response›)‹: Promise<{ status: number; error: ApiError | undefined }>› {
    return { status: response.status, error: response.ok ? undefined : await _error(response) };
}`,

  _result: `async function _result‹<T>›(response‹: Response›, read‹: (response: Response) => Promise<T>›)‹: Promise<ApiResult<T>>› {
    return { ...(await _status(response)), response: response.ok ? await read(response) : undefined‹!› };
}`,

  _check: `async function _check(response‹: Response›)‹: Promise<Response>› {
    if (response.ok) return response;
    throw Object.assign(new Error(\`HTTP \${response.status}: \${await response.text()}\`), { status: response.status });
}`,
};

const CALL_OPTIONS = `{
    signal?: AbortSignal | undefined;
    fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
    headers?: Record<string, string> | undefined;
}`;

const READ_PROBLEM = `async function _error(response‹: Response›)‹: Promise<ApiError | undefined>› {
    const text = await response.text();
    try {
        return JSON.parse(text);
    } catch {
        return { status: response.status, title: text || response.statusText }‹ as unknown as ApiError›;
    }
}`;

export type Part = keyof typeof PARTS | 'baseUrl' | 'CallOptions' | 'ApiError' | 'ApiResult' | '_error';

const NEEDS: { [Name in Part]?: Part[] } = {
  parseQuery: ['_text'],
  _spell: ['_text'],
  _segment: ['_text'],
  _tail: ['_segment'],
  _send: ['CallOptions'],
  _upload: ['_send'],
  _status: ['_error'],
  _error: ['ApiError'],
  _result: ['_status', 'ApiResult'],
};

export class Runtime {
  readonly #options: ClientOptions;
  readonly #used = new Set<Part>();

  constructor(options: ClientOptions) {
    this.#options = options;
  }

  /** Returns the part's name, to write in code. */
  use(part: Part): string {
    this.#used.add(part);
    const imported = part === 'parseQuery' && this.#options.ImportParseQueryFrom;
    for (const other of imported ? [] : (NEEDS[part] ?? [])) this.use(other);
    return part;
  }

  imports(): string[] {
    const { ImportBaseUrlFrom, ImportParseQueryFrom, ImportFetchFrom } = this.#options;
    const imports = [
      ['baseUrl', this.#used.has('baseUrl') && ImportBaseUrlFrom],
      ['parseQuery', this.#used.has('parseQuery') && ImportParseQueryFrom],
      ['fetch', this.#used.has('_send') && ImportFetchFrom],
    ] as const;
    return imports.flatMap(([name, from]) => (from ? `import { ${name} } from ${literal(from)};` : []));
  }

  declarations(): string[] {
    const { host, SkipTypes, ImportBaseUrlFrom, ImportParseQueryFrom, ErrorType, ErrorExpression } =
      this.#options;
    const alias = (name: string, type: string, generic = false) =>
      SkipTypes
        ? `/** ${generic ? '@template T @typedef' : '@typedef'} {${type}} ${name} */`
        : `type ${name}${generic ? '<T>' : ''} = ${type};`;

    const readError = `async function _error(response‹: Response›)‹: Promise<ApiError | undefined>› {
    return response.headers.get("content-length") === "0" ? undefined : (${ErrorExpression})‹ as ApiError›;
}`;

    const parts: Record<Part, string> = {
      baseUrl: ImportBaseUrlFrom ? '' : `const baseUrl = ${literal(host)};`,
      CallOptions: alias('CallOptions', CALL_OPTIONS),
      ApiError: alias('ApiError', ErrorType.replace(/ \| undefined$/, '')),
      ApiResult: alias('ApiResult', '{ status: number; response: T; error: ApiError | undefined }', true),
      ...PARTS,
      ...(ImportParseQueryFrom && { parseQuery: '' }),
      _error: ErrorExpression === DEFAULT_ERROR_EXPRESSION ? READ_PROBLEM : readError,
    };

    return Object.entries(parts)
      .filter(([name]) => this.#used.has(name as Part))
      .map(([, code]) => code.replace(/‹([^›]*)›/g, SkipTypes ? '' : '$1'))
      .filter(Boolean);
  }
}
