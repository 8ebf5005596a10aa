// Whether an endpoint is as well guarded as it was. Features declare their own guards; the core's are here.

import { isDeepStrictEqual } from 'node:util';
import type { Endpoint, Manifest } from '../../core/manifest.ts';
import type { Guard } from '../features/feature.ts';
import { FEATURES } from '../features/index.ts';
import { breaking, compatible, type Finding, lessProtected } from './change.ts';

export function guardsOf(endpoint: Endpoint, manifest: Manifest): Guard[] {
  return [
    ...coreGuards(endpoint),
    ...FEATURES.flatMap((feature) => feature.guards?.(endpoint, manifest) ?? []),
  ];
}

export function compareGuards(old: Guard[], next: Guard[]): Finding[] {
  const kept = old.flatMap((guard) => {
    const now = next.find(({ name }) => name === guard.name);
    return now ? compareGuard(guard, now) : lessProtected(`Its ${guard.name} is gone.`);
  });

  // A guard that lets only some through turns away clients that got through before.
  const added = next
    .filter(({ name }) => !old.some((guard) => guard.name === name))
    .map(({ name, admits }) => (admits ? breaking : compatible)(`Its ${name} is new.`));
  return [...kept, ...added];
}

function compareGuard(old: Guard, next: Guard): Finding[] {
  const { name } = old;
  const [before, after] = [old.admits ?? [], next.admits ?? []];
  const gained = after.filter((who) => !before.includes(who));
  const lost = before.filter((who) => !after.includes(who));
  const findings: Finding[] = [];

  if (gained.length > 0) findings.push(lessProtected(`Its ${name} now admits ${gained.join(', ')}.`));
  if (lost.length > 0) findings.push(breaking(`Its ${name} no longer admits ${lost.join(', ')}.`));
  if (!isDeepStrictEqual(old.rule, next.rule))
    findings.push(lessProtected(`Its ${name} changed, and may be weaker.`));

  for (const [what, was] of Object.entries(old.ceilings ?? {})) {
    const is = next.ceilings?.[what];
    if (is === was) continue;
    const judge = is === undefined || is > was ? lessProtected : compatible;
    findings.push(judge(`Its ${name} went from ${was} to ${is ?? 'any number of'} ${what}.`));
  }
  return findings;
}

function coreGuards({ authorize, internal, sensitive, parameters }: Endpoint): Guard[] {
  const guards: Guard[] = parameters
    .filter(({ from }) => from === 'server')
    .map(({ sqlName, name }) => ({ name: `server-set value for "${sqlName || name}"` }));

  if (internal) guards.push({ name: '@internal', admits: [] });
  if (sensitive) guards.push({ name: '@sensitive' });
  if (!authorize) return guards;

  const admits = [
    ...authorize.roles,
    ...authorize.users.map((name) => `user:${name}`),
    ...authorize.ids.map((id) => `id:${id}`),
  ];
  guards.push({ name: 'sign-in requirement', admits: [] });
  if (admits.length > 0) guards.push({ name: 'list of roles and users', admits });
  return guards;
}
