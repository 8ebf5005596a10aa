import type { Endpoint, Manifest } from '../../core/manifest.ts';
import { routeKey } from '../../core/router.ts';
import type { Build } from './context.ts';

/** The path of a feature's own GET route, as a setting gives it. It is an error when it would hide an endpoint. */
export function claimRoute(
  manifest: Manifest,
  build: Build,
  setting: string,
  written: string | null,
): string | undefined {
  if (!written) return undefined;

  const path = written.startsWith('/') ? written : `/${written}`;
  const endpoint = endpointAt(manifest, path);
  if (endpoint)
    build.fail(setting, `${endpoint.source.label} also answers GET ${path}.`, 'Move one of them.');
  return path;
}

export function endpointAt({ endpoints }: Manifest, path: string): Endpoint | undefined {
  const key = routeKey(path);
  return endpoints.find((endpoint) => endpoint.method === 'GET' && routeKey(endpoint.path) === key);
}
