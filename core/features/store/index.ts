import type { AppContext, Feature } from '../../feature.ts';
import type { Template } from '../../manifest.ts';
import { type MemoryBounds, memoryStore } from './memory.ts';
import { redisStore } from './redis.ts';

export { type Redis, type Store, StoreError } from './port.ts';

export type SharedStore =
  { kind: 'redis'; configuration: Template } | { kind: 'upstash'; url: Template; token: Template };

export interface StoreSettings {
  memory: MemoryBounds;
  shared?: SharedStore;
  prefix: Template;
  timeoutMs: number;
}

declare module '../../manifest.ts' {
  interface AppFeatures {
    store?: StoreSettings;
  }
}

export function storeSettingsOf({ manifest }: AppContext): StoreSettings {
  if (!manifest.features.store) throw new Error('The manifest has no store.');
  return manifest.features.store;
}

export const store: Feature = (app) => ({
  name: 'store',
  ports: {
    store() {
      const { shared, memory } = storeSettingsOf(app);
      return shared ? redisStore(app.port('redis')) : memoryStore(memory);
    },
  },
});
