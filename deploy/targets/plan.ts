import type { Manifest } from '../../core/manifest.ts';
import type { Environment, Target } from '../../core/platform.ts';
import { isBranch, type Node } from '../config/tree.ts';
import { UserError } from '../diagnostics.ts';
import type { Deployment } from '../features/feature.ts';
import { FEATURES } from '../features/index.ts';

export const TARGETS: Target[] = ['node', 'workers', 'lambda', 'deno'];

/** Everything that a manifest needs on one target. */
export interface Plan extends Required<Omit<Deployment, 'refusals' | 'needs'>> {
  manifest: Manifest;
  target: Target;
}

/** Throws a `UserError` when the manifest needs what the target lacks. */
export function planDeployment(manifest: Manifest, target: Target, env: Environment): Plan {
  const parts = FEATURES.flatMap((feature) => feature.deployment?.(manifest, target, env) ?? []);

  const refusals = parts.flatMap((part) => part.refusals ?? []);
  if (refusals.length > 0)
    throw UserError.from(refusals.map((refusal) => ({ severity: 'error', ...refusal })));

  const all = <T>(pick: (part: Deployment) => T[] | undefined) =>
    distinct(parts.flatMap((part) => pick(part) ?? []));
  return {
    manifest,
    target,
    features: all((part) => part.features),
    warnings: all((part) => part.warnings),
    variables: all((part) => part.variables),
    folders: all((part) => part.folders),
    workerExports: all((part) => part.workerExports),
    lambdaSchedules: all((part) => part.lambdaSchedules),
    denoFlags: all((part) => part.denoFlags),
    wrangler: parts.reduce<Node>(
      (merged, part) => join(merged, (part.wrangler ?? {}) as Node),
      {},
    ) as Plan['wrangler'],
  };
}

function join(base: Node | undefined, added: Node): Node {
  if (Array.isArray(base) && Array.isArray(added)) return distinct([...base, ...added]);
  if (!isBranch(base) || !isBranch(added) || Array.isArray(base) || Array.isArray(added)) return added;
  return {
    ...base,
    ...Object.fromEntries(Object.entries(added).map(([key, value]) => [key, join(base[key], value)])),
  };
}

function distinct<T>(items: T[]): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
