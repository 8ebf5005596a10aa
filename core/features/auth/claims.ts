import type { Identity } from '../../exchange.ts';
import type { Claims } from './port.ts';
import type { ClaimTypes } from './settings.ts';

/** An empty claim, which is what a null column gives, names nobody. */
export function identityOf(scheme: string, claims: Claims, types: ClaimTypes): Identity {
  const valuesOf = (type: string) => [claimOf(claims, type) ?? []].flat().filter(Boolean);
  const [id] = valuesOf(types.id);
  const [name] = valuesOf(types.name);
  return { scheme, claims, id, name, roles: valuesOf(types.roles) };
}

export function claimOf(claims: Claims, type: string): string | string[] | undefined {
  return Object.hasOwn(claims, type) ? claims[type] : undefined;
}

/** Claims are text, so a number or an object in a token becomes its JSON. */
export function claimsFromJson(payload: Record<string, unknown>): Claims {
  const textOf = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value));

  const present = Object.entries(payload).filter(([, value]) => value !== null && value !== undefined);
  return Object.fromEntries(
    present.map(([type, value]) => [type, Array.isArray(value) ? value.map(textOf) : textOf(value)]),
  );
}
