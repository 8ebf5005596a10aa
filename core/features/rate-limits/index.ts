import type { Feature } from '../../feature.ts';
import { enforce, type Policy, type RunLimited } from './policy.ts';
import type { RateLimits } from './port.ts';

export { limited } from './port.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    rateLimits?: { policies: Record<string, Policy> };
  }
  interface EndpointFeatures {
    /** The name of its policy. All that name one policy share its counts. */
    rateLimit?: string;
  }
}

export const rateLimits: Feature = (app) => {
  const enforcers = new Map<string, RunLimited>();

  const run: RateLimits['run'] = (name, exchange, work) => {
    let enforcer = enforcers.get(name);
    if (!enforcer) {
      const policy = app.manifest.features.rateLimits?.policies[name];
      if (!policy) throw new Error(`The manifest has no rate limit policy "${name}".`);
      enforcer = enforce(app, name, policy);
      enforcers.set(name, enforcer);
    }
    return enforcer(exchange, work);
  };

  return {
    name: 'rateLimits',
    ports: { rateLimits: () => ({ run }) },

    steps({ features }) {
      const { rateLimit } = features;
      if (rateLimit === undefined) return undefined;

      return { limit: (call, next) => run(rateLimit, call.exchange, () => next(call)) };
    },
  };
};
