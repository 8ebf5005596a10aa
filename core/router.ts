// Matches paths as NpgsqlRest's users expect: in any letter case, with or without a closing slash.

export interface Match<T> {
  target: T;
  pathValues: ReadonlyMap<string, string>;
}

interface Pattern<T> {
  expression: RegExp;
  names: string[];
  /** One digit for each segment; the lowest in text order is the most specific. */
  rank: string;
  methods: Map<string, T>;
}

const NO_VALUES: ReadonlyMap<string, string> = new Map();
const PLACEHOLDER = /\{(\*{0,2})([^{}?:]+)(?::[^{}?]*)?(\??)\}/g;

export class Router<T> {
  readonly #fixed = new Map<string, Map<string, T>>();
  /** By the fixed segments that they start with, so that a lookup tries only a few. */
  readonly #patterns = new Map<string, { templates: Map<string, Map<string, T>>; compiled?: Pattern<T>[] }>();

  /** The routes of one path, by method, for the caller to fill. */
  methodsOf(path: string): Map<string, T> {
    const key = normalize(path);
    const variable = key.search(/[{*]/);
    if (variable < 0) return entry(this.#fixed, key, () => new Map());

    const prefix = key.slice(0, key.lastIndexOf('/', variable));
    const { templates } = entry(this.#patterns, prefix, () => ({ templates: new Map() }));
    return entry(templates, key, () => new Map());
  }

  find(method: string, path: string): Match<T> | undefined {
    const target = this.#fixed.get(path)?.get(method);
    if (target) return { target, pathValues: NO_VALUES };

    for (const { target: methods, pathValues } of this.#matches(path)) {
      const found = methods.get(method);
      if (found) return { target: found, pathValues };
    }
    return undefined;
  }

  /** Every route of a path, whatever its method. */
  all(path: string): [method: string, target: T][] {
    return [...this.#matches(path)].flatMap(({ target }) => [...target]);
  }

  *#matches(rawPath: string): Generator<Match<Map<string, T>>> {
    const path = decodeSegments(rawPath).replace(/\/$/, '');
    const key = path.toLowerCase();
    const fixed = this.#fixed.get(key);
    if (fixed) yield { target: fixed, pathValues: NO_VALUES };

    for (let end = key.length; end >= 0; end = end === 0 ? -1 : key.lastIndexOf('/', end - 1)) {
      const group = this.#patterns.get(key.slice(0, end));
      if (!group) continue;

      group.compiled ??= Array.from(group.templates, compile).sort((a, b) => a.rank.localeCompare(b.rank));
      for (const { expression, names, methods } of group.compiled) {
        const found = expression.exec(path);
        if (found) yield { target: methods, pathValues: valuesOf(names, found) };
      }
    }
  }
}

/** The names of a path's placeholders, as written. */
export function pathPlaceholders(path: string): { name: string; optional: boolean }[] {
  return Array.from(path.matchAll(PLACEHOLDER), ([, rest, name = '', mark]) => ({
    name,
    optional: Boolean(rest || mark),
  }));
}

/** Equal for two paths that match the same requests. */
export function routeKey(path: string): string {
  return normalize(path).replace(PLACEHOLDER, '{$1$3}');
}

function normalize(path: string): string {
  return path.toLowerCase().replace(/\/$/, '');
}

// An encoded slash or percent sign stays encoded until the path has been cut into its values.
function decodeSegments(path: string): string {
  if (!path.includes('%')) return path;
  try {
    return decodeURIComponent(path.replace(/%(2f|25)/gi, '%25$1'));
  } catch {
    return path;
  }
}

function valuesOf(names: string[], found: RegExpExecArray): Map<string, string> {
  const values = new Map<string, string>();
  for (const [index, name] of names.entries()) {
    const value = found[index + 1];
    if (value !== undefined) values.set(name, value.replace(/%(2f|25)/gi, decodeURIComponent));
  }
  return values;
}

function compile<T>([template, methods]: [string, Map<string, T>]): Pattern<T> {
  const names = pathPlaceholders(template).map(({ name }) => name);
  if (template.endsWith('/*')) names.push('*');

  const segments = template.split('/').slice(1).map(compileSegment);
  const expression = new RegExp(`^${segments.map(([source]) => source).join('')}$`, 'is');
  return { expression, names, methods, rank: segments.map(([, rank]) => rank).join('') };
}

function compileSegment(segment: string): [source: string, rank: number] {
  if (segment === '*' || /^\{\*.*\}$/.test(segment)) return ['(?:/(.*))?', 4];
  if (/^\{[^{}]*\?\}$/.test(segment)) return ['(?:/([^/]+))?', 3];
  if (/^\{[^{}]*\}$/.test(segment)) return ['/([^/]+)', 2];

  const literals = segment.split(/\{[^{}]*\}/).map((text) => text.replace(/[^\w]/g, '\\$&'));
  return [`/${literals.join('([^/]+)')}`, literals.length > 1 ? 1 : 0];
}

function entry<K, V>(map: Map<K, V>, key: K, create: () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}
