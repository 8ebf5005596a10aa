import type { Call } from '../../call.ts';
import type { AppContext, Handler, Step } from '../../feature.ts';
import { JSON_TYPE, type Reply, reply } from '../../reply.ts';
import type { Metric } from '../metrics/port.ts';
import { captureBody, isShareable } from './capture.ts';
import type { Claim } from './claim.ts';
import { type Entry, replyFrom, toEntry } from './entry.ts';
import type { Flight, Flights } from './flights.ts';
import { keyOf, lifetimeOf } from './key.ts';
import type { CachePolicy } from './manifest.ts';
import type { Tiers } from './tiers.ts';

/** One endpoint's cache. */
export interface Cache {
  policy: CachePolicy;
  tiers: Tiers;
  flights: Flights;
}

const LOOKUPS: Metric = {
  name: 'pgfront_cache_lookups_total',
  kind: 'counter',
  help: 'Calls of cached endpoints, by whether the cache had the answer.',
};

export function cacheStep(app: AppContext, { policy, tiers, flights }: Cache): Step {
  const metrics = app.findPort('metrics');

  function hit({ endpoint, exchange }: Call, entry: Entry): Reply {
    metrics?.record(LOOKUPS, { route: endpoint.path, result: 'hit' }, 1);
    return replyFrom(entry, exchange.request);
  }

  function lookUp(call: Call, next: Handler, key: string): Promise<Reply> {
    const entry = tiers.near(key);
    if (entry) return Promise.resolve(hit(call, entry));

    const joined = flights.join(key);
    if (!joined) return lead(call, next, key);

    return joined.then((outcome) => {
      if (outcome === 'again') return lookUp(call, next, key);
      return outcome === 'alone' ? miss(call, next) : hit(call, outcome);
    });
  }

  function miss(call: Call, next: Handler): Promise<Reply> {
    metrics?.record(LOOKUPS, { route: call.endpoint.path, result: 'miss' }, 1);
    return next(call);
  }

  function lead(call: Call, next: Handler, key: string): Promise<Reply> {
    const flight = flights.start(key);
    // A client that leaves cancels its query, which says nothing about the chances of the others.
    const stopWatching = call.exchange.onHangUp(() => {
      if (flight.outcome === 'alone') flight.outcome = 'again';
    });

    const answer = fill(call, next, key, flight).finally(() => {
      stopWatching();
      flights.end(key, flight);
    });
    // Workers would stop this request when its client leaves, before it has told those who wait.
    app.platform.background(answer.catch(() => {}));
    return answer;
  }

  async function fill(call: Call, next: Handler, key: string, flight: Flight): Promise<Reply> {
    // Later steps change values, as by encrypting them.
    const lifetimeMs = lifetimeOf(call, policy);
    const found = await tiers.far(key);
    if (typeof found === 'object') {
      if (!flight.superseded) tiers.keepNear(key, found);
      flight.outcome = found;
      return hit(call, found);
    }

    let kept: Entry | undefined;
    try {
      const answer = await miss(call, next);
      if (!isShareable(answer, policy.forwarded !== undefined)) return answer;

      const body = await captureBody(answer, policy.maxBytes);
      if (body === undefined) return answer;

      const entry = await toEntry(answer, body, lifetimeMs);
      flight.outcome = entry;
      if (call.returnedRows <= (policy.maxRows ?? Number.POSITIVE_INFINITY)) kept = entry;
      return replyFrom(entry, call.exchange.request);
    } finally {
      // Awaited, so that the client's next request finds it on any instance.
      await keep(key, flight, found, kept);
    }
  }

  async function keep(key: string, flight: Flight, claim?: Claim, entry?: Entry): Promise<void> {
    const lost = claim !== undefined && (await tiers.settle(key, claim, entry));
    if (!entry || flight.superseded) return;

    // Some of those who wait may have come after an invalidation on another instance.
    if (lost) flight.outcome = 'again';
    else tiers.keepNear(key, entry);
  }

  return (call, next) => {
    // Inside another's transaction, a call must see that one's changes, and must not publish them.
    if (call.connection || lifetimeOf(call, policy) === 0) return next(call);

    const key = keyOf(call, policy);
    return typeof key === 'string'
      ? lookUp(call, next, key)
      : key.then((hashed) => lookUp(call, next, hashed));
  };
}

export function invalidateStep({ policy, tiers, flights }: Cache): Step {
  return async (call) => {
    const key = await keyOf(call, policy);
    flights.supersede(key);
    const invalidated = await tiers.remove(key);
    // A request may have read the shared entry while it was being removed.
    flights.supersede(key);

    const answer = reply(200, JSON_TYPE, JSON.stringify({ invalidated }));
    answer.headers.push(['cache-control', 'no-store']);
    return answer;
  };
}
