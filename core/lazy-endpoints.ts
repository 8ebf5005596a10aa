// Parsing the SQL and the types of every endpoint would be most of a large app's cold start. So a bundle holds them as
// one JSON text for each endpoint, which is parsed when it is first asked for.

import type { Endpoint, Manifest } from './manifest.ts';

const DETAILS = ['command', 'parameters', 'results'] as const;

type Details = Pick<Endpoint, (typeof DETAILS)[number]>;

export function splitManifest(manifest: Manifest): { outline: string; details: string[] } {
  const details: string[] = [];
  const endpoints = manifest.endpoints.map(({ command, parameters, results, ...rest }) => {
    details.push(JSON.stringify({ command, parameters, results } satisfies Details));
    return rest;
  });
  return { outline: JSON.stringify({ ...manifest, endpoints }), details };
}

export function joinManifest(outline: string, details: string[]): Manifest {
  const manifest: Manifest = JSON.parse(outline);
  const indexes = new Map(manifest.endpoints.map((endpoint, index) => [endpoint, index]));
  const parsed: Details[] = [];

  // All endpoints share these getters, and so keep sharing a shape.
  for (const key of DETAILS) {
    function get(this: Endpoint) {
      const index = indexes.get(this) as number;
      parsed[index] ??= JSON.parse(details[index] as string) as Details;
      return parsed[index][key];
    }
    for (const endpoint of manifest.endpoints)
      Object.defineProperty(endpoint, key, { get, enumerable: true });
  }
  return manifest;
}
