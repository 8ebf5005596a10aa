import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { joinManifest, splitManifest } from '../../core/lazy-endpoints.ts';

test('a manifest that was split for a bundle reads as it did, also through a copy of an endpoint', () => {
  const manifest = JSON.parse(
    readFileSync(new URL('../fixtures/format-1/manifest.json', import.meta.url), 'utf8'),
  );
  const joined = joinManifest(splitManifest(manifest));

  expect({ ...joined, endpoints: joined.endpoints.map((endpoint) => ({ ...endpoint })) }).toEqual(manifest);
});
