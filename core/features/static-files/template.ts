import type { Identity } from '../../exchange.ts';
import type { Environment } from '../../platform.ts';
import { replacePlaceholders } from '../../template.ts';
import type { TemplateSettings } from './port.ts';

// What could end a script, a string or an attribute, or begin a tag, an entity or an attribute's value.
const ACTIVE = /\\.|[<>&'`=\u2028\u2029]|\$(?=\{)/g;

/** Fills `{name}` in a page with a claim or an environment variable, as a JavaScript literal, or with a `verbatim` value. */
export function fillPage(
  page: string,
  { roleClaim, claims, variables }: TemplateSettings,
  identity: Identity | undefined,
  env: Environment,
  verbatim: ReadonlyMap<string, string> = new Map(),
): string {
  const own = new Map(Object.entries(identity?.claims ?? {}));
  own.set(roleClaim, identity?.roles ?? []);

  return replacePlaceholders(page, ({ name, fallback }) => {
    if (verbatim.has(name)) return verbatim.get(name);

    const claim = own.get(name);
    if (claim !== undefined) return literal(claim);
    if (Object.hasOwn(claims, name)) return claims[name] ?? fallback ?? 'null';
    if (!Object.hasOwn(variables, name)) return fallback;

    const value = env(name) ?? variables[name];
    return typeof value === 'string' ? literal(value) : (fallback ?? '""');
  });
}

function literal(value: string | string[]): string {
  return JSON.stringify(value).replace(ACTIVE, (found) => {
    if (found.length === 2 && found !== '\\"') return found;
    const code = found.charCodeAt(found.length - 1);
    return `\\u${code.toString(16).toUpperCase().padStart(4, '0')}`;
  });
}
